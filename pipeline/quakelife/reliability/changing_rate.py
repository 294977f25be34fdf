"""A rate of earthquakes that changes with age, as a change of clock."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray


class ChangingRate:
    """A factor on the rate, from [age, factor] pairs: linear between ages, constant outside, and 1 with none."""

    def __init__(self, knots: Iterable[Sequence[float]] = ()) -> None:
        ages, factors = np.array([*knots] or [(0.0, 1.0)], float).T
        self._ages, self._factors = np.append(0.0, ages), np.append(factors[0], factors)
        spans, rises = np.diff(self._ages), np.diff(self._factors)
        self._slopes = np.append(rises / np.where(spans > 0, spans, np.inf), 0.0)
        self._steady = np.append(0.0, np.cumsum(spans * (self._factors[:-1] + rises / 2)))

    def steady_years(self, age: ArrayLike) -> FloatArray:
        """The years at the site's steady rate that bring as many earthquakes as come by this age."""
        knot = np.searchsorted(self._ages, age, side="right") - 1
        past = np.asarray(age, float) - self._ages[knot]
        return self._steady[knot] + past * (self._factors[knot] + self._slopes[knot] * past / 2)

    def age(self, steady_years: ArrayLike) -> FloatArray:
        """The inverse of `steady_years`; infinite where the earthquakes cease too soon."""
        knot = np.searchsorted(self._steady, steady_years, side="right") - 1
        left, factor = np.asarray(steady_years, float) - self._steady[knot], self._factors[knot]
        mean = (factor + np.sqrt(np.maximum(factor**2 + 2 * self._slopes[knot] * left, 0))) / 2
        return self._ages[knot] + np.divide(left, mean, out=np.where(left > 0, np.inf, 0.0), where=mean > 0)
