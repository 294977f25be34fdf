"""The catalogue behind the trains: its magnitudes, and the hazard that its accelerograms imply."""

from functools import partial

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.colours import BLUE, DASHED, DOTTED, VERMILION
from quakelife.common.sheets import Sheet, stacked, where
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.trains.catalogue import Catalogue, ImpliedHazard
from quakelife.plotting.chart import Chart, Figure, draws
from quakelife.plotting.style import legend_above, log_x, log_y

_POINTS = 150
_RATE_LABEL = "Rate of exceedance (per year)"


def magnitude_charts(catalogue: Catalogue, years: float) -> list[Chart]:
    """None if the catalogue gives no magnitudes."""
    known = catalogue.magnitude[np.isfinite(catalogue.magnitude)]
    if not len(known):
        return []
    magnitude, rate = _rates(known, years)
    caption = f"How often each magnitude is reached, among {len(known):,} earthquakes in {years:,.0f} years."
    table = {"magnitude": magnitude, "rate_per_year": rate}
    return [Chart("train_magnitudes", "The catalogue's magnitudes", caption, table, _draw_magnitudes, 2.9)]


def implied_hazard_chart(implied: ImpliedHazard, hazard: HazardCurve, records: str) -> Chart:
    curves = {
        "sa": _rates(implied.sa_g, implied.years),
        "pga": _rates(implied.pga_g, implied.years),
        "study": (hazard.sa_g, hazard.annual_rate),
    }
    table = stacked(
        {"curve": name, "intensity_g": levels, "rate_per_year": rates}
        for name, (levels, rates) in curves.items()
    )
    caption = (
        f"Counted from the catalogue's {records}, in {implied.intensity.name}. Where this departs from the "
        "study's hazard curve, the trains and the models of scaled records describe different shaking."
    )
    draw = partial(_draw_hazard, records=records, measure=implied.intensity.symbol)
    return Chart("train_hazard", "The hazard that the catalogue implies", caption, table, draw, 2.9)


def _rates(values: FloatArray, years: float) -> tuple[FloatArray, FloatArray]:
    """Rising levels, closer in the tail, and how often a year each is reached."""
    rising = np.sort(values)
    levels = np.unique(rising[-np.geomspace(1, len(rising), _POINTS).round().astype(int)])
    return levels, (len(rising) - np.searchsorted(rising, levels)) / years


@draws("train_magnitudes")
def _draw_magnitudes(figure: Figure, table: Sheet) -> None:
    axes, rate = figure.subplots(), table["rate_per_year"]
    axes.plot(table["magnitude"], rate, "o", color="black", markersize=2)
    log_y(axes, rate.min() / 2, rate.max() * 2)
    axes.set(xlabel="Magnitude", ylabel=_RATE_LABEL)


@draws("train_hazard")
def _draw_hazard(figure: Figure, table: Sheet, records: str, measure: str) -> None:
    axes = figure.subplots()
    for curve, label, colour, dashes in (
        ("sa", f"{measure}, {records}", "black", "solid"),
        ("pga", f"PGA, {records}", BLUE, DOTTED),
        ("study", f"{measure}, the study's hazard", VERMILION, DASHED),
    ):
        rows = where(table, curve=curve)
        axes.plot(rows["intensity_g"], rows["rate_per_year"], label=label, color=colour, linestyle=dashes)
    counted = table["curve"] != "study"
    levels, rates = table["intensity_g"][counted], table["rate_per_year"][counted]
    log_x(axes, max(levels.min(), levels.max() / 1e4) / 1.2, levels.max() * 1.5)
    log_y(axes, rates.min() / 2, rates.max() * 2)
    axes.set(xlabel="Intensity (g)", ylabel=_RATE_LABEL)
    legend_above(figure)
