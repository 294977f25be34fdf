"""The trains' figures with a panel for each limit state that enough trains reached."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray
from quakelife.common.colours import BLUE, DASH_DOT, DASHED, DOTTED, GREEN, PURPLE, VERMILION
from quakelife.common.sheets import Sheet, stacked, where
from quakelife.methods.trains.entry import Trains
from quakelife.models.intervals import LEVEL
from quakelife.plotting.chart import COLUMN_WIDTH, WIDE_WIDTH, Axes, Chart, Figure, draws
from quakelife.plotting.states import state_labels

_AGES = 80
_ACROSS = 2


def limit_displacements(trains: Trains) -> dict[str, float]:
    return {name: state.displacement_m for name, state in trains.limits.items()}


def limit_panels_size(panels: int) -> tuple[float, float]:
    return 0.7 + 2.3 * math.ceil(panels / _ACROSS), WIDE_WIDTH if panels > 1 else COLUMN_WIDTH


def limit_charts(
    trains: Trains, compared: Trains | None, peaks: FloatArray | None, records: str
) -> list[Chart]:
    """Without the trains' `peaks`, only their survival."""
    shown = [name for name, state in trains.limits.items() if state.is_supported]
    if not shown:
        return []
    limits, size = limit_displacements(trains), limit_panels_size(len(shown))
    survival = Chart(
        "train_survival",
        "Survival of the trains",
        f"The regression's lifetime against the Kaplan-Meier curve and Weibull fit of the same trains of {records}. "
        "The band allows for permutations sharing their earthquakes; Greenwood's limits do not.",
        stacked(part for name in shown for part in _survival(trains, compared, name)),
        partial(_draw_survival, limits=limits),
        *size,
    )
    if peaks is None:
        return [survival]
    exceedance = Chart(
        "train_exceedance",
        "Exceedance by shock number",
        f"The share of trains of {records} past each limit, and the {trains.distribution} regression fitted to "
        "the first shocks of each train. A line is faint where it is extrapolated.",
        stacked(part for name in shown for part in _exceedance(trains, peaks, name)),
        partial(_draw_exceedance, limits=limits, windows=[window.shocks for window in trains.windows]),
        *size,
    )
    return [survival, exceedance]


def _survival(trains: Trains, compared: Trains | None, name: str) -> list[dict[str, Any]]:
    state = trains.limits[name]
    observed = state.kaplan_meier
    standing = 1 - np.array(observed.failed)
    margin = special.ndtri((1 + LEVEL) / 2) * np.array(observed.greenwood_error)
    ages = np.linspace(0, observed.ages[-1], _AGES)
    curves: dict[str, dict[str, Any]] = {
        "kaplan_meier": {
            "age_years": observed.ages,
            "survival": standing,
            "low": 1 - np.array(observed.high),
            "high": 1 - np.array(observed.low),
            "greenwood_low": np.maximum(standing - margin, 0),
            "greenwood_high": np.minimum(standing + margin, 1),
        },
        "regression": {"age_years": ages, "survival": 1 - trains.regression(name).failure_probability(ages)},
    }
    if state.weibull:
        curves["weibull"] = {
            "age_years": ages,
            "survival": 1 - state.weibull.lifetime().failure_probability(ages),
        }
    if compared and compared.limits[name].is_supported:
        other = compared.limits[name].kaplan_meier
        curves["compared"] = {"age_years": other.ages, "survival": 1 - np.array(other.failed)}
    return [{"limit_state": name, "curve": curve, **columns} for curve, columns in curves.items()]


def _exceedance(trains: Trains, peaks: FloatArray, name: str) -> list[dict[str, Any]]:
    events = peaks.shape[1]
    curves = {"trains": (peaks > trains.limits[name].displacement_m).mean(axis=0)}
    for window in trains.windows:
        curves[f"fit to {window.shocks}"] = trains.regression(name, window).exceedance(events)
    return [
        {"limit_state": name, "curve": curve, "shock": np.arange(1, events + 1), "exceedance": values}
        for curve, values in curves.items()
    ]


def _panels(figure: Figure, table: Sheet, limits: dict[str, float]) -> list[tuple[Axes, Sheet]]:
    titles = {
        name: f"{label}, {100 * limits[name]:.3g} cm"
        for label, name in zip(state_labels(list(limits)), limits, strict=True)
        if name in table["limit_state"]
    }
    down, across = math.ceil(len(titles) / _ACROSS), min(len(titles), _ACROSS)
    return [
        (figure.add_subplot(down, across, number, title=title), where(table, limit_state=name))
        for number, (name, title) in enumerate(titles.items(), 1)
    ]


def _shared_legend(figure: Figure) -> None:
    keys = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=2 if len(figure.axes) == 1 else 4)


@draws("train_survival")
def _draw_survival(figure: Figure, table: Sheet, limits: dict[str, float]) -> None:
    for axes, panel in _panels(figure, table, limits):
        rows = where(panel, curve="kaplan_meier")
        age = rows["age_years"]
        axes.step(age, rows["survival"], where="post", color="black", label="Kaplan-Meier")
        axes.fill_between(age, rows["low"], rows["high"], step="post", color="#DDDDDD", label="95 % limits")
        for column, label in (("greenwood_low", "Greenwood's limits"), ("greenwood_high", None)):
            axes.step(age, rows[column], where="post", color="grey", linewidth=0.5, label=label)
        for curve, label, colour, dashes, joins in (
            ("regression", "Regression", VERMILION, DASHED, "default"),
            ("weibull", "Weibull", BLUE, DASH_DOT, "default"),
            ("compared", "Compared structure", GREEN, DOTTED, "steps-post"),
        ):
            rows = where(panel, curve=curve)
            if len(rows["survival"]):
                line: dict[str, Any] = {"color": colour, "linestyle": dashes, "drawstyle": joins}
                axes.plot(rows["age_years"], rows["survival"], label=label, **line)
        axes.set(xlim=(0, age[-1]), ylim=(0, 1.02), xlabel="Age (years)", ylabel="Probability of survival")
    _shared_legend(figure)


@draws("train_exceedance")
def _draw_exceedance(figure: Figure, table: Sheet, limits: dict[str, float], windows: Sequence[int]) -> None:
    for axes, panel in _panels(figure, table, limits):
        rows = where(panel, curve="trains")
        axes.plot(rows["shock"], rows["exceedance"], "o", color="black", markersize=2, label="Trains")
        lines = ((VERMILION, "solid"), (BLUE, DASHED), (PURPLE, DASH_DOT))
        for shocks, (colour, dashes) in zip(reversed(windows), lines, strict=False):
            rows = where(panel, curve=f"fit to {shocks}")
            shock, share = rows["shock"], rows["exceedance"]
            axes.plot(shock, share, color=colour, linestyle=dashes, alpha=0.35)
            axes.plot(
                shock[:shocks],
                share[:shocks],
                color=colour,
                linestyle=dashes,
                label=f"Fit to {shocks} shocks",
            )
        axes.set(xlim=(0, None), ylim=(0, None), xlabel="Shock number", ylabel="Probability of exceedance")
        axes.locator_params("x", integer=True, steps=[1, 2, 5, 10])
    _shared_legend(figure)
