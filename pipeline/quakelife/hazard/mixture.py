"""Bins ruptures that shake the site alike, so that the ground-motion model is evaluated for few of them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.messages import InputError
from quakelife.hazard.faulting import Faulting, Strikes
from quakelife.hazard.geometry import BEARINGS, NEAR_KM
from quakelife.hazard.ground_motion.model import Counted, Earthquakes, GroundMotion, Periods, Ruptures

MOST_RUPTURES = 50_000_000
AZIMUTHS = BEARINGS[: len(BEARINGS) // 2]  # a rupture is symmetric about its line of dip
_MECHANISMS = (None, "strike_slip", "normal", "reverse")
_BATCH = 300_000
# The widths of the bins. Across each, the median changes by about 15 % or less.
_DISTANCE_STEP, _DEPTH_STEP_KM, _DIP_STEP, _POINT_DEPTH_STEP_KM = 0.08, 3.0, 0.25, 0.5


class Batch(NamedTuple):
    """Ruptures of one mechanism."""

    cell: IntArray
    """Each rupture's index in the table of every magnitude at every epicentral distance."""
    rate: FloatArray
    ruptures: Ruptures
    mechanism: str | None


@dataclass(frozen=True, eq=False)
class Mixture:
    """The ruptures that each magnitude at each epicentral distance stands for."""

    count: int
    """The number of pairs of magnitude and distance."""
    earthquakes: list[Earthquakes]
    shares: list[sparse.csr_array]
    """For each group of `earthquakes`, their probabilities, indexed [magnitude and distance, earthquake]."""

    def __getitem__(self, rows: IntArray) -> "Mixture":
        return Mixture(len(rows), self.earthquakes, [shares[rows] for shares in self.shares])

    def counted(self, rates: FloatArray) -> Counted:
        """The earthquakes with their annual rates, given the `rates` of the pairs of magnitude and distance."""
        return [
            (shocks, rates @ shares) for shocks, shares in zip(self.earthquakes, self.shares, strict=True)
        ]

    def exceedance(self, model: GroundMotion, period: Periods, levels: FloatArray) -> FloatArray:
        """P[Sa > level], indexed [magnitude and distance, level]."""
        parts = zip(self.earthquakes, self.shares, strict=True)
        above = (shares @ model.exceedance(period, shocks, levels) for shocks, shares in parts)
        return sum(above, np.zeros((self.count, len(levels))))


def check_count(ruptures: int) -> None:
    if ruptures > MOST_RUPTURES:
        raise InputError(
            f"there are about {ruptures:,} ruptures to compute, past the limit of {MOST_RUPTURES:,}. Give the sources "
            "fewer depths or nodal planes, or lower maximum_distance_km."
        )


def azimuths_of(bearings: FloatArray, strikes: Strikes) -> tuple[FloatArray, FloatArray]:
    """The site's azimuths from straight down the dip, indexed [epicentre, strike], and each strike's probability."""
    angles, shares = [], []
    for strike, share in strikes:
        if strike is None:
            angles.append(np.tile(AZIMUTHS, (len(bearings), 1)))
        else:
            angles.append(np.arccos(np.sin(math.radians(strike) - bearings))[:, None])
        shares += [share / angles[-1].shape[1]] * angles[-1].shape[1]
    return np.hstack(angles), np.array(shares)


def batch_of(
    faulting: Faulting,
    magnitudes: FloatArray,
    distances_km: FloatArray,
    cell: IntArray,
    rate: FloatArray,
    azimuth: FloatArray | None,
) -> Batch:
    """The ruptures in these cells of magnitude and distance. Without an azimuth they are points."""
    magnitude, distance = magnitudes[cell // len(distances_km)], distances_km[cell % len(distances_km)]
    if azimuth is None:
        ruptures = Ruptures.points(distance, faulting.depth_km, faulting.dip)
    else:
        ruptures = faulting.ruptures(magnitude, distance, azimuth)
    return Batch(cell, rate, ruptures, faulting.mechanism)


def gathered(
    batches: Iterable[Batch],
    magnitudes: FloatArray,
    distances_km: FloatArray,
    model: GroundMotion,
    is_finite: bool,
    depth_is_top: bool,
) -> Mixture:
    """Replaces each bin's ruptures by their mean, weighted by rate. Errors are of second order in its width."""
    count, cells = len(distances_km), len(magnitudes) * len(distances_km)

    def keyed(batch: Batch) -> tuple[IntArray, FloatArray]:
        place = _bins(batch.ruptures, model) if is_finite else _point_bins(batch, count, model)
        key = (place * cells + batch.cell) * len(_MECHANISMS) + _MECHANISMS.index(batch.mechanism)
        epicentral = distances_km[batch.cell % count]
        return key, batch.rate * np.array([np.ones_like(epicentral), epicentral, *batch.ruptures])

    key, sums = _summed(list(_condensed(map(keyed, batches))))
    key, mechanisms = np.divmod(key, len(_MECHANISMS))
    place, cell = np.divmod(key, cells)
    share = sums[0] / np.bincount(cell, sums[0])[cell]
    mixture = Mixture(cells, [], [])
    for mechanism in np.unique(mechanisms):
        rows = mechanisms == mechanism
        bins, column = np.unique(place[rows] * len(magnitudes) + cell[rows] // count, return_inverse=True)
        rate, *totals = (np.bincount(column, values) for values in sums[:, rows])
        epicentral, *geometry = totals / rate
        magnitude, ruptures = magnitudes[bins % len(magnitudes)], Ruptures(*geometry)
        shocks = Earthquakes(
            magnitude, epicentral, 0.0, None, _MECHANISMS[mechanism], ruptures, is_finite, depth_is_top
        )
        mixture.earthquakes.append(shocks)
        mixture.shares.append(sparse.csr_array((share[rows], (cell[rows], column)), (cells, len(bins))))
    return mixture


def _bins(ruptures: Ruptures, model: GroundMotion) -> IntArray:
    """A bin number that two ruptures share if the ground-motion model hardly distinguishes them."""
    distance = ruptures.rupture_km if model.uses_depth else ruptures.joyner_boore_km
    columns = [np.log1p(distance / NEAR_KM) / _DISTANCE_STEP]
    if model.uses_geometry:
        flatness = np.cos(np.radians(ruptures.dip))
        nearness = 1 - ruptures.joyner_boore_km / np.maximum(ruptures.rupture_km, 1e-9)
        over = ruptures.over_rupture
        is_hanging = (ruptures.across_km > 0) & (flatness > 0.1) & ((nearness > 0.05) | (over < 3))
        wall = [1 + 2 * np.minimum(over, 3), 3 * nearness, 2 * ruptures.alongside + 0.5]
        columns += [ruptures.top_km / _DEPTH_STEP_KM, ruptures.hypocentre_km / _DEPTH_STEP_KM]
        columns += [flatness / _DIP_STEP, *(is_hanging * column for column in wall)]
    sizes = (128, 32, 32, 8, 8, 4, 4)[: len(columns)]
    return np.asarray(np.ravel_multi_index(tuple(np.array(columns, np.int64)), sizes, mode="clip"))


def _point_bins(batch: Batch, distances: int, model: GroundMotion) -> IntArray:
    depth = np.rint(batch.ruptures.top_km / _POINT_DEPTH_STEP_KM) * model.uses_depth
    dip = np.rint(batch.ruptures.dip / 10) * model.uses_geometry
    return (10 * depth + dip).astype(np.int64) * distances + batch.cell % distances


def _condensed(parts: Iterable[tuple[IntArray, FloatArray]]) -> Iterator[tuple[IntArray, FloatArray]]:
    """Adds up the parts a few at a time, to spare memory."""
    held, size = [], 0
    for part in parts:
        held.append(part)
        if (size := size + len(part[0])) > _BATCH:
            yield _summed(held)
            held, size = [], 0
    yield from held


def _summed(parts: list[tuple[IntArray, FloatArray]]) -> tuple[IntArray, FloatArray]:
    """The distinct keys, and the sum of the columns that have each."""
    keys, which = np.unique(np.concatenate([key for key, _ in parts]), return_inverse=True)
    return keys, np.array([np.bincount(which, row) for row in np.hstack([values for _, values in parts])])
