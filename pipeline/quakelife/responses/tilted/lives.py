"""Draws tilted lives, and weighs each against the site's own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.columns import Columns
from quakelife.common.digest import digest
from quakelife.engines.sequences import ListedSequences
from quakelife.responses.lives import Fault
from quakelife.responses.tilted.tilts import Tilts

_PLAIN, _EXTRA_MAINSHOCK, _EXTRA_AFTERSHOCK = range(3)
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class TiltedLives(ListedSequences):
    """Over the lives of one `horizon`, the sum of any outcome times `weight` estimates its mean without bias."""

    ages: FloatArray
    """At each shock."""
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
        return self.lengths, self.record, *(own.astype(np.float32) for own in rounded)

    def years(self, sequence: IntArray, position: IntArray) -> FloatArray:
        return self.ages[(np.cumsum(self.lengths) - self.lengths)[sequence] + position]


@dataclass(frozen=True, eq=False)
class _Events(Columns):
    life: IntArray
    years: FloatArray
    row: IntArray
    is_felt: BoolArray
    followers: IntArray
    """Aftershocks that count, besides an extra one."""
    extra: IntArray
    """Which of its shocks is drawn by the tilt, if any is."""


def draw_tilted(tilts: Tilts, count: int, batch: int = 0) -> TiltedLives:
    """An equal share of about `count` lives from each tilt. Each is weighed against their mixture.

    Batches of different numbers are independent.
    """
    plan, kinds = tilts.plan, len(tilts.excess)
    generator = np.random.default_rng(int(digest(plan.seed, "tilted", float(plan.horizon), batch), 16))
    tilt = np.arange(kinds * math.ceil(count / kinds)) % kinds
    events, log_ratio = _poisson_events(tilts, tilt, generator)
    for fault in plan.faults():
        more, own = _fault_events(tilts, fault, tilt, generator)
        events, log_ratio = _Events.joined([events, more]), log_ratio + own

    mains = np.flatnonzero(events.is_felt)
    extras = np.flatnonzero(events.extra == _EXTRA_AFTERSHOCK)
    event = np.concatenate([mains, extras, np.repeat(np.arange(len(events)), events.followers)])
    place, life, years = np.arange(len(event)), events.life[event], events.years[event]
    is_after = place >= len(mains)
    is_extra = np.where(is_after, place < len(mains) + len(extras), events.extra[event] == _EXTRA_MAINSHOCK)
    years[is_after] += plan.delays(generator.random(is_after.sum()))
    kind = events.row[event] + len(plan.earthquakes.rate) * is_after
    sa_g, record, ratios = _marks(tilts, kind, tilt[life] * is_extra, generator)
    for own, ratio in zip(log_ratio, ratios, strict=True):
        own += np.bincount(events.life, np.log1p(np.bincount(event, ratio, len(events))), len(tilt))

    # An aftershock past the horizon is weighed, since it was drawn, but not run.
    order = np.lexsort((years, life))
    order = order[years[order] <= plan.horizon]
    scale = generator.choice([-1.0, 1.0], len(order)) * sa_g[order] / plan.record_sa_g[record[order]]
    weight = np.exp(-special.logsumexp(log_ratio, axis=0)) * kinds / len(tilt)
    lengths, horizon = np.bincount(life[order], minlength=len(tilt)), np.full(len(tilt), plan.horizon)
    return TiltedLives(lengths, record[order], scale, years[order], horizon, weight, plan.record_sa_g)


def _poisson_events(
    tilts: Tilts, tilt: IntArray, generator: np.random.Generator
) -> tuple[_Events, FloatArray]:
    """The site's, and on top of them those with an extra shock. Then their part of the log ratio, by tilt and life."""
    earthquakes, horizon, lives = tilts.plan.earthquakes, tilts.plan.horizon, np.arange(len(tilt))
    life = np.repeat(lives, generator.poisson(earthquakes.felt_rate * horizon, len(tilt)))
    years, drawn = horizon * generator.random(len(life)), earthquakes.draw_felt(generator, len(life))
    parts = [_Events(life, years, *drawn, np.full(len(life), _PLAIN))]
    expected = np.cumsum(
        horizon * np.tile(earthquakes.rate * earthquakes.is_poisson, 2) * tilts.extra, axis=1
    )
    for index, own in enumerate(expected):
        life = np.repeat(lives, generator.poisson(own[-1] * (tilt == index)))
        is_after, row = np.divmod(np.searchsorted(own, own[-1] * generator.random(len(life))), len(own) // 2)
        years = horizon * generator.random(len(life))
        parts.append(_filled(tilts, life, years, row, _EXTRA_MAINSHOCK + is_after, generator))
    return _Events.joined(parts), np.tile(-expected[:, -1:], len(tilt))


def _fault_events(
    tilts: Tilts, fault: Fault, tilt: IntArray, generator: np.random.Generator
) -> tuple[_Events, FloatArray]:
    """A fault with memory takes no more earthquakes. Its first is made likelier, and any may hold an extra shock."""
    horizon, (main, after) = tilts.plan.horizon, np.split(tilts.extra, 2, axis=1)
    growth, rate = 1 + main + after, tilts.plan.earthquakes.rate[fault.rows]
    chance = fault.occurrence.chance_within(horizon)
    mean_growth = growth[:, fault.rows] @ rate / (rate.sum() or 1)
    tilted = np.maximum(-np.expm1(-chance * mean_growth).clip(-0.9), chance)
    breaks = generator.random(len(tilt)) < tilted[tilt]
    first = fault.occurrence.first_waits(generator.random(breaks.sum()), horizon)
    place, years, magnitudes = fault.occurrence.draw_after(generator, first, horizon)
    life, row = np.flatnonzero(breaks)[place], fault.rows_of(generator.random(len(place)), magnitudes)
    luck = generator.random(len(row)) * growth[tilt[life], row]
    extra = (luck > 1).astype(np.int64) + (luck > 1 + main[tilt[life], row])
    likelihood = np.where(breaks, tilted[:, None], 1 - tilted[:, None]) / np.where(breaks, chance, 1 - chance)
    lost = [np.bincount(life, np.log(own[row]), len(tilt)) for own in growth]
    return _filled(tilts, life, years, row, extra, generator), np.log(likelihood) - lost


def _filled(
    tilts: Tilts,
    life: IntArray,
    years: FloatArray,
    row: IntArray,
    extra: IntArray,
    generator: np.random.Generator,
) -> _Events:
    """But for its extra shock, an earthquake is as the site has it."""
    earthquakes = tilts.plan.earthquakes
    is_felt = (generator.random(len(row)) < earthquakes.main[row]) | (extra == _EXTRA_MAINSHOCK)
    return _Events(life, years, row, is_felt, generator.poisson(earthquakes.after[row]), extra)


def _marks(
    tilts: Tilts, kind: IntArray, tilt: IntArray, generator: np.random.Generator
) -> tuple[FloatArray, IntArray, FloatArray]:
    """The intensity, record and `Tilts.ratios` of each shock. Under the first tilt it is drawn as the site has it."""
    plan, rarity, extra = tilts.plan, 1 - generator.random(len(kind)), np.flatnonzero(tilt)
    cell = _pick(lambda own: tilts.mass[kind[own]] * tilts.by_cell[tilt[own]], extra, generator)
    rarity[extra] = tilts.above[kind[extra], cell + 1] + rarity[extra] * tilts.mass[kind[extra], cell]
    sa_g = plan.intensity(kind, rarity)
    cell = tilts.cell(sa_g)
    row = plan.choice.rows(kind, sa_g, generator.random(len(kind))) if plan.choice else np.zeros_like(kind)
    record = _pick(
        lambda own: tilts.shares[row[own]] * tilts.excess[tilt[own], cell[own]],
        np.arange(len(kind)),
        generator,
    )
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
