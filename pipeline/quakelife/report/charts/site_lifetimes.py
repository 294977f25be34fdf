"""Lifetimes with aftershocks or with a fault's memory, beside those of mainshocks at their long-run rates."""

from dataclasses import replace
from functools import partial

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.colours import DOTTED, FAINT, GREEN
from quakelife.common.sheets import Sheet, stacked, where
from quakelife.methods.chains.entry import BACK_TO_BACK
from quakelife.methods.clusters.entry import WITH_AFTERSHOCKS
from quakelife.methods.memory.entry import WITH_MEMORY
from quakelife.plotting.chart import Chart, Figure, draws
from quakelife.plotting.style import GUIDE, ModelLines, draw_models, legend_above, model_lines


def cluster_lifetime(calibration: Calibration) -> Chart:
    years, pairs = (
        np.linspace(0, 2 * calibration.failure_probability["years"], 41)[1:],
        calibration.counterparts(WITH_AFTERSHOCKS),
    )
    table = {"years": years} | {
        named.key: named.model.failure_probability(years) for pair in pairs for named in pair
    }
    caption = (
        "Above, the failure probability with aftershocks. Below, its ratio to that of the same model with "
        f"mainshocks alone. A chain fails by {calibration.fails_by('drift')}, and the other models by summed damage."
    )
    draw = partial(_draw_clusters, models=model_lines(whole.kind for whole, _ in pairs))
    return Chart("cluster_lifetime", "Lifetime with aftershocks", caption, table, draw, 4.2)


@draws("cluster_lifetime")
def _draw_clusters(figure: Figure, table: Sheet, models: ModelLines) -> None:
    # Elsewhere the chain never shares a panel with the gamma, and looks like it.
    models = {**models, **model_lines([replace(BACK_TO_BACK, line={"color": GREEN, "linestyle": DOTTED})])}
    failure, ratio = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    years, whole = (
        table["years"],
        {key: table[WITH_AFTERSHOCKS.prefix + key] for key in models if key in table},
    )
    draw_models(failure, years, whole, models, labelled=True)
    ratios = {key: whole[key] / np.where(table[key] > 0, table[key], np.nan) for key in whole}
    draw_models(ratio, years, ratios, models, labelled=False)
    ratio.axhline(1, **GUIDE)
    failure.set(ylim=0, ylabel="Failure probability")
    ratio.set(xlim=(0, years[-1]), xlabel="Years", ylabel="Over mainshocks alone")
    figure.align_ylabels()
    legend_above(figure)


def renewal_lifetime(calibration: Calibration) -> Chart:
    ages = np.linspace(0, calibration.failure_probability["years"], 101)
    pairs = [
        pair
        for pair in calibration.counterparts(WITH_MEMORY)
        if pair[0].kind.role == "reference" or pair[0].criterion == "drift"
    ]
    table = stacked(
        {
            "model": named.kind.key,
            "occurrence": occurrence,
            "age_years": ages,
            "failure_probability": named.model.failure_probability(ages),
        }
        for pair in pairs
        for occurrence, named in zip(("with memory", "Poisson"), pair, strict=True)
    )
    caption = (
        "Failure probability with the fault's memory, over any number of earthquakes, and with Poisson "
        "earthquakes at the same long-run rate."
    )
    draw = partial(_draw_renewal, models=model_lines(named.kind for named, _ in pairs))
    return Chart("renewal_lifetime", "Lifetime with and without memory", caption, table, draw, 3.0)


@draws("renewal_lifetime")
def _draw_renewal(figure: Figure, table: Sheet, models: ModelLines) -> None:
    axes = figure.subplots()
    for key in dict.fromkeys(table["model"]):
        for occurrence, change in (("with memory", {}), ("Poisson", {"color": FAINT})):
            rows = where(table, model=key, occurrence=occurrence)
            line = {**models[key], **change, "label": f"{models[key]['label']}, {occurrence}"}
            draw_models(
                axes, rows["age_years"], {key: rows["failure_probability"]}, {key: line}, labelled=True
            )
    axes.set(xlabel="Age (years)", ylabel="Failure probability", ylim=(0, None))
    axes.margins(x=0)
    legend_above(figure, 1)
