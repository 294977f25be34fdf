"""Lives, or Monte Carlo life cycles: random earthquakes on one structure, until it fails or the horizon is reached."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np
from scipy import special

from quakelife.common.arrays import BoolArray, Columns, FloatArray, IntArray
from quakelife.common.progress import Advance
from quakelife.common.random import uniform
from quakelife.engines.interface import Engine, Responses, Sequences, Stop, running_max, running_sum
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.occurrence import Occurrence
from quakelife.responses.demand import Demand
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.site_weights.record_choice import RecordChoice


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


class LifeSequences(Sequences, Protocol):
    """Sequences whose shocks have ages."""

    @property
    def count(self) -> int: ...

    @property
    def horizon(self) -> float | FloatArray: ...

    @property
    def record_sa_g(self) -> FloatArray: ...

    def years(self, sequence: IntArray, position: IntArray) -> FloatArray: ...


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

    def faults(self) -> list[Fault]:
        return []

    def expected_earthquakes(self) -> FloatArray:
        """The number of each row's earthquakes in a life; only rough where a fault has memory."""
        counts = self.earthquakes.rate * self.horizon
        for fault in self.faults():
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


@dataclass(frozen=True)
class Criteria:
    """The two ways to fail: by the last of the `states`, and by `summed` damage that adds up to 1."""

    states: Demand | None
    summed: Demand | None

    @property
    def stop(self) -> Stop:
        """A life goes on until it has failed in both ways, so that neither hides the other."""
        states, summed = self.states, self.summed
        plastic = summed.failure - summed.onset if summed else 0.0
        weights = (*(states.weights if states else (1.0, 0.0)), *(summed.weights if summed else (1.0, 0.0)))
        return Stop(states.failure if states else 0.0, plastic, weights, summed.onset if summed else None)

    def state(self, shocks: Responses) -> IntArray:
        """The band of the largest demand so far. An analysis that broke off shows only a failure for certain."""
        if not self.states:
            return np.zeros(len(shocks), np.int64)
        band = np.searchsorted(self.states.thresholds, self.states.reached(shocks), side="right")
        band[shocks.lost & (band < len(self.states.limits))] = 0
        return running_max(band, shocks.position)

    def damage(self, shocks: Responses) -> FloatArray:
        """The summed damage of its life, after each shock."""
        return self.summed.summed(shocks) if self.summed else np.zeros(len(shocks))


@dataclass(frozen=True, eq=False)
class Transitions(Columns):
    """One row for each shock that changed the state."""

    life: IntArray
    position: IntArray
    years: FloatArray
    record: IntArray
    sa_g: FloatArray
    from_state: IntArray
    to_state: IntArray


@dataclass(frozen=True, eq=False)
class Ends(Columns):
    """One row a life: its age at each failure (infinite for none), and the age to which it was followed."""

    drift_failure_years: FloatArray
    increments_failure_years: FloatArray
    followed_years: FloatArray


@dataclass(frozen=True, eq=False)
class Lives:
    transitions: Transitions
    ends: Ends


Keep = Callable[[Responses, FloatArray, IntArray], None]
"""Takes a batch of shocks, the age at each and the state after it."""


def run_lives(
    engine: Engine,
    lives: LifeSequences,
    criteria: Criteria,
    keep: Keep,
    advance: Advance = lambda count: None,
) -> Lives:
    """Simulate the lives. Only the outcome of each stays in memory; its shocks go to `keep`."""
    batches = ((part, lives.years(part.sequence, part.position)) for part in engine.run(lives, criteria.stop))
    horizon = np.full(lives.count, lives.horizon)
    return outcome_of(batches, horizon, lives.record_sa_g, criteria, keep, advance)


def outcome_of(
    batches: Iterable[tuple[Responses, FloatArray]],
    horizon: FloatArray,
    record_sa_g: FloatArray,
    criteria: Criteria,
    keep: Keep,
    advance: Advance,
) -> Lives:
    """The lives' outcomes, from the shocks of whole lives and their ages. At each position 0, the structure is new."""
    ends = Ends(np.full(len(horizon), np.inf), np.full(len(horizon), np.inf), horizon.astype(float))
    none, never = np.empty(0, np.int64), np.empty(0)
    transitions = [Transitions(none, none, never, none, never, none, none)]
    keep(Responses.none(), never, none)  # lives may hold no shock
    done, failed = 0, len(criteria.states.limits) if criteria.states else 0
    for shocks, years in batches:
        state = criteria.state(shocks)
        keep(shocks, years, state)
        before = np.where(shocks.position == 0, 0, np.roll(state, 1))
        sa_g = np.abs(shocks.scale) * record_sa_g[shocks.record]
        every = Transitions(shocks.sequence, shocks.position, years, shocks.record, sa_g, before, state)
        transitions.append(every[state > before])
        for column, rows in (
            (ends.drift_failure_years, (state > before) & (state == failed)),
            (ends.increments_failure_years, criteria.damage(shocks) >= 1),
            (ends.followed_years, shocks.lost),
        ):
            np.minimum.at(column, shocks.sequence[rows], years[rows])
        advance(shocks.sequence[-1] + 1 - done)
        done = shocks.sequence[-1] + 1
    return Lives(Transitions.joined(transitions), ends)
