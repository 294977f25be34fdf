"""Draws lives, or Monte Carlo life cycles: from a hazard curve, or from sources with their aftershocks and memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Self

import numpy as np
from scipy import special

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.random import uniform
from quakelife.engines.interface import running_sum
from quakelife.hazard.aftershocks import Aftershocks
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.shapes import level_below
from quakelife.responses.site_hazard import SiteHazard

_MAGNITUDE_STEP = 0.25
DAYS_IN_YEAR = 365.25
LIVES_KEPT = 8192  # about what the engines have in hand at once
_DEEPEST = 50.0  # in natural logarithms of a rate: rarer than any random number reaches


@dataclass(frozen=True, eq=False)
class RecordChoice:
    """Which record a simulated shock has, where the records are weighted to the site."""

    cumulative: FloatArray
    """The records' cumulative shares, by [group of shocks, level, record]."""
    group: IntArray
    """The group of each kind of shock."""

    @classmethod
    def of(cls, site_hazard: SiteHazard, by_scenario: bool) -> Self:
        """The site's choice. By scenario, the kinds are each one's mainshock and, after all those, its aftershocks."""
        parts, group = [site_hazard], np.zeros(1, np.int64)
        if by_scenario and (site := site_hazard.site) and (scenarios := site_hazard.scenarios):
            has_memory = np.array([bool(each) for each in site.occurrences])[scenarios.source]
            alike = np.column_stack([has_memory, np.floor(scenarios.magnitude / _MAGNITUDE_STEP)])
            group = np.unique(alike, axis=0, return_inverse=True)[1].ravel()
            rates = [scenarios.rate * (group == number) for number in range(group.max() + 1)]
            parts = [site_hazard.only(rate) if rate.any() else site_hazard for rate in rates]
            group = np.append(group, group + len(parts))
            parts += [part.aftershocks() for part in parts]
        assert site_hazard.weighting
        shares = np.array([site_hazard.weighting.shares(part.shapes).T for part in parts if part.shapes])
        # Rounded, so that no life depends on the last bits of a spectrum.
        return cls(np.cumsum(shares / shares.sum(axis=2, keepdims=True), axis=2).round(8), group)

    @property
    def shares(self) -> FloatArray:
        """The records' shares, by row and record."""
        return np.diff(self.cumulative, prepend=0.0).reshape(-1, self.cumulative.shape[2])

    def usual_shares(self, sa_g: FloatArray) -> FloatArray:
        """The records' mean shares over all groups, by intensity and record."""
        return np.diff(self.cumulative.mean(axis=0), prepend=0.0)[level_below(sa_g)[0]]

    def rows(self, kind: IntArray | int, sa_g: FloatArray, draws: FloatArray) -> IntArray:
        """Drawing one of the two nearest levels gives shares that are straight between them."""
        below, past = level_below(sa_g)
        return self.group[kind] * self.cumulative.shape[1] + below + (draws < past)

    def records(
        self, kind: IntArray | int, sa_g: FloatArray, draws: FloatArray, more_draws: FloatArray
    ) -> IntArray:
        row, records = self.rows(kind, sa_g, more_draws), self.cumulative.shape[2]
        return np.minimum(np.searchsorted(self._end_to_end, 2 * row + draws) - row * records, records - 1)

    @cached_property
    def _end_to_end(self) -> FloatArray:
        rows = self.cumulative.reshape(-1, self.cumulative.shape[2])
        return (rows + 2 * np.arange(len(rows))[:, None]).ravel()


@dataclass(frozen=True, eq=False)
class Earthquakes:
    """A row for each kind of earthquake in a life. Only shocks above the weakest intensity are analysed.

    Shocks come in twice as many kinds: each row's mainshock and, after all those, its aftershocks.
    """

    rate: FloatArray
    main: FloatArray
    """The chance that its mainshock is analysed."""
    after: FloatArray
    """The mean number of its aftershocks that are analysed."""
    is_poisson: BoolArray

    @property
    def analysed_rate(self) -> float:
        """The rate of the Poisson earthquakes that have a shock to analyse."""
        return float(self._analysed_rates[-1])

    def draw_shocks(self, generator: np.random.Generator, row: IntArray) -> tuple[BoolArray, IntArray]:
        """For an earthquake of each `row`: whether its mainshock is analysed, and how many aftershocks are."""
        return generator.random(len(row)) < self.main[row], generator.poisson(self.after[row])

    def draw_analysed(
        self, generator: np.random.Generator, count: int
    ) -> tuple[IntArray, BoolArray, IntArray]:
        """Draw such earthquakes: the row of each, whether its mainshock is analysed, and how many aftershocks are."""
        place = np.searchsorted(self._analysed_rates, self.analysed_rate * generator.random(count))
        is_weak, row = np.divmod(place, len(self.rate))
        # Given at least one aftershock, the rest are Poisson in what remains after the first.
        remaining = self.after[row] + is_weak * np.log1p(generator.random(count) * np.expm1(-self.after[row]))
        return row, is_weak == 0, is_weak + generator.poisson(np.maximum(remaining, 0))

    @cached_property
    def _analysed_rates(self) -> FloatArray:
        """Cumulative rates of earthquakes: those with an analysed mainshock, then those with only aftershocks."""
        rate = self.rate * self.is_poisson
        return np.cumsum(np.append(rate * self.main, rate * (self.main - 1) * np.expm1(-self.after)))


@dataclass(frozen=True, eq=False)
class Fault:
    """A source with memory, its `rows` of `Earthquakes`, and one of those for each random number and any magnitude."""

    occurrence: Occurrence
    rows: IntArray
    rows_of: Callable[[FloatArray, FloatArray | None], IntArray]


@dataclass(frozen=True, eq=False)
class RandomLives:
    """The `Sequences` of `count` lives: Poisson arrivals, Sa from the curve, a random record and polarity.

    Each life has its own random streams, so it is the same however many others there are.
    """

    count: int
    horizon: float
    hazard: HazardCurve
    weakest_sa_g: float
    record_sa_g: FloatArray
    seed: int
    choice: RecordChoice | None = field(default=None, kw_only=True)
    """Draws the records by the site's weights. Without it, all are as likely."""

    def under(self, site_hazard: SiteHazard) -> Self:
        choice = RecordChoice.of(site_hazard, self._has_kinds) if site_hazard.weighting else None
        return replace(self, hazard=site_hazard.with_model_error().curve, choice=choice)

    @property
    def shock_rate(self) -> float:
        return float(self.hazard.rate(self.weakest_sa_g))

    @cached_property
    def lengths(self) -> IntArray:
        mean = self.shock_rate * self.horizon
        at_most = special.pdtr(np.arange(math.ceil(mean + 10 * math.sqrt(mean) + 30)), mean)
        return np.searchsorted(at_most, uniform(self.seed, "shocks in a life", np.arange(self.count), 0))

    def shocks(self, sequence: IntArray, position: IntArray) -> tuple[IntArray, FloatArray]:
        kind = self._kind(sequence, position)
        sa_g = self.intensity(kind, uniform(self.seed, "intensity", sequence, position))
        signed_record = 2 * len(self.record_sa_g) * uniform(self.seed, "record", sequence, position)
        record, is_reversed = np.divmod(signed_record.astype(np.int64), 2)
        if self.choice:
            draws = (uniform(self.seed, purpose, sequence, position) for purpose in ("shape", "level"))
            record = self.choice.records(kind, sa_g, *draws)
        return record, np.where(is_reversed, -sa_g, sa_g) / self.record_sa_g[record]

    def years(self, sequence: IntArray, position: IntArray) -> FloatArray:
        """When the first shocks of whole lives strike. Given their number, each is the earliest of those left."""
        left = self.lengths[sequence] - position
        shrinkage = -np.log(uniform(self.seed, "arrival", sequence, position)) / left
        return -self.horizon * np.expm1(-running_sum(shrinkage, position))

    @cached_property
    def earthquakes(self) -> Earthquakes:
        return Earthquakes(np.array([self.shock_rate]), np.ones(1), np.zeros(1), np.ones(1, bool))

    @cached_property
    def faults(self) -> list[Fault]:
        return []

    def expected_shocks(self, yield_sa_g: FloatArray, failing_sa_g: FloatArray) -> float:
        """Estimate the shocks run. Each counts as the square of its damage: between adding up and being forgotten."""
        share = np.sqrt(np.linspace(0.05, 0.95, 10))[:, None]
        sa_g = np.minimum((1 - share) * yield_sa_g + share * failing_sa_g, failing_sa_g)
        failing = self.hazard.rate(np.clip(sa_g, self.weakest_sa_g, 2 * self.hazard.sa_g[-1])).mean()
        return float(self.count * self.shock_rate / max(failing, 1 / max(self.horizon, 1e-9)))

    def expected_earthquakes(self) -> FloatArray:
        """The number of each row's earthquakes in a life; only rough where a fault has memory."""
        counts = self.earthquakes.rate * self.horizon
        for fault in self.faults:
            usual = fault.occurrence.rate * self.horizon
            counts[fault.rows] *= fault.occurrence.chance_within(self.horizon) / min(usual, 1)
        return counts

    def delays(self, draws: FloatArray) -> FloatArray:
        """The years from a mainshock to each aftershock."""
        return np.zeros_like(draws)

    @property
    def strongest_sa_g(self) -> float:
        return float(self.hazard.sa_g[-1])

    def share_above(self, sa_g: FloatArray) -> FloatArray:
        """The share of the analysed shocks above each intensity, by kind of shock."""
        return np.tile(self.hazard.rate(sa_g) / self.shock_rate, (2, 1))

    def intensity(self, kind: IntArray, share: FloatArray) -> FloatArray:
        """The intensity that this `share` of each kind of shock exceeds."""
        return self.hazard.level(self.shock_rate * share)

    _has_kinds = False

    def _kind(self, sequence: IntArray, position: IntArray) -> IntArray:
        return np.zeros_like(sequence)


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
    def faults(self) -> list[Fault]:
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
        count = generator.poisson(self.earthquakes.analysed_rate * self.horizon)
        events = [(self.horizon * generator.random(count), *self.earthquakes.draw_analysed(generator, count))]
        for fault in self.faults:
            years, magnitudes = fault.occurrence.draw(generator, self.horizon)
            row = fault.rows_of(generator.random(len(years)), magnitudes)
            events.append((years, row, *self.earthquakes.draw_shocks(generator, row)))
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
