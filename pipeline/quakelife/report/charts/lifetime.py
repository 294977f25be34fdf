"""Failure probability against age, beside the simulated lives, and each model's ratio to a reference."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from quakelife.calibration.document import Calibration
from quakelife.calibration.entries.simulation import Criterion, Simulation
from quakelife.calibration.intervals import LEVEL
from quakelife.calibration.omissions import in_words
from quakelife.calibration.survival import binomial_interval
from quakelife.common.arrays import FloatArray
from quakelife.report.chart import Chart, Columns
from quakelife.report.charts.models import MODEL_LINES, draw_models
from quakelife.report.evidence import Evidence
from quakelife.report.style import GUIDE, legend_above, log_x, log_y

_AGES = 60
_RAREST = 1e-12  # the lowest probability that is drawn or divided by
_WIDEST_RATIO = 10.0
_REFERENCES = {"empirical": "empirical", "simulated": "simulated lives", "sequences": "sequences"}
_BAND = ("simulated_low", "simulated_high")


def lifetime_charts(evidence: Evidence) -> list[Chart]:
    calibration, charts = evidence.calibration, []
    names = calibration.models_by_criterion("")
    if chains := names.get("drift"):
        reference = "sequences" if len(chains) > 1 else None
        if calibration.simulation and not (calibration.is_extended("drift") or calibration.site_prefix):
            reference = "simulated"
        charts.append(_chart(calibration, "lifetime_chains", "Lifetime by drift", "drift", chains, reference))
    if models := names.get("increments"):
        exact = [name for name in models if not name.endswith("_delta")]
        delta = [name for name in models if name == "empirical" or name not in exact]
        delta_caption = (
            "The same for the delta forms, which put the expected number of earthquakes in place of the sum over "
            "all numbers. The empirical model is still summed exactly."
        )
        title = "Lifetime by summed damage"
        charts += [
            _chart(calibration, "lifetime", title, "increments", exact, "empirical"),
            _chart(
                calibration, "lifetime_delta", "Delta forms", "increments", delta, "empirical", delta_caption
            ),
        ]
    return charts


def age_range(calibration: Calibration, models: Sequence[str]) -> tuple[float, float]:
    """From early in life until nearly all have failed, with the study's span inside."""
    years, median = calibration.failure_probability["years"], _median(calibration, models)
    return min(years / 2, median / 100), max(2 * years, 5 * median)


def _median(calibration: Calibration, models: Sequence[str]) -> float:
    """The first that is finite, or else the study's span."""
    medians = (calibration.lifetime[name].median_years for name in models)
    return next(filter(None, medians), calibration.failure_probability["years"])


def _chart(
    calibration: Calibration,
    name: str,
    title: str,
    criterion: Criterion,
    names: Sequence[str],
    reference: str | None,
    caption: str = "",
) -> Chart:
    years, models = calibration.failure_probability["years"], calibration.models()
    # Many small damages give a nearly certain life, whose curve is steep at the median.
    steep = _median(calibration, names) * np.geomspace(0.5, 2, _AGES // 2)
    ages = np.union1d(np.geomspace(*age_range(calibration, names), _AGES), np.append(steep, years))
    curves = {model: np.asarray(models[model].failure_probability(ages)) for model in names}
    # With aftershocks or memory the lives belong beside other models than these.
    simulation = None if calibration.site_prefix else calibration.simulation
    lives = _simulated(simulation, criterion, ages) if simulation else {}
    table = {
        "age_years": ages,
        **{f"{key}_failure_probability": curve for key, curve in (curves | lives).items()},
    }
    if is_comparable := not calibration.is_extended(criterion):
        curves |= lives
    if reference and not (curves[reference] >= _RAREST).any():
        reference = None
    if reference:
        divisor = np.where(curves[reference] >= _RAREST, curves[reference], np.nan)
        table |= {f"{key}_over_{reference}": curve / divisor for key, curve in curves.items()}
    caption = caption or _caption(years, reference, bool(lives), is_comparable)
    omissions = calibration.omissions()
    if left_out := {feature for model in names for feature in omissions.get(model, ())}:
        caption += f" These models leave out {in_words(left_out)}."
    if (curves[names[0]] < _RAREST).any():
        caption += f" Probabilities under {_RAREST:g} are not drawn."
    draw = partial(_draw, models=tuple(names), reference=reference, years=years)
    return Chart(name, title, caption, table, draw, 4.4 if reference else 3.0)


def _simulated(simulation: Simulation, criterion: Criterion, ages: FloatArray) -> dict[str, FloatArray]:
    """The share of lives that failed, with its Clopper-Pearson interval; NaN past the age they were followed to."""
    observed = simulation.criteria[criterion]
    share = np.interp(ages, observed.ages, observed.failed, right=1.0 if observed.failed[-1] == 1 else np.nan)
    low, high = binomial_interval(share, simulation.lives)
    return {"simulated": share, "simulated_low": low, "simulated_high": high}


def _caption(years: float, reference: str | None, has_lives: bool, is_comparable: bool) -> str:
    caption = "The chance that the new structure has failed by each age."
    if reference == "simulated":
        caption += " Below, each chain over the simulated lives: under 1, the chain is unconservative."
    elif reference:
        caption += f" Below, each curve over the {reference} one."
    if has_lives:
        caption += f" The band is the {100 * LEVEL:g} % interval of the simulated lives."
        if not is_comparable:
            caption += (
                " They hold earthquakes alone and the models hold more, so the gap is not the models' error."
            )
    return f"{caption} The vertical line is the study's {years:,.10g}-year span."


def _draw(
    figure: Figure, table: Columns, models: tuple[str, ...], reference: str | None, years: float
) -> None:
    panels = figure.subplots(2, sharex=True, height_ratios=[4, 3]) if reference else [figure.subplots()]
    ages = table["age_years"]
    for axes, suffix in zip(panels, ("failure_probability", f"over_{reference}"), strict=False):
        names = [name for name in ("simulated", *models) if f"{name}_{suffix}" in table]
        curves = {name: table[f"{name}_{suffix}"] for name in names}
        positive = {name: np.where(curve > 0, curve, np.nan) for name, curve in curves.items()}
        draw_models(axes, ages, positive, labelled=axes is panels[0])
        if "simulated" in curves:
            low, high = (table[f"{bound}_{suffix}"].clip(_RAREST) for bound in _BAND)
            axes.fill_between(
                ages, low, high, color=MODEL_LINES["simulated"]["color"], alpha=0.35, linewidth=0
            )
        axes.axvline(years, **GUIDE)
    first = table[f"{models[0]}_failure_probability"]
    log_y(panels[0], max(first[first > 0].min(initial=1) / 2, _RAREST) if first.any() else 1e-6, 1.3)
    panels[0].set(ylabel="Failure probability")
    if reference:
        ratios = [table[f"{name}_over_{reference}"] for name in models]
        if "simulated" in curves:  # its band in full from the study's span on; earlier it is mostly noise
            ratios += [table[f"{bound}_over_{reference}"][ages >= years] for bound in _BAND]
        drawn = np.clip(np.hstack([1, *ratios]), 1 / _WIDEST_RATIO, _WIDEST_RATIO)
        log_y(panels[1], np.nanmin(drawn) / 1.08, np.nanmax(drawn) * 1.08)
        panels[1].set(ylabel=f"Ratio to {_REFERENCES[reference]}")
    log_x(panels[-1], ages[0], ages[-1])
    panels[-1].set(xlabel="Age (years)")
    figure.align_ylabels()
    legend_above(figure)
