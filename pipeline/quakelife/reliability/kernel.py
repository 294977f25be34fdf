"""Damage whose growth depends on the damage done (Alamilla and Tolentino 2018, eqs. 2 to 6), and its cost.

The states are no damage, even cells between 0 and 1, each standing at its middle, and collapse.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from quakelife.common.arrays import FloatArray
from quakelife.reliability.renewal import RenewalProcess

_NEGLIGIBLE = 1e-9
_LOG_SPANS = np.linspace(-30, 3.7, 8001)  # of discount rate × years


@dataclass(frozen=True)
class PoissonProcess:
    rate: float

    def count_probabilities(self, years: float, most: int) -> FloatArray:
        return np.diff(special.pdtr(np.arange(most + 1), self.rate * years), prepend=0.0)


@dataclass(frozen=True)
class Bursts:
    """Shocks that come together: each of the `events` brings a geometric number of them, with this `mean`."""

    events: PoissonProcess | RenewalProcess
    mean: float

    def count_probabilities(self, years: float, most: int) -> FloatArray:
        from scipy import stats

        events, count = self.events.count_probabilities(years, most), np.arange(1, most + 1)
        # The first shock opens an event, and each later one does with the probability 1 / mean.
        opened = stats.binom.pmf(count - 1, count[:, None] - 1, 1 / self.mean)
        return np.append(events[0], opened @ events[1:] / self.mean)


Arrivals = PoissonProcess | RenewalProcess | Bursts


@dataclass(frozen=True, eq=False)
class DamageKernel:
    """`matrix[i, j]` is the probability that one shock takes the structure from state i to state j."""

    matrix: FloatArray

    @classmethod
    def from_increments(cls, levels: ArrayLike, exceedance: ArrayLike) -> Self:
        """`exceedance[level, k]` is P[increment > k half cells] on a structure with the damage `levels[level]`.

        A row runs from 0 to 1. Rows are mixed linearly between levels, and the last holds beyond.
        """
        known, above = np.asarray(levels, float), np.asarray(exceedance, float)
        halves = above.shape[1] - 1
        start, edges = np.append(0, np.arange(1, halves, 2)), np.arange(0, halves + 1, 2)
        mixed = np.column_stack([np.interp(start / halves, known, row) for row in np.eye(len(known))]) @ above
        gap = edges - start[:, None]
        beyond = np.where(gap < 0, 1.0, np.take_along_axis(mixed, np.maximum(gap, 0), axis=1))
        beyond = np.vstack([beyond, np.ones(len(edges))])
        return cls(np.maximum(-np.diff(beyond, axis=1, prepend=1.0, append=0.0), 0))

    @property
    def edges(self) -> FloatArray:
        """The most damage in each state short of collapse."""
        cells = len(self.matrix) - 2
        return np.arange(cells + 1) / cells

    @property
    def damage(self) -> FloatArray:
        """The damage that stands for each state."""
        return np.concatenate([[0.0], (self.edges[:-1] + self.edges[1:]) / 2, [1.0]])

    def after_shocks(self, most: int) -> FloatArray:
        """P[D > edge] with no repair, a row for each number of shocks from 0 to `most` (eq. 5).

        The last column is the probability of collapse.
        """
        states = [np.eye(len(self.matrix))[0]]
        for _ in range(most):
            states.append(states[-1] @ self.matrix)
        return np.minimum(np.cumsum(np.array(states)[:, :0:-1], axis=1)[:, ::-1], 1)

    def at_times(self, arrivals: Arrivals, years: ArrayLike) -> FloatArray:
        """P[D > edge] with no repair, a row for each of `years` (eq. 6)."""
        counts = count_table(arrivals, years)
        return counts @ self.after_shocks(counts.shape[1] - 1)

    def exceedance_times(
        self, arrivals: Arrivals, years: ArrayLike, threshold: float, most: int
    ) -> FloatArray:
        """P[the n-th exceedance of `threshold` has come], a row for each of `years`, for n from 1 to `most`.

        Each exceedance renews the structure.
        """
        counts = count_table(arrivals, years)
        shocks = counts.shape[1]
        passed = [np.interp(threshold, self.edges, row) for row in self.after_shocks(shocks - 1)]
        cycle, by_shock = np.diff(passed, prepend=0.0), [np.array(passed)]
        for _ in range(most - 1):
            by_shock.append(np.convolve(by_shock[-1], cycle)[:shocks])
        return counts @ np.column_stack(by_shock)


def count_table(arrivals: Arrivals, years: ArrayLike) -> FloatArray:
    """P[n shocks], a row for each of `years`, for every n that matters."""
    spans, most = np.atleast_1d(np.asarray(years, float)), 16
    while arrivals.count_probabilities(spans.max(), most).sum() < 1 - _NEGLIGIBLE:
        most *= 2
    return np.array([arrivals.count_probabilities(span, most) for span in spans])


def discounted_losses(
    kernel: DamageKernel, arrivals: Arrivals, discount_rate: float, cost: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Present values of repairs, of failures and of the damage left times its years, for a threshold at each edge.

    `cost` is by state.
    Solves V(x) = φ Σ K(x → x′) (cost(x′) + V(next(x′))) for the new structure. Damage never falls, so the
    discounted visits to a state before the first renewal are the same for every threshold above it.
    """
    first, later = _discounts(arrivals, discount_rate)
    standing = np.eye(len(kernel.edges))
    visits = linalg.solve_triangular(standing - later * kernel.matrix[:-1, :-1], standing[0], trans="T")
    renewals = np.triu(np.cumsum(visits[:, None] * kernel.matrix[:-1], axis=0), 1)
    losses = first * renewals * cost / ((1 - later) * np.cumsum(visits))[:, None]
    left = first / later * np.cumsum(visits * kernel.damage[:-1]) / (discount_rate * np.cumsum(visits))
    return losses[:, :-1].sum(axis=1), losses[:, -1], left


def _discounts(arrivals: Arrivals, rate: float) -> tuple[float, float]:
    """The mean discount factor φ over the wait for the first shock, and over any later wait."""
    if isinstance(arrivals, Bursts):
        first, later = _discounts(arrivals.events, rate)
        return first, 1 - (1 - later) / arrivals.mean
    if isinstance(arrivals, PoissonProcess):
        return (arrivals.rate / (arrivals.rate + rate),) * 2
    return _discount(arrivals, rate, arrivals.elapsed), _discount(arrivals, rate, 0.0)


def _discount(process: RenewalProcess, rate: float, elapsed: float) -> float:
    """φ = E[exp(−rate × wait)] after `elapsed` years without an earthquake, integrated by parts."""
    spans, wait = np.exp(_LOG_SPANS), process.interarrival
    with np.errstate(all="ignore"):  # scipy's inverse Gaussian gives NaN far into its tail
        come = np.nan_to_num(-np.expm1(wait.logsf(elapsed + spans / rate) - wait.logsf(elapsed)), nan=1.0)
    return float(np.average(come, weights=spans * np.exp(-spans)))
