"""How far the rate of reaching each state may be off, for reasons that resampling the records cannot see."""

from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError, notify, significant
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.losses.entry import LossesTable
from quakelife.methods.method import Fits
from quakelife.methods.tail.method import tail_uncertainty
from quakelife.models.intervals import OF_FAILURE
from quakelife.responses.fragility import Fragilities
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.source import ResponseSource

NOTABLE, MOST_MISSED = 0.02, 0.15  # of the annual loss, from shocks below the hazard curve
MOST_FREQUENT = 1.0  # shocks a year; a lognormal says nothing of weaker ones


def factors_by_state(
    source: ResponseSource,
    site_hazard: SiteHazard,
    fragilities: Fragilities,
    table: LossesTable,
    earlier: Fits,
    name: Path,
) -> dict[str, FloatArray]:
    """By source of uncertainty: factors on the rate of each state after the first, at each end of a 95 % range.

    It refuses a hazard curve, of this `name`, that starts too high to give the annual loss.
    """
    curve, (sa_g, rate) = site_hazard.curve, hazard_cells(site_hazard.curve)
    reached = fragilities.ordered(sa_g)[0, 1:]
    rates, below = np.maximum(reached @ rate, 1e-300), _below(curve, fragilities)
    steps = np.diff(table.ratios, prepend=0.0)
    _check_start(curve, name, float(steps @ below), float(steps @ rates))
    tail = np.transpose([tail_uncertainty(curve, sa_g, row).factors for row in reached])
    found = {"tail": tail * [np.ones(len(rates)), 1 + below / rates]}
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


def _below(curve: HazardCurve, fragilities: Fragilities) -> FloatArray:
    """The rate of reaching each state in shocks below the curve's first level, if it went on straight in log-log."""
    first, rate = float(curve.sa_g[0]), float(curve.annual_rate[0])
    rates = np.geomspace(max(MOST_FREQUENT, rate), rate, 200)
    sa_g = first * (rates / rate) ** (-1 / max(curve.slope(2 * first), 0.1))
    return fragilities.ordered(np.sqrt(sa_g[1:] * sa_g[:-1]))[0, 1:] @ -np.diff(rates)


def _check_start(curve: HazardCurve, name: Path, missed: float, annual: float) -> None:
    if missed <= NOTABLE * annual:
        return
    text = (
        f"{name}: the curve starts at {curve.sa_g[0]:.3g} g, a return period of "
        f"{significant(1 / curve.annual_rate[0])} years, and weaker shocks may add {missed / annual:.0%} to the "
        "annual loss."
    )
    remedy = "Extend the curve downwards, to a return period of a few years."
    if missed > MOST_MISSED * annual:
        raise InputError(f"{text} {remedy}")
    notify(
        "hazard.cut_off",
        f"{text} Any interval of loss includes that. {remedy}",
        1 + missed / annual,
        ["losses"],
    )
