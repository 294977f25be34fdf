"""The one lifetime figure beside the answer: the model to use under each criterion."""

from functools import partial
from typing import Any

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.arrays import FloatArray
from quakelife.common.colours import BLUE, DASHED, VERMILION
from quakelife.common.numbers import counted
from quakelife.common.sheets import Sheet
from quakelife.models.intervals import LEVEL
from quakelife.models.named import Criterion
from quakelife.plotting.chart import Chart, Figure, draws
from quakelife.plotting.style import GUIDE, legend_above, log_x, log_y
from quakelife.report.charts.ages import age_range
from quakelife.report.charts.lifetime import RAREST, simulated

_AGES = 80
_LINES: dict[Criterion, dict[str, Any]] = {
    "drift": {"color": VERMILION},
    "increments": {"color": BLUE, "linestyle": DASHED},
}
_DECADES_BELOW = 2  # the answer, at most: a steep curve would otherwise squeeze it into a corner


def answer_chart(calibration: Calibration) -> Chart:
    years, advised = calibration.failure_probability["years"], calibration.advised()
    headlines = calibration.headlines()
    span = age_range(calibration, [named.key for named in advised.values()])
    ages = np.union1d(np.geomspace(*span, _AGES), [years])
    table: dict[str, FloatArray] = {"age_years": ages}
    for criterion, named in advised.items():
        lives, interval = calibration.simulation, headlines[criterion].interval
        if lives and named.kind.role == "lives":
            observed = lives.observed(criterion, bool(calibration.aging))
            curve, low, high = simulated(observed, lives.lives, ages).values()
        else:
            curve = np.asarray(named.model.failure_probability(ages))
            low = high = np.full(len(ages), np.nan)
            if lives and not calibration.is_extended(criterion):
                _, low, high = simulated(lives.criteria[criterion], lives.lives, ages).values()
        table |= {criterion: curve, f"{criterion}_lives_low": low, f"{criterion}_lives_high": high}
        for side, bound in zip(("low", "high"), interval or (np.nan, np.nan), strict=True):
            table[f"{criterion}_{side}"] = np.where(ages == years, bound, np.nan)
    bar = ", and its bar the interval" * any(own.interval for own in headlines.values())
    caption = f"A dot is the answer at {counted(years, 'year')}{bar}."
    if any(np.isfinite(table[f"{criterion}_lives_low"]).any() for criterion in advised):
        caption += f" A band is the {100 * LEVEL:g} % interval of the simulated lives."
    draw = partial(_draw, labels=criterion_labels(calibration), years=years)
    return Chart("answer", "Lifetime", caption, table, draw, 2.5)


def criterion_labels(calibration: Calibration) -> dict[Criterion, str]:
    """A demand's name may be a user's heading, which no label takes."""
    by_states = "drift" if calibration.fails_by("drift") == "drift" else "damage state"
    return {own: f"By {by_states if own == 'drift' else 'summed damage'}" for own in calibration.headlines()}


@draws("answer")
def _draw(figure: Figure, table: Sheet, labels: dict[Criterion, str], years: float) -> None:
    axes, ages = figure.subplots(), table["age_years"]
    at, lowest = np.abs(ages - years).argmin(), []
    for criterion, label in labels.items():
        curve, line = np.where(table[criterion] > 0, table[criterion], np.nan), _LINES[criterion]
        low, high = (table[f"{criterion}_lives_{side}"].clip(RAREST) for side in ("low", "high"))
        axes.fill_between(ages, low, high, color=line["color"], alpha=0.2, linewidth=0)
        axes.plot(ages, curve, label=label, **line)
        axes.plot(
            [years] * 2, [table[f"{criterion}_{side}"][at] for side in ("low", "high")], c=line["color"]
        )
        axes.plot(years, curve[at], "o", color=line["color"], markersize=3.5)
        lowest.append(np.fmax(np.fmin.reduce(curve), curve[at] / 10**_DECADES_BELOW))
    axes.axvline(years, **GUIDE)
    log_y(axes, max(np.nan_to_num(np.fmin.reduce(lowest), nan=1e-6) / 2, RAREST), 1.3, 7)
    log_x(axes, ages[0], ages[-1], 7)
    axes.set(xlabel="Age (years)", ylabel="Failure probability")
    legend_above(figure)
