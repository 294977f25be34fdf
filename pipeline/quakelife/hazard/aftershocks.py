"""The aftershocks of a mainshock: how many, when, how large and where (Polidoro 2014, ch. 3)."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox1p, inv_boxcox1p

from quakelife.common.arrays import FloatArray, read_only
from quakelife.hazard.geometry import EARTH_RADIUS_KM
from quakelife.hazard.occurrence import GutenbergRichter

_GAUSSIAN_VARIANCE_KM2 = 0.121e-2 * math.radians(EARTH_RADIUS_KM) ** 2  # eq. 3.14 gives it in degrees²
_GAUSSIAN_GROWTH = 0.972  # of the variance's logarithm, per magnitude
_POINTS = 1024


@dataclass(frozen=True)
class Aftershocks:
    """A Poisson process at the daily rate (10^(a + b (m − m_min)) − 10^a) / (t + c)^p after magnitude m.

    The defaults are Lolli and Gasperini's (2003) for Italy, as Polidoro (2014) quotes them.
    """

    smallest_magnitude: float
    a_value: float = -1.66
    b_value: float = 0.96
    c_days: float = 0.03
    p_value: float = 0.93
    days: float = 90.0
    spread: str = "square"

    def expected(self, magnitude: ArrayLike) -> FloatArray:
        """The expected number of aftershocks in the whole sequence."""
        excess = np.maximum(np.asarray(magnitude, dtype=float) - self.smallest_magnitude, 0)
        productivity = 10**self.a_value * (10 ** (self.b_value * excess) - 1)
        return productivity * self.c_days ** (1 - self.p_value) * self._decay(self.days)

    def share_by(self, days: ArrayLike) -> FloatArray:
        """The share of the sequence's aftershocks that come within so many days."""
        return self._decay(np.clip(days, 0, self.days)) / self._decay(self.days)

    def days_at(self, share: ArrayLike) -> FloatArray:
        """The inverse of `share_by`."""
        days = self.c_days * inv_boxcox1p(np.asarray(share) * self._decay(self.days), 1 - self.p_value)
        return np.fmin(days, self.days)

    def magnitudes(self, magnitude: float) -> GutenbergRichter:
        return GutenbergRichter(self.smallest_magnitude, magnitude, self.b_value)

    def distances(self, magnitude: float, distances_km: FloatArray) -> FloatArray:
        """Equally likely epicentral distances of aftershocks: a row for each distance of the mainshock."""
        return self._distances(magnitude, distances_km[:, None], _even_points())

    def draw(
        self, generator: np.random.Generator, magnitude: float, distance_km: float
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The days, magnitudes and epicentral distances of one sequence, in order of time."""
        uniform = generator.random((5, generator.poisson(float(self.expected(magnitude)))))
        return (
            np.sort(self.days_at(uniform[0])),
            self.magnitudes(magnitude).quantile(uniform[1]),
            self._distances(magnitude, distance_km, uniform[2:]),
        )

    def _decay(self, days: ArrayLike) -> FloatArray:
        """The integral of (1 + x)^−p up to days / c. The Box-Cox form is smooth through p = 1."""
        return boxcox1p(np.asarray(days) / self.c_days, 1 - self.p_value)

    def _distances(
        self, magnitude: float, distance_km: FloatArray | float, uniform: FloatArray
    ) -> FloatArray:
        """Aftershocks' epicentral distances, from three rows of uniform numbers: a bearing and two for the offset."""
        if self.spread == "square":
            offset = math.sqrt(10 ** (magnitude - 4.1)) / 2 * np.hypot(uniform[1], uniform[2])  # eq. 3.12
        else:
            excess = magnitude - self.smallest_magnitude
            variance = _GAUSSIAN_VARIANCE_KM2 * math.exp(_GAUSSIAN_GROWTH * excess)
            offset = np.sqrt(-2 * variance * np.log1p(-uniform[1]))
        bearing = math.pi * uniform[0]  # so the square may face any way
        return np.hypot(distance_km + offset * np.cos(bearing), offset * np.sin(bearing))


@cache
def _even_points() -> FloatArray:
    from scipy.stats import qmc  # slow to import

    return read_only(qmc.Sobol(3, scramble=False).random(_POINTS).T + 0.5 / _POINTS)
