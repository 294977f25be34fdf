"""The ground motion: the hazard curve and the records' spectra."""

import math
from functools import partial

import numpy as np

from quakelife.common.numbers import significant
from quakelife.common.sheets import Row, Sheet, stacked, where
from quakelife.hazard.curve import HazardCurve
from quakelife.plotting.chart import Chart, Figure, draws
from quakelife.plotting.style import GUIDE, THRESHOLD, legend_above, log_x, log_y
from quakelife.plotting.suite import draw_suite, fractiles_of, suite_rows
from quakelife.responses.case import AnalysisCase
from quakelife.responses.intensity import Intensity, spectrum

_PERIODS_PER_DOUBLING = 8


def site_charts(case: AnalysisCase, hazard: HazardCurve) -> list[Chart]:
    return [_hazard(case, hazard), _spectra(case)]


def _hazard(case: AnalysisCase, hazard: HazardCurve) -> Chart:
    onsets = case.yield_sa_g
    first = np.clip(onsets.min(), *hazard.sa_g[[0, -1]])  # with trains alone, yield may be off the curve
    least, most = significant(first), significant(onsets.max())
    yielding = f"at {least} g" if least == most else f"between {least} and {most} g, depending on the record"
    sentence = f"The structure yields {yielding}; weaker earthquakes leave the new structure elastic. "
    return hazard_chart(hazard, case.intensity, first, sentence)


def hazard_chart(
    hazard: HazardCurve, intensity: Intensity, yield_g: float | None = None, sentence: str = ""
) -> Chart:
    known, tail = hazard.sa_g <= hazard.known_g, hazard.sa_g >= hazard.known_g
    parts: list[Row] = [
        {"curve": name, "sa_g": hazard.sa_g[part], "rate_per_year": hazard.annual_rate[part]}
        for name, part in (("hazard", known), ("continued", tail))
        if part.sum() > 1
    ]
    if not known.all():
        sentence += f"The curve is given up to {significant(hazard.known_g)} g, and continued from there. "
    if yield_g:
        parts.append({"curve": "first yield", "sa_g": yield_g, "rate_per_year": hazard.rate(yield_g)})
    caption = (
        f"How often the site sees each intensity exceeded. {sentence}Earthquakes past the last level, "
        f"{significant(hazard.sa_g[-1])} g, count as that level."
    )
    return Chart("hazard", "Hazard", caption, stacked(parts), partial(_draw_hazard, axis=intensity.axis), 2.9)


@draws("hazard")
def _draw_hazard(figure: Figure, table: Sheet, axis: str) -> None:
    axes, onset = figure.subplots(), where(table, curve="first yield")
    for name, label, style in (("hazard", "Hazard curve", "-"), ("continued", "Continued", ":")):
        if len((part := where(table, curve=name))["sa_g"]):
            axes.plot(part["sa_g"], part["rate_per_year"], style, color="black", label=label)
    sa_g, rate = table["sa_g"], table["rate_per_year"]
    for level in onset["sa_g"]:
        axes.axvline(level, label="First yield", **THRESHOLD)
    axes.plot(onset["sa_g"], onset["rate_per_year"], "o", color=THRESHOLD["color"], markersize=4)
    log_x(axes, sa_g.min() / 1.1, sa_g.max() * 1.1)
    log_y(axes, rate.min() / 1.5, rate.max() * 1.5)
    axes.set(xlabel=axis, ylabel="Rate of exceedance (per year)")
    legend_above(figure, 3)


def _spectra(case: AnalysisCase) -> Chart:
    period, records = case.structure.period, case.records
    marked = [period, *filter(None, case.intensity.periods)]
    # Every other one of these has been measured already, for the site weights.
    ends = _PERIODS_PER_DOUBLING * np.log2([min(0.05, min(marked) / 2), max(5.0, 2 * max(marked))])
    steps = range(math.floor(ends[0]), math.ceil(ends[1]) + 1)
    periods = np.union1d([2 ** (step / _PERIODS_PER_DOUBLING) for step in steps], marked)
    spectra = np.transpose([spectrum(records, period) for period in periods])
    curves = [(periods, sa_g) for sa_g in spectra]
    table = stacked(
        suite_rows(("period_s", "sa_g"), case.record_names, curves, periods, fractiles_of(spectra))
    )
    caption = (
        "The records before scaling, at 5 % damping, with their median and fractiles. The analyses scale each "
        f"record by {case.intensity.definition}."
    )
    return Chart("spectra", "Response spectra", caption, table, partial(_draw_spectra, periods=marked), 2.9)


@draws("spectra")
def _draw_spectra(figure: Figure, table: Sheet, periods: list[float]) -> None:
    axes = figure.subplots()
    draw_suite(axes, table, "period_s", "sa_g")
    axes.axvline(periods[0], label="Structure's period", **THRESHOLD)
    for number, period in enumerate(periods[1:] if periods[1:] != periods[:1] else ()):
        axes.axvline(period, label=None if number else "Scaled at", **GUIDE)
    log_x(axes, table["period_s"].min(), table["period_s"].max())
    log_y(axes, where(table, curve="16 %")["sa_g"].min() / 2, table["sa_g"].max() * 1.2)
    axes.set(xlabel="Period (s)", ylabel="Spectral acceleration (g)")
    legend_above(figure, 3)
