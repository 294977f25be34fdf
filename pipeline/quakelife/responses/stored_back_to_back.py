"""The back-to-back IDA of a runner, and the fragilities that it gives at a site."""

from dataclasses import dataclass

from quakelife.common.errors import InputError
from quakelife.common.notices import MODEST, notify
from quakelife.responses.back_to_back import (
    BackToBack,
    Capacities,
    Curves,
    Plan,
    run_back_to_back,
    time_in_state,
)
from quakelife.responses.back_to_back_settings import BackToBackKeys
from quakelife.responses.capacities import FragilityData, FragilityFit
from quakelife.responses.case import AnalysisCase
from quakelife.responses.runner import AnalysisRunner
from quakelife.responses.site_hazard import SiteHazard

SHOCKS, CURVES, CAPACITIES = "back_to_back", "back_to_back_curves", "capacities"
ANALYSIS = "Back-to-back IDA"


@dataclass(frozen=True, eq=False)
class BackToBackFit(FragilityFit):
    data: FragilityData
    analysis: BackToBack


def fit_back_to_back(
    runner: AnalysisRunner, site_hazard: SiteHazard, table: BackToBackKeys, years: float
) -> BackToBackFit:
    analysis, names = _analyse(runner, table, site_hazard.seed), runner.case.state_names
    for state in set(range(len(names) - 1)).difference(analysis.curves.initial_state.tolist()):
        raise InputError(
            f"{runner.case.study}: no record leaves the structure in {names[state]}: each jumps over it or falls "
            f"short of it. Widen that state under [states], or remove it."
        )
    errors, states = runner.case.twin_errors, runner.case.states
    data = FragilityData(
        analysis,
        len(names),
        errors.between_states(states.thresholds) if errors and states else 0.0,
        time_in_state(analysis, site_hazard.with_model_error().curve, years)
        if table.target is None
        else None,
        table.fragility_fit == "rate",
    )
    fragilities = data.fit(site_hazard)
    if losses := runner.losses(SHOCKS):
        notify(
            "analysis.broken_off",
            f"Back-to-back IDA: {losses} Otherwise the search goes on to a higher intensity.",
            MODEST,
        )
    return BackToBackFit(data, fragilities, analysis)


def plan_back_to_back(case: AnalysisCase, table: BackToBackKeys, seed: int) -> Plan:
    assert case.states
    count = len(case.records)
    second_records = min(table.second_records or count, count)
    if second_records == count and table.both_polarities:
        seed = 0  # nothing is drawn, so it must not spoil reuse
    thresholds, polarities = case.states.thresholds, 1 + table.both_polarities
    return Plan(thresholds, table.target, case.nominal_yield_g, second_records, polarities, seed)


def _analyse(runner: AnalysisRunner, table: BackToBackKeys, seed: int) -> BackToBack:
    case, store, plan = runner.case, runner.store, plan_back_to_back(runner.case, table, seed)
    demand, count = case.states, len(case.records)
    assert demand

    def analyse() -> None:
        runner.announce(ANALYSIS, plan.expected_shocks(count))
        analysis = run_back_to_back(runner.engine, case.record_sa_g, plan, demand, runner.progress)
        more = {"demand_m": analysis.reached} if demand.accumulates else {}
        store.append_shocks(SHOCKS, analysis.shocks, **more)
        store.append(CURVES, analysis.curves.columns())
        store.append(CAPACITIES, analysis.capacities.columns())

    runner.reuse_or(analyse, [SHOCKS, CURVES, CAPACITIES], runner.key(plan, *demand.key))
    reached = store.column(SHOCKS, "demand_m" if demand.accumulates else "peak_m")
    return BackToBack(
        store.columns(CURVES, Curves), store.columns(CAPACITIES, Capacities), store.shocks(SHOCKS), reached
    )
