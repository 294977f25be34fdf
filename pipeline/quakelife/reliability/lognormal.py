"""The lognormal distribution of capacities, of which some are only known to be higher."""

import math

import numpy as np
from scipy import optimize, special

from quakelife.common.arrays import BoolArray, FloatArray

LEAST_DISPERSION = 1e-3  # an elastic threshold, or a single record, has none


def fit_lognormal(sa_g: FloatArray, reached: BoolArray, weight: FloatArray) -> tuple[float, float]:
    """Median and dispersion by maximum likelihood, with capacities not `reached` censored. Infinite if none is."""
    logs, count = np.log(sa_g[reached]), weight[reached].sum()
    if not count:
        return math.inf, LEAST_DISPERSION
    mean = np.sum(weight[reached] * logs) / count
    variance = np.sum(weight[reached] * (logs - mean) ** 2) / count
    dispersion = max(math.sqrt(variance), LEAST_DISPERSION)
    censored = ~reached & (sa_g > 0)
    if weight[censored].any():
        levels, which = np.unique(np.log(sa_g[censored]), return_inverse=True)
        beyond = np.bincount(which, weight[censored])

        def cost(point: FloatArray) -> float:
            centre, spread = point[0], math.exp(point[1])
            seen = count * (point[1] + (variance + (mean - centre) ** 2) / (2 * spread**2))
            return seen - beyond @ special.log_ndtr((centre - levels) / spread)

        bounds = [(None, None), (math.log(LEAST_DISPERSION), 3)]
        best = optimize.minimize(cost, [mean, math.log(max(dispersion, 0.3))], bounds=bounds, tol=1e-12).x
        mean, dispersion = best[0], math.exp(best[1])
    return math.exp(mean), dispersion
