"""The pushover curve, and the straight lines that stand for it."""

import numpy as np
from matplotlib.figure import Figure

from quakelife.charts.chart import Chart
from quakelife.charts.style import legend_above
from quakelife.common.colours import BLUE, DASHED, DOTTED
from quakelife.common.sheets import Sheet, stacked, where
from quakelife.common.units import KILO
from quakelife.structures.pushover import PushoverFit
from quakelife.structures.pushover_backbone import SECANT, ULTIMATE_LOSS


def pushover_chart(fit: PushoverFit) -> Chart:
    corners = np.array([corner.displacement for corner in fit.corners])
    fitted = np.array([0, *corners[corners < fit.reach], fit.reach])
    assumed = np.array([fit.reach, *corners[corners > fit.reach], 1.15 * max(fit.curve.end, corners[-1])])
    table = stacked(
        {"curve": name, "roof_displacement_m": displacement, "base_shear_kN": force / KILO}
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
    return Chart("pushover", "Pushover curve", caption, table, _draw, 2.9)


def _draw(figure: Figure, table: Sheet) -> None:
    axes = figure.subplots()
    for name, label, colour, dashes in (
        ("pushover", "Pushover", "black", "solid"),
        ("fit", "Fit", BLUE, DASHED),
        ("assumed", "Assumed", BLUE, DOTTED),
    ):
        rows = where(table, curve=name)
        axes.plot(
            rows["roof_displacement_m"], rows["base_shear_kN"], label=label, color=colour, linestyle=dashes
        )
    axes.set(xlim=(0, table["roof_displacement_m"].max()), ylim=(0, 1.08 * table["base_shear_kN"].max()))
    axes.set(xlabel="Roof displacement (m)", ylabel="Base shear (kN)")
    legend_above(figure, 3)
