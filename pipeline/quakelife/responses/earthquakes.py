"""The kinds of earthquake in a simulated life, and how many of their shocks are strong enough to be run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Earthquakes:
    """A row each. Shocks come in twice as many kinds: each row's mainshock and, after all those, its aftershocks."""

    rate: FloatArray
    main: FloatArray
    """The chance that its mainshock counts."""
    after: FloatArray
    """The mean number of its aftershocks that do."""
    is_poisson: BoolArray

    @property
    def felt_rate(self) -> float:
        """Of the Poisson earthquakes with a shock that counts."""
        return float(self._felt_rates[-1])

    def draw_felt(self, generator: np.random.Generator, count: int) -> tuple[IntArray, BoolArray, IntArray]:
        """So many of those: the row of each, whether its mainshock counts, and how many aftershocks do."""
        place = np.searchsorted(self._felt_rates, self.felt_rate * generator.random(count))
        unfelt, row = np.divmod(place, len(self.rate))
        # Given at least one aftershock, the rest are Poisson in what remains after the first.
        remaining = self.after[row] + unfelt * np.log1p(generator.random(count) * np.expm1(-self.after[row]))
        return row, unfelt == 0, unfelt + generator.poisson(np.maximum(remaining, 0))

    @cached_property
    def _felt_rates(self) -> FloatArray:
        """Summed over those whose mainshock counts, and then over those of which only aftershocks do."""
        rate = self.rate * self.is_poisson
        return np.cumsum(np.append(rate * self.main, rate * (self.main - 1) * np.expm1(-self.after)))
