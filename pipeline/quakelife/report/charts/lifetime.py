"""Failure probability against age, beside the simulated lives, and each model's ratio to a reference."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.arrays import FloatArray
from quakelife.common.sheets import Sheet
from quakelife.methods.lives.entry import LIVES, Observed
from quakelife.models.features import in_words
from quakelife.models.intervals import LEVEL
from quakelife.models.named import MAINSHOCKS, Kind, NamedModel
from quakelife.plotting.chart import Chart, Figure, draws
from quakelife.plotting.style import GUIDE, ModelLines, draw_models, legend_above, log_x, log_y, model_lines
from quakelife.report.charts.ages import age_range, median_age

_AGES = 60
RAREST = 1e-12  # the lowest probability that is drawn or divided by
_WIDEST_RATIO = 10.0
_HALF_A_LEGEND = 30  # letters
_BAND = ("simulated_low", "simulated_high")


def lifetime_charts(calibration: Calibration) -> list[Chart]:
    charts, groups = [], calibration.by_criterion()
    plain = {
        criterion: [named for named in group if named.site == MAINSHOCKS]
        for criterion, group in groups.items()
    }
    if chains := plain.get("drift"):
        reference = next(
            (named.kind for named in chains if named.kind.role == "counted" and len(chains) > 1), None
        )
        if (
            calibration.simulation
            and not calibration.is_extended("drift")
            and calibration.fullest_site() == MAINSHOCKS
        ):
            reference = LIVES
        title = f"Lifetime by {calibration.fails_by('drift')}"
        charts.append(_chart(calibration, "lifetime_chains", title, chains, reference))
    if models := plain.get("increments"):
        reference = next(named.kind for named in models if named.kind.role == "reference")
        exact = [named for named in models if named.kind.role != "delta"]
        delta = [named for named in models if named.kind.role in ("reference", "delta")]
        delta_caption = (
            "The same for the delta forms, which put the expected number of earthquakes in place of the sum over "
            "all numbers. The empirical model is still summed exactly."
        )
        charts += [
            _chart(calibration, "lifetime", "Lifetime by summed damage", exact, reference),
            _chart(calibration, "lifetime_delta", "Delta forms", delta, reference, delta_caption),
        ]
    return charts


def _chart(
    calibration: Calibration,
    name: str,
    title: str,
    models: Sequence[NamedModel],
    reference: Kind | None,
    caption: str = "",
) -> Chart:
    years, criterion = calibration.failure_probability["years"], models[0].criterion
    names = [named.key for named in models]
    # Many small damages give a nearly certain life, whose curve is steep at the median.
    steep = median_age(calibration, names) * np.geomspace(0.5, 2, _AGES // 2)
    ages = np.union1d(np.geomspace(*age_range(calibration, names), _AGES), np.append(steep, years))
    curves = {named.key: np.asarray(named.model.failure_probability(ages)) for named in models}
    # With aftershocks or memory the lives belong beside other models than these.
    simulation = calibration.simulation if calibration.fullest_site() == MAINSHOCKS else None
    lives = simulated(simulation.criteria[criterion], simulation.lives, ages) if simulation else {}
    table = {
        "age_years": ages,
        **{f"{key}_failure_probability": curve for key, curve in (curves | lives).items()},
    }
    if is_comparable := not calibration.is_extended(criterion):
        curves |= lives
    if reference and not (curves[reference.key] >= RAREST).any():
        reference = None
    if reference:
        divisor = np.where(curves[reference.key] >= RAREST, curves[reference.key], np.nan)
        table |= {f"{key}_over_{reference.key}": curve / divisor for key, curve in curves.items()}
    caption = caption or _caption(years, reference, bool(lives), is_comparable)
    omissions = calibration.omissions()
    if left_out := {feature for model in names for feature in omissions.get(model, ())}:
        caption += f" These models leave out {in_words(left_out)}."
    if (curves[names[0]] < RAREST).any():
        caption += f" Probabilities under {RAREST:g} are not drawn."
    draw = partial(_draw, models=model_lines([LIVES, *(named.kind for named in models)]), years=years)
    return Chart(name, title, caption, table, draw, 4.4 if reference else 3.0)


def simulated(observed: Observed, lives: int, ages: FloatArray) -> dict[str, FloatArray]:
    """The share of lives that failed, with its interval; NaN past the age they were followed to."""
    share = np.interp(ages, observed.ages, observed.failed, right=1.0 if observed.failed[-1] == 1 else np.nan)
    low, high = observed.interval_at(ages, share, lives)
    return {"simulated": share, "simulated_low": low, "simulated_high": high}


def _caption(years: float, reference: Kind | None, has_lives: bool, is_comparable: bool) -> str:
    caption = "The chance that the new structure has failed by each age."
    if reference is LIVES:
        caption += " Below, each chain over the simulated lives: under 1, the chain is unconservative."
    elif reference:
        caption += f" Below, each curve over the {reference.key} one."
    if has_lives:
        caption += f" The band is the {100 * LEVEL:g} % interval of the simulated lives."
        if not is_comparable:
            caption += (
                " They hold earthquakes alone and the models hold more, so the gap is not the models' error."
            )
    return f"{caption} The vertical line is the study's {years:,.10g}-year span."


@draws("lifetime", "lifetime_chains", "lifetime_delta")
def _draw(figure: Figure, table: Sheet, models: ModelLines, years: float) -> None:
    reference = next((column.partition("_over_")[2] for column in table if "_over_" in column), None)
    keys = [key for key in models if key != LIVES.key and f"{key}_failure_probability" in table]
    panels = figure.subplots(2, sharex=True, height_ratios=[4, 3]) if reference else [figure.subplots()]
    ages = table["age_years"]
    for axes, suffix in zip(panels, ("failure_probability", f"over_{reference}"), strict=False):
        curves = {key: table[column] for key in (LIVES.key, *keys) if (column := f"{key}_{suffix}") in table}
        positive = {key: np.where(curve > 0, curve, np.nan) for key, curve in curves.items()}
        draw_models(axes, ages, positive, models, labelled=axes is panels[0])
        if LIVES.key in curves:
            low, high = (table[f"{bound}_{suffix}"].clip(RAREST) for bound in _BAND)
            axes.fill_between(ages, low, high, color=LIVES.line["color"], alpha=0.35, linewidth=0)
        axes.axvline(years, **GUIDE)
    first = table[f"{keys[0]}_failure_probability"]
    log_y(panels[0], max(first[first > 0].min(initial=1) / 2, RAREST) if first.any() else 1e-6, 1.3)
    panels[0].set(ylabel="Failure probability")
    if reference:
        ratios = [table[f"{key}_over_{reference}"] for key in keys]
        if LIVES.key in curves:  # its band in full from the study's span on; earlier it is mostly noise
            ratios += [table[f"{bound}_over_{reference}"][ages >= years] for bound in _BAND]
        drawn = np.clip(np.hstack([1, *ratios]), 1 / _WIDEST_RATIO, _WIDEST_RATIO)
        log_y(panels[1], np.nanmin(drawn) / 1.08, np.nanmax(drawn) * 1.08)
        panels[1].set(ylabel=f"Ratio to {models[reference]['label'].rpartition(', ')[2].lower()}")
    log_x(panels[-1], ages[0], ages[-1])
    panels[-1].set(xlabel="Age (years)")
    figure.align_ylabels()
    legend_above(figure, 1 if max(len(models[key]["label"]) for key in keys) > _HALF_A_LEGEND else 2)
