"""Many sources as one, so that the work does not grow with their number."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.geometry import distance_steps, onto_nodes
from quakelife.hazard.ground_motion.model import GroundMotion
from quakelife.hazard.magnitudes import HAIR
from quakelife.hazard.nrml import ModelSource
from quakelife.hazard.sources import Layer, Listed, Source

_MOST_EXACT = 100  # magnitudes, distances or depths; more are gathered on nodes
_MAGNITUDE_NODES = (0.05 * np.arange(201)).round(2)


@dataclass(frozen=True, eq=False)
class NearSource:
    """The part of a model's source that is within reach of the site."""

    source: ModelSource
    outline: FloatArray
    distances_km: FloatArray
    distance_shares: FloatArray
    """They add up to less than 1 if some of the source is too far."""

    @property
    def rate(self) -> float:
        return float(self.source.rates.sum() * self.distance_shares.sum())


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledSource(Source):
    """Magnitude, distance, depth and mechanism depend on each other. Its rows are the pairs that occur."""

    members: tuple[Listed, ...]
    reach_km: float
    by_depth: sparse.csr_array
    """Rates, indexed [depth, cell], where the cells are every magnitude at every distance."""
    occurring: IntArray
    """The cell of each row."""
    own_layers: tuple[Layer, ...]

    @classmethod
    def of(
        cls,
        name: str,
        near: Sequence[NearSource],
        members: Sequence[Listed],
        model: GroundMotion,
        reach_km: float,
    ) -> Self:
        jump = [model.jump_magnitude - HAIR] if np.isfinite(model.jump_magnitude) else []
        magnitudes = _nodes([each.source.magnitudes for each in near], np.union1d(_MAGNITUDE_NODES, jump))
        distances = _nodes([each.distances_km for each in near], distance_steps(0, reach_km))
        by_depth, by_layer = _rates(near, magnitudes, distances, model)
        total = np.sum(list(by_depth.values()), axis=0)
        return cls(
            **vars(_marginal(name, magnitudes, distances, total, tuple(by_depth))),
            members=tuple(members),
            reach_km=reach_km,
            by_depth=sparse.csr_array(
                np.array([_trimmed(rates, total).ravel() for rates in by_depth.values()])
            ),
            occurring=np.flatnonzero(_trimmed(total, total)),
            own_layers=tuple(
                _layer(
                    replace(_marginal(name, magnitudes, distances, rates, (depth,)), mechanism=mechanism),
                    rates,
                    total,
                )
                for (depth, mechanism), rates in by_layer.items()
            ),
        )

    def rates(self) -> FloatArray:
        return np.asarray(self.by_depth.sum(axis=0)[self.occurring])

    def rows(self) -> tuple[FloatArray, FloatArray]:
        magnitude, distance = super().rows()
        return magnitude[self.occurring], distance[self.occurring]

    def layers(self) -> Sequence[Layer]:
        return self.own_layers

    def listed(self) -> Sequence[Listed]:
        return self.members

    def draw(
        self, generator: np.random.Generator, count: int, magnitudes: FloatArray | None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        rates, (magnitude, distance) = self.by_depth.tocoo(), super().rows()
        drawn = generator.choice(rates.nnz, count, p=rates.data / rates.data.sum())
        cells = rates.col[drawn]
        return magnitude[cells], distance[cells], np.array(self.depths_km)[rates.row[drawn]]


def _nodes(values: list[FloatArray], otherwise: FloatArray) -> FloatArray:
    distinct = np.unique(np.concatenate(values))
    return distinct if len(distinct) <= _MOST_EXACT else otherwise


def _rates(
    near: Sequence[NearSource], magnitudes: FloatArray, distances: FloatArray, model: GroundMotion
) -> tuple[dict[float, FloatArray], dict[tuple[float, str | None], FloatArray]]:
    """Each indexed [magnitude, distance]: by depth, and by what the model tells apart of depth and rake."""
    zeros = partial(np.zeros, (len(magnitudes), len(distances)))
    by_depth: dict[float, FloatArray] = defaultdict(zeros)
    by_layer: dict[tuple[float, str | None], FloatArray] = defaultdict(zeros)
    are_many = len({depth for each in near for depth, _ in each.source.depths_km}) > _MOST_EXACT
    for each in near:
        rates = np.outer(
            onto_nodes(magnitudes, each.source.magnitudes, each.source.rates),
            onto_nodes(distances, each.distances_km, each.distance_shares),
        )
        for given, share in each.source.depths_km:
            depth = max(
                round(given, 0) if are_many else given, 0.0
            )  # those in a volcano may be above the sea
            by_depth[depth] += share * rates
            for rake, part in each.source.rakes:
                by_layer[depth if model.uses_depth else 0.0, model.mechanism_of(rake)] += share * part * rates
    return by_depth, by_layer


def _trimmed(values: np.ndarray, rates: FloatArray) -> np.ndarray:
    """Without the magnitudes and the distances that have no `rates`."""
    return values[np.ix_(rates.any(axis=1), rates.any(axis=0))]


def _marginal(
    name: str, magnitudes: FloatArray, distances: FloatArray, rates: FloatArray, depths_km: tuple[float, ...]
) -> Source:
    """Of the magnitudes and the distances that have `rates`."""
    by_magnitude, by_distance = rates.sum(axis=1) / rates.sum(), rates.sum(axis=0) / rates.sum()
    sizes, places = by_magnitude > 0, by_distance > 0
    axes = magnitudes[sizes], by_magnitude[sizes], distances[places], by_distance[places]
    return Source(name, float(rates.sum()), *axes, np.empty((0, 2)), depths_km)


def _layer(source: Source, rates: FloatArray, total: FloatArray) -> Layer:
    own = _trimmed(rates, rates).ravel()
    row = _trimmed(np.cumsum(total > 0).reshape(total.shape) - 1, rates).ravel()
    (cells,) = np.nonzero(own)
    shares = own[cells] / _trimmed(total, rates).ravel()[cells]
    shape = np.count_nonzero(total), len(own)
    return Layer(source, sparse.csr_array((shares, (row[cells], cells)), shape))
