"""Lives in which the structure is repaired: the spells that it spends with each damage, and their mean cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from quakelife.common.arrays import Columns, FloatArray, IntArray
from quakelife.engines.interface import Engine, Responses, running_max, running_sum, spans
from quakelife.models.intervals import LEVEL
from quakelife.responses.demand import Demand
from quakelife.responses.importance_sampling import ImportanceSample, LifeSequences
from quakelife.responses.life_outcomes import Criteria
from quakelife.responses.runner import AnalysisRunner

_FIRST_AHEAD = 32  # shocks that a life runs before it is known whether a repair came


@dataclass(frozen=True)
class RepairRule:
    """The structure is new again `delays[i]` years after it passes `limits[i]`, unless it passes a later one first.

    The limits are displacements of the demand, in m. Past the last, no shock does more until the repair.
    """

    limits: tuple[float, ...]
    delays: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Spells(Columns):
    """A row for each shock that raised the largest demand since the last repair, from `before_m` to `reached_m`."""

    life: IntArray
    years: FloatArray
    until_years: FloatArray
    """The age at the next such shock or repair; infinite if none is due."""
    before_m: FloatArray
    reached_m: FloatArray


def repaired_lives(
    runner: AnalysisRunner,
    lives: LifeSequences,
    demand: Demand,
    rules: Sequence[RepairRule],
    table: str,
    title: str,
    about: str,
    labels: Sequence[float] | None = None,
) -> list[Spells]:
    """The spells under each rule, simulated or reused. The `table` keeps the shocks that called for a repair.

    Any `labels` name the rules there, as `threshold`. `about` is the result that warnings bear on.
    """
    store, of_spells = runner.store, f"{table}_spells"

    def simulate() -> None:
        runner.announce(title, len(rules) * float(lives.lengths.sum()))
        advance = runner.progress(title, len(rules))
        for number, rule in enumerate(rules):
            shocks, years, spells = run_repaired(runner.engine, lives, demand, rule)
            more = {"threshold": np.full(len(years), labels[number])} if labels else {}
            if isinstance(lives, ImportanceSample):
                more["weight"] = lives.weight[shocks.sequence]
            store.append_shocks(table, shocks, years=years, **more)
            store.append(of_spells, spells.columns() | {"rule": np.full(len(spells), number)})
            advance(1)

    drawn = lives.key if isinstance(lives, ImportanceSample) else lives
    runner.reuse_or(simulate, [table, of_spells], runner.key(drawn, demand, list(rules)))
    runner.warn_of_losses(
        table, title, "Otherwise the structure is renewed free, which understates losses.", [about]
    )
    spells, rule = store.columns(of_spells, Spells), store.column(of_spells, "rule")
    return [spells[rule == number] for number in range(len(rules))]


@dataclass(frozen=True, eq=False)
class _Remainders:
    """The `Sequences` of what is left of some lives, whose shocks are listed end to end."""

    starts: IntArray
    lengths: IntArray
    record: IntArray
    scale: FloatArray

    def shocks(self, sequence: IntArray, position: IntArray) -> tuple[IntArray, FloatArray]:
        rows = self.starts[sequence] + position
        return self.record[rows], self.scale[rows]


def run_repaired(
    engine: Engine, lives: LifeSequences, demand: Demand, rule: RepairRule
) -> tuple[Responses, FloatArray, Spells]:
    """The shocks that passed a limit or broke off, their ages, and the spells past yield or the first limit.

    A shock's `sequence` is its life. After a repair the same life goes on: the site's clocks and aftershocks are not
    reset. A repair shows only after the analysis, so the shocks past it are thrown away and run again.
    """
    life, position = spans(np.arange(lives.count), lives.lengths)
    (record, scale), years = lives.shocks(life, position), lives.years(life, position)
    ends = np.cumsum(lives.lengths)
    following = np.where(np.diff(life, append=-1) == 0, np.roll(years, -1), np.inf)
    stop, least = (
        replace(Criteria(demand, None).stop, peak=rule.limits[-1]),
        min(demand.onset, rule.limits[0]),
    )
    starts, delays, none = ends - lives.lengths, np.append(np.inf, rule.delays), np.empty(0)
    kept, rows, found = [Responses.none()], [starts[:0]], [Spells(starts[:0], none, none, none, none)]
    # With no delay, or no repair, a life stops by itself.
    ahead = np.full(lives.count, _FIRST_AHEAD) if 0 < rule.delays[-1] < np.inf else lives.lengths
    while (goes_on := starts < ends).any():
        starts, ends = starts[goes_on], ends[goes_on]
        ahead = np.minimum(ahead[goes_on], ends - starts)
        resumed = starts.copy()
        for shocks in engine.run(_Remainders(starts, ahead, record, scale), stop):
            row, reached = starts[shocks.sequence] + shocks.position, demand.reached(shocks)
            reached = running_max(
                np.where(shocks.lost & (reached < rule.limits[-1]), 0.0, reached), shocks.position
            )
            before = np.where(shocks.position == 0, 0.0, np.roll(reached, 1))
            state, was = (np.searchsorted(rule.limits, each, "right") for each in (reached, before))
            entry = running_max(np.where(state > was, shocks.position, 0), shocks.position)
            due = years[starts[shocks.sequence] + entry] + delays[state]
            is_stopped = shocks.lost | (shocks.is_last & (shocks.position + 1 < ahead[shocks.sequence]))
            due = np.where(is_stopped & (state < len(rule.limits)), years[row], due)
            is_last = (due <= following[row]) | (state == len(rule.limits))  # the last shock of a life is one
            is_used = running_sum(is_last.astype(float), shocks.position) == is_last
            last = np.flatnonzero(is_used & is_last)
            is_used &= np.isin(shocks.sequence, shocks.sequence[last])  # the others run again, further ahead
            resumed[shocks.sequence[last]] = row[last] + 1
            for number in last[due[last] > following[row[last]]]:  # shocks on a ruin do nothing
                waiting = years[row[number] + 1 : ends[shocks.sequence[number]]]
                resumed[shocks.sequence[number]] += np.searchsorted(waiting, due[number])
            at = np.flatnonzero(is_used & (reached > before) & (reached >= least))
            repair = due[last][np.searchsorted(shocks.sequence[last], shocks.sequence[at])]
            until = np.where(
                np.diff(shocks.sequence[at], append=-1) == 0, np.roll(years[row[at]], -1), repair
            )
            found.append(Spells(life[row[at]], years[row[at]], until, before[at], reached[at]))
            kept.append(shocks[is_kept := is_used & ((state > was) | shocks.lost)])
            rows.append(row[is_kept])
        starts, ahead = resumed, np.where(resumed == starts, 4 * ahead, ahead)
    row, spells = np.concatenate(rows), Spells.joined(found)
    shocks = replace(Responses.joined(kept), sequence=life[row], position=position[row])[np.argsort(row)]
    return shocks, years[np.sort(row)], spells[np.lexsort((spells.years, spells.life))]


def mean_loss(losses: np.ndarray, weight: FloatArray | None, largest: float) -> tuple[float, list[float]]:
    """The mean of the lives' `losses`, and its interval.

    The bounds are quantiles of gamma distributions with the estimate's mean and variance. The upper one adds one
    loss of the `largest` kind, which few lives may not have seen, as Fay and Feuer do for weighted Poisson counts.
    Importance-sampled lives, each with a `weight`, are sure to see large losses, so they add one of the usual size.
    """
    lives, tail = len(losses), (1 - LEVEL) / 2
    losses = losses if weight is None else losses * weight * lives
    mean, variance = float(losses.mean()), float(losses.var(ddof=1)) / lives if lives > 1 else 0.0
    unseen = float(losses @ losses) / lives**2 / mean if weight is not None and mean else largest / lives
    return mean, [_quantile(mean, variance, tail), _quantile(mean + unseen, variance + unseen**2, 1 - tail)]


def _quantile(mean: float, variance: float, share: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean if variance else mean
