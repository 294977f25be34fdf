"""A seismic source, as the site sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from quakelife.common.arrays import FloatArray
from quakelife.hazard.ground_motion.model import Earthquakes
from quakelife.hazard.magnitudes import HAIR
from quakelife.hazard.occurrence import Occurrence

ShareBelow = Callable[[FloatArray], FloatArray]
"""The probability of a smaller magnitude than each."""


@dataclass(frozen=True, eq=False)
class Listed:
    """A source as tables and the map show it."""

    name: str
    rate: float
    outline: FloatArray
    """Rows of (east, north) in km from the site: a point, a trace or a closed polygon."""
    is_scattered: bool = False
    """If so, the outline is separate points."""
    occurrence: Occurrence | None = None


@dataclass(frozen=True, eq=False)
class Layer:
    """Those of a source's earthquakes that have one mechanism, and equally likely depths."""

    source: "Source"
    shares: sparse.csr_array
    """The layer's part of each row of the whole source, indexed [that row, its own row]."""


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
    mechanism: str | None = None
    """None leaves it to the ground-motion model."""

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
        """Of each of the `rows`."""
        return self.rate * np.outer(self.magnitude_shares, self.distance_shares).ravel()

    def rows(self) -> tuple[FloatArray, FloatArray]:
        """Every magnitude at every epicentral distance."""
        return _pairs(self.magnitudes, self.distances_km)

    def layers(self) -> Sequence[Layer]:
        return [Layer(self, sparse.eye_array(len(self.rates()), format="csr"))]

    def listed(self) -> Sequence[Listed]:
        return [Listed(self.name, float(self.rates().sum()), self.outline, occurrence=self.occurrence)]

    def mainshocks(self) -> list[Earthquakes]:
        """Those of a layer: every magnitude at every distance, once for each depth."""
        return self.at_its_depths(self.magnitudes, self.distances_km, self.fault_km)

    def at_its_depths(
        self, magnitudes: FloatArray, distances_km: FloatArray, fault_km: float | None = None
    ) -> list[Earthquakes]:
        pairs = _pairs(magnitudes, distances_km)
        return [Earthquakes(*pairs, depth, fault_km, self.mechanism) for depth in self.depths_km]

    def draw(
        self, generator: np.random.Generator, count: int, magnitudes: FloatArray | None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Magnitudes, unless its occurrence gave them, epicentral distances and depths."""
        if magnitudes is None:
            magnitudes = generator.choice(self.magnitudes, count, p=self.magnitude_shares)
        epicentral = generator.choice(self.distances_km, count, p=self.distance_shares)
        return magnitudes, epicentral, generator.choice(self.depths_km, count)


def _pairs(magnitudes: FloatArray, distances_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.repeat(magnitudes, len(distances_km)), np.tile(distances_km, len(magnitudes))
