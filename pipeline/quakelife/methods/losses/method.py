"""Finds the losses from the fragilities, and checks those that rest on a damaged structure against simulated lives."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.chains.settings import ChainSettings
from quakelife.methods.imported.method import ImportedFit
from quakelife.methods.lives.method import LivesFit
from quakelife.methods.losses import expected
from quakelife.methods.losses.earthquakes import Earthquakes, Span
from quakelife.methods.losses.entry import VALUES, Losses, LossesTable, SimulatedLoss, place_of
from quakelife.methods.losses.factors import factors_by_state
from quakelife.methods.losses.lives import TITLE, never_repaired, shocks_of, slowly_repaired
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.models.entry import Feature, in_order
from quakelife.models.intervals import Uncertainty, rules_out
from quakelife.responses.case import AnalysisCase
from quakelife.responses.lives import RandomLives
from quakelife.responses.runner import Workload
from quakelife.responses.samples import Population, Sample
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource

RAREST = 1e-5  # the distribution is kept down to this probability, over that of any loss
_LEVELS_PER_DOUBLING = 6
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
            curves["distribution.probability"] = expected.above_present_values(
                earthquakes, ratios, table.at_least, np.array(self.levels), is_rough
            )
        for key, curve in curves.items():
            found |= {f"losses.{key}.{row}": value for row, value in enumerate(curve.tolist())}
        return found

    def with_curves(self, earthquakes: Earthquakes) -> Self:
        """The model with an exceedance curve, and a distribution that spans what these earthquakes cost."""
        table, ratios = self.table, np.append(0.0, self.table.ratios)
        exceeded = sorted(
            loss for loss in {*_LOSSES, *table.ratios} if 0 < loss <= max(table.ratios) or table.cov
        )
        top = 4 * (ratios[-1] + expected.repaired_at_once(earthquakes, ratios) @ earthquakes.span.discounts)
        levels = top * 2 ** -(np.arange(_LEVELS_PER_DOUBLING * 11)[::-1] / _LEVELS_PER_DOUBLING)
        levels = np.array([0.0, *(float(f"{level:.3g}") for level in levels)])
        above = expected.above_present_values(earthquakes, ratios, table.at_least, levels, is_rough=True)
        kept = np.count_nonzero(above > RAREST * above[0]) + 1
        return replace(self, exceeded=[loss for loss in exceeded if loss], levels=levels[:kept].tolist())


@dataclass(frozen=True, eq=False)
class LossesFit(Fit):
    losses: Losses
    values: Mapping[str, float]
    """The entry's, by place."""
    model: LossModel
    earthquakes: Callable[[Sample, SiteHazard], Earthquakes]

    def refitted(self, sample: Sample, site_hazard: SiteHazard, earlier: Fits) -> Self:
        values = _following_lives(self.model.values(self.earthquakes(sample, site_hazard)), self.losses)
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
    lives: RandomLives | None
    may_tilt: bool
    curve: Path
    """The hazard curve's file, for messages."""
    has_curves: bool = True

    def workloads(self, case: AnalysisCase, seed: int) -> list[Workload]:
        if not (self.lives and self.table.downtime_days):
            return []
        shocks = shocks_of(self.lives, self.settings.years)
        return [Workload(TITLE, shocks, f"give fewer lives than {self.lives.count:,}")]

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> LossesFit:
        table, settings, chains = self.table, self.settings, earlier.of(ChainsFit)
        imported, rate = earlier.of(ImportedFit), table.discount_rate or 0.0
        data = chains.data if chains else imported and imported.given
        assert data
        fragilities = data.fit(site_hazard)
        by_state = factors_by_state(source, site_hazard, fragilities, table, earlier, self.curve)

        def earthquakes(span: Span, sample: Sample, hazard: SiteHazard) -> Earthquakes:
            if chains and not chains.back_to_back:  # the IDA's fragilities lack a twin's scatter
                hazard = hazard.with_model_error()
            onset_sa_g = float(fragilities.median_g[0].min()) * sample.onset
            return Earthquakes.of(sample.fragilities(data), hazard, span, onset_sa_g)

        span = Span.of(settings.years, rate, settings.rate_factor or (), settings.capacity_knots())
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
        uncertainties = []
        if lives := earlier.of(LivesFit):
            alone = plain.values(earthquakes(Span.of(settings.years, rate), median, site_hazard))
            for case, (count, annual, interval) in self._simulated(source, lives).items():
                by_chain = alone[place_of(case, "annual")]
                is_followed = bool(annual and by_chain and rules_out(by_chain, annual, interval))
                simulated = SimulatedLoss(
                    lives=count, annual=annual, interval=interval, by_chain=by_chain, is_followed=is_followed
                )
                content[case] = {"simulated": simulated.model_dump()}
                if is_followed:
                    factors = interval[0] / annual, interval[1] / annual
                    uncertainties.append(Uncertainty("sampling", factors, rf"^losses\.{case}\."))
        values = model.values(whole)
        values = _following_lives(values, _entry(content, values))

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
                    Uncertainty(
                        name,
                        (
                            min(_factor(place, low[place], value), 1),
                            max(_factor(place, high[place], value), 1),
                        ),
                        f"^{re.escape(place)}$",
                    )
                    for place, value in usual.items()
                ]
        return LossesFit(
            _entry(content, values),
            values,
            model,
            partial(earthquakes, span),
            statistics=statistics,
            uncertainties=uncertainties,
        )

    def _simulated(
        self, source: ResponseSource, lives: LivesFit
    ) -> dict[str, tuple[int, float, list[float]]]:
        years = self.settings.years
        found = {"left_in_place": never_repaired(lives, self.table, years)}
        if self.table.downtime_days:
            found["slow_repair"] = slowly_repaired(
                source.analysed(), lives.plan, self.table, years, self.may_tilt
            )
        return found


def _factor(place: str, value: float, usual: float) -> float:
    """The ratio of two values; for a probability, that of their rates, as its interval is made."""
    if "probability" in place:
        value, usual = (-math.log1p(-min(each, 1 - 1e-12)) for each in (value, usual))
    return max(value / usual, 1e-6) if usual > 0 else 1.0


def _times(place: str, value: float, changed: float, usual: float) -> float:
    """The `value`, changed as `usual` was."""
    factor = _factor(place, changed, usual)
    return (
        -math.expm1(factor * math.log1p(-min(value, 1 - 1e-12))) if "probability" in place else value * factor
    )


def _following_lives(values: Mapping[str, float], losses: Losses) -> dict[str, float]:
    factors = {key: case.simulated.factor for key, case in losses.cases().items() if case.simulated}
    return {place: value * factors.get(place.split(".")[1], 1.0) for place, value in values.items()}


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
