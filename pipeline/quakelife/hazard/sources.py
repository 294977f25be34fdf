"""A seismic source, as the site sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.ground_motion.model import Earthquakes
from quakelife.hazard.magnitudes import HAIR
from quakelife.hazard.occurrence import Occurrence

ShareBelow = Callable[[FloatArray], FloatArray]
"""The probability of a smaller magnitude than each."""


@dataclass(frozen=True, eq=False)
class Source:
    """Magnitude, epicentral distance and depth are independent. Depths are equally likely."""

    name: str
    rate: float
    """Mainshocks a year."""
    magnitudes: FloatArray
    magnitude_shares: FloatArray
    distances_km: FloatArray
    distance_shares: FloatArray
    outline: FloatArray
    depths_km: tuple[float, ...] = (0.0,)
    fault_km: float | None = None
    """The distance to a fault that every mainshock breaks from end to end."""
    occurrence: Occurrence | None = None
    share_below: ShareBelow | None = None
    """The distribution for which `magnitudes` stand, each for those nearest to it; None if they are exact."""

    def with_magnitudes_of(self, occurrence: Occurrence) -> "Source":
        """Unchanged if the model has none of its own."""
        if (own := occurrence.magnitudes()) is None:
            return self
        return replace(self, magnitudes=own[0], magnitude_shares=own[1], share_below=occurrence.share_below)

    def split_at(self, magnitude: float) -> tuple[int, list[tuple[float, "Source"]]] | None:
        """Which of `magnitudes` stands for `magnitude`, and its parts below and from there up, with their shares."""
        if self.share_below is None or not np.isfinite(magnitude):
            return None
        edges = np.concatenate([[-np.inf], (self.magnitudes[:-1] + self.magnitudes[1:]) / 2, [np.inf]])
        index = int(np.searchsorted(edges, magnitude)) - 1
        shares = np.diff(self.share_below(np.array([edges[index], magnitude, edges[index + 1]])))
        if not shares.sum() > 0:
            return None
        own = self.magnitudes[index : index + 1]
        sides = np.minimum(own, magnitude - HAIR), np.maximum(own, magnitude)
        return index, [
            (share, replace(self, magnitudes=side, magnitude_shares=np.ones(1), share_below=None))
            for share, side in zip(shares / shares.sum(), sides, strict=True)
        ]

    def rates(self) -> FloatArray:
        """Of each magnitude and distance, in the order of `mainshocks`."""
        return self.rate * np.outer(self.magnitude_shares, self.distance_shares).ravel()

    def mainshocks(self) -> list[Earthquakes]:
        """Every magnitude at every distance, once for each depth."""
        return earthquake_grid(self.magnitudes, self.distances_km, self.depths_km, self.fault_km)


def earthquake_grid(
    magnitudes: FloatArray,
    distances_km: FloatArray,
    depths_km: tuple[float, ...],
    fault_km: float | None = None,
) -> list[Earthquakes]:
    magnitude, distance = (axis.ravel() for axis in np.meshgrid(magnitudes, distances_km, indexing="ij"))
    return [Earthquakes(magnitude, distance, depth, fault_km) for depth in depths_km]
