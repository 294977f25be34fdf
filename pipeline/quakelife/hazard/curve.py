"""The hazard curve."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray, read_only
from quakelife.common.digest import UNDIGESTED


@dataclass(frozen=True, eq=False)
class HazardCurve:
    """Annual rate λ(s) of Sa > s, at rising levels `sa_g`; rates are positive and never rise.

    Between levels the curve is straight in log-log. The rate beyond the last level is placed at that level.
    """

    sa_g: FloatArray
    annual_rate: FloatArray
    tail_error: FloatArray | None = field(default=None, metadata=UNDIGESTED)
    """If the curve was continued: the standard error of ln λ at each level, 0 up to the last one given."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "sa_g", read_only(self.sa_g))
        object.__setattr__(self, "annual_rate", read_only(self.annual_rate))

    @property
    def known_g(self) -> float:
        """The last level that was given or computed. Any past it are a continuation."""
        known = self.sa_g if self.tail_error is None else self.sa_g[self.tail_error == 0]
        return float(known.max(initial=0))

    def rate(self, sa_g: ArrayLike) -> FloatArray:
        """Annual rate of Sa >= `sa_g`: zero past the last level, and an error before the first."""
        levels = np.asarray(sa_g, dtype=float)
        if np.any(levels < self.sa_g[0]):
            raise ValueError(f"the hazard curve starts at {self.sa_g[0]:g} g, above {levels.min():g} g")
        rates = np.exp(np.interp(np.log(levels), np.log(self.sa_g), np.log(self.annual_rate)))
        return np.where(levels > self.sa_g[-1], 0.0, rates)

    def slope(self, sa_g: float) -> float:
        """The curve's steepness in log-log, over the doubling of Sa that ends at `sa_g` or at its last level."""
        top = min(sa_g, self.sa_g[-1])
        lower, upper = self.rate(np.maximum([top / 2, top], self.sa_g[0]))
        return math.log2(lower / upper)

    def ending_at(self, sa_g: float) -> "HazardCurve":
        """The same curve with its last level at `sa_g`, which lies within it."""
        levels = np.append(self.sa_g[self.sa_g < sa_g], sa_g)
        return HazardCurve(levels, self.rate(levels))

    def level(self, annual_rate: FloatArray) -> FloatArray:
        """The intensity that is exceeded at each rate; the last level for any rarer."""
        return np.exp(np.interp(-np.log(annual_rate), -np.log(self.annual_rate), np.log(self.sa_g)))

    def cells(self, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The middle of each cell and the rate of Sa in it. A last cell, at the last edge, has all the rest."""
        edges = np.clip(edges, self.sa_g[0], self.sa_g[-1])
        return np.append(np.sqrt(edges[:-1] * edges[1:]), edges[-1]), -np.diff(self.rate(edges), append=0.0)
