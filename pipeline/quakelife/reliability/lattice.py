"""Sums of empirical damage, by convolution.

Damage is stored as a histogram whose n bins have edges (j/n)², so that small damage is resolved, followed
by P[damage >= 1]. Sums are taken on an even lattice made for the capacity in question. Every step adds and
multiplies probabilities only, so both tails keep their relative accuracy, which an FFT would lose.
"""

import math

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import MODEST, notify

BINS = 800
_FEWEST_NODES, _MOST_NODES = 256, 4096
_NODES_PER_SHOCK = 8  # the lattice then adds about mean²/400 to a shock's variance
_NEGLIGIBLE = 1e-45


def histogram(damage: FloatArray, weights: FloatArray) -> FloatArray:
    """The stored form of weighted damages. Each below 1 is split between two bin centres, to keep its mean."""
    survivable = np.where(damage < 1, weights, 0.0)
    # In units of 1/n², centre j lies at j² + j + 1/2.
    scaled = np.clip(np.minimum(damage, 1.0) * BINS**2, 0.5, BINS**2 - BINS + 0.5)
    lower = np.floor(np.sqrt(scaled - 0.25) - 0.5)
    share = np.clip((scaled - lower * (lower + 1) - 0.5) / (2 * lower + 2), 0, 1)
    masses = split_masses(lower, share, survivable, BINS + 1)
    masses[-1] = weights[damage >= 1].sum()
    return masses / masses.sum()


def survivable_moments(probabilities: FloatArray) -> tuple[float, float]:
    """Mean and variance of the damage below 1; those of the last bin if there is none."""
    edges = bin_edges(len(probabilities) - 1)
    masses = probabilities[:-1]
    centres, widths = (edges[1:] + edges[:-1]) / 2, edges[1:] - edges[:-1]
    total = masses.sum()
    if total == 0:
        return centres[-1], widths[-1] ** 2 / 12
    mean = masses @ centres / total
    return mean, masses @ ((centres - mean) ** 2 + widths**2 / 12) / total


def tails(probabilities: FloatArray, capacities: FloatArray, shocks: FloatArray) -> FloatArray:
    """P[sum >= capacity] and P[sum < capacity], of shape (2, shocks, capacities)."""
    capacity = capacities.max()
    mean, _ = survivable_moments(probabilities)
    nodes = min(max(int(_NODES_PER_SHOCK * capacity / mean), _FEWEST_NODES), _MOST_NODES)
    if nodes * mean < 2 * capacity and shocks.max() * mean > capacity / 2:
        notify(
            "model.resolution",
            "Typical damage is under 1/2000 of the capacity, too small for the empirical model to resolve: "
            "its mean life holds, but its lifetimes scatter too widely. Prefer gamma or inverse Gaussian.",
            MODEST,
        )
    sums = _Sums(one_shock_lattice(probabilities, capacity, nodes))
    counts = [int(count) for count in shocks.tolist()]
    if len(capacities) == 1:
        return _tails_at_capacity(sums, counts)[:, :, None]
    return _tails_within(sums, counts, capacities / capacity)


def bin_edges(bins: int) -> FloatArray:
    return (np.arange(bins + 1.0) / bins) ** 2


def split_masses(lower: np.ndarray, share: FloatArray, masses: FloatArray, size: int) -> FloatArray:
    """Put `share` of each mass on node `lower` + 1, and the rest on node `lower`."""
    index = lower.astype(np.intp)
    upper = masses * share
    return np.asarray(np.bincount(index, masses - upper, size) + np.bincount(index + 1, upper, size), float)


def one_shock_lattice(probabilities: FloatArray, capacity: float, nodes: int) -> FloatArray:
    """One shock's probabilities on even nodes from 0, then its probability of failure.

    The capacity lies half a step above the last node, so no sum ties with it.
    """
    step = capacity / (nodes - 0.5)
    edges = bin_edges(len(probabilities) - 1)
    density = probabilities[:-1] / (edges[1:] - edges[:-1])
    cuts = np.sort(np.concatenate([edges, step * np.arange(1, nodes), [capacity]]), kind="stable")
    centres = (cuts[1:] + cuts[:-1]) / 2
    bins = np.minimum((np.sqrt(centres) * len(density)).astype(np.intp), len(density) - 1)
    masses = density[bins] * (cuts[1:] - cuts[:-1])
    below = cuts.searchsorted(capacity)
    position = np.minimum(centres[:below] / step, nodes - 1)
    lower = np.floor(position)
    lattice = split_masses(lower, position - lower, masses[:below], nodes + 1)
    lattice[-1] = masses[below:].sum() + probabilities[-1]
    return lattice / lattice.sum()


class _Sums:
    """Lattices of the damage in any number of shocks, each computed once."""

    def __init__(self, one_shock: FloatArray) -> None:
        no_shock = np.zeros_like(one_shock)
        no_shock[0] = 1.0
        self._known = {0: no_shock, 1: one_shock}

    def stack(self, counts: list[int]) -> FloatArray:
        """One row for each of `counts`, which ascend."""
        return np.array([self._of(count, part) for part, count in zip([0, *counts], counts, strict=False)])

    def _of(self, count: int, part: int = 0) -> FloatArray:
        if count not in self._known:
            part = part or count // 2
            self._known[count] = _add(self._of(part), self._of(count - part))
        return self._known[count]


def _add(first: FloatArray, second: FloatArray) -> FloatArray:
    """The lattice of a sum of two independent damages."""
    nodes = len(first) - 1
    total = np.zeros(2 * nodes)
    # Skipping the empty ends is what makes thousands of small shocks quick.
    (a,), (b,) = (first[:-1] > _NEGLIGIBLE).nonzero(), (second[:-1] > _NEGLIGIBLE).nonzero()
    if len(a) and len(b):
        total[a[0] + b[0] : a[-1] + b[-1] + 1] = np.convolve(
            first[a[0] : a[-1] + 1], second[b[0] : b[-1] + 1]
        )
    total[nodes] = total[nodes:].sum() + first[-1] + second[-1] * (1 - first[-1])
    return total[: nodes + 1].copy()


def _cumulative(lattices: FloatArray) -> FloatArray:
    """P[damage above each node] and P[damage at or below it], of shape (2, lattices, nodes)."""
    return np.array([lattices[:, :0:-1].cumsum(axis=1)[:, ::-1], lattices[:, :-1].cumsum(axis=1)])


def _tails_at_capacity(sums: _Sums, counts: list[int]) -> FloatArray:
    """The tails at the lattice's capacity. Counts as multiples of √K plus remainders take 2√K convolutions."""
    stride = math.isqrt(len(counts)) + 1
    remainders = _cumulative(sums.stack(list(range(stride))))
    multiples = sorted({count - count % stride for count in counts})
    lattices = sums.stack(multiples)
    table = np.ascontiguousarray(remainders[:, :, ::-1]) @ lattices[:, :-1].T
    table[0] += lattices[:, -1]
    column = {multiple: index for index, multiple in enumerate(multiples)}
    return table[:, [count % stride for count in counts], [column[c - c % stride] for c in counts]]


def _tails_within(sums: _Sums, counts: list[int], fractions: FloatArray) -> FloatArray:
    """The tails at `fractions` of the lattice's capacity, linear between nodes; `counts` ascend."""
    above, below = _cumulative(sums.stack(counts))
    nodes = above.shape[1]
    knots = np.append(0.0, (np.arange(nodes) + 0.5) / (nodes - 0.5))
    result = np.empty((2, len(counts), len(fractions)))
    for row, count in enumerate(counts):
        result[0, row] = np.interp(fractions, knots, np.append(count > 0, above[row]))
        result[1, row] = np.interp(fractions, knots, np.append(count == 0, below[row]))
    return result
