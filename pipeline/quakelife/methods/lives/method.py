"""Simulates lives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from quakelife.methods.increments.entry import AgingProcess
from quakelife.methods.lives.damage import damage_rates
from quakelife.methods.lives.entry import DamageRates, Observed, Simulation
from quakelife.methods.lives.observed import level_after, not_below
from quakelife.methods.lives.plan import LifeSettings
from quakelife.methods.lives.sampling import (
    AGED,
    Sample,
    Sampler,
    WeightedLives,
    damage_history,
    expected_shocks,
)
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.models.named import Criterion, in_order, present
from quakelife.responses.analyses import ida_on
from quakelife.responses.case import AnalysisCase
from quakelife.responses.demand import Demand
from quakelife.responses.extended_lives import LifeExtensions, single_shock_failure
from quakelife.responses.lives import Lives, RandomLives
from quakelife.responses.runner import AnalysisRunner, Workload
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource
from quakelife.responses.source_lives import DAYS_IN_YEAR

_PLAIN = LifeExtensions()
_PREFIXES = (
    "",
    "extended_",
    "extended_summed_",
)  # of the tables: without extensions, and with each set of them


@dataclass(frozen=True, eq=False)
class LivesFit(Fit):
    simulation: Simulation
    plan: RandomLives
    lives: Lives
    importance_sampled: WeightedLives | None = None

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section | None:
        from quakelife.methods.lives.charts import life_charts

        moves = self.lives.transitions
        return (
            Section(
                "lives", "a simulated life", life_charts(source.analysed(), self.plan, moves), is_folded=True
            )
            if len(moves)
            else None
        )


@dataclass
class LivesMethod(Method):
    settings: LifeSettings
    plans: Mapping[LifeExtensions, RandomLives]
    """Without extensions first, and then with each set of them."""
    extensions: Mapping[Criterion, LifeExtensions]
    aging: AgingProcess | None
    has_memory: bool
    shorter: str
    """How a user can run fewer."""

    def workloads(self, case: AnalysisCase, seed: int) -> list[Workload]:
        """Before the IDA, displacement is taken to be in proportion to intensity."""
        failing_sa_g = case.yield_sa_g * case.demand.failure / case.structure.yield_displacement
        shocks = sum(expected_shocks(plan, case.yield_sa_g, failing_sa_g) for plan in self.plans.values())
        return [Workload("Simulated lives", shocks, self.shorter)]

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> LivesFit:
        runner = source.analysed().runner
        plans = {own: plan.under(site_hazard) for own, plan in self.plans.items()}
        samples = {
            own: self._sample(runner, site_hazard, plan, own, prefix)
            for (own, plan), prefix in zip(plans.items(), _PREFIXES, strict=False)
        }
        plain, plan = samples[_PLAIN], plans[_PLAIN]
        simulation = Simulation(
            lives=plan.count,
            tilted_lives=sum(len(own.weighted.weight) for own in samples.values() if own.weighted) or None,
            horizon_years=plan.horizon,
            weakest_sa_g=plan.weakest_sa_g,
            criteria={key: plain.observed[key] for key in _demands(runner)},
            with_extensions={key: samples[own].observed[key] for key, own in self.extensions.items()} or None,
            with_aging=samples[self.extensions.get("increments", _PLAIN)].observed.get(AGED),
            damage_rates=self._damage_rates(runner, site_hazard, plain.lives),
        )
        return LivesFit(simulation, plan, plain.lives, plain.weighted)

    def _sample(
        self,
        runner: AnalysisRunner,
        site_hazard: SiteHazard,
        plan: RandomLives,
        extensions: LifeExtensions,
        prefix: str,
    ) -> Sample:
        settings, demands = self.settings, _demands(runner)
        wanted: dict[str, Demand] = {
            key: demand for key, demand in demands.items() if extensions in (_PLAIN, self.extensions.get(key))
        }
        aging = (
            self.aging.aging()
            if self.aging and extensions == self.extensions.get("increments", _PLAIN)
            else None
        )
        wanted |= {AGED: demands["increments"]} if aging else {}
        sampler = Sampler(runner, site_hazard, plan, settings.years, wanted, aging, extensions, prefix)
        sample = sampler.sample(settings.table.tilt, settings.is_compiled)
        includes = present(
            aging=extensions.capacity_factor or extensions.degradation,
            repair=extensions.repair,
            changing_rate=extensions.rate_factor,
        )

        def finished(key: str, observed: Observed) -> Observed:
            if not self.has_memory:
                least = partial(single_shock_failure, ida_on(runner), wanted[key], site_hazard, extensions)
                observed = not_below(observed, settings.years, least)
            if (knots := extensions.rate_factor) and not (
                knots[-1][1] or extensions.degradation or key == AGED
            ):
                observed = level_after(observed, knots[-1][0])
            return observed.model_copy(update={"includes": in_order(includes) or None})

        return Sample(
            {key: finished(key, own) for key, own in sample.observed.items()}, sample.lives, sample.weighted
        )

    def _damage_rates(
        self, runner: AnalysisRunner, site_hazard: SiteHazard, lives: Lives
    ) -> DamageRates | None:
        """None beside a fault with memory, whose earthquakes have no steady rate."""
        if not runner.case.summed or self.has_memory:
            return None
        days = site_hazard.site.aftershocks.days if site_hazard.site and site_hazard.site.aftershocks else 0.0
        found = damage_rates(*damage_history(runner), lives.ends, days / DAYS_IN_YEAR)
        return found and found.model_copy(
            update={"rate_factor": self.extensions.get("drift", _PLAIN).rate_factor}
        )


def _demands(runner: AnalysisRunner) -> dict[Criterion, Demand]:
    demands: dict[Criterion, Demand | None] = {
        "drift": runner.case.states,
        "increments": runner.case.summed,
    }
    return {criterion: demand for criterion, demand in demands.items() if demand}
