"""The pushover curve, and the straight lines that stand for it."""

import numpy as np

from quakelife.common.colours import BLUE, DASHED, DOTTED
from quakelife.common.sheets import Sheet, stacked, where
from quakelife.plotting.chart import Chart, Figure, draws
from quakelife.plotting.style import legend_above
from quakelife.structures.pushover import PushoverFit
from quakelife.structures.pushover_backbone import SECANT, ULTIMATE_LOSS
from quakelife.structures.pushover_curve import OF_BUILDING, SPECTRAL

_COLUMNS = {OF_BUILDING: ("roof_displacement_m", "base_shear_kN"), SPECTRAL: ("sd_m", "sa_g")}


def pushover_chart(fit: PushoverFit) -> Chart:
    corners = np.array([corner.displacement for corner in fit.corners])
    fitted = np.array([0, *corners[corners < fit.reach], fit.reach])
    assumed = np.array([fit.reach, *corners[corners > fit.reach], 1.15 * max(fit.curve.end, corners[-1])])
    along, up = _COLUMNS[fit.curve.axes]
    table = stacked(
        {"curve": name, along: displacement, up: force / fit.curve.axes.size}
        for name, displacement, force in (
            ("pushover", fit.curve.displacement, fit.curve.force),
            ("fit", fitted, fit.fitted_force(fitted)),
            ("assumed", assumed, fit.fitted_force(assumed)),
        )
    )
    until = (
        f"its end or a {100 * ULTIMATE_LOSS:g} % loss of strength"
        if fit.oscillator.is_elastic_perfectly_plastic
        else "the cap"
    )
    caption = (
        f"The building's curve and its idealisation. The elastic branch meets the curve at {100 * SECANT:g} % of "
        f"the yield force, which is chosen to match the curve's energy up to {until}."
    )
    title = "Capacity curve" if fit.curve.is_spectral else "Pushover curve"
    return Chart("pushover", title, caption, table, _draw, 2.9)


@draws("pushover")
def _draw(figure: Figure, table: Sheet) -> None:
    shown = SPECTRAL if "sd_m" in table else OF_BUILDING
    axes, (along, up) = figure.subplots(), _COLUMNS[shown]
    for name, label, colour, dashes in (
        ("pushover", "Capacity" if shown == SPECTRAL else "Pushover", "black", "solid"),
        ("fit", "Fit", BLUE, DASHED),
        ("assumed", "Assumed", BLUE, DOTTED),
    ):
        rows = where(table, curve=name)
        axes.plot(rows[along], rows[up], label=label, color=colour, linestyle=dashes)
    axes.set(xlim=(0, table[along].max()), ylim=(0, 1.08 * table[up].max()))
    axes.set(
        xlabel=f"{shown.displacement.capitalize()} (m)", ylabel=f"{shown.force.capitalize()} ({shown.unit})"
    )
    legend_above(figure, 3)
