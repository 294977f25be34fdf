"""Importance-sampled life cycles: they have more strong shocks than the site, and each has its likelihood ratio."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import optimize, special

from quakelife.common.arrays import BoolArray, Columns, FloatArray, IntArray
from quakelife.common.digest import digest
from quakelife.engines.interface import ListedSequences
from quakelife.responses.demand import Demand
from quakelife.responses.ida import Ida
from quakelife.responses.lives import Fault, RandomLives

CELLS = 128
POWERS = (0.0, 0.5, 1.0, 2.0, 5.0)
"""Low powers of a shock's damage suit a structure that earlier damage weakens, and high ones one that forgets it."""
_LARGEST_EXPONENT = 200.0
_FLOOR = 1e-30  # keeps every record possible
_PLAIN, _EXTRA_MAINSHOCK, _EXTRA_AFTERSHOCK = range(3)
_ROWS_AT_ONCE = 4096

RARE = 0.05
"""The share of the plain lives above which a failure or loss is better served by more of them."""
FOR_EACH_PLAIN_LIFE = 6
SHARE_OF_SHOCKS = 0.25
FEWEST_SHOCKS_A_PLAIN_LIFE = 20  # for lives that are cut short
MOST_SHOCKS = 500_000  # all are in memory at once
FEWEST_LIVES = 60


@dataclass(frozen=True, eq=False)
class Tilts:
    """Tilt `j` multiplies the rate of a shock of damage D by exp(θ D^power), and θ makes failure typical.

    That is Esscher's tilt, the best for damage that adds up. The first tilt changes nothing, which bounds every weight.
    The IDA only guides them: the weights are right whatever the structure does.
    """

    plan: RandomLives
    ida: Ida
    demands: Sequence[Demand]

    @cached_property
    def edges(self) -> FloatArray:
        """The lower edges of the cells of intensity. The last cell has no end."""
        return np.geomspace(self.plan.weakest_sa_g, self.plan.strongest_sa_g, CELLS + 1)[:-1]

    @cached_property
    def above(self) -> FloatArray:
        """By kind of shock: the share above each edge, and then 0."""
        return np.pad(self.plan.share_above(self.edges), ((0, 0), (0, 1)))

    @cached_property
    def mass(self) -> FloatArray:
        """The share of each kind of shock in each cell."""
        return np.maximum(-np.diff(self.above), 0)

    @cached_property
    def shares(self) -> FloatArray:
        """The records' shares, by `RecordChoice.rows` and record."""
        records = len(self.plan.record_sa_g)
        return self.plan.choice.shares if self.plan.choice else np.full((1, records), 1 / records)

    @cached_property
    def excess(self) -> FloatArray:
        """By tilt, cell and record: the extra shocks for each of the site's."""
        damages = [damage**power * (damage > 0) for damage in self._damages for power in POWERS]
        excesses = [_tilt(self._by_shock, damage)[0] for damage in damages]
        return np.array([np.zeros_like(self._by_shock), *excesses]) + _FLOOR

    @cached_property
    def by_cell(self) -> FloatArray:
        """The `excess` over all records, by tilt and cell."""
        return (self.excess * self._usual_shares).sum(axis=2)

    @cached_property
    def extra(self) -> FloatArray:
        """By tilt and kind of shock: the extra shocks for each of the site's earthquakes."""
        return self.by_cell @ self.mass.T * np.append(self.plan.earthquakes.main, self.plan.earthquakes.after)

    @cached_property
    def expected(self) -> FloatArray:
        """The number of each kind of shock in a plain life."""
        counts, earthquakes = self.plan.expected_earthquakes(), self.plan.earthquakes
        return np.append(counts * earthquakes.main, counts * earthquakes.after)

    def shocks_drawn(self) -> float:
        """The mean number of shocks drawn for one life, and at least 1. An extra one brings the rest of its cluster."""
        counts, earthquakes = self.plan.expected_earthquakes(), self.plan.earthquakes
        brought = np.tile(counts * (earthquakes.after + earthquakes.main * (earthquakes.after > 0) + 1), 2)
        # Every earthquake of a fault is drawn, however weak.
        weak = sum(fault.occurrence.rate for fault in self.plan.faults) * self.plan.horizon / 10
        return max(float(self.expected.sum() + (self.extra @ brought).mean()) + weak, 1.0)

    def affordable_lives(self, plain_shocks: float, effort: float = 1.0) -> int:
        """How many to draw in a fraction of the time of the plain lives' shocks; 0 if so few would show nothing."""
        plain = self.plan.count
        budget = min(max(SHARE_OF_SHOCKS * plain_shocks, FEWEST_SHOCKS_A_PLAIN_LIFE * plain), MOST_SHOCKS)
        count = int(effort * min(FOR_EACH_PLAIN_LIFE * plain, budget / self.shocks_drawn()))
        return count if count >= FEWEST_LIVES else 0

    def rarity(self) -> FloatArray:
        """By demand: minus the logarithm of Chernoff's bound on failure, if damage adds up."""
        return np.array([_tilt(self._by_shock, damage)[1] for damage in self._damages])

    def cell(self, sa_g: FloatArray) -> IntArray:
        return np.maximum(np.searchsorted(self.edges, sa_g, side="right") - 1, 0)

    def ratios(self, row: IntArray, cell: IntArray, record: IntArray) -> FloatArray:
        """By tilt and shock: how often it comes as an extra one, over how often the site has it."""
        mean = np.einsum("jcr,wr->jwc", self.excess, self.shares, optimize=True)
        return self.by_cell[:, cell] * (self.excess[:, cell, record] / mean[:, row, cell])

    @cached_property
    def _usual_shares(self) -> FloatArray:
        """The records' shares in each cell."""
        return self.plan.choice.usual_shares(self.edges) if self.plan.choice else self.shares

    @cached_property
    def _by_shock(self) -> FloatArray:
        """The number of shocks in a plain life, by cell and record."""
        return (self.expected @ self.mass)[:, None] * self._usual_shares

    @cached_property
    def _damages(self) -> list[FloatArray]:
        return [self._damage(demand) for demand in self.demands]

    def _damage(self, demand: Demand) -> FloatArray:
        """The damage, from 0 to 1, by cell and record. Rounded, so that no life depends on a response's last bits."""
        sa_g = np.append(self.edges[1:], self.plan.strongest_sa_g)
        reached = np.transpose([np.interp(sa_g, *curve) for curve in self.ida.curves(demand)])
        start = min(demand.onset, 0.9 * demand.failure)
        return np.clip((reached - start) / (demand.failure - start), 0, 1).round(3)


def _tilt(expected: FloatArray, damage: FloatArray) -> tuple[FloatArray, float]:
    """The excess and the rarity. It stops where a life's damage is 1 on average, or its shocks are far too many."""
    if not (largest := damage[expected > 0].max(initial=0)):
        return np.zeros_like(damage), 0.0
    relative, most_extra = np.minimum(damage / largest, 1), 10 + 10 * np.sqrt(expected.sum())

    def overshoot(exponent: float) -> float:
        extra = expected * np.expm1(exponent * relative)
        return float(np.log(max(((expected + extra) * damage).sum(), extra.sum() / most_extra, 1e-300)))

    exponent = 0.0 if overshoot(0) >= 0 else _LARGEST_EXPONENT
    if exponent and overshoot(exponent) > 0:
        exponent = round(optimize.brentq(overshoot, 0, exponent), 2)
    excess = np.expm1(exponent * relative)
    return excess, exponent / largest - float((expected * excess).sum())


@dataclass(frozen=True, eq=False)
class ImportanceSample(ListedSequences):
    """Over the lives of one `horizon`, the sum of any outcome times `weight` estimates its mean without bias."""

    ages: FloatArray
    """The age at each shock."""
    horizon: FloatArray
    weight: FloatArray
    record_sa_g: FloatArray

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = (name for name in vars(parts[0]) if name != "record_sa_g")
        joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in columns}
        return cls(**joined, record_sa_g=parts[0].record_sa_g)

    @property
    def count(self) -> int:
        return len(self.lengths)

    @property
    def key(self) -> tuple[object, ...]:
        """All that a stored analysis of them depends on, short of the last bits."""
        rounded = self.scale, self.ages, self.weight, self.horizon
        return self.lengths, self.record, *(column.astype(np.float32) for column in rounded)

    def years(self, sequence: IntArray, position: IntArray) -> FloatArray:
        return self.ages[(np.cumsum(self.lengths) - self.lengths)[sequence] + position]


LifeSequences = RandomLives | ImportanceSample
"""Sequences whose shocks have ages."""


@dataclass(frozen=True, eq=False)
class _Events(Columns):
    life: IntArray
    years: FloatArray
    row: IntArray
    is_analysed: BoolArray
    followers: IntArray
    """Whether its mainshock is analysed, and how many aftershocks are, as the site has them: besides an extra one."""
    extra: IntArray
    """Which of its shocks is drawn by the tilt, if any is."""


def draw_importance_sample(tilts: Tilts, count: int, batch: int = 0) -> ImportanceSample:
    """An equal share of about `count` lives from each tilt. Each is weighed against their mixture.

    Batches of different numbers are independent.
    """
    plan, kinds = tilts.plan, len(tilts.excess)
    generator = np.random.default_rng(int(digest(plan.seed, "tilted", float(plan.horizon), batch), 16))
    tilt = np.arange(kinds * math.ceil(count / kinds)) % kinds
    events, log_ratio = _poisson_events(tilts, tilt, generator)
    for fault in plan.faults:
        more, part = _fault_events(tilts, fault, tilt, generator)
        events, log_ratio = _Events.joined([events, more]), log_ratio + part

    mains = np.flatnonzero(events.is_analysed | (events.extra == _EXTRA_MAINSHOCK))
    extras = np.flatnonzero(events.extra == _EXTRA_AFTERSHOCK)
    event = np.concatenate([mains, extras, np.repeat(np.arange(len(events)), events.followers)])
    place, life, years = np.arange(len(event)), events.life[event], events.years[event]
    is_after = place >= len(mains)
    is_extra = np.where(is_after, place < len(mains) + len(extras), events.extra[event] == _EXTRA_MAINSHOCK)
    years[is_after] += plan.delays(generator.random(is_after.sum()))
    kind = events.row[event] + len(plan.earthquakes.rate) * is_after
    sa_g, record, ratios = _marks(tilts, kind, tilt[life] * is_extra, generator)
    for part, ratio in zip(log_ratio, ratios, strict=True):
        part += np.bincount(events.life, np.log1p(np.bincount(event, ratio, len(events))), len(tilt))

    # An aftershock past the horizon is weighed, since it was drawn, but not run.
    order = np.lexsort((years, life))
    order = order[years[order] <= plan.horizon]
    scale = generator.choice([-1.0, 1.0], len(order)) * sa_g[order] / plan.record_sa_g[record[order]]
    weight = np.exp(-special.logsumexp(log_ratio, axis=0)) * kinds / len(tilt)
    lengths, horizon = np.bincount(life[order], minlength=len(tilt)), np.full(len(tilt), plan.horizon)
    return ImportanceSample(lengths, record[order], scale, years[order], horizon, weight, plan.record_sa_g)


def _poisson_events(
    tilts: Tilts, tilt: IntArray, generator: np.random.Generator
) -> tuple[_Events, FloatArray]:
    """The site's earthquakes and those with an extra shock; and their part of the log ratio, by tilt and life."""
    earthquakes, horizon, lives = tilts.plan.earthquakes, tilts.plan.horizon, np.arange(len(tilt))
    life = np.repeat(lives, generator.poisson(earthquakes.analysed_rate * horizon, len(tilt)))
    years, drawn = horizon * generator.random(len(life)), earthquakes.draw_analysed(generator, len(life))
    parts = [_Events(life, years, *drawn, np.full(len(life), _PLAIN))]
    plain = horizon * np.tile(earthquakes.rate * earthquakes.is_poisson, 2)
    expected = np.cumsum(plain * tilts.extra, axis=1)
    for index, total in enumerate(expected):
        life = np.repeat(lives, generator.poisson(total[-1] * (tilt == index)))
        kind = np.searchsorted(total, total[-1] * generator.random(len(life)))
        is_after, row = np.divmod(kind, len(total) // 2)
        years = horizon * generator.random(len(life))
        extra = _EXTRA_MAINSHOCK + is_after
        parts.append(_Events(life, years, row, *earthquakes.draw_shocks(generator, row), extra))
    return _Events.joined(parts), np.tile(-expected[:, -1:], len(tilt))


def _fault_events(
    tilts: Tilts, fault: Fault, tilt: IntArray, generator: np.random.Generator
) -> tuple[_Events, FloatArray]:
    """A fault with memory takes no more earthquakes. Its first is made likelier, and any may hold an extra shock."""
    horizon, (main, after) = tilts.plan.horizon, np.split(tilts.extra, 2, axis=1)
    growth, rate = 1 + main + after, tilts.plan.earthquakes.rate[fault.rows]
    chance = fault.occurrence.chance_within(horizon)
    mean_growth = growth[:, fault.rows] @ rate / (rate.sum() or 1)
    raised = np.maximum(-np.expm1(-chance * mean_growth).clip(-0.9), chance)
    breaks = generator.random(len(tilt)) < raised[tilt]
    first = fault.occurrence.first_waits(generator.random(breaks.sum()), horizon)
    place, years, magnitudes = fault.occurrence.draw_after(generator, first, horizon)
    life, row = np.flatnonzero(breaks)[place], fault.rows_of(generator.random(len(place)), magnitudes)
    draws = generator.random(len(row)) * growth[tilt[life], row]
    extra = (draws > 1).astype(np.int64) + (draws > 1 + main[tilt[life], row])
    likelihood = np.where(breaks, raised[:, None], 1 - raised[:, None]) / np.where(breaks, chance, 1 - chance)
    lost = [np.bincount(life, np.log(factor[row]), len(tilt)) for factor in growth]
    shocks = tilts.plan.earthquakes.draw_shocks(generator, row)
    return _Events(life, years, row, *shocks, extra), np.log(likelihood) - lost


def _marks(
    tilts: Tilts, kind: IntArray, tilt: IntArray, generator: np.random.Generator
) -> tuple[FloatArray, IntArray, FloatArray]:
    """The intensity, record and `Tilts.ratios` of each shock. Under the first tilt it is drawn as the site has it."""
    plan, rarity, extra = tilts.plan, 1 - generator.random(len(kind)), np.flatnonzero(tilt)
    cell = _pick(lambda rows: tilts.mass[kind[rows]] * tilts.by_cell[tilt[rows]], extra, generator)
    rarity[extra] = tilts.above[kind[extra], cell + 1] + rarity[extra] * tilts.mass[kind[extra], cell]
    sa_g = plan.intensity(kind, rarity)
    cell = tilts.cell(sa_g)
    row = plan.choice.rows(kind, sa_g, generator.random(len(kind))) if plan.choice else np.zeros_like(kind)
    every = np.arange(len(kind))
    record = _pick(lambda at: tilts.shares[row[at]] * tilts.excess[tilt[at], cell[at]], every, generator)
    return sa_g, record, tilts.ratios(row, cell, record)


def _pick(
    odds: Callable[[IntArray], FloatArray], shocks: IntArray, generator: np.random.Generator
) -> IntArray:
    """A column for each shock, by its row of odds."""
    picked = [np.empty(0, np.int64)]
    for start in range(0, len(shocks), _ROWS_AT_ONCE):
        total = np.cumsum(odds(shocks[start : start + _ROWS_AT_ONCE]), axis=1)
        picked.append((total < total[:, -1:] * (1 - generator.random((len(total), 1)))).sum(axis=1))
    return np.concatenate(picked)
