"""Finds the best repair threshold, and checks it by applying the policy, shock by shock, in simulated lives."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.messages import MODEST, apart, notify, significant
from quakelife.methods.lives.settings import LifeSettings
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.methods.repair.entry import Costs, PolicySimulation, Prices, SimulatedPolicy
from quakelife.methods.repair.kernel import (
    DamagedCurves,
    DamagedRuns,
    Effort,
    calibrate_kernel,
    is_slow,
    present_values,
    run_damaged,
)
from quakelife.models.entry import OF_THE_SITE, Feature
from quakelife.models.intervals import rules_out
from quakelife.responses.case import AnalysisCase
from quakelife.responses.demand import Demand, Ductility
from quakelife.responses.importance_sampling import (
    RARE,
    ImportanceSample,
    LifeSequences,
    Tilts,
    draw_importance_sample,
)
from quakelife.responses.lives import RandomLives
from quakelife.responses.repaired_lives import RepairRule, mean_loss, repaired_lives
from quakelife.responses.runner import AnalysisRunner, Workload
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource, ida_on

SHOCKS, CURVES, RENEWALS, WEIGHTED = "damaged", "damaged_curves", "policy", "tilted_policy"
CHECKED, CHECKED_IN_OPENSEES = (0.0, 0.25, 0.5, 0.75, 1.0), (0.0, 1.0)  # besides the best threshold
LAST_DISCOUNT = 1e-3  # a life is followed until a loss is worth this share of itself
MOST_SHOCKS = 500_000  # for one threshold; long lives vary less, so fewer do as well
FEWEST_LIVES = 30
PRECISE = 1.5  # an upper bound over its estimate, as from about 20 equal losses
USABLE = 2.0  # as from about 8


@dataclass(frozen=True, eq=False)
class RepairFit(Fit):
    costs: Costs
    years: float

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        from quakelife.methods.repair.charts import cost_charts

        return Section("repair", "when to repair", cost_charts(self.costs, self.years))


@dataclass
class RepairMethod(Method):
    prices: Prices
    settings: LifeSettings
    lives: RandomLives | None
    features: frozenset[Feature]

    def workloads(self, case: AnalysisCase, seed: int) -> list[Workload]:
        shocks = Effort.for_structure(case.structure).expected_shocks(len(case.records))
        found = [Workload("Damaged models", shocks, "leave out [costs]")]
        if lives := _lives(self.lives, self.prices.discount_rate):
            shocks_in_all = len(_thresholds(case)) * _expected_shocks(lives)
            found.append(Workload("Repair policies", shocks_in_all, f"give fewer lives than {lives.count:,}"))
        return found

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> RepairFit:
        runner, prices, features = source.analysed().runner, self.prices, self.features
        runs = _analyse(runner, _demand(runner.case, prices), site_hazard.seed)
        kernel = calibrate_kernel(runs, site_hazard.with_model_error(), "aftershocks" in features)
        costs = present_values(kernel, prices)
        if site_hazard.branches:
            costs = costs.model_copy(update={"on_mean_hazard": True})
        if lives := _lives(self.lives, prices.discount_rate):
            simulation = self._simulate(runner, costs, lives.under(site_hazard))
            costs = costs.model_copy(update={"simulation": simulation})
            is_precise = all(map(_is_precise, simulation.policies))
            if (features & OF_THE_SITE) - costs.kernel.includes and (is_precise or _refuting(costs)):
                # Policies that the lives cannot tell apart are left to the kernel.
                values = {policy.threshold: policy.present_value for policy in simulation.policies}
                best = min(values, key=lambda threshold: (values[threshold], costs.value_at(threshold)))
                costs = costs.model_copy(update={"best_threshold": best, "follows_simulation": True})
        _warn_of_simulation(costs)
        return RepairFit(costs, self.settings.years)

    def _simulate(self, runner: AnalysisRunner, costs: Costs, lives: RandomLives) -> PolicySimulation:
        """Simulates the policies on plain lives, and on importance-sampled ones where losses are too rare."""
        thresholds = sorted({*_thresholds(runner.case), costs.best_threshold})
        policies = _policies(runner, costs, lives, thresholds)
        # Discounted losses vary as much as twice their present value would, counted in whole losses.
        are_rare = any(
            not _is_precise(policy) and 2 * costs.value_at(threshold) < RARE * costs.largest_cost
            for threshold, policy in policies.items()
        )
        if are_rare and self.settings.table.tilt:
            tilts = Tilts(lives, ida_on(runner), [runner.case.demand])
            if count := tilts.affordable_lives(_expected_shocks(lives)):
                # All of them, since policies are best compared on the same lives.
                found = _policies(runner, costs, draw_importance_sample(tilts, count), thresholds)
                policies |= {level: policy for level, policy in found.items() if _is_precise(policy, USABLE)}
        return PolicySimulation(
            lives=lives.count, horizon_years=lives.horizon, policies=list(policies.values())
        )


def _policies(
    runner: AnalysisRunner, costs: Costs, lives: LifeSequences, thresholds: list[float]
) -> dict[float, SimulatedPolicy]:
    """Simulates each threshold on these lives, or reuses the stored run."""
    demand, weight = (
        _demand(runner.case, costs),
        lives.weight if isinstance(lives, ImportanceSample) else None,
    )
    table, title = (
        (RENEWALS, "Repair policies") if weight is None else (WEIGHTED, "Importance-sampled policies")
    )
    rules = [RepairRule((limit,), (0.0,)) for limit in demand.displacement(thresholds).tolist()]
    found, policies = repaired_lives(runner, lives, demand, rules, table, title, "costs", thresholds), {}
    for threshold, rule, spells in zip(thresholds, rules, found, strict=True):
        damage = np.maximum(demand.damage(spells.reached_m), 0)
        start, end = (np.exp(-costs.discount_rate * ages) for ages in (spells.years, spells.until_years))
        worth = costs.cost(damage) * start * (spells.reached_m >= rule.limits[0])
        worth += (costs.yearly_per_damage or 0.0) * damage * (start - end) / costs.discount_rate
        mean, interval = mean_loss(np.bincount(spells.life, worth, lives.count), weight, costs.largest_cost)
        policies[threshold] = SimulatedPolicy(
            threshold=threshold,
            present_value=mean,
            interval=interval,
            relative_error=costs.value_at(threshold) / mean - 1 if mean else None,
            tilted_lives=None if weight is None else lives.count,
        )
    return policies


def _demand(case: AnalysisCase, prices: Prices) -> Demand:
    """Peak displacement, as a multiple of that at which damage begins."""
    onset = prices.onset_m or case.structure.yield_displacement
    return Ductility(case.structure, (case.demand.failure / onset,), onset)


def _analyse(runner: AnalysisRunner, demand: Demand, seed: int) -> DamagedRuns:
    case, store, effort = runner.case, runner.store, Effort.for_structure(runner.case.structure)

    def analyse() -> None:
        runner.announce("Damaged models", effort.expected_shocks(len(case.records)))
        runs = run_damaged(runner.engine, case, demand, seed, runner.progress)
        store.append_shocks(SHOCKS, runs.shocks)
        store.append(CURVES, runs.curves.columns())

    runner.reuse_or(analyse, [SHOCKS, CURVES], runner.key(demand, effort, seed))
    otherwise = "Otherwise the intensities on either side stand in for it."
    runner.warn_of_losses(SHOCKS, "Damaged models", otherwise, ["costs"])
    return DamagedRuns(store.columns(CURVES, DamagedCurves), store.shocks(SHOCKS), case.record_sa_g, demand)


def _thresholds(case: AnalysisCase) -> tuple[float, ...]:
    return CHECKED_IN_OPENSEES if is_slow(case.structure) else CHECKED


def _expected_shocks(lives: RandomLives) -> float:
    return lives.count * lives.shock_rate * lives.horizon


def _is_precise(policy: SimulatedPolicy, within: float = PRECISE) -> bool:
    return policy.interval[1] <= within * policy.present_value


def _lives(plan: RandomLives | None, discount_rate: float) -> RandomLives | None:
    """The lives to simulate: long enough for discounting to end them, and within the budget of shocks."""
    if not plan:
        return None
    horizon = -math.log(LAST_DISCOUNT) / discount_rate
    count = min(plan.count, int(MOST_SHOCKS / (plan.shock_rate * horizon)))
    return replace(plan, count=count, horizon=horizon) if count >= FEWEST_LIVES else None


def _warn_of_simulation(costs: Costs) -> None:
    if not costs.simulation:
        notify(
            "model.few_lives",
            f"No simulation checks the present values: that takes {FEWEST_LIVES} lives, of {MOST_SHOCKS:,} shocks "
            "in all at most. Give more lives or, if the discount rate is tiny, raise it.",
            MODEST,
            ["costs"],
        )
    for policy in _refuting(costs):
        notify(
            "model.fit",
            f"At the repair threshold {policy.threshold:g} the kernel gives a present value of "
            f"{significant(costs.value_at(policy.threshold))}, but simulating the policy gives {policy.in_words}.",
            apart(costs.value_at(policy.threshold), policy.present_value),
            ["costs"],
        )


def _refuting(costs: Costs) -> list[SimulatedPolicy]:
    """The policies, among those that a reader compares, whose simulation rules out the kernel's value."""
    return [
        policy
        for policy in filter(None, map(costs.simulated, sorted(set(costs.policies().values()))))
        if rules_out(costs.value_at(policy.threshold), policy.present_value, policy.interval)
    ]
