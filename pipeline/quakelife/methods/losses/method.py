"""Finds the losses from the fragilities, and checks those that rest on a damaged structure against simulated lives."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.chains.settings import ChainSettings
from quakelife.methods.imported.method import ImportedFit
from quakelife.methods.losses import expected
from quakelife.methods.losses.earthquakes import Earthquakes, Span
from quakelife.methods.losses.entry import QUANTILES, VALUES, Losses, LossesTable, SimulatedLoss, place_of
from quakelife.methods.losses.factors import CurveStart, factors_by_state
from quakelife.methods.losses.lives import Estimate, LossLives
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.models.entry import Feature, in_order
from quakelife.models.intervals import Uncertainty, rules_out
from quakelife.responses.case import AnalysisCase
from quakelife.responses.runner import Workload
from quakelife.responses.samples import Population, Sample
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource

RAREST = 1e-5  # the distribution is kept down to this probability, over that of any loss
_LEVELS_PER_DOUBLING = 6
_SHARES = (0.01, 0.1, *QUANTILES)
_LOSSES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.15, *(np.arange(1, 11) / 10).tolist())


@dataclass(frozen=True, eq=False)
class LossModel:
    """Turns earthquakes into losses."""

    table: LossesTable
    has_damaged: bool
    """Whether there are fragilities from the damaged states."""
    exceeded: Sequence[float] = ()
    levels: Sequence[float] = ()
    """The losses of the exceedance curve, and those of the distribution."""

    def values(self, earthquakes: Earthquakes, is_rough: bool = False) -> dict[str, float]:
        """By place in calibration.json. Rough ones are quick, and serve only for ratios between them."""
        table, span = self.table, earthquakes.span
        ratios, days = (np.append(0.0, given or ()) for given in (table.ratios, table.downtime_days))

        def at_once(shocks: Earthquakes) -> list[FloatArray]:
            return [expected.repaired_at_once(shocks, each) for each in (ratios, days) if len(each) > 1]

        cases: dict[str, Sequence[FloatArray]] = {"": at_once(earthquakes)}
        if earthquakes.law:
            cases["mainshocks"] = at_once(earthquakes.mainshocks_only())
        if self.has_damaged:
            cases["left_in_place"] = [expected.left_in_place(earthquakes, ratios, is_rough)]
            if table.downtime_days:
                cases["slow_repair"] = expected.slowly_repaired(earthquakes, ratios, days, is_rough)
        found: dict[str, float] = {}
        for case, (loss, *downtime) in cases.items():
            values = [
                loss.sum() / span.years,
                loss @ span.discounts,
                *(each.sum() / span.years for each in downtime),
            ]
            found |= {place_of(case, name): float(value) for name, value in zip(VALUES, values, strict=False)}
        curves = {}
        if self.exceeded:
            rates = earthquakes.counts.sum(axis=1) @ earthquakes.from_new / span.years
            curves["exceedance.rate"] = rates @ table.at_least(np.array(self.exceeded))
        if self.levels:
            lattice = expected.above_present_values(earthquakes, ratios, table.capped_mean, is_rough)
            curves["distribution.probability"] = np.interp(self.levels, *lattice)
        for key, curve in curves.items():
            found |= {f"losses.{key}.{row}": value for row, value in enumerate(curve.tolist())}
        return found

    def with_curves(self, earthquakes: Earthquakes) -> Self:
        """The model with an exceedance curve, and a distribution that spans what these earthquakes cost."""
        table, ratios = self.table, np.append(0.0, self.table.ratios)
        exceeded = sorted(
            loss for loss in {*_LOSSES, *table.ratios} if 0 < loss <= max(table.ratios) or table.cov
        )
        loss, above = expected.above_present_values(earthquakes, ratios, table.capped_mean, is_rough=False)
        last = min(int(np.count_nonzero(above > RAREST * above[0])), len(loss) - 1)
        even = loss[last] * 2 ** -(np.arange(_LEVELS_PER_DOUBLING * 10) / _LEVELS_PER_DOUBLING)
        # The curve may jump, or fall within one of those steps, so it is also kept on each side of its quantiles.
        passing = np.searchsorted(-above, np.subtract(_SHARES, 1)).clip(1, len(loss) - 1)
        levels = {
            0.0,
            *(
                float(f"{level:.5g}")
                for level in (*even[even >= loss[0]], *loss[passing], *loss[passing - 1])
            ),
        }
        return replace(self, exceeded=[loss for loss in exceeded if loss], levels=sorted(levels))


@dataclass(frozen=True, eq=False)
class LossesFit(Fit):
    losses: Losses
    values: Mapping[str, float]
    """The entry's, by place."""
    model: LossModel
    earthquakes: Callable[[Sample, SiteHazard], Earthquakes]
    factors: Mapping[str, float]
    """By place, the lives' value over the chain's, where the lives are followed."""

    def refitted(self, sample: Sample, site_hazard: SiteHazard, earlier: Fits) -> Self:
        values = _scaled(
            self.model.values(self.earthquakes(sample, site_hazard)),
            self.factors,
            self.losses.years,
            self.losses.ratios[-1],
        )
        losses = _entry(self.losses.model_dump(), values)
        return replace(self, losses=losses, values=values, statistics=[lambda _: [values]])

    def mean(
        self, refits: Sequence[Self], weights: FloatArray, population: Population, site_hazard: SiteHazard
    ) -> Self:
        mean = weights @ [[*refit.values.values()] for refit in refits]
        values = dict(zip(self.values, mean.tolist(), strict=True))
        return replace(self, losses=_entry(self.losses.model_dump(), values), values=values)

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        return Section("losses", "losses and downtime", [])  # its figures need the intervals


@dataclass
class LossesMethod(Method):
    table: LossesTable
    """With its discount rate."""
    settings: ChainSettings
    features: frozenset[Feature]
    lives: LossLives | None
    start: CurveStart
    has_curves: bool = True

    def workloads(self, case: AnalysisCase, seed: int) -> list[Workload]:
        return [self.lives.workload(self.table)] if self.lives else []

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> LossesFit:
        table, settings, chains = self.table, self.settings, earlier.of(ChainsFit)
        imported, rate = earlier.of(ImportedFit), table.discount_rate or 0.0
        data = chains.data if chains else imported and imported.given
        assert data
        span = Span.of(settings.years, rate, settings.rate_factor or (), settings.capacity_knots())
        fragilities, is_as_new = data.fit(site_hazard), bool(chains and not chains.back_to_back)
        by_state = factors_by_state(source, site_hazard, fragilities, span, table, earlier, self.start)

        def earthquakes(span: Span, sample: Sample, hazard: SiteHazard) -> Earthquakes:
            if is_as_new:  # the IDA's fragilities lack a twin's scatter
                hazard = hazard.with_model_error()
            onset_sa_g = float(fragilities.median_g[0].min()) * sample.onset
            return Earthquakes.of(sample.fragilities(data), hazard, span, onset_sa_g)

        unaged, median = replace(span, capacities=span.capacities[:1]), Sample()
        whole, plain = earthquakes(span, median, site_hazard), LossModel(table, bool(chains))
        model = plain.with_curves(whole) if self.has_curves else plain
        left_out = {"repair", *["aging"] * bool(settings.degradation or not settings.capacity_factor)}
        content: dict[str, Any] = table.model_dump() | {
            "states": list(settings.states),
            "years": settings.years,
            "includes": in_order(self.features - left_out),
            "exceedance": {"loss": model.exceeded} if model.exceeded else None,
            "distribution": {"loss": model.levels} if model.levels else None,
        }
        values, factors, uncertainties = model.values(whole), {}, []
        count, simulated = self.lives.losses(source.analysed(), site_hazard, table) if self.lives else (0, {})
        for case, estimates in simulated.items():
            seen = {place_of(case, name): each for name, each in zip(VALUES, estimates, strict=False)}
            is_followed = _refute(seen, values, is_as_new)
            (annual, interval), by_chain = estimates[0], values[place_of(case, "annual")]
            found = SimulatedLoss(
                lives=count, annual=annual, interval=interval, by_chain=by_chain, is_followed=is_followed
            )
            content[case] = {"simulated": found.model_dump()}
            for place, (value, interval) in seen.items():
                if value and values[place] and (is_followed or is_as_new):
                    factors[place] = value / values[place] if is_followed else 1.0
                    uncertainties.append(
                        _between("sampling", place, factors[place] * values[place], *interval)
                    )
        values = _scaled(values, factors, settings.years, table.ratios[-1])

        def resampled(usual: Mapping[str, float], resample: SiteHazard) -> dict[str, float]:
            rough = model.values(earthquakes(unaged, median, resample), is_rough=True)
            return {place: _times(place, values[place], rough[place], usual[place]) for place in values}

        statistics = []
        if site_hazard.resamples or site_hazard.branches:
            steady = earthquakes(unaged, median, site_hazard)
            usual = model.values(steady, is_rough=True)
            statistics.append(partial(map, partial(resampled, usual)))
            for name, ends in by_state.items():
                low, high = (model.values(steady.scaled(end), is_rough=True) for end in ends)
                uncertainties += [
                    _between(name, place, value, low[place], high[place]) for place, value in usual.items()
                ]
        return LossesFit(
            _entry(content, values),
            values,
            model,
            partial(earthquakes, span),
            factors,
            statistics=statistics,
            uncertainties=uncertainties,
        )


def _refute(seen: Mapping[str, Estimate], values: Mapping[str, float], is_as_new: bool) -> bool:
    """Whether the lives refute the chain's values. One that takes a damaged structure for new gets no latitude."""
    return any(
        not interval[0] <= values[place] <= interval[1]
        if is_as_new
        else rules_out(values[place], value, interval)
        for place, (value, interval) in seen.items()
        if value and values[place]
    )


def _factor(place: str, value: float, usual: float) -> float:
    """The ratio of two values; for a probability, that of their rates, as its interval is made."""
    if "probability" in place:
        value, usual = (-math.log1p(-min(each, 1 - 1e-12)) for each in (value, usual))
    return max(value / usual, 1e-6) if usual > 0 else 1.0


def _between(source: str, place: str, value: float, low: float, high: float) -> Uncertainty:
    """The uncertainty of one value, which this source may take to `low` or to `high`."""
    ends = min(_factor(place, low, value), 1), max(_factor(place, high, value), 1)
    return Uncertainty(source, ends, f"^{re.escape(place)}$")


def _times(place: str, value: float, changed: float, usual: float) -> float:
    """The `value`, changed as `usual` was."""
    factor = _factor(place, changed, usual)
    return (
        -math.expm1(factor * math.log1p(-min(value, 1 - 1e-12))) if "probability" in place else value * factor
    )


def _scaled(
    values: Mapping[str, float], factors: Mapping[str, float], years: float, most: float
) -> dict[str, float]:
    """The values times their factors. A structure that is never repaired cannot lose more than its last ratio."""
    limits = {
        place_of("left_in_place", "annual"): most / years,
        place_of("left_in_place", "present_value"): most,
    }
    return {
        place: min(value * factors.get(place, 1.0), limits.get(place, math.inf))
        for place, value in values.items()
    }


def _entry(content: Mapping[str, Any], values: Mapping[str, float]) -> Losses:
    """The entry with this content, and these values in their places."""
    found = {key: dict(part) if isinstance(part, dict) else part for key, part in content.items()}
    for place, value in values.items():
        match place.split(".")[1:]:
            case [name]:
                found[name] = value
            case [case, name]:
                found.setdefault(case, {})[name] = value
            case [curve, name, row]:
                most = 1.0 if name == "probability" else math.inf  # a mean of ones may round past 1
                found[curve][name] = [*found[curve].get(name, [])[: int(row)], min(value, most)]
    return Losses.model_validate(found)
