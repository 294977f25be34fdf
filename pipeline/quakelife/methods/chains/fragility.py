"""State-dependent lognormal fragilities and the transition rates that they give."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Fragilities:
    """By initial state and by state reached. The median is infinite where nothing leads."""

    median_g: FloatArray
    dispersion: FloatArray

    def fitted(self, sa_g: FloatArray) -> FloatArray:
        """P[that state or worse], of shape (states, states, intensities); 0 on and below the diagonal."""
        leads = np.isfinite(self.median_g)
        curves = np.zeros((*leads.shape, len(sa_g)))
        curves[leads] = special.ndtr(
            (np.log(sa_g) - np.log(self.median_g[leads, None])) / self.dispersion[leads, None]
        )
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
