"""Each scenario's shocks, by cell of intensity."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.scenarios import Scenarios

_GROUPS = 20  # by the number of aftershocks
_WEAKEST = 1e-3  # shocks in a sequence; scenarios with fewer are as good as alike


@dataclass(frozen=True, eq=False)
class Cells:
    """A band runs from one of the scenarios' levels to the next, and is cut into cells.

    Within a band every scenario takes the shape of the site's whole curve, so sums over scenarios keep that curve.
    """

    sa_g: FloatArray
    band: IntArray
    share: FloatArray
    """Each cell's part of its band."""
    mainshock: FloatArray
    """By scenario and band, a probability."""
    aftershocks: FloatArray
    """By scenario and band, an expected number."""

    @classmethod
    def of(cls, scenarios: Scenarios, lowest: float, per_doubling: int, breaks: ArrayLike = ()) -> Self:
        """From the band that holds the intensity `lowest`; the `breaks` are among the edges."""
        first = max(int(np.searchsorted(scenarios.sa_g, lowest, "right")) - 1, 0)
        levels, mainshock = scenarios.sa_g[first:], scenarios.mainshock[:, first:]
        aftershocks = 0 * mainshock if scenarios.aftershocks is None else scenarios.aftershocks[:, first:]
        steps = math.ceil(per_doubling * math.log2(levels[-1] / levels[0]))
        cuts = np.append(np.geomspace(levels[0], levels[-1], steps + 1), np.asarray(breaks, float))
        edges = np.union1d(levels, np.clip(cuts, levels[0], levels[-1]))
        shocks = np.minimum.accumulate(np.maximum(scenarios.rate @ (mainshock + aftershocks), 1e-200))
        sa_g, rate = HazardCurve(levels, shocks).cells(edges)
        band, rate = np.searchsorted(levels, edges, "right") - 1, np.maximum(rate, 1e-250)
        return cls(sa_g, band, rate / np.bincount(band, rate)[band], _within(mainshock), _within(aftershocks))

    def by_band(self, values: FloatArray) -> FloatArray:
        """The mean in each band, of values that have a row for each cell."""
        means = sparse.csr_array((self.share, (self.band, np.arange(len(self.band)))))
        return np.asarray(means @ values)


def _within(exceeding: FloatArray) -> FloatArray:
    return np.maximum(-np.diff(exceeding, axis=1, append=0.0), 0)


def condensed(scenarios: Scenarios, sa_g: float) -> Scenarios:
    """A few dozen means of scenarios whose mainshocks, and whose aftershocks, pass `sa_g` about as often."""
    if scenarios.aftershocks is None:
        return scenarios
    scenarios = scenarios[scenarios.rate > 0]
    assert scenarios.aftershocks is not None
    level = min(int(np.searchsorted(scenarios.sa_g, sa_g)), len(scenarios.sa_g) - 1)
    count = np.log(np.maximum(scenarios.aftershocks[:, level], _WEAKEST))
    kinds = [
        np.digitize(count, np.linspace(count.min(), count.max(), _GROUPS)),
        np.floor(scenarios.mainshock[:, level] * 4),
    ]
    _, first, group = np.unique(np.transpose(kinds), axis=0, return_index=True, return_inverse=True)
    weights = (group.ravel() == np.arange(len(first))[:, None]) * scenarios.rate
    rate = weights.sum(axis=1)
    mean = weights / rate[:, None]
    columns = (scenarios.magnitude, scenarios.distance_km, scenarios.mainshock, scenarios.aftershocks)
    return Scenarios(scenarios.sa_g, scenarios.source[first], rate, *(mean @ column for column in columns))
