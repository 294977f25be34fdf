"""State-dependent lognormal fragilities and the transition rates that they give."""

import math
from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Fragilities:
    """Lognormal fragilities, by initial state and by state reached. The median is infinite where nothing leads."""

    median_g: FloatArray
    dispersion: FloatArray

    def fitted(self, sa_g: FloatArray) -> FloatArray:
        """P[that state or worse], of shape (states, states, intensities); 0 on and below the diagonal."""
        leads = np.isfinite(self.median_g)
        curves = np.zeros((*leads.shape, len(sa_g)))
        margin = np.log(sa_g) - np.log(self.median_g[leads, None])
        curves[leads] = special.ndtr(margin / self.dispersion[leads, None])
        return curves

    def ordered(self, sa_g: FloatArray) -> FloatArray:
        """Where fitted curves cross, the milder state's is raised to the worse one's, so failure's never moves."""
        curves = self.fitted(sa_g)
        for state in range(len(curves) - 2, 0, -1):
            curves[:state, state] = np.maximum(curves[:state, state], curves[:state, state + 1])
        return curves

    def rates(self, sa_g: FloatArray, rate: FloatArray, capacity_factor: float = 1.0) -> FloatArray:
        """Off-diagonal rates, from the `HazardCurve.cells` of a site."""
        at_least = (self.ordered(sa_g / capacity_factor) * rate).sum(axis=2)
        return np.triu(-np.diff(at_least, axis=1, append=0.0), 1)
