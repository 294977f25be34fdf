"""A repair policy applied to the nonlinear structure, shock by shock, in Monte Carlo life cycles."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.interface import Engine, Responses, Stop, spans
from quakelife.methods.repair.entry import Costs, SimulatedPolicy
from quakelife.models.intervals import LEVEL
from quakelife.responses.lives import LifeSequences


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


def run_policies(
    engine: Engine, lives: LifeSequences, displacements: Iterable[float]
) -> Iterator[tuple[Responses, FloatArray]]:
    """Yields for each repair displacement the shocks that reached it or broke off, and the ages at which they came.

    A shock's `sequence` is its life. After each the structure is new, and the same life goes on: the site's clocks
    and aftershocks are not reset.
    """
    life, position = spans(np.arange(lives.count), lives.lengths)
    (record, scale), years = lives.shocks(life, position), lives.years(life, position)
    firsts = np.cumsum(lives.lengths) - lives.lengths
    for displacement in displacements:
        starts, ends = firsts, firsts + lives.lengths
        parts = [Responses.none()]
        while (goes_on := starts < ends).any():
            starts, ends = starts[goes_on], ends[goes_on]
            batches = engine.run(_Remainders(starts, ends - starts, record, scale), Stop(displacement))
            last = Responses.joined(batch[batch.is_last] for batch in batches)
            row = starts + last.position
            last.sequence[:], last.position[:] = life[row], position[row]
            parts.append(last[last.lost | (last.peak >= displacement)])
            starts = row + 1
        renewals = Responses.joined(parts)
        row = firsts[renewals.sequence] + renewals.position
        yield renewals[np.argsort(row)], years[np.sort(row)]


def simulated_policy(
    costs: Costs,
    threshold: float,
    lives: int,
    life: IntArray,
    years: FloatArray,
    damage: FloatArray,
    weight: FloatArray | None = None,
) -> SimulatedPolicy:
    """A policy's present value and its interval, from the life, age and damage of each repair or failure.

    The bounds are quantiles of gamma distributions with the estimate's mean and variance. The upper one adds one
    loss of the largest kind, which few lives may not have seen, as Fay and Feuer do for weighted Poisson counts.
    Importance-sampled lives, each with a `weight`, are sure to see large losses, so they add one of the usual size.
    """
    worth = costs.cost(damage) * np.exp(-costs.discount_rate * years)
    losses = np.bincount(life, worth if weight is None else worth * weight[life] * lives, lives)
    mean, variance, tail = float(losses.mean()), float(losses.var(ddof=1)) / lives, (1 - LEVEL) / 2
    unseen = costs.largest_cost / lives
    if weight is not None and mean:
        unseen = float(losses @ losses) / lives**2 / mean
    return SimulatedPolicy(
        threshold=threshold,
        present_value=mean,
        interval=[_quantile(mean, variance, tail), _quantile(mean + unseen, variance + unseen**2, 1 - tail)],
        relative_error=costs.value_at(threshold) / mean - 1 if mean else None,
        tilted_lives=None if weight is None else lives,
    )


def _quantile(mean: float, variance: float, share: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean if variance else mean
