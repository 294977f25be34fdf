"""How far the rate of reaching each state may be off, for reasons that resampling the records cannot see."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError, notify, significant
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.losses.earthquakes import Span
from quakelife.methods.losses.entry import LossesTable
from quakelife.methods.method import Fits
from quakelife.methods.tail.method import tail_uncertainty
from quakelife.models.intervals import OF_FAILURE
from quakelife.responses.fragility import Fragilities
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.source import ResponseSource

NOTABLE, MOST_MISSED = 0.02, 0.15  # of the annual loss, from shocks below the hazard curve
MOST_FREQUENT = 1.0  # shocks a year; a lognormal says nothing of weaker ones


@dataclass(frozen=True)
class CurveStart:
    """What is known of the hazard curve's frequent end."""

    file: Path
    known_rate: float = math.inf
    """The highest rate that was given, if the curve was continued past it."""


def factors_by_state(
    source: ResponseSource,
    site_hazard: SiteHazard,
    fragilities: Fragilities,
    span: Span,
    table: LossesTable,
    earlier: Fits,
    start: CurveStart,
) -> dict[str, FloatArray]:
    """By source of uncertainty: factors on the rate of each state after the first, at each end of a 95 % range.

    It refuses a hazard curve that starts too high to give the annual loss or the downtime.
    """
    curve, (sa_g, rate) = site_hazard.curve, hazard_cells(site_hazard.curve)
    shares = {factor: share @ np.diff(span.ages) for factor, share in span.by_capacity.items()}

    def reached(sa_g: FloatArray) -> FloatArray:
        """P[each state or a worse one], over the span."""
        curves = [fragilities.ordered(sa_g / factor)[0, 1:] for factor in shares]
        return np.average(curves, axis=0, weights=[*shares.values()])

    chances, (weaker, weaker_rate) = reached(sa_g), _below(curve)
    rates, missed = np.maximum(chances @ rate, 1e-300), reached(weaker) @ weaker_rate
    continued = chances @ (rate * (curve.rate(sa_g) > start.known_rate))
    for words, values in (
        ("annual loss", table.ratios),
        ("downtime", table.downtime_days or [0] * len(rates)),
    ):
        steps = np.diff(values, prepend=0.0)
        if total := steps @ rates:
            _check_start(curve, start, words, float(steps @ missed / total), float(steps @ continued / total))
    tail = np.transpose([tail_uncertainty(curve, sa_g, row).factors for row in chances])
    found = {"tail": tail * [1 - continued / rates / 2, 1 + missed / rates]}
    # Spectral shape counts for nothing at yield, if intensity is Sa at the structure's period.
    medians = np.minimum(fragilities.median_g[0, 1:], sa_g[-1])
    past_yield = np.log(np.maximum(medians / source.onset_sa_g(site_hazard), 1 + 1e-9))
    powers = {
        "site_shape": past_yield / past_yield[-1] if source.case.intensity.is_sa_t1 else 1.0,
        "twin": 1.0,
    }
    for each in (each for fit in earlier for each in fit.uncertainties):
        if each.places == OF_FAILURE and each.source in powers:
            found[each.source] = np.outer(each.factors, np.ones(len(rates))) ** powers[each.source]
    return {source: factors for source, factors in found.items() if not np.allclose(factors, 1, rtol=1e-3)}


def _below(curve: HazardCurve) -> tuple[FloatArray, FloatArray]:
    """Cells of intensity below the curve's first level and their rates, if it went on straight in log-log."""
    first, rate = float(curve.sa_g[0]), float(curve.annual_rate[0])
    rates = np.geomspace(max(MOST_FREQUENT, rate), rate, 200)
    sa_g = first * (rates / rate) ** (-1 / max(curve.slope(2 * first), 0.1))
    return np.sqrt(sa_g[1:] * sa_g[:-1]), -np.diff(rates)


def _check_start(curve: HazardCurve, start: CurveStart, words: str, missed: float, continued: float) -> None:
    """`missed` and `continued` are shares of the result that the `words` name."""
    if continued > MOST_MISSED:
        notify(
            "hazard.cut_off",
            f"{start.file}: {continued:.0%} of the {words} comes from return periods under {1 / start.known_rate:.0f} "
            "years, where the curve is only continued in a straight line. Real curves flatten there, so that part may "
            "be half as large, which any interval includes. A curve given down to a few years would settle it.",
            1 / (1 - continued / 2),
            ["losses"],
        )
    if missed <= NOTABLE:
        return
    text = (
        f"{start.file}: the curve starts at {curve.sa_g[0]:.3g} g, a return period of "
        f"{significant(1 / curve.annual_rate[0])} years, and weaker shocks may add {missed:.0%} to the {words}."
    )
    remedy = "Extend the curve downwards, to a return period of a few years."
    if missed > MOST_MISSED:
        raise InputError(f"{text} {remedy}")
    notify("hazard.cut_off", f"{text} Any interval includes that. {remedy}", 1 + missed, ["losses"])
