"""Gamma and inverse Gaussian fits that are blind to how far past capacity a shock goes.

Failure depends on damage only through min(Δ, 1), so a fit keeps its mean and the chance that Δ >= 1.
Censored likelihood is no alternative: damage has a positive density at zero, so the mean of 1/Δ, on which
the inverse Gaussian estimate rests, is infinite and any value found for it is set by the intensity step.
"""

import math
from collections.abc import Callable

from scipy import special
from scipy.optimize import brentq, root

from quakelife.common.arrays import FloatArray

Family = Callable[[float, float], tuple[float, float]]
"""For X of mean 1 and variance 1/shape, (shape, c) gives P[X >= c] and E[X; X < c]."""

_WIDEST_LOG_SHAPE = 9
_WIDEST_LOG_MEAN = 60
_SUREST = 1 - 1e-9  # no member reaches capacity for certain


def gamma_family(shape: float, bound: float) -> tuple[float, float]:
    return special.gammaincc(shape, shape * bound), special.gammainc(shape + 1, shape * bound)


def inverse_gaussian_family(shape: float, bound: float) -> tuple[float, float]:
    root = math.sqrt(shape / (2 * bound))
    below = root * (bound - 1)
    reflected = math.exp(-(below**2)) * special.erfcx(root * (bound + 1)) / 2
    return math.erfc(below) / 2 - reflected, math.erfc(-below) / 2 - reflected


def censored_moments(family: Family, capped_mean: float, reaching_capacity: float) -> tuple[float, float]:
    """Mean and variance of the member with this E[min(Δ, 1)] and this P[Δ >= 1], which is above 0.

    If no member has both, the nearest keeps the probability.
    """
    reaching_capacity = min(reaching_capacity, _SUREST)
    return _solved(family, capped_mean, reaching_capacity) or _bracketed(
        family, capped_mean, reaching_capacity
    )


def _solved(family: Family, capped_mean: float, reaching_capacity: float) -> tuple[float, float] | None:
    """For both unknowns at once, which is five times as quick when it succeeds."""

    def misses(logs: FloatArray) -> tuple[float, float]:
        shape, bound = (
            math.exp(min(max(log, -_WIDEST_LOG_SHAPE), _WIDEST_LOG_SHAPE)) for log in logs.tolist()
        )
        above, below = family(shape, bound)
        return above / reaching_capacity - 1, (below / bound + reaching_capacity) / capped_mean - 1

    found = root(misses, [0.0, -math.log(capped_mean)], tol=1e-12)
    if not max(abs(found.fun)) < 1e-12 or max(abs(found.x)) >= _WIDEST_LOG_SHAPE:
        return None
    return math.exp(-found.x[1]), math.exp(-2 * found.x[1] - found.x[0])


def _bracketed(family: Family, capped_mean: float, reaching_capacity: float) -> tuple[float, float]:
    near = 0.0  # the last root, from which the next is seldom far

    def capacity(shape: float) -> float:
        """In units of the mean; NaN if this shape has no usable member with the probability."""
        nonlocal near

        def surplus(log_capacity: float) -> float:
            return family(shape, math.exp(log_capacity))[0] - reaching_capacity

        for low, high in ((near - 0.5, near + 0.5), (-_WIDEST_LOG_MEAN, _WIDEST_LOG_MEAN)):
            if max(-low, high) <= _WIDEST_LOG_MEAN and surplus(low) > 0 > surplus(high):
                near = brentq(surplus, low, high)
                return math.exp(near)
        return math.nan

    def excess(log_shape: float) -> float:
        shape = math.exp(log_shape)
        bound = capacity(shape)
        return family(shape, bound)[1] / bound + reaching_capacity - capped_mean

    # The capped mean rises with the shape: walk towards the root until it is bracketed.
    direction = -1 if excess(0) > 0 else 1
    log_shape = 0.0
    for step in range(1, _WIDEST_LOG_SHAPE + 1):
        beyond = direction * excess(direction * step)
        if math.isnan(beyond):
            break
        if beyond >= 0:
            log_shape = brentq(excess, log_shape, direction * step, xtol=1e-10)
            break
        log_shape = direction * step
    mean = 1 / capacity(math.exp(log_shape))
    return mean, mean**2 / math.exp(log_shape)
