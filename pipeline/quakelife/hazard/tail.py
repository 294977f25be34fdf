"""A hazard curve past its last level: its continuation, and the uncertainty that this adds to a failure rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import significant
from quakelife.hazard.curve import HazardCurve

RAREST_RATE, HIGHEST_G = 1e-10, 10.0  # the continuation ends at either; every IDA goes to 10 g as it is
POOR_RANGE = 3.0  # of the failure rate's 95 % range, its top over its bottom
LONG_ENOUGH_YEARS = 1e6  # no one is asked for a curve past this return period

_STEP = math.log(2) / 8  # in ln Sa, between the levels that are added
_SPACING = 0.1  # in ln Sa, the least between the points that are fitted
_LEAST_SLOPE = 1.0  # in log-log; a flatter end is a plateau, which cannot last
_USUAL_SLOPE = 2.0  # at a return period of 475 years
_TRUNCATED_SLOPE = 4.0  # at the last level before a truncation at two deviations; one at three is steeper
_MISFIT = 0.05  # of a parabola in ln λ, one unit of ln Sa below the last level; it grows as the fourth power
_LEAST_NOISE, _SMOOTH = 1e-3, 0.01  # in ln λ
_LOW, _HIGH = -3.5, 1.5  # standard errors in a 95 % range: real curves more often steepen than flatten


def continued(curve: HazardCurve, zero_g: float = math.inf, unit: float = 0.0) -> HazardCurve:
    """The curve, and past it a log-log parabola through its last points.

    Its file has 0 at `zero_g`. That ends it only if it is very near, or if the curve plunges smoothly, as truncated
    scatter makes it. The rates of a curve that was rounded or counted are multiples of `unit`.
    """
    last_g, last_rate = curve.sa_g[-1], curve.annual_rate[-1]
    if math.log(min(zero_g, HIGHEST_G) / last_g) < 0.01 or last_rate <= RAREST_RATE:
        return curve
    x, y = np.log(curve.sa_g / last_g), np.log(curve.annual_rate / last_rate)
    if zero_g < math.inf and _noise(x[-10:-2], y[-10:-2]) > _SMOOTH:  # a mean of catalogues has no one unit
        zero_g, unit = math.inf, last_rate
    terms, spread = _parabola(x, y, unit / last_rate)
    zero_g = zero_g if -terms[1] > _TRUNCATED_SLOPE else math.inf
    reach = math.log(min(zero_g, HIGHEST_G) / last_g)
    steps = max(math.ceil(reach / _STEP), 4)
    past = np.linspace(0, reach, steps + 1)[1:]
    powers = np.vander(past, 3, increasing=True)
    fall = -np.minimum(powers @ terms, 0)
    error = np.hypot(np.linalg.norm(powers @ spread, axis=1), 0.08 * past * fall + 0.05 * past)
    shares = np.exp(-fall)
    if zero_g < math.inf:  # as truncation does, it takes the same rate from every level
        at_zero = math.exp(min(float(np.polyval(terms[::-1], math.log(zero_g / last_g))), -1e-9))
        shares = (shares - at_zero) / (1 - at_zero)
    rates = np.maximum(last_rate * shares, RAREST_RATE)
    kept = slice(np.sum(rates > RAREST_RATE * (1 + 1e-9)) + 1)
    return HazardCurve(
        np.append(curve.sa_g, np.geomspace(last_g, min(zero_g, HIGHEST_G), steps + 1)[1:][kept]),
        np.append(curve.annual_rate, rates[kept]),
        np.append(0 * curve.sa_g, error[kept]),
    )


def _parabola(x: FloatArray, y: FloatArray, unit: float) -> tuple[FloatArray, FloatArray]:
    """A parabola's coefficients about the last point, from the constant up, and a square root of their covariance.

    The noisier the points are, the farther back they count.
    """
    kept = [len(x) - 1]
    while (before := int(np.searchsorted(x, x[kept[0]] - _SPACING, "right")) - 1) >= 0:
        kept.insert(0, before)
    x, y = (x[kept], y[kept]) if len(kept) > 2 else (x, y)
    counting = 0.5 * np.sqrt(unit * np.exp(-y))  # between the noise of rounding and that of counting
    noise = np.maximum(_noise(x[-8:], y[-8:]), counting)
    weights = 1 / np.hypot(noise, _MISFIT * x**4)
    design = np.vander(x, 3, increasing=True) * weights[:, None]
    solver = np.linalg.pinv(design)
    terms, spread = solver @ (y * weights), solver * (noise * weights)
    if terms[2] > 0 or len(x) < 3:
        terms = np.append(np.linalg.pinv(design[:, :2]) @ (y * weights), 0.0)
    steepened = max(terms[1] + _LEAST_SLOPE, 0)
    # Two points give no curvature. A curve that ends flat may be on a fault's shoulder, and about to steepen.
    unknown = [0, steepened / 2, max(0.3 * (len(x) < 3), 0.125 * (_USUAL_SLOPE + terms[1] - steepened))]
    return terms - [0, steepened, 0], np.column_stack([spread, unknown])


def _noise(x: FloatArray, y: FloatArray) -> float:
    """The scatter of points about a smooth curve: by what no cubic explains of each five in a row."""
    if len(x) < 5:
        return _LEAST_NOISE
    fives = sliding_window_view(x, 5)
    weights = 1 / np.prod(fives[:, :, None] - fives[:, None, :] + np.eye(5), axis=2)
    residuals = (weights * sliding_window_view(y, 5)).sum(axis=1) / np.linalg.norm(weights, axis=1)
    return max(math.sqrt(np.mean(residuals**2)), _LEAST_NOISE)


@dataclass(frozen=True)
class TailUncertainty:
    """What the continuation of a hazard curve means for one structure's rate of failure."""

    share: float = 0.0
    """The share of that rate that comes from intensities past the last level given."""
    factors: tuple[float, float] = (1.0, 1.0)
    """Factors on that rate that give the ends of a range of about 95 %."""
    known: tuple[float, float] = (0.0, 0.0)
    """The last level that was given, in g, and its return period in years."""
    needed: tuple[float, float] = (0.0, 0.0)
    """The level and return period to extend the curve to: past three failures in four, or rare enough."""

    @property
    def range(self) -> float:
        return self.factors[1] / self.factors[0]

    @property
    def is_poorly_known(self) -> bool:
        return self.share > 0.5 and self.range > POOR_RANGE and self.known[1] < LONG_ENOUGH_YEARS

    def summary(self, name: object) -> str:
        """Two sentences on where the curve of this name ends, and what that does to the failure rate."""
        low, high = (significant(factor, 2) for factor in self.factors)
        return (
            f"{name}: the curve ends at {self.known[0]:.3g} g, a return period of {self.known[1]:,.0f} years, and "
            f"{self.share:.0%} of the failures come from its continuation. The failure rate may be {low} to {high} "
            "times its estimate."
        )

    def refusal(self, name: object) -> str:
        needed_g, years = (float(f"{value:.2g}") for value in self.needed)
        return (
            f"{self.summary(name)} That is too uncertain. Extend the curve to {needed_g:g} g, a return period of "
            f"about {years:,.0f} years, take one that long from another hazard model, or "
            "describe the site by its sources."
        )


def tail_uncertainty(curve: HazardCurve, sa_g: FloatArray, failing: FloatArray) -> TailUncertainty:
    """Judges the continuation by `failing`, P[failure | intensity] at the rising `sa_g` and level beyond them."""
    if curve.tail_error is None:
        return TailUncertainty()
    edges = np.union1d(np.geomspace(curve.sa_g[0], curve.sa_g[-1], 1000), curve.sa_g)
    middles, error = curve.cells(edges)[0], np.interp(edges, curve.sa_g, curve.tail_error)
    rates = curve.rate(edges) * np.exp(np.minimum(np.outer([_LOW, 0.0, _HIGH], error), 50))
    in_cells = -np.diff(np.minimum.accumulate(rates, axis=1), append=0.0)
    low, failures, high = in_cells * np.interp(middles, sa_g, failing)
    if not (total := failures.sum()):
        return TailUncertainty()
    needed_g = middles[np.searchsorted(np.cumsum(failures), 0.75 * total)]
    needed_g = max(min(needed_g, curve.level(np.array([0.5 / LONG_ENOUGH_YEARS]))[0]), curve.known_g)
    known, needed = ((float(level), 1 / float(curve.rate(level))) for level in (curve.known_g, needed_g))
    # Shaking past the continuation may fail what stands at its end.
    unseen = curve.annual_rate[-1] - failures[-1]
    factors = float(np.clip(low.sum() / total, 1e-6, 1)), max(float((high.sum() + unseen) / total), 1.0)
    return TailUncertainty(float(failures[middles > curve.known_g].sum() / total), factors, known, needed)
