"""A format 1 folder's figures: from tables/, or else from the stored models and analyses."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.errors import InputError
from quakelife.common.sheets import Row, stacked
from quakelife.methods.chains.back_to_back_charts import share_reached
from quakelife.methods.chains.entry import Fragility
from quakelife.methods.repair.charts import cost_charts
from quakelife.methods.trains.limit_charts import limit_charts
from quakelife.plotting.chart import DRAWINGS, Chart
from quakelife.report.charts.answer import answer_chart
from quakelife.report.charts.chains import chain_charts
from quakelife.report.charts.lifetime import lifetime_charts
from quakelife.report.charts.response import ida_table
from quakelife.report.charts.site_lifetimes import cluster_lifetime, renewal_lifetime
from quakelife.report.format_1.parameters import chart_of, ida_parameters
from quakelife.report.format_1.run import StoredRun
from quakelife.responses.demand import Ductility
from quakelife.responses.ida import Ida
from quakelife.store.publication import RESPONSES
from quakelife.store.responses_file import open_responses
from quakelife.study.structure import UNSTATED_COLLAPSE

_SPREAD = np.linspace(-3.2, 3.2, 41)  # of a fragility, in standard deviations
_OF_COSTS = ("present_value", "damage_kernel", "kernel_after_shocks", "kernel_in_time", "exceedance_times")


def format_1_chart(folder: Path, calibration: Calibration, name: str) -> Chart:
    run = StoredRun(folder, calibration)
    tables = [own for own in DRAWINGS if run.has_table(own)]
    if name in tables:
        return chart_of(run, name, run.table(name))
    others = {own: make for names, make in _without_tables(run) for own in names}
    if name in others:
        return next(chart for chart in others[name]() if chart.name == name)
    raise InputError(
        f"{folder}: holds no data for a figure {name!r}. Its figures are {', '.join(sorted({*tables, *others}))}. "
        "An earlier release wrote it, and kept the others' data only with a report: run the study again to store them."
    )


def _without_tables(run: StoredRun) -> Iterator[tuple[Sequence[str], Callable[[], list[Chart]]]]:
    """The figures that calibration.json and responses.h5 determine, and what makes them."""
    calibration, chains = run.calibration, run.calibration.chains()
    if calibration.answer:
        yield ["answer"], lambda: [answer_chart(calibration)]
    for criterion in calibration.by_criterion():
        names = ["lifetime_chains"] if criterion == "drift" else ["lifetime", "lifetime_delta"]
        yield names, lambda: lifetime_charts(calibration)
    if calibration.structure:
        yield ["ida"], lambda: [_ida(run)]
    if chains:
        yield ["matrix", "state_probabilities"], lambda: chain_charts(calibration, run.states)
    fitted = chains.get("back_to_back") or calibration.imported
    if fitted and (fragilities := fitted.fragilities):
        yield ["fragility"], lambda: [_fragility(run, fragilities)]
    if calibration.clusters:
        yield ["cluster_lifetime"], lambda: [cluster_lifetime(calibration)]
    if calibration.renewal:
        yield ["renewal_lifetime"], lambda: [renewal_lifetime(calibration)]
    if costs := calibration.costs:
        yield _OF_COSTS, lambda: cost_charts(costs, calibration.failure_probability["years"])
    if (trains := calibration.trains) and any(state.is_supported for state in trains.limits.values()):
        yield ["train_survival"], lambda: limit_charts(trains, calibration.compared_trains, None, "records")


def _ida(run: StoredRun) -> Chart:
    with open_responses(run.folder / RESPONSES) as stored:
        records = stored.frame("records")
        ida = Ida(records["sa_g"].to_numpy(), stored.shocks("ida"))
    collapse = run.collapse()
    if collapse and collapse.accumulates:  # its energy would need the structure's mass
        collapse = None
    table = ida_table(ida, collapse or Ductility(run.structure, (UNSTATED_COLLAPSE,)), list(records["name"]))
    return Chart("ida", "", "", table, partial(DRAWINGS["ida"], **ida_parameters(run, collapse)), 3.9)


def _fragility(run: StoredRun, fragilities: list[Fragility]) -> Chart:
    """With the analyses' dots only if those had equal weights, since site weights were not stored."""
    weights = run.calibration.weights()
    rising = [own.median_g * np.exp(min(own.dispersion, 1) * _SPREAD) for own in fragilities]
    whole, parts = np.geomspace(np.min(rising), np.max(rising)), list[Row]()
    for own, levels in zip(fragilities, rising, strict=True):
        pair = {"initial_state": run.states.index(own.initial_state), "state": run.states.index(own.state)}
        sa_g = np.union1d(levels, whole)
        parts.append({**pair, "curve": "fit", "sa_g": sa_g, "probability": own.distribution().cdf(sa_g)})
        if weights and weights.weights == "equal":
            number, state, sa_g, reached = run.columns("capacities", "curve", "state", "sa_g", "reached")
            (initial,) = run.columns("back_to_back_curves", "initial_state")
            rows = (initial[number] == pair["initial_state"]) & (state == pair["state"])
            dots, share = share_reached(sa_g[rows], reached[rows])
            parts.append({**pair, "curve": "analyses", "sa_g": dots, "probability": share})
    return chart_of(run, "fragility", stacked(parts))
