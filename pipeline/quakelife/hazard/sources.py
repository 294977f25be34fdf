"""A seismic source, as the site sees it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard import geometry
from quakelife.hazard.faulting import Faulting, Strikes
from quakelife.hazard.ground_motion.model import GroundMotion, Ruptures
from quakelife.hazard.mixture import Batch, Mixture, azimuths_of, batch_of, gathered
from quakelife.hazard.occurrence import TINY_STEP, Occurrence

_RARE = 1e-30  # a magnitude that never occurs still has its shaking

ShareBelow = Callable[[FloatArray], FloatArray]
"""The cumulative distribution function of magnitude."""


@dataclass(frozen=True, eq=False)
class Listed:
    """A source as tables and the map show it."""

    name: str
    rate: float
    outline: FloatArray
    """Rows of (east, north) in km from the site: a point, a trace or a closed polygon."""
    is_scattered: bool = False
    """Whether the outline is separate points instead."""
    occurrence: Occurrence | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """A source whose magnitude, epicentral distance and faulting are independent."""

    name: str
    rate: float
    """Mainshocks a year."""
    magnitudes: FloatArray
    magnitude_shares: FloatArray
    distances_km: FloatArray
    distance_shares: FloatArray
    outline: FloatArray
    faulting: dict[Faulting, Strikes]
    is_finite: bool
    """Whether ruptures that are not of a whole fault have a size, or are points."""
    depth_is_top: bool
    """Whether its depths are of the ruptures' tops, or of their hypocentres."""
    depths_km: tuple[float, ...] = (0.0,)
    """Equally likely depths, for drawing a catalogue."""
    fault_km: float | None = None
    """The distance to a fault that every mainshock breaks from end to end."""
    occurrence: Occurrence | None = None
    share_below: ShareBelow | None = None
    """The distribution for which `magnitudes` stand, each for those nearest to it; None if they are exact."""

    def with_magnitudes_of(self, occurrence: Occurrence) -> "Source":
        """The source with the occurrence model's magnitudes, or unchanged if that model has none."""
        if (tied := occurrence.magnitudes()) is None:
            return self
        return replace(self, magnitudes=tied[0], magnitude_shares=tied[1], share_below=occurrence.share_below)

    def split_at(self, magnitude: float) -> tuple[int, list[tuple[float, "Source"]]] | None:
        """The index of the bin that holds `magnitude`, and its parts below and above that, each with its share."""
        if self.share_below is None or not np.isfinite(magnitude):
            return None
        edges = np.concatenate([[-np.inf], (self.magnitudes[:-1] + self.magnitudes[1:]) / 2, [np.inf]])
        index = int(np.searchsorted(edges, magnitude)) - 1
        shares = np.diff(self.share_below(np.array([edges[index], magnitude, edges[index + 1]])))
        if not shares.sum() > 0:
            return None
        nearest = self.magnitudes[index : index + 1]
        sides = np.minimum(nearest, magnitude - TINY_STEP), np.maximum(nearest, magnitude)
        return index, [
            (share, replace(self, magnitudes=side, magnitude_shares=np.ones(1), share_below=None))
            for share, side in zip(shares / shares.sum(), sides, strict=True)
        ]

    def rates(self) -> FloatArray:
        """The annual rate of each of the `rows`."""
        return self.rate * np.outer(self.magnitude_shares, self.distance_shares).ravel()

    def rows(self) -> tuple[FloatArray, FloatArray]:
        """The magnitudes and the epicentral distances, for every magnitude at every distance."""
        magnitudes, distances = self.magnitudes, self.distances_km
        return np.repeat(magnitudes, len(distances)), np.tile(distances, len(magnitudes))

    def spread(self, rates: FloatArray) -> FloatArray:
        """Turns one value for each of the `rows` into a table indexed [magnitude, distance]."""
        return rates.reshape(len(self.magnitudes), -1)

    def at_rows(self, values: FloatArray) -> FloatArray:
        """Picks the `rows` from values whose first axis has every magnitude at every distance."""
        return values

    def rates_by_faulting(self) -> Iterator[tuple[Faulting, FloatArray]]:
        """Each kind of faulting, with its annual rate in each of the `rows`."""
        for faulting, strikes in self.faulting.items():
            yield faulting, np.maximum(self.rates(), _RARE) * sum(share for _, share in strikes)

    def listed(self) -> Sequence[Listed]:
        return [Listed(self.name, float(self.rates().sum()), self.outline, occurrence=self.occurrence)]

    def mixture(self, model: GroundMotion) -> Mixture:
        """The ruptures of each of the `rows`."""
        is_finite = model.uses_rupture and (self.is_finite or self.fault_km is not None)
        batches = (batch for each in self.rates_by_faulting() for batch in self._batches(*each))
        return gathered(batches, self.magnitudes, self.distances_km, model, is_finite, self.depth_is_top)

    def _batches(self, faulting: Faulting, rates: FloatArray) -> Iterator[Batch]:
        axes, strikes = (self.magnitudes, self.distances_km), self.faulting[faulting]
        if not self.is_finite:
            yield batch_of(faulting, *axes, np.arange(len(rates)), rates, None)
            return
        for strike, share in strikes:
            bearings, by_bearing = np.zeros(1), np.ones((1, 1))
            if strike is not None:
                bearings, by_bearing = geometry.bearings_of(self.outline, self.distances_km)
            azimuths, shares = azimuths_of(bearings, [(strike, share / sum(part for _, part in strikes))])
            every = (self.spread(rates)[:, :, None] * by_bearing * shares).reshape(len(rates), -1)
            cell, choice = np.nonzero(every)
            yield batch_of(faulting, *axes, cell, every[cell, choice], azimuths.ravel()[choice])

    def draw(
        self, generator: np.random.Generator, count: int, magnitudes: FloatArray | None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Random magnitudes, unless they are given, with epicentral distances and depths."""
        if magnitudes is None:
            magnitudes = generator.choice(self.magnitudes, count, p=self.magnitude_shares)
        epicentral = generator.choice(self.distances_km, count, p=self.distance_shares)
        return magnitudes, epicentral, generator.choice(self.depths_km, count)


class FaultSource(Source):
    """A fault whose ruptures are vertical, lie on its trace, and start at the `faulting`'s depth."""

    def _batches(self, faulting: Faulting, rates: FloatArray) -> Iterator[Batch]:
        if self.fault_km is None and not self.is_finite:
            yield from super()._batches(faulting, rates)
            return
        cell, surface = np.arange(len(rates)), np.full(len(rates), self.fault_km or 0.0)
        if self.fault_km is None:
            cell, surface = self._floating(faulting)
        ruptures = Ruptures.points(surface, faulting.depth_km)  # a vertical plane is nearest at its top
        yield Batch(cell, rates[cell] / np.bincount(cell)[cell], ruptures, faulting.mechanism)

    def _floating(self, faulting: Faulting) -> tuple[np.ndarray, FloatArray]:
        """The cell and the distance of ruptures that are centred on their epicentres, and slid to fit the trace."""
        from scipy.ndimage import minimum_filter1d  # slow to import

        step, profile = geometry.along_trace(self.outline)
        apart = np.abs(profile[:, None] - self.distances_km)
        place = np.append(np.arange(len(profile)), apart.argmin(axis=0))  # so that no distance goes without
        column = np.append(apart.argmin(axis=1), np.arange(len(self.distances_km)))
        surface = []
        for length in faulting.size_km(self.magnitudes)[0]:
            half = min(round(length / step / 2), len(profile) // 2)
            nearest = minimum_filter1d(profile, 2 * half + 1, mode="nearest")
            surface.append(nearest[np.clip(place, half, max(half, len(profile) - 1 - half))])
        cell = len(self.distances_km) * np.arange(len(self.magnitudes))[:, None] + column
        return cell.ravel(), np.concatenate(surface)
