"""A file's points as a hazard curve: converted to annual rates, checked and mended."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import LARGE, SLIGHT, notify
from quakelife.common.units import GRAVITY
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.formats.offer import UNITS_CURE, Points
from quakelife.hazard.ordinates import Ordinates
from quakelife.hazard.tail import continued
from quakelife.io.labels import ACCELERATION_UNITS, acceleration_scale

LARGEST_RISE = 0.1  # of the lowest rate at any lower level
_NOTABLE_RISE = 0.05
_NOISE_RATE = 1e-12  # a year; rounding, in a tail that has reached zero
_NEARLY_CERTAIN = 0.9999  # above it, rounding decides a probability's rate


def levels_off_at_one(values: FloatArray) -> bool:
    """As probabilities do, and rates have no reason to."""
    return bool(np.all(values <= 1) and np.sum(values > 0.99) >= 2)


def in_units(path: Path, points: Points, units: str | None) -> Points:
    """With its levels in g, by the file's word, the user's `units` or else the format's definition."""
    remedy, level_in_g = f"Give one of {', '.join(ACCELERATION_UNITS)} with {UNITS_CURE}.", points.level_in_g
    if units is not None:
        if (scale := acceleration_scale(units)) is None:
            raise InputError(f"{path}: the units {units!r} are unknown. {remedy}")
        if level_in_g and not np.isclose(level_in_g, scale / GRAVITY):
            raise InputError(
                f"{path}: states other units for its levels than the {units!r} given with {UNITS_CURE}. Leave the "
                "option out, or correct the file."
            )
        level_in_g = scale / GRAVITY
    if not (level_in_g or points.format_is_in_g):
        raise InputError(f"{path}: does not state the units of its levels. {remedy}")
    return replace(points, levels=points.levels * (level_in_g or 1), level_in_g=1.0)


def to_curve(path: Path, points: Points, ordinates: Ordinates) -> HazardCurve:
    """The curve with its tail continued. The levels of `points` are in g."""
    order = np.argsort(points.levels, kind="stable")
    levels, values = points.levels[order], points.values[order]

    def refuse(faulty: BoolArray, fault: str) -> None:
        if faulty.any():
            raise InputError(f"{path}, {points.places[order[faulty][0]]}: {fault}.")

    for numbers in (levels, values):
        refuse(np.isnan(numbers), "a value is NaN. Put the right number in its place")
        refuse(np.isinf(numbers), "a value is infinite. Put the right number in its place")
        refuse(numbers < 0, "a value is negative. Give the values themselves, not logarithms")
    refuse(np.diff(levels, prepend=-1) == 0, "this level is repeated. Keep one value for each level")
    values = values / 100 if ordinates.percent else values
    rates = compared = values
    if ordinates.kind == "return_period":
        refuse(values < 1e-300, "a return period is zero. Give it in years, or remove the row")
        rates = compared = 1 / values
    elif ordinates.kind == "probability":
        refuse(values > 1, "a probability is above 1. Give fractions, or put % in the heading")
        with np.errstate(divide="ignore"):  # certainty is an infinite rate
            rates = -np.log1p(-values) / ordinates.years
        compared = -np.log1p(-np.minimum(values, _NEARLY_CERTAIN)) / ordinates.years
    mended = np.minimum.accumulate(rates)
    risen = rates > mended
    is_notable, is_large = (
        compared > np.minimum.accumulate(compared) * (1 + rise) + _NOISE_RATE
        for rise in (_NOTABLE_RISE, LARGEST_RISE)
    )
    refuse(
        risen if len(set(mended)) == 1 else is_large,  # a curve that never falls has no small fault
        "the rate of exceedance rises here, but it can only fall as Sa grows. Correct this value or the one "
        "for the level below, and check that the columns hold what they are said to",
    )
    curve = _placed(path, levels, mended)
    zeros, last = levels[mended == 0], curve.annual_rate[-4:]
    may_run_out = zeros.size or len(set(last)) < len(last)
    count = may_run_out and (_last_count(values[mended > 0]) or _last_count(curve.annual_rate))
    # After a few counts, a zero says only that the rate is under one. After any other value, the curve may have ended.
    curve = continued(curve, unit=last[-1] / count) if count else continued(curve, zeros.min(initial=np.inf))
    if is_notable.any():
        notify(
            "input.mended",
            f"{path}, {points.places[order[is_notable][0]]}: the rate of exceedance rises slightly. {risen.sum()} "
            "value(s) were lowered to the rate at the level below.",
            SLIGHT,
        )
    if ordinates.kind == "rate" and levels_off_at_one(values):
        notify(
            "input.assumed",
            f"{path}: the values are taken as annual rates, but level off at 1 as probabilities do. Check them.",
            LARGE,
        )
    return curve


def _last_count(values: FloatArray) -> int:
    """The least value in units, if the last are a few of some unit, as when rounded or counted in a catalogue; or 0."""
    last = np.unique(values)[:4]
    for count in range(1, 10):
        counts = count * last / last[0]
        if np.all(np.abs(counts - counts.round()) < np.minimum(1e-3 * counts, 0.02)):
            return count
    return 0


def _placed(path: Path, levels: FloatArray, rates: FloatArray) -> HazardCurve:
    """Without the points that log-log axes have no place for."""
    kept = (levels > 0) & np.isfinite(rates) & (rates > 0)
    if rates.size and not rates.any():
        raise InputError(
            f"{path}: every value of the curve is zero, so no earthquake reaches this site. Choose another "
            "site, or compute the curve again with sources in range or lower levels."
        )
    if kept.sum() < 2:
        raise InputError(
            f"{path}: has {kept.sum()} point(s) with a positive level and a positive, finite rate. A curve "
            "needs at least two: add levels."
        )
    return HazardCurve(levels[kept], rates[kept])
