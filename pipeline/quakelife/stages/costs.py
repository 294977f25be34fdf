"""The stage that finds the best repair threshold, and checks it by simulating the policy."""

import math
from dataclasses import replace

import numpy as np

from quakelife.analyses.damaged import DamagedCurves, DamagedRuns, DamageScale, Effort, run_damaged
from quakelife.analyses.lives import RandomLives
from quakelife.analyses.policy import run_policies
from quakelife.calibration.costs import present_values
from quakelife.calibration.costs_simulation import simulated_policy
from quakelife.calibration.entries.costs import Costs, PolicySimulation, SimulatedPolicy
from quakelife.calibration.entries.features import OF_THE_SITE
from quakelife.calibration.entries.renewal import tied_magnitudes
from quakelife.calibration.refutation import rules_out
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.numbers import significant
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.site import SiteModel
from quakelife.stages.context import Context
from quakelife.structures.custom import CustomModel
from quakelife.study.costs import CostsTable

SHOCKS, CURVES, RENEWALS = "damaged", "damaged_curves", "policy"
CHECKED, CHECKED_IN_OPENSEES = (0.0, 0.25, 0.5, 0.75, 1.0), (0.0, 1.0)  # besides the best threshold
LAST_DISCOUNT = 1e-3  # a life is followed until a loss is worth this share of itself
MOST_SHOCKS = 500_000  # for one threshold; long lives vary less, so fewer do as well
FEWEST_LIVES = 30
PRECISE = 1.5  # an upper bound over its estimate, as from about 20 equal losses


def costs_stage(context: Context, table: CostsTable) -> Costs:
    inputs = context.inputs
    try:
        scale = DamageScale(inputs.structure.yield_displacement, inputs.collapse_displacement)
    except InputError as error:
        raise InputError(f"{inputs.source.path}: {error}") from None
    features = inputs.source.study.features
    clusters = inputs.scenarios if "aftershocks" in features else None
    costs = present_values(_analyse(context, scale), inputs.hazard, table, _only_fault(inputs.site), clusters)
    if lives := _lives(inputs.lives, table.discount_rate):
        simulation = _simulate(context, costs, lives, scale)
        costs = costs.model_copy(update={"simulation": simulation})
        is_precise = all(own.interval[1] <= PRECISE * own.present_value for own in simulation.policies)
        if (features & OF_THE_SITE) - costs.kernel.includes and (is_precise or _refuting(costs)):
            # Policies that the lives cannot tell apart are left to the kernel.
            best = min(
                simulation.policies, key=lambda own: (own.present_value, costs.value_at(own.threshold))
            )
            costs = costs.model_copy(update={"best_threshold": best.threshold, "follows_simulation": True})
    _warn(context, costs)
    return costs


def _analyse(context: Context, scale: DamageScale) -> DamagedRuns:
    inputs, store, seed = context.inputs, context.store, context.inputs.source.study.seed
    effort = Effort.for_structure(inputs.structure)

    def analyse() -> None:
        context.announce("Damaged models", effort.expected_shocks(len(inputs.records)))
        engine, collapse = context.chosen.engine, scale.collapse_displacement
        runs = run_damaged(engine, inputs.structure, inputs.record_sa_g, collapse, seed, context.progress)
        store.append_shocks(SHOCKS, runs.shocks)
        store.append(CURVES, runs.curves.columns())

    context.reuse_or(analyse, [SHOCKS, CURVES], context.key(scale, effort, seed))
    return DamagedRuns(store.columns(CURVES, DamagedCurves), store.shocks(SHOCKS), inputs.record_sa_g, scale)


def _only_fault(site: SiteModel | None) -> Occurrence | None:
    """The occurrence of a lone source whose earthquakes are all alike: the only memory that the kernel holds."""
    fault = site.occurrences[0] if site and len(site.sources) == 1 else None
    return fault if fault and not tied_magnitudes(fault) else None


def _lives(plan: RandomLives | None, discount_rate: float) -> RandomLives | None:
    if not plan:
        return None
    horizon = -math.log(LAST_DISCOUNT) / discount_rate
    count = min(plan.count, int(MOST_SHOCKS / (plan.shock_rate * horizon)))
    return replace(plan, count=count, horizon=horizon) if count >= FEWEST_LIVES else None


def _simulate(context: Context, costs: Costs, lives: RandomLives, scale: DamageScale) -> PolicySimulation:
    store, is_custom = context.store, isinstance(context.inputs.structure, CustomModel)
    thresholds = sorted({*(CHECKED_IN_OPENSEES if is_custom else CHECKED), costs.best_threshold})

    def simulate() -> None:
        context.announce("Repair policies", len(thresholds) * lives.count * lives.shock_rate * lives.horizon)
        advance = context.progress("Repair policies", len(thresholds))
        runs = run_policies(context.chosen.engine, lives, scale.displacement(thresholds).tolist())
        for threshold, (shocks, years) in zip(thresholds, runs, strict=True):
            store.append_shocks(RENEWALS, shocks, threshold=np.full(len(years), threshold), years=years)
            advance(1)

    context.reuse_or(simulate, [RENEWALS], context.key(lives, scale, thresholds))
    shocks, years, policies = store.shocks(RENEWALS), store.column(RENEWALS, "years"), []
    for threshold in thresholds:
        own = (store.column(RENEWALS, "threshold") == threshold) & (
            shocks.peak >= scale.displacement(threshold)
        )
        damage = scale.damage(shocks.peak[own])
        policies.append(
            simulated_policy(costs, threshold, lives.count, shocks.sequence[own], years[own], damage)
        )
    return PolicySimulation(lives=lives.count, horizon_years=lives.horizon, policies=policies)


def _warn(context: Context, costs: Costs) -> None:
    if losses := context.losses(SHOCKS):
        notify(f"Damaged models: {losses} Otherwise the intensities on either side stand in for it.")
    if costs.simulation and (losses := context.losses(RENEWALS)):
        notify(
            f"Repair policies: {losses} Otherwise the structure is renewed free, which understates losses."
        )
    if not costs.simulation:
        notify(
            f"No simulation checks the present values: that takes {FEWEST_LIVES} lives, of {MOST_SHOCKS:,} shocks "
            "in all at most. Give more lives or, if the discount rate is tiny, raise it."
        )
    for policy in _refuting(costs):
        notify(
            f"At the repair threshold {policy.threshold:g} the kernel gives a present value of "
            f"{significant(costs.value_at(policy.threshold))}, but simulating the policy gives {policy.in_words}."
        )


def _refuting(costs: Costs) -> list[SimulatedPolicy]:
    """Of the policies that a reader compares, those whose simulation rules out the kernel's value."""
    return [
        policy
        for policy in filter(None, map(costs.simulated, sorted(set(costs.policies().values()))))
        if rules_out(costs.value_at(policy.threshold), policy.present_value, policy.interval)
    ]
