"""Hazard at a site from its sources: mainshocks alone, or whole sequences (Polidoro 2014, ch. 3)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray, read_only
from quakelife.common.notices import notify
from quakelife.hazard.aftershocks import Aftershocks
from quakelife.hazard.geometry import distance_steps, onto_nodes
from quakelife.hazard.ground_motion.model import Counted, Earthquakes, GroundMotion, Periods
from quakelife.hazard.magnitudes import HAIR
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.pooled import PooledSource
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.sources import Layer, Listed, Source

LEVELS = read_only(np.geomspace(0.0005, 10, 230))  # g, 16 to a doubling
_SPECTRUM_LEVELS = read_only(np.geomspace(1e-5, 20, 126))
_MAGNITUDE_STEP = 0.05


@dataclass(frozen=True, eq=False)
class _AftershockGrid:
    """Nodes of magnitude and distance, and how each mainshock's aftershocks fall on them."""

    earthquakes: list[Earthquakes]
    counts: FloatArray
    """Indexed [mainshock's magnitude, node of magnitude]."""
    shares: FloatArray
    """Indexed [mainshock's magnitude, mainshock's distance, node of distance]."""

    def counted(self, mainshocks: FloatArray) -> Counted:
        """The aftershocks of so many mainshocks of each magnitude and distance."""
        by_distance = np.einsum("md,mdn->mn", mainshocks.reshape(self.shares.shape[:2]), self.shares)
        return _at_each_depth(self.earthquakes, (self.counts.T @ by_distance).ravel())


def _at_each_depth(earthquakes: list[Earthquakes], counts: FloatArray) -> Counted:
    return [(shocks, counts / len(earthquakes)) for shocks in earthquakes]


@dataclass(frozen=True, eq=False)
class SiteModel:
    sources: tuple[Source, ...]
    ground_motion: GroundMotion
    aftershocks: Aftershocks | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources)

    @property
    def occurrences(self) -> tuple[Occurrence | None, ...]:
        """None stands for Poisson."""
        return tuple(source.occurrence for source in self.sources)

    @property
    def period_range(self) -> tuple[float, float]:
        """Of Sa, and (0, 0) for a model of PGA alone."""
        return self.ground_motion.period_range

    @property
    def reach_km(self) -> float | None:
        """Within which the earthquakes of a source model count, if there is one."""
        return next((source.reach_km for source in self.sources if isinstance(source, PooledSource)), None)

    def listed(self) -> list[Listed]:
        """With those of a source model one by one."""
        return [member for source in self.sources for member in source.listed()]

    def warn_outside_range(self) -> None:
        model = self.ground_motion
        for source in self.sources:
            if not isinstance(source, PooledSource):  # that has its one notice as it is loaded
                distances = np.concatenate([model.distance(shocks) for shocks in source.mainshocks()])
                model.warn_outside_range(f"Source {source.name!r}", source.magnitudes, distances)
        if self.aftershocks:
            smallest = self.aftershocks.smallest_magnitude
            if all(source.magnitudes.max() <= smallest for source in self.sources):
                notify(
                    f"No mainshock is above the aftershocks' smallest magnitude of {smallest:g}, so none has any."
                )
            else:
                model.warn_outside_range("Aftershocks", np.array([smallest]), np.empty(0))

    def scenarios(self, period: Periods, levels: ArrayLike | None = None) -> Scenarios:
        """For Sa at `period`, or PGA at 0."""
        return self._scenarios(period, LEVELS if levels is None else read_only(levels), with_aftershocks=True)

    def mainshocks(self, rates: FloatArray) -> Counted:
        """At these `rates`, one for each row of the `scenarios`. Every call gives the same `Earthquakes`."""
        parts = zip(self._mainshocks, self._by_layer(rates), strict=True)
        return [part for shocks, own in parts for part in _at_each_depth(shocks, own)]

    def aftershocks_of(self, rates: FloatArray) -> Counted:
        """Of those mainshocks."""
        if self.aftershocks is None:
            return []
        layers = (layer for layers in self._layers for layer in layers)
        parts = zip(layers, self._by_layer(rates), strict=True)
        return [part for layer, own in parts for part in self._grids[layer].counted(own)]

    def sequence(self, magnitude: float, distance_km: float) -> Counted:
        """The aftershocks of one mainshock."""
        grids = self._grids_after(magnitude, distance_km)
        return [part for share, grid in grids for part in grid.counted(np.array([share]))]

    def after_mainshock(
        self, period: Periods, levels: ArrayLike, magnitude: float, distance_km: float
    ) -> FloatArray:
        """The expected number of aftershocks above each level."""
        levels = read_only(levels)
        if self.aftershocks is None:
            return np.zeros_like(levels)
        grids = self._grids_after(magnitude, distance_km)
        return np.sum(
            [share * self._aftershocks_above(period, grid, levels)[0] for share, grid in grids], axis=0
        )

    @cached_property
    def _layers(self) -> list[Sequence[Layer]]:
        return [source.layers() for source in self.sources]

    @cached_property
    def _mainshocks(self) -> list[list[Earthquakes]]:
        return [layer.source.mainshocks() for layers in self._layers for layer in layers]

    def _by_layer(self, rates: FloatArray) -> list[FloatArray]:
        by_source = np.split(rates, np.cumsum([layers[0].shares.shape[0] for layers in self._layers])[:-1])
        return [
            own @ layer.shares
            for own, layers in zip(by_source, self._layers, strict=True)
            for layer in layers
        ]

    def _by_row(self, of_layer: Callable[[Layer], FloatArray]) -> FloatArray:
        """For each row of the scenarios, the mean over its layers."""
        return np.vstack([sum(layer.shares @ of_layer(layer) for layer in layers) for layers in self._layers])

    def _grids_after(self, magnitude: float, distance_km: float) -> list[tuple[float, _AftershockGrid]]:
        """With their shares: at the depths, and with the mechanisms, of the source that fits best."""
        source = min(
            self.sources,
            key=lambda source: (
                source.magnitudes.max() + 0.1 < magnitude,
                abs(source.distances_km - distance_km).min(),
            ),
        )
        mainshock = Earthquakes(np.array([magnitude]), np.array([distance_km]), source.depths_km[0])
        self.ground_motion.warn_outside_range(
            "The mainshock", mainshock.magnitude, self.ground_motion.distance(mainshock)
        )
        magnitudes, distances = source.rows()
        row = np.lexsort((abs(magnitudes - magnitude), abs(distances - distance_km)))[0]
        return [
            (share, self._grid(layer.source, mainshock.magnitude, mainshock.epicentral_km))
            for layer in source.layers()
            if (share := float(layer.shares.sum(axis=1)[row]))
        ]

    def uniform_hazard(self, periods: ArrayLike, annual_rate: float, with_aftershocks: bool) -> FloatArray:
        """The Sa in g exceeded at `annual_rate`, at each period; 0 where no shaking is that frequent."""
        spectrum = []
        for period in np.asarray(periods, dtype=float):
            if (key := (period, with_aftershocks)) not in self._spectrum_rates:
                self._spectrum_rates[key] = self._scenarios(
                    period, _SPECTRUM_LEVELS, with_aftershocks
                ).annual_rate
            rates = np.maximum(self._spectrum_rates[key], np.finfo(float).tiny)
            if rates[-1] > annual_rate:
                notify(f"The uniform hazard spectrum is cut off at {_SPECTRUM_LEVELS[-1]:g} g.")
            ln_sa = np.interp(-math.log(annual_rate), -np.log(rates), np.log(_SPECTRUM_LEVELS), left=-np.inf)
            spectrum.append(math.exp(ln_sa))
        return np.array(spectrum)

    @cached_property
    def _spectrum_rates(self) -> dict[tuple[float, bool], FloatArray]:
        """Kept, since every return period reads the same curves."""
        return {}

    def _scenarios(self, period: Periods, levels: FloatArray, with_aftershocks: bool) -> Scenarios:
        rates = [source.rates() for source in self.sources]
        magnitude, distance_km = np.hstack([source.rows() for source in self.sources])
        aftershocks = None
        if with_aftershocks and self.aftershocks:
            aftershocks = self._by_row(
                lambda layer: self._aftershocks_above(period, self._grids[layer], levels)
            )
        return Scenarios(
            sa_g=levels,
            source=np.repeat(np.arange(len(rates)), [len(rate) for rate in rates]),
            rate=np.concatenate(rates),
            magnitude=magnitude,
            distance_km=distance_km,
            # Shares may add up to a hair over 1.
            mainshock=np.minimum(
                self._by_row(lambda layer: self._mainshocks_above(period, layer.source, levels)), 1
            ),
            aftershocks=aftershocks,
        )

    @cached_property
    def _grids(self) -> dict[Layer, _AftershockGrid]:
        return {
            layer: self._grid(layer.source, layer.source.magnitudes, layer.source.distances_km)
            for layers in self._layers
            for layer in layers
        }

    def _grid(self, source: Source, magnitudes: FloatArray, distances_km: FloatArray) -> _AftershockGrid:
        assert self.aftershocks
        jump = self.ground_motion.jump_magnitude
        return _aftershock_grid(self.aftershocks, magnitudes, distances_km, source, jump)

    def _mainshocks_above(self, period: Periods, source: Source, levels: FloatArray) -> FloatArray:
        above = self._exceedance(period, source.mainshocks(), levels)
        if split := source.split_at(self.ground_motion.jump_magnitude):
            index, parts = split
            count = len(source.distances_km)
            above[index * count : (index + 1) * count] = np.average(
                [self._exceedance(period, part.mainshocks(), levels) for _, part in parts],
                axis=0,
                weights=[share for share, _ in parts],
            )
        return above

    def _exceedance(self, period: Periods, at_depths: list[Earthquakes], levels: FloatArray) -> FloatArray:
        total = sum(self.ground_motion.exceedance(period, shocks, levels) for shocks in at_depths)
        return np.asarray(total) / len(at_depths)

    def _aftershocks_above(self, period: Periods, grid: _AftershockGrid, levels: FloatArray) -> FloatArray:
        at_nodes = self._exceedance(period, grid.earthquakes, levels).reshape(
            grid.counts.shape[1], -1, len(levels)
        )
        return (grid.shares @ np.tensordot(grid.counts, at_nodes, 1)).reshape(-1, len(levels))


def _aftershock_grid(
    aftershocks: Aftershocks,
    magnitudes: FloatArray,
    distances_km: FloatArray,
    source: Source,
    jump_magnitude: float,
) -> _AftershockGrid:
    smallest = aftershocks.smallest_magnitude
    largest = max(float(magnitudes.max()), smallest + _MAGNITUDE_STEP)
    magnitude_nodes = np.linspace(smallest, largest, math.ceil((largest - smallest) / _MAGNITUDE_STEP) + 1)
    if smallest < jump_magnitude <= largest:
        magnitude_nodes = np.union1d(magnitude_nodes, [jump_magnitude - HAIR, jump_magnitude])
    reach = float(aftershocks.distances(largest, np.zeros(1)).max())
    distance_nodes = distance_steps(max(0.0, distances_km.min() - reach), distances_km.max() + reach)
    counts = np.zeros((len(magnitudes), len(magnitude_nodes)))
    shares = np.zeros((len(magnitudes), len(distances_km), len(distance_nodes)))
    for row in np.flatnonzero(magnitudes > smallest):
        magnitude = float(magnitudes[row])
        middles, weights = aftershocks.magnitudes(magnitude).bins(_MAGNITUDE_STEP / 10, jump_magnitude)
        counts[row] = aftershocks.expected(magnitude) * onto_nodes(magnitude_nodes, middles, weights)
        for column, distances in enumerate(aftershocks.distances(magnitude, distances_km)):
            shares[row, column] = onto_nodes(distance_nodes, distances, 1 / len(distances))
    return _AftershockGrid(source.at_its_depths(magnitude_nodes, distance_nodes), counts, shares)
