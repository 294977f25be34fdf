"""Hazard as a structure feels it when each shock's effect scatters about that of its intensity."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.scenarios import Scenarios

LEVELS_PER_DOUBLING = 16
_SLICES = (
    8  # of a step between levels. Shocks are taken as even within it, which adds 0.1 % at a slope of 2.5
)


@dataclass(frozen=True, eq=False)
class ModelScatter:
    """Lognormal, with this `scatter` at these rising intensities."""

    sa_g: FloatArray
    scatter: FloatArray

    def curve(self, hazard: HazardCurve) -> HazardCurve:
        first, last = hazard.sa_g[[0, -1]]
        levels = np.geomspace(first, last, math.ceil(LEVELS_PER_DOUBLING * math.log2(last / first)) + 1)
        levels = np.union1d(levels[1:-1], hazard.sa_g)
        return HazardCurve(levels, self._exceeding(levels, hazard.rate(levels)))

    def scenarios(self, own: Scenarios) -> Scenarios:
        after = None if own.aftershocks is None else self._exceeding(own.sa_g, own.aftershocks)
        return replace(own, mainshock=self._exceeding(own.sa_g, own.mainshock), aftershocks=after)

    def _exceeding(self, levels: FloatArray, above: FloatArray) -> FloatArray:
        """From the shocks `above` each level. Those past the last stand at it, and none is below the first."""
        logs = np.log(levels)
        scatter, passing = np.interp(logs, np.log(self.sa_g), self.scatter), np.zeros((len(logs), len(logs)))
        for part in (np.arange(_SLICES) + 0.5) / _SLICES:
            shock = logs + part * np.diff(logs, append=logs[-1])
            passing += special.ndtr((shock[:, None] - logs) / scatter) / _SLICES
        return np.minimum.accumulate(np.maximum(-np.diff(above, append=0.0), 0) @ passing, axis=-1)
