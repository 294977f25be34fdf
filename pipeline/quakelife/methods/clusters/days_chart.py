"""Failure in the days after an earthquake."""

import numpy as np
from matplotlib.figure import Figure

from quakelife.common.colours import BLUE, DASHED, DOTTED, VERMILION
from quakelife.common.sheets import Sheet
from quakelife.methods.clusters.days import Days
from quakelife.plotting.chart import Chart
from quakelife.plotting.style import legend_above, log_y

_RAREST = 1e-15  # the lowest probability on the axis


def days_chart(name: str, days: Days) -> Chart:
    caption = (
        "The chance that aftershocks fail the structure, beside that from the site's ordinary seismicity."
    )
    return Chart(name, "After the earthquake", caption, days.columns(), _draw, 3.0)


def _draw(figure: Figure, table: Sheet) -> None:
    axes, day = figure.subplots(), table["day"]
    lines = {
        "failure_probability": ("By that day", "black", "solid"),
        "failure_probability_that_day": ("On that day, if still standing", VERMILION, DASHED),
        "ordinary_failure_probability": ("By that day, from long-run mainshocks", BLUE, DOTTED),
    }
    for column, (label, colour, dashes) in lines.items():
        marker = "o" if len(day) <= 14 else None
        axes.plot(
            day, table[column], label=label, color=colour, linestyle=dashes, marker=marker, markersize=2.5
        )
    values = np.maximum([table[column] for column in lines], _RAREST)
    log_y(axes, values.min() / 2, values.max() * 2)
    axes.set(xlim=(0, 1.02 * day[-1]), xlabel="Days after the mainshock", ylabel="Failure probability")
    legend_above(figure, 1)
