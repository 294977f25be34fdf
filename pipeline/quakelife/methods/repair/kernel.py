"""The damage kernel: damage the structure to set levels, find what a second shock adds, and weigh that by hazard."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quakelife.common.arrays import BoolArray, Columns, FloatArray, IntArray
from quakelife.common.messages import InputError
from quakelife.common.progress import Progress, unwatched
from quakelife.common.random import uniform
from quakelife.engines.interface import Engine, Responses, Status
from quakelife.engines.rules import is_compiled_stick
from quakelife.engines.twin import is_full_model
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.site import SiteModel
from quakelife.methods.increments.fits import CELLS_PER_DOUBLING
from quakelife.methods.memory.entry import Waits, tied_magnitudes
from quakelife.methods.repair.entry import Costs, Kernel, Prices
from quakelife.reliability.kernel import discounted_losses
from quakelife.responses.back_to_back import dealt_records, find_crossings, ladder, run_pairs
from quakelife.responses.case import AnalysisCase
from quakelife.responses.demand import Demand
from quakelife.responses.ida import FAR_BEYOND
from quakelife.responses.site_hazard import SiteHazard
from quakelife.structures.custom import Structure

LEVEL_TOLERANCE = 0.05  # a record that jumps further past a level gives no model of it
LAST_DAMAGE = 2.0  # a curve is followed this far, so that an increment is known wherever it is applied
STRIPES_RUN = 4  # doublings of intensity that a curve usually takes to get there
CELLS = 200  # of damage
_HUNDREDTHS = slice(None, None, CELLS // 100)
_ROUNDING = 1e-9  # an elastic shock can return to the last peak exactly


def is_slow(structure: Structure) -> bool:
    return is_full_model(structure) and not is_compiled_stick(structure)


@dataclass(frozen=True)
class Effort:
    """How many analyses the kernel takes. Each second record runs both ways; stripes are per doubling of Sa."""

    levels: tuple[float, ...]
    first_records: int
    second_records: int
    stripes_on_new: int
    stripes_on_damaged: int
    halvings: int

    @classmethod
    def for_structure(cls, structure: Structure) -> Self:
        if is_slow(structure):
            return cls((0.1, 0.4, 0.7), 8, 1, 4, 2, 5)
        return cls((0.03, 0.08, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95), 44, 2, 16, 4, 7)

    def expected_shocks(self, records: int) -> int:
        on_model = self.halvings + 4 * self.second_records * self.stripes_on_damaged * STRIPES_RUN
        models = len(self.levels) * min(self.first_records, records)
        return records * self.stripes_on_new * STRIPES_RUN + models * on_model


@dataclass(frozen=True, eq=False)
class DamagedCurves(Columns):
    """A row for each IDA curve, on a model whose `damage` is near `level`. A new one has `first_record` −1."""

    level: FloatArray
    damage: FloatArray
    first_record: IntArray
    first_sa_g: FloatArray
    record: IntArray
    polarity: IntArray


@dataclass(frozen=True, eq=False)
class DamagedRuns:
    """`shocks` holds the last shock of every analysis, with its curve as `sequence`, by curve and intensity."""

    curves: DamagedCurves
    shocks: Responses
    record_sa_g: FloatArray
    demand: Demand

    def reached(self) -> list[tuple[FloatArray, FloatArray]]:
        """For each curve, Sa and the peak. An analysis that broke off counts only if it had collapsed."""
        shocks = self.shocks[~self.shocks.lost | (self.shocks.peak >= self.demand.failure)]
        starts = np.searchsorted(shocks.sequence, np.arange(1, len(self.curves)))
        sa_g = np.abs(shocks.scale) * self.record_sa_g[shocks.record]
        # An unstable analysis was stopped, perhaps at collapse itself, but would have gone on.
        endless = np.maximum(shocks.peak, self.demand.displacement(LAST_DAMAGE))
        peak = np.where(shocks.status == Status.UNSTABLE, endless, shocks.peak)
        return list(zip(np.split(sa_g, starts), np.split(peak, starts), strict=True))


def run_damaged(
    engine: Engine, case: AnalysisCase, demand: Demand, seed: int, progress: Progress = unwatched
) -> DamagedRuns:
    """Runs IDA on the new structure, and on models that a first record has damaged to each level."""
    record_sa_g, count = case.record_sa_g, len(case.records)
    effort = Effort.for_structure(case.structure)
    on_new = ladder(case.nominal_yield_g, 0.5, effort.stripes_on_new)
    on_damaged = ladder(case.nominal_yield_g, 0.5, effort.stripes_on_damaged)
    advance = progress("Damaged models", len(on_new) + len(on_damaged))

    def climb(curves: DamagedCurves, stripes: FloatArray, first_curve: int) -> list[Responses]:
        """Raises each curve through the stripes until it passes `LAST_DAMAGE` or becomes unstable."""
        open_, parts = np.arange(len(curves)), []
        for sa_g in stripes:
            if len(open_):
                last, peak = run_pairs(engine, curves[open_], np.full(len(open_), sa_g), record_sa_g, demand)
                last.sequence[:] = first_curve + open_
                parts.append(last[last.position == (curves.first_record[open_] >= 0)])
                open_ = open_[(demand.damage(peak) < LAST_DAMAGE) & (last.status != Status.UNSTABLE)]
            advance(1)
        return parts

    none, zeros = np.full(count, -1), np.zeros(count)
    new = DamagedCurves(zeros, zeros, none, zeros, np.arange(count), -none)
    first = np.argsort(uniform(seed, "damaging records", 0, np.arange(count)))[: effort.first_records]

    def analyse(curve: IntArray, sa_g: FloatArray) -> tuple[FloatArray, BoolArray]:
        last, peak = run_pairs(engine, new[first[curve]], sa_g, record_sa_g, demand)
        return peak, ~last.lost

    targets = np.tile(demand.displacement(effort.levels), (len(first), 1))
    found = find_crossings(analyse, targets, on_damaged, effort.halvings)
    damaged = _second_shocks(first, found.high_sa_g, demand.damage(found.high_peak), effort, count, seed)
    shocks = Responses.joined(climb(new, on_new, 0) + climb(damaged, on_damaged, count))
    shocks = shocks[np.argsort(shocks.sequence, kind="stable")]
    return DamagedRuns(DamagedCurves.joined([new, damaged]), shocks, record_sa_g, demand)


def _second_shocks(
    first: IntArray, first_sa_g: FloatArray, damage: FloatArray, effort: Effort, records: int, seed: int
) -> DamagedCurves:
    """Deals second records, in both polarities, to each model whose damage is near enough to its level."""
    levels, each = np.array(effort.levels), min(effort.second_records, records)
    fits = (damage < levels + LEVEL_TOLERANCE) & (damage < 1)
    level, model, turn, side = np.nonzero(np.broadcast_to(fits.T[:, :, None, None], (*fits.T.shape, each, 2)))
    second = dealt_records(seed, "records on damaged models", level, model * each + turn, records)
    return DamagedCurves(
        levels[level], damage[model, level], first[model], first_sa_g[model, level], second, 1 - 2 * side
    )


def calibrate_kernel(runs: DamagedRuns, site_hazard: SiteHazard, has_aftershocks: bool = False) -> Kernel:
    """Weighs the analyses by the hazard. With aftershocks, the kernel is the mean of those and the mainshocks.

    Arrivals are Poisson, unless the only source is a fault with memory. Each of its earthquakes is then a shock.
    """
    fault, clusters = _only_fault(site_hazard.site), site_hazard.scenarios if has_aftershocks else None
    mainshocks, hazard = site_hazard.curve, _all_shocks(clusters) if clusters else site_hazard.curve
    reached = runs.reached()
    known = np.array([len(sa_g) > 0 for sa_g, _ in reached])
    curves, reached = runs.curves[known], [curve for curve in reached if len(curve[0])]
    if not (curves.level == 0).any():
        raise InputError("[costs]: no analysis of the new structure converged. Check the model.")
    end = hazard.sa_g[-1]
    start = np.clip(min(sa_g[0] for sa_g, _ in reached), hazard.sa_g[0], end)
    steps = max(math.ceil(CELLS_PER_DOUBLING * math.log2(end / start)), CELLS_PER_DOUBLING)
    edges = np.geomspace(start, end, steps + 1).clip(start, end)
    sa_g, rate = hazard.cells(edges)
    peak = np.array([np.interp(sa_g, _extended(run_sa_g), _extended(peaks)) for run_sa_g, peaks in reached])
    increment = runs.demand.damage(peak) - curves.damage[:, None] - _ROUNDING
    weakest = edges[np.argmax((increment > 0).any(axis=0))]
    shock_rate, shocks_per_cluster = fault.rate if fault else float(hazard.rate(weakest)), None
    if clusters:
        if fault:
            shock_rate += max(float(hazard.rate(weakest) - mainshocks.rate(weakest)), 0.0)
        cluster_rate = fault.rate if fault else float(clusters.curve().rate(weakest))
        shocks_per_cluster = max(shock_rate / cluster_rate, 1.0)
    levels, exceedance = np.unique(curves.level), []
    for level in levels:
        at_level = increment[curves.level == level]
        passed = np.ceil(2 * CELLS * at_level).clip(0, 2 * CELLS + 1).astype(np.intp)
        shares = _shares(site_hazard.all_shocks(), curves.record[curves.level == level], sa_g)
        rates = np.bincount(passed.ravel(), (shares * rate).ravel(), 2 * CELLS + 2)
        exceedance.append(np.clip(np.cumsum(rates[:0:-1])[::-1] / shock_rate, 0, 1).tolist())
    return Kernel(
        shock_rate=shock_rate,
        weakest_sa_g=float(weakest),
        waits=Waits.of(fault) if fault else None,
        shocks_per_cluster=shocks_per_cluster,
        levels=levels.tolist(),
        exceedance=exceedance,
    )


def _only_fault(site: SiteModel | None) -> Occurrence | None:
    """The occurrence of a lone source whose earthquakes are all alike: the only memory that the kernel holds."""
    fault = site.occurrences[0] if site and len(site.sources) == 1 else None
    return fault if fault and not tied_magnitudes(fault) else None


def _shares(site_hazard: SiteHazard, record: IntArray, sa_g: FloatArray) -> FloatArray:
    """The weight at each intensity of curves with these second records, which may be only some of the suite."""
    if not site_hazard.weighting:
        return np.full((len(record), 1), 1 / len(record))
    uses = np.bincount(record, minlength=len(site_hazard.weights))
    return site_hazard.shares(sa_g, uses > 0)[record] / uses[record, None]


def _all_shocks(clusters: Scenarios) -> HazardCurve:
    """Mainshocks and aftershocks a year above each level."""
    assert clusters.aftershocks is not None
    return replace(clusters, mainshock=clusters.mainshock + clusters.aftershocks, aftershocks=None).curve()


def _extended(values: FloatArray) -> FloatArray:
    """A curve's values with a point at 0 and one far out: outside the analyses, response is proportional to Sa."""
    return np.concatenate([[0.0], values, FAR_BEYOND * values[-1:]])


def present_values(entry: Kernel, prices: Prices) -> Costs:
    """The present value of losses at each repair threshold."""
    kernel = entry.kernel()
    losses = discounted_losses(kernel, entry.arrivals(), prices.discount_rate, prices.cost(kernel.damage))
    thresholds, repair, failure, damage_years = (values[_HUNDREDTHS] for values in (kernel.edges, *losses))
    living = (prices.yearly_per_damage or 0.0) * damage_years
    total, saved = repair + failure + living, damage_years[-1] - damage_years[:-1]
    # The yearly cost at which each threshold costs as much as no repair.
    even = ((repair + failure)[:-1] - repair[-1] - failure[-1])[saved > 0] / saved[saved > 0]
    return Costs(
        **prices.model_dump(include=set(Prices.model_fields)),
        thresholds=thresholds.tolist(),
        present_value=total.tolist(),
        from_repair=repair.tolist(),
        from_failure=failure.tolist(),
        from_damage=None if prices.yearly_per_damage is None else living.tolist(),
        best_threshold=float(thresholds[np.argmin(total)]),
        break_even=max(float(even.min()), 0.0) if len(even) else None,
        kernel=entry,
    )
