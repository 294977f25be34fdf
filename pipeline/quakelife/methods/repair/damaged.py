"""Damage the structure to set levels, then find what a second shock adds. Nothing here depends on the hazard."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.columns import Columns
from quakelife.common.progress import Progress, unwatched
from quakelife.common.random import uniform
from quakelife.engines.interface import Engine
from quakelife.engines.responses import Responses, Status
from quakelife.responses.case import AnalysisCase
from quakelife.responses.demand import Demand
from quakelife.responses.search import find_crossings
from quakelife.responses.two_shocks import dealt_records, ladder, run_pairs
from quakelife.structures.custom import Structure
from quakelife.structures.twin import answers_for_itself

LEVEL_TOLERANCE = 0.05  # a record that jumps further past a level gives no model of it
LAST_DAMAGE = 2.0  # a curve is followed this far, so that an increment is known wherever it is applied
STRIPES_RUN = 4  # doublings of intensity that a curve usually takes to get there


@dataclass(frozen=True)
class Effort:
    """Each second record is run both ways. Stripes are counted in a doubling of intensity."""

    levels: tuple[float, ...]
    first_records: int
    second_records: int
    stripes_on_new: int
    stripes_on_damaged: int
    halvings: int

    @classmethod
    def for_structure(cls, structure: Structure) -> Self:
        if answers_for_itself(structure):
            return cls((0.1, 0.4, 0.7), 8, 1, 4, 2, 5)
        return cls((0.03, 0.08, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95), 44, 2, 16, 4, 7)

    def expected_shocks(self, records: int) -> int:
        on_model = self.halvings + 4 * self.second_records * self.stripes_on_damaged * STRIPES_RUN
        models = len(self.levels) * min(self.first_records, records)
        return records * self.stripes_on_new * STRIPES_RUN + models * on_model


@dataclass(frozen=True, eq=False)
class DamagedCurves(Columns):
    """One row an IDA curve, on a model whose `damage` is near `level`. The new structure has `first_record` −1."""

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


def run_damaged(engine: Engine, case: AnalysisCase, seed: int, progress: Progress = unwatched) -> DamagedRuns:
    demand, record_sa_g, count = case.demand, case.record_sa_g, len(case.records)
    effort = Effort.for_structure(case.structure)
    on_new, on_damaged = (
        ladder(case.nominal_yield_g, 0.5, each) for each in (effort.stripes_on_new, effort.stripes_on_damaged)
    )
    advance = progress("Damaged models", len(on_new) + len(on_damaged))

    def climb(curves: DamagedCurves, stripes: FloatArray, first_curve: int) -> list[Responses]:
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
    levels, each = np.array(effort.levels), min(effort.second_records, records)
    fits = (damage < levels + LEVEL_TOLERANCE) & (damage < 1)
    level, model, turn, side = np.nonzero(np.broadcast_to(fits.T[:, :, None, None], (*fits.T.shape, each, 2)))
    second = dealt_records(seed, "records on damaged models", level, model * each + turn, records)
    return DamagedCurves(
        levels[level], damage[model, level], first[model], first_sa_g[model, level], second, 1 - 2 * side
    )
