"""A hazard curve from the elastic spectra of Italy's building code (NTC 2008 and 2018, section 3.2.3.2.1)."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import LARGE, MODEST, notify
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.formats.ntc_grid import RETURN_PERIODS, Grid
from quakelife.hazard.measures import Measure, find_measure
from quakelife.hazard.tail import continued

GroundType = Literal["A", "B", "C", "D", "E"]
Topography = Literal["T1", "T2", "T3", "T4"]
VS30 = {
    "A": (800, 4000),
    "B": (360, 800),
    "C": (180, 360),
    "D": (50, 180),
    "E": (100, 800),
}  # m/s; E is soil on rock

# Ss = start − slope F0 ag, between two limits; Cc = factor Tc*^power.
_GROUND = {
    "A": (1.0, 0.0, 1.0, 1.0, 1.0, 0.0),
    "B": (1.4, 0.4, 1.0, 1.2, 1.10, -0.20),
    "C": (1.7, 0.6, 1.0, 1.5, 1.05, -0.33),
    "D": (2.4, 1.5, 0.9, 1.8, 1.25, -0.50),
    "E": (2.0, 1.1, 1.0, 1.6, 1.15, -0.40),
}
_TOPOGRAPHY = {"T1": 1.0, "T2": 1.2, "T3": 1.2, "T4": 1.4}  # ST, at the top of the slope or the ridge
_LONGEST_PERIOD = 4.0  # s; the code's own limit
PERIODS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0, _LONGEST_PERIOD)
"""The periods that stand for the whole spectrum, in s."""
_FREQUENT = np.array([1.0, 0.1])  # rates a year, to which the table is extended as a straight line in log-log
_LEAST_RISE = math.log(1.01)


def spectrum(period: float, parameters: FloatArray, ground_type: str, topography: str) -> FloatArray:
    """Sa in g at 5 % damping, for each row of ag, F0 and Tc*. Period 0 is PGA."""
    ag, f0, tc_on_rock = parameters.T
    start, slope, least, most, factor, power = _GROUND[ground_type]
    pga = ag * np.clip(start - slope * f0 * ag, least, most) * _TOPOGRAPHY[topography]
    tc, td = factor * tc_on_rock ** (1 + power), 4 * ag + 1.6
    rise = np.minimum(period / (tc / 3), 1)
    return np.asarray(pga * (1 + (f0 - 1) * rise) * tc / np.maximum(period, tc) * td / np.maximum(period, td))


def choose_ordinate(
    path: Path, measure: str | None, wanted: Measure | None, otherwise: str | None
) -> Measure:
    """The measure that `measure` names, or else the one `wanted`, or else the one that `otherwise` names."""
    if measure is None and wanted is None:
        notify(
            "input.chosen_measure",
            f"{path}: gives PGA and Sa at any period. This is PGA; choose with --measure.",
        )
        return Measure("PGA")
    choices = [find_measure(measure)] if measure is not None else [wanted, find_measure(otherwise or "")]
    for choice in choices:
        if choice and choice.name in ("PGA", "SA") and (choice.period or 0) <= _LONGEST_PERIOD:
            return choice
    raise InputError(
        f"{path}: the code's spectra give PGA and Sa up to {_LONGEST_PERIOD:g} s, one period at a time, and not "
        f"{measure or wanted}. Use one of those, as in 'SA(0.5)', or describe the site by its sources."
    )


def site_curve(
    grid: Grid, site: Sequence[float], period: float, ground_type: str, topography: str
) -> HazardCurve:
    parameters = grid.at(site)
    stated = np.log(spectrum(period, parameters, ground_type, topography))
    levels = _rising(stated)
    if np.any(levels > stated + 1e-9):
        notify(
            "input.mended",
            f"{grid.path}: on ground type {ground_type} the code's spectrum stops rising with the return period at "
            "this site. Where it does, each level is put 1 % above the one before.",
            MODEST,
        )
    notify(
        "hazard.not_mean",
        f"{grid.path}: the curve is the code's spectral shape fitted to a median hazard (ag read in {grid.units}), "
        "not a mean hazard curve, whose rates are usually higher.",
        LARGE,
    )
    # Both ends follow the curve on rock: soil's factor falls as shaking grows, but only to a floor.
    rock, rates = _rising(np.log(spectrum(period, parameters, "A", "T1"))), 1 / np.array(RETURN_PERIODS)
    slope = (rock[1] - rock[0]) / math.log(rates[0] / rates[1])
    below = levels[0] + slope * np.log(rates[0] / _FREQUENT)
    whole = continued(HazardCurve(np.exp(rock + levels[-1] - rock[-1]), rates))
    return HazardCurve(
        np.hstack([np.exp(below), np.exp(levels), whole.sa_g[len(rates) :]]),
        np.hstack([_FREQUENT, whole.annual_rate]),
        None if whole.tail_error is None else np.hstack([0 * _FREQUENT, whole.tail_error]),
    )


def _rising(logs: FloatArray) -> FloatArray:
    """The levels, with any that is not above the one before raised past it."""
    raised = logs.copy()
    for index in range(1, len(raised)):
        if raised[index] <= raised[index - 1]:
            raised[index] = raised[index - 1] + _LEAST_RISE
    return raised
