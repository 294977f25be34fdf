"""Many sources as one, so that the work does not grow with their number."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.faulting import Faulting, Strikes
from quakelife.hazard.geometry import between_nodes, distance_steps, onto_nodes
from quakelife.hazard.ground_motion.model import GroundMotion
from quakelife.hazard.mixture import AZIMUTHS, Batch, Mixture, azimuths_of, batch_of, check_count, gathered
from quakelife.hazard.nrml import ModelSource
from quakelife.hazard.occurrence import TINY_STEP
from quakelife.hazard.sources import Listed, Source

_MOST_EXACT = 100  # magnitudes, distances or azimuths; more are gathered on nodes
_MOST_KINDS = 300  # of faulting; more are rounded
_MAGNITUDE_NODES = (0.05 * np.arange(201)).round(2)


@dataclass(frozen=True, eq=False)
class NearSource:
    """The part of a model's source that is within reach of the site."""

    source: ModelSource
    faulting: dict[Faulting, Strikes]
    outline: FloatArray
    distances_km: FloatArray
    bearings: FloatArray
    shares: FloatArray
    """Probabilities, indexed [distance, bearing]. They sum to less than 1 if some of the source is too far."""

    @property
    def rate(self) -> float:
        return float(self.source.rates.sum() * self.shares.sum())

    @cached_property
    def epicentres(self) -> FloatArray:
        """Three rows: the distance, the bearing and the probability of each epicentre."""
        distance, bearing = np.nonzero(self.shares)
        return np.array([self.distances_km[distance], self.bearings[bearing], self.shares[distance, bearing]])


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledSource(Source):
    """A source whose magnitude, distance and faulting depend on each other. Its rows are the pairs that occur."""

    members: tuple[Listed, ...]
    reach_km: float
    by_faulting: sparse.csr_array
    """Rates, indexed [faulting, row]."""
    occurring: IntArray
    """The place of each row among every magnitude at every distance."""
    ruptures: Mixture

    @classmethod
    def of(
        cls,
        name: str,
        near: Sequence[NearSource],
        members: Sequence[Listed],
        model: GroundMotion,
        reach_km: float,
        is_finite: bool,
    ) -> Self:
        jump = [model.jump_magnitude - TINY_STEP] if np.isfinite(model.jump_magnitude) else []
        magnitudes = _nodes([each.source.magnitudes for each in near], np.union1d(_MAGNITUDE_NODES, jump))
        distances = _nodes([each.distances_km for each in near], distance_steps(0, reach_km))
        rates = np.array([onto_nodes(magnitudes, each.source.magnitudes, each.source.rates) for each in near])
        kinds, tables, count = _by_faulting(near), [], 0
        for groups in kinds.values():
            tables.append(_places_of(near, groups, distances, rates, is_finite))
            check_count(count := count + tables[-1].count)
        by_faulting: list[sparse.csr_array] = []

        def batches() -> Iterator[Batch]:
            for faulting, table in zip(kinds, tables, strict=True):
                cell, rate, azimuth = table.ruptures(rates, len(distances))
                by_faulting.append(
                    sparse.csr_array(np.bincount(cell, rate, len(magnitudes) * len(distances))[None])
                )
                yield batch_of(faulting, magnitudes, distances, cell, rate, azimuth if is_finite else None)

        ruptures = gathered(batches(), magnitudes, distances, model, is_finite, depth_is_top=False)
        stacked = sparse.csr_array(sparse.vstack(by_faulting))
        total = stacked.sum(axis=0).reshape(len(magnitudes), -1)
        shares = total / total.sum()
        occurring = np.flatnonzero(total)
        return cls(
            name,
            float(total.sum()),
            magnitudes,
            shares.sum(axis=1),
            distances,
            shares.sum(axis=0),
            np.empty((0, 2)),
            {faulting: [] for faulting in kinds},
            is_finite,
            False,
            tuple(faulting.depth_km for faulting in kinds),
            members=tuple(members),
            reach_km=reach_km,
            by_faulting=stacked[:, occurring],
            occurring=occurring,
            ruptures=ruptures[occurring],
        )

    def rates(self) -> FloatArray:
        return np.asarray(self.by_faulting.sum(axis=0))

    def rows(self) -> tuple[FloatArray, FloatArray]:
        magnitude, distance = super().rows()
        return magnitude[self.occurring], distance[self.occurring]

    def spread(self, rates: FloatArray) -> FloatArray:
        cells = len(self.magnitudes) * len(self.distances_km)
        return super().spread(np.bincount(self.occurring, rates, cells).astype(float))

    def at_rows(self, values: FloatArray) -> FloatArray:
        return values[self.occurring]

    def rates_by_faulting(self) -> Iterator[tuple[Faulting, FloatArray]]:
        return zip(self.faulting, self.by_faulting.toarray(), strict=True)

    def mixture(self, model: GroundMotion) -> Mixture:
        return self.ruptures

    def listed(self) -> Sequence[Listed]:
        return self.members

    def draw(
        self, generator: np.random.Generator, count: int, magnitudes: FloatArray | None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        rates, (magnitude, distance) = self.by_faulting.tocoo(), self.rows()
        drawn = generator.choice(rates.nnz, count, p=rates.data / rates.data.sum())
        rows = rates.col[drawn]
        return magnitude[rows], distance[rows], np.array(self.depths_km)[rates.row[drawn]]


@dataclass(frozen=True, eq=False)
class _Places:
    """Where the earthquakes of one kind of faulting are."""

    distance: IntArray
    """The index of each place's node of distance."""
    azimuth: FloatArray
    shares: sparse.coo_array
    """Probabilities, indexed [place, source]."""
    count: int
    """An upper bound on the number of ruptures."""

    def ruptures(self, rates: FloatArray, distances: int) -> tuple[IntArray, FloatArray, FloatArray]:
        """Each rupture's cell, rate and azimuth, from `rates` indexed [source, magnitude]."""
        every = self.shares @ rates
        place, magnitude = np.nonzero(every)
        return magnitude * distances + self.distance[place], every[place, magnitude], self.azimuth[place]


_Groups = dict[tuple[tuple[float | None, float], ...], list[int]]
"""The sources that have each set of strikes."""


def _nodes(values: list[FloatArray], otherwise: FloatArray) -> FloatArray:
    """The distinct values if they are few, or else those nodes of `otherwise` that are next to any."""
    distinct = np.unique(np.concatenate(values))
    return distinct if len(distinct) <= _MOST_EXACT else otherwise[onto_nodes(otherwise, distinct, 1.0) > 0]


def _by_faulting(near: Sequence[NearSource]) -> dict[Faulting, _Groups]:
    """Groups the sources by faulting and then by strikes, with the faulting rounded if there are many kinds."""
    alike: dict[int, list[int]] = defaultdict(list)
    for number, each in enumerate(near):
        alike[id(each.faulting)].append(number)
    are_many = len({kind for numbers in alike.values() for kind in near[numbers[0]].faulting}) > _MOST_KINDS
    kinds: dict[Faulting, _Groups] = defaultdict(lambda: defaultdict(list))
    for numbers in alike.values():
        for kind, strikes in near[numbers[0]].faulting.items():
            kinds[_rounded(kind) if are_many else kind][tuple(strikes)] += numbers
    return kinds


def _rounded(kind: Faulting) -> Faulting:
    upper, lower = (round(depth, 0) for depth in kind.layer_km)
    layer = upper, max(lower, upper + 1)
    return replace(
        kind, depth_km=round(kind.depth_km, 0), dip=max(5 * round(kind.dip / 5), 1), layer_km=layer
    )


def _places_of(
    near: Sequence[NearSource], groups: _Groups, distances: FloatArray, rates: FloatArray, is_finite: bool
) -> _Places:
    """The distances and azimuths at which these groups of sources have earthquakes."""
    parts = []
    for strikes, numbers in groups.items():
        epicentres = [near[number].epicentres for number in numbers]
        km, bearing, share = np.hstack(epicentres)
        source = np.repeat(numbers, [each.shape[1] for each in epicentres])
        azimuth, by_strike = azimuths_of(bearing, list(strikes))
        node, by_node = between_nodes(distances, km)
        shares = (by_node * share)[..., None] * by_strike
        columns = np.broadcast_arrays(source[:, None], node[..., None], azimuth * is_finite, shares)
        parts.append(np.array([column[shares > 0] for column in columns]))
    source, node, azimuth, share = np.hstack(parts)
    azimuths, angle = np.unique(azimuth, return_inverse=True)
    if len(azimuths) > _MOST_EXACT:
        azimuths, angle = AZIMUTHS, np.digitize(azimuth, (AZIMUTHS[:-1] + AZIMUTHS[1:]) / 2)
    places, place = np.unique(node.astype(np.int64) * len(azimuths) + angle, return_inverse=True)
    by_source = sparse.coo_array((share, (place, source.astype(np.int64))), (len(places), len(near)))
    by_source.sum_duplicates()
    count = len(places) * int(rates[np.unique(by_source.col)].any(axis=0).sum())
    return _Places(places // len(azimuths), azimuths[places % len(azimuths)], by_source, count)
