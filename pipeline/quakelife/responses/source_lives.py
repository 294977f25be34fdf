"""Simulated lives whose earthquakes come from the sources, with their aftershocks and their memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.aftershocks import Aftershocks
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.responses.lives import Earthquakes, Fault, RandomLives
from quakelife.responses.site_hazard import SiteHazard

DAYS_IN_YEAR = 365.25
LIVES_KEPT = 8192  # about what the engines have in hand at once
_DEEPEST = 50.0  # in natural logarithms of a rate: rarer than any random number reaches


@dataclass(frozen=True, eq=False)
class SourceLives(RandomLives):
    """Lives at a site with sources. Only shocks above `weakest_sa_g` are drawn. `hazard` is the mainshocks' curve.

    Each kind of shock is a row of one table: a scenario's mainshock, and after all those, its aftershocks.
    """

    scenarios: Scenarios
    occurrences: tuple[Occurrence | None, ...]
    aftershocks: Aftershocks | None

    def under(self, site_hazard: SiteHazard) -> Self:
        scenarios = site_hazard.with_model_error().scenarios
        assert scenarios
        return replace(super().under(site_hazard), scenarios=scenarios)

    @property
    def shock_rate(self) -> float:
        return float(np.tile(self.scenarios.rate, 2) @ self._above[:, 0])

    @cached_property
    def lengths(self) -> IntArray:
        return np.array([len(self._life(life)[0]) for life in range(self.count)], np.int64)

    def years(self, sequence: IntArray, position: IntArray) -> FloatArray:
        return self._look_up(0, sequence, position)

    @cached_property
    def earthquakes(self) -> Earthquakes:
        is_poisson = np.array([occurrence is None for occurrence in self.occurrences])[self.scenarios.source]
        main, after = self._above[:, 0].reshape(2, -1)
        return Earthquakes(self.scenarios.rate, main, after, is_poisson)

    def faults(self) -> list[Fault]:
        return self._faults

    def delays(self, draws: FloatArray) -> FloatArray:
        return self.aftershocks.days_at(draws) / DAYS_IN_YEAR if self.aftershocks else super().delays(draws)

    @property
    def strongest_sa_g(self) -> float:
        return float(self._levels[-1])

    def share_above(self, sa_g: FloatArray) -> FloatArray:
        depth = self._depth - self._depth[:, :1]
        return np.exp([-np.interp(np.log(sa_g), np.log(self._levels), row) for row in depth])

    def intensity(self, kind: IntArray, share: FloatArray) -> FloatArray:
        depth, drawn = self._depth, 2 * _DEEPEST * kind - np.log(share)
        return np.exp(np.interp(np.minimum(drawn, depth[kind, -1]), depth.ravel(), self._log_levels))

    _has_kinds = True

    def _kind(self, sequence: IntArray, position: IntArray) -> IntArray:
        return self._look_up(1, sequence, position).astype(np.int64)

    def _look_up(self, column: int, sequence: IntArray, position: IntArray) -> np.ndarray:
        starts = np.flatnonzero(np.diff(sequence, prepend=-1))
        parts = zip(sequence[starts].tolist(), np.split(position, starts[1:]), strict=False)
        return np.concatenate([np.empty(0), *(self._life(life)[column][places] for life, places in parts)])

    @cached_property
    def _levels(self) -> FloatArray:
        return np.append(self.weakest_sa_g, self.scenarios.sa_g[self.scenarios.sa_g > self.weakest_sa_g])

    @cached_property
    def _above(self) -> FloatArray:
        """The expected number of each kind of shock above each level, in one event."""
        scenarios = self.scenarios
        after = np.zeros_like(scenarios.mainshock) if scenarios.aftershocks is None else scenarios.aftershocks
        logs = np.log(np.maximum(np.vstack([scenarios.mainshock, after]), 1e-300))
        return np.exp([np.interp(np.log(self._levels), np.log(scenarios.sa_g), row) for row in logs])

    @cached_property
    def _depth(self) -> FloatArray:
        """How rare each level is, offset by row so that one interpolation serves every kind."""
        depth = np.clip(np.log(self._above[:, :1] / self._above), 0, _DEEPEST)
        return np.maximum.accumulate(depth, axis=1) + 2 * _DEEPEST * np.arange(len(depth))[:, None]

    @cached_property
    def _log_levels(self) -> FloatArray:
        return np.tile(np.log(self._levels), len(self._above))

    @cached_property
    def _faults(self) -> list[Fault]:
        return [
            Fault(occurrence, np.flatnonzero(self.scenarios.source == source), partial(self._rows_of, source))
            for source, occurrence in enumerate(self.occurrences)
            if occurrence
        ]

    @cached_property
    def _life(self) -> Callable[[int], tuple[FloatArray, np.ndarray]]:
        return lru_cache(LIVES_KEPT)(self._draw)

    def _draw(self, life: int) -> tuple[FloatArray, np.ndarray]:
        """The age at each shock of one life, and its kind."""
        generator, rows = np.random.default_rng([self.seed, life]), len(self.scenarios.rate)
        main, after = self.earthquakes.main, self.earthquakes.after
        count = generator.poisson(self.earthquakes.analysed_rate * self.horizon)
        events = [(self.horizon * generator.random(count), *self.earthquakes.draw_analysed(generator, count))]
        for fault in self.faults():
            years, magnitudes = fault.occurrence.draw(generator, self.horizon)
            row = fault.rows_of(generator.random(len(years)), magnitudes)
            events.append((years, row, generator.random(len(row)) < main[row], generator.poisson(after[row])))
        years, row, is_analysed, followers = (np.concatenate(column) for column in zip(*events, strict=True))
        later = np.repeat(years, followers)
        later += self.delays(generator.random(len(later)))
        years = np.append(years[is_analysed], later)
        kind = np.append(row[is_analysed], rows + np.repeat(row, followers))
        order = np.argsort(years, kind="stable")[: np.count_nonzero(years <= self.horizon)]
        return years[order], kind[order].astype(np.int32)

    def _rows_of(self, source: int, draws: FloatArray, magnitudes: FloatArray | None) -> IntArray:
        """A scenario of the source for each event, by rate; among those of the nearest magnitude, if one is given."""
        rows = np.flatnonzero(self.scenarios.source == source)
        rows = rows[np.argsort(self.scenarios.magnitude[rows], kind="stable")]
        total = np.append(0.0, np.cumsum(self.scenarios.rate[rows]))
        first, end = np.zeros(len(draws), np.int64), np.full(len(draws), len(rows))
        if magnitudes is not None:
            values, starts = np.unique(self.scenarios.magnitude[rows], return_index=True)
            nearest = np.searchsorted((values[:-1] + values[1:]) / 2, magnitudes)
            first, end = starts[nearest], np.append(starts[1:], len(rows))[nearest]
        place = np.searchsorted(total, total[first] + draws * (total[end] - total[first]), side="right") - 1
        return rows[np.clip(place, first, end - 1)]
