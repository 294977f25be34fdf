"""A format 1 folder's figures: from tables/, or else from the stored models and analyses.

Format 1 did not store the parameters that drawing takes, so they are recovered from the rest of the folder.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.arrays import Row, Sheet, stacked, where
from quakelife.common.messages import InputError
from quakelife.methods.chains.charts import share_reached
from quakelife.methods.chains.entry import Fragility
from quakelife.methods.imported.charts import imported_size
from quakelife.methods.lives.charts import loop_demand
from quakelife.methods.lives.entry import LIVES
from quakelife.methods.memory.charts import occurrence_labels
from quakelife.methods.repair.charts import cost_charts
from quakelife.methods.trains.charts import limit_charts, limit_displacements, limit_panels_size
from quakelife.plotting.chart import COLUMN_WIDTH, DRAWINGS, WIDE_WIDTH, Chart, model_lines
from quakelife.plotting.states import demand_axis, panels_height
from quakelife.report.charts.chains import chain_charts, matrix_height
from quakelife.report.charts.lifetime import (
    answer_chart,
    cluster_lifetime,
    criterion_labels,
    lifetime_charts,
    renewal_lifetime,
)
from quakelife.report.charts.response import ida_axis, ida_table
from quakelife.report.format_1.run import StoredRun
from quakelife.responses.demand import Demand, Ductility
from quakelife.responses.ida import Ida
from quakelife.store.publication import RESPONSES
from quakelife.store.responses_file import open_responses
from quakelife.study.structure import UNSTATED_COLLAPSE

_SPREAD = np.linspace(-3.2, 3.2, 41)  # of a fragility, in standard deviations
_OF_COSTS = ("present_value", "damage_kernel", "kernel_after_shocks", "kernel_in_time", "exceedance_times")
_SIZES = {
    (2.5, COLUMN_WIDTH): ["answer", "cluster_aftershocks"],
    (3.9, COLUMN_WIDTH): ["ida", "hysteresis", "cluster_damage", "cluster_lifetime"],
    (4.4, COLUMN_WIDTH): ["damage_given_intensity", "marginal_damage"],
    (2.6, WIDE_WIDTH): ["cluster_given_mainshock"],
    (3.3, WIDE_WIDTH): ["life", "twin", "conditional_spectra"],
}


def format_1_chart(folder: Path, calibration: Calibration, name: str) -> Chart:
    run = StoredRun(folder, calibration)
    tables = [figure for figure in DRAWINGS if run.has_table(figure)]
    if name in tables:
        return chart_of(run, name, run.table(name))
    others = {figure: make for names, make in _without_tables(run) for figure in names}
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
    """The fragilities, with the analyses' dots only if those had equal weights: site weights were not stored."""
    weights = run.calibration.weights()
    rising = [
        fragility.median_g * np.exp(min(fragility.dispersion, 1) * _SPREAD) for fragility in fragilities
    ]
    whole, parts = np.geomspace(np.min(rising), np.max(rising)), list[Row]()
    for fragility, levels in zip(fragilities, rising, strict=True):
        pair = {
            "initial_state": run.states.index(fragility.initial_state),
            "state": run.states.index(fragility.state),
        }
        sa_g = np.union1d(levels, whole)
        parts.append(
            {**pair, "curve": "fit", "sa_g": sa_g, "probability": fragility.distribution().cdf(sa_g)}
        )
        if weights and weights.weights == "equal":
            number, state, sa_g, reached = run.columns("capacities", "curve", "state", "sa_g", "reached")
            (initial,) = run.columns("back_to_back_curves", "initial_state")
            rows = (initial[number] == pair["initial_state"]) & (state == pair["state"])
            dots, share = share_reached(sa_g[rows], reached[rows])
            parts.append({**pair, "curve": "analyses", "sa_g": dots, "probability": share})
    return chart_of(run, "fragility", stacked(parts))


def chart_of(run: StoredRun, name: str, table: Sheet) -> Chart:
    draw = partial(DRAWINGS[name], **_parameters(run, name, table))
    return Chart(name, "", "", table, draw, *_size(run, name, table))


def _size(run: StoredRun, name: str, table: Sheet) -> tuple[float, float]:
    states = len(run.states)
    match name:
        case "matrix":
            return matrix_height(run.states, len(set(table["method"]))), WIDE_WIDTH
        case "fragility" | "responses" if run.calibration.imported:
            return imported_size(len(set(table["initial_state"])), states)
        case "back_to_back" | "fragility" | "state_probabilities" | "life_hysteresis":
            return panels_height(states - 1, states + 4), WIDE_WIDTH
        case "train_survival" | "train_exceedance":
            return limit_panels_size(len(set(table["limit_state"])))
    height = 4.4 if any("_over_" in column for column in table) else 3.0
    return next((size for size, names in _SIZES.items() if name in names), (height, COLUMN_WIDTH))


def _parameters(run: StoredRun, name: str, table: Sheet) -> dict[str, Any]:
    """The keywords that the figure's drawing function takes."""
    calibration, states, intensity = run.calibration, run.states, run.intensity
    years, trains = calibration.failure_probability["years"], calibration.trains
    models = model_lines([LIVES, *(named.kind for named in calibration.fitted())])
    match name:
        case "answer":
            return {"labels": criterion_labels(calibration), "years": years}
        case "lifetime" | "lifetime_chains" | "lifetime_delta":
            return {"models": models, "years": years}
        case "marginal_damage" | "cluster_lifetime" | "renewal_lifetime":
            return {"models": models}
        case "ida":
            return ida_parameters(run, run.collapse())
        case "hysteresis":
            return {"yield_displacement": run.structure.yield_displacement}
        case "hazard" | "damage_given_intensity":
            return {"axis": intensity.axis}
        case "spectra":
            return {"periods": [run.structure.period, *filter(None, intensity.periods)]}
        case "source_hazard" | "source_hazard_increase" | "aftershock_hazard":
            return {"label": f"{intensity.name} (g)"}
        case "source_map":
            is_scattered = [bool(re.fullmatch(r"[\d,]+ point sources", source)) for source in table["name"]]
            reach = run.in_report(r"within the circle, of ([\d.]+) km")
            return {"scattered": table["source"][is_scattered], "reach": reach and float(reach)}
        case "matrix":
            return {"states": states}
        case "state_probabilities":
            return {"states": states, "years": years}
        case "fragility":
            return {"states": states, "axis": intensity.axis}
        case "back_to_back":
            state, sa_g = run.columns("capacities", "state", "sa_g")
            top, demand = 1.15 * np.quantile(sa_g[state == state.max()], 0.95), run.demand("drift")
            return {"states": states, "demand": demand_axis(demand), "symbol": intensity.symbol, "top": top}
        case "life":
            return {"states": states, "demand": demand_axis(run.demand("drift")), "symbol": intensity.symbol}
        case "life_hysteresis":
            life = run.table("life")
            shocks = np.column_stack([life["sa_g"], life["age_years"]])[np.diff(life["state"], prepend=0) > 0]
            demand = loop_demand(run.demand("drift"))
            return {"states": states, "demand": demand_axis(demand), "shocks": shocks}
        case _ if name.startswith("renewal_") and calibration.renewal:
            exceedance = run.in_report(r"Of ([\w(). ]+ &gt; \S+ g) from ") or "strong shaking"
            labels = occurrence_labels(exceedance, years)
            waits = calibration.renewal.waits
            return {"label": labels[name], "now": None if waits.model == "poisson" else waits.elapsed}
        case "present_value" if costs := calibration.costs:
            return {"best": (costs.best_threshold, costs.answer_at(costs.best_threshold))}
        case "train_demand" | "train_survival" if trains:
            return {"limits": limit_displacements(trains)}
        case "train_exceedance" if trains:
            return {"limits": limit_displacements(trains), "windows": [fit.shocks for fit in trains.windows]}
        case "train_hazard":
            (synthetic,) = run.columns("catalogue", "synthetic")
            records = "synthetic records" if synthetic.any() else "records"
            return {"records": records, "measure": intensity.symbol}
        case "twin" if twin := calibration.twin:
            levels = [error.demand_m for error in twin.errors if error.demand_m]
            return {"levels": Ductility(run.structure, ()).shown(levels).tolist()}
        case "conditional_spectra" if site := calibration.weighting and calibration.weighting.site:
            return {"symbol": intensity.symbol, "band": site.band_s, "period": run.structure.period}
        case "disaggregation" if site := calibration.weighting and calibration.weighting.site:
            return {"mean": (site.distance_km, site.magnitude)}
        case "responses":
            return _of_responses(run, table) | {"axis": intensity.axis}
    return {}


def ida_parameters(run: StoredRun, collapse: Demand | None) -> dict[str, Any]:
    """The parameters of the IDA's figure. Collapse and the states are marked only where they are known."""
    demand = collapse or Ductility(run.structure, (UNSTATED_COLLAPSE,))
    along, label = ida_axis(demand)
    thresholds = along.shown(demand.thresholds).tolist()
    return {
        "axes_labels": (label, run.intensity.axis),
        "collapse": thresholds[-1],
        "is_marked": bool(collapse),
        "thresholds": thresholds if collapse and len(thresholds) == len(run.states) - 1 else [],
        "states": run.states,
    }


def _of_responses(run: StoredRun, table: Sheet) -> dict[str, Any]:
    """The states of imported results, as far as their limits were stored."""
    calibration, states, demands = run.calibration, run.states, run.calibration.demands or {}
    assert calibration.imported
    if named := demands.get("drift"):
        return {"states": states, "limits": named.limits, "heading": named.words}
    if run.drifts:
        median, first = where(table, initial_state=0, curve="50 %"), calibration.imported.fragilities[0]
        at_first = np.interp(first.median_g, median["sa_g"], median["demand"])
        unit, heading = (100, "Drift (%)") if at_first > 10 * run.drifts[0] else (1, "Drift")
        return {"states": states, "limits": [unit * drift for drift in run.drifts], "heading": heading}
    summed = demands.get("increments")
    if not (summed and calibration.increments and states == ["new", "yield", "capacity"]):
        heading = run.in_report("by the column “([^<]*?)”") or "Demand"
        return {"states": states[:1], "limits": [], "heading": heading}
    if ductility := calibration.increments.ductility_capacity:
        limits = [summed.limits[0] / ductility, *summed.limits]
        return {"states": states, "limits": limits, "heading": summed.words}
    return {"states": states[::2], "limits": summed.limits, "heading": summed.words}
