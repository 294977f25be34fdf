"""The IDA of a bench, run once for all the methods."""

import numpy as np

from quakelife.common.errors import QuakelifeError
from quakelife.common.notices import MODEST, notify
from quakelife.engines.audit import Audit
from quakelife.engines.responses import Status
from quakelife.responses.case import AnalysisCase
from quakelife.responses.hunt_and_fill import hunt_and_fill
from quakelife.responses.ida import Ida, run_ida
from quakelife.responses.runner import AnalysisRunner, Workload

TABLE = "ida"
EXTREME_SCALE = 10.0
NOTABLE_SHARE = 0.2  # of the records; fewer hardly move the answer


def ida_on(runner: AnalysisRunner) -> Ida:
    case = runner.case
    if not runner.has_run(TABLE):
        (_hunt if case.ida.hunts and not case.ida.levels_g else _stripes)(runner)
    ida = Ida(
        case.record_sa_g,
        runner.store.shocks(TABLE),
        case.yield_sa_g if case.ida.levels_g else None,
    )
    _report_losses(runner, ida)
    return ida


def ida_workload(case: AnalysisCase) -> Workload:
    plan, records = (
        case.ida,
        len(case.records) // case.building.directions,
    )  # each shakes them all
    if plan.hunts and not plan.levels_g:
        return Workload("IDA", plan.runs_per_record * records, "lower ida.runs_per_record")
    shorter = 'set ida.method = "hunt_and_fill"'
    return Workload("IDA", len(plan.levels(case.yield_sa_g.min())) * records, shorter)


def _stripes(runner: AnalysisRunner) -> None:
    case = runner.case
    levels = case.ida.levels(case.yield_sa_g.min())
    key = runner.key(case.ida.levels_g or case.ida.levels_per_doubling)
    with runner.stored(TABLE, key) as last:
        known, audit = (last.shocks(TABLE), last.audit(TABLE)) if last else (None, Audit())
    if known is None:
        runner.announce(*ida_workload(case)[:2])
    responses = run_ida(runner.engine, case.record_sa_g, levels, known, runner.progress).responses
    runner.store.append_shocks(TABLE, responses)
    runner.seal(TABLE, key, audit, ran=known is None or len(known) < len(responses))


def _hunt(runner: AnalysisRunner) -> None:
    case, demand, runs = runner.case, runner.case.demand, runner.case.ida.runs_per_record

    def analyse() -> None:
        runner.announce(*ida_workload(case)[:2])
        ida = hunt_and_fill(runner.engine, case.record_sa_g, case.yield_sa_g, demand, runs, runner.progress)
        runner.store.append_shocks(TABLE, ida.responses)

    runner.reuse_or(analyse, [TABLE], runner.key("hunt and fill", demand.failure, runs, *demand.key))


def _report_losses(runner: AnalysisRunner, ida: Ida) -> None:
    responses, case = ida.responses, runner.case
    weakest = (np.diff(responses.record, prepend=-1) != 0) & (ida.sa_g < case.yield_sa_g.min())
    for row in np.flatnonzero(weakest & (responses.status != Status.COMPLETED)):
        raise QuakelifeError(
            f"{case.study}: the analysis of {case.records[responses.record[row]].name} at "
            f"{ida.sa_g[row]:.3g} g, where the structure should be elastic, ended as "
            f"{Status(responses.status[row]).name.lower()}. Check [structure]."
        )
    if losses := runner.losses(TABLE):
        row = np.argmin(np.where(responses.lost, ida.sa_g, np.inf))
        notify(
            "analysis.broken_off",
            f"IDA: {losses} The weakest was {case.records[responses.record[row]].name} at {ida.sa_g[row]:.3g} g. "
            "Where one does not count, its curve joins the other analyses, which may understate damage.",
            MODEST,
        )


def warn_of_scale_factors(case: AnalysisCase, ida: Ida) -> None:
    """At the intensity that decides the answer: the suite's median at collapse."""
    sa_g = min(float(np.median(ida.failing_sa_g(case.demand))), case.ida.highest_g)
    factor = sa_g / ida.record_sa_g
    extreme = np.flatnonzero((factor > EXTREME_SCALE) | (factor < 1 / EXTREME_SCALE))
    if len(extreme) > NOTABLE_SHARE * len(factor):
        worst = extreme[np.argmax(np.abs(np.log(factor[extreme])))]
        notify(
            "records.scale_factors",
            f"To reach {sa_g:.2g} g, where the structure fails, {len(extreme)} of {len(factor)} records are scaled "
            f"by more than {EXTREME_SCALE:g} times up or down ({case.records[worst].name} by "
            f"{factor[worst]:.3g}). Such records may not resemble real shaking of that strength: check their units, "
            "or choose others.",
            MODEST,
        )
