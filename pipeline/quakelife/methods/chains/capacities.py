"""Fits fragilities to back-to-back capacities, under any weights on the records."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import optimize, special

from quakelife.analyses.shaking import Shaking, hazard_cells
from quakelife.common.arrays import FloatArray
from quakelife.methods.chains.back_to_back import BackToBack
from quakelife.methods.chains.fragility import Fragilities, fit_lognormal

Pair = tuple[int, int]
"""The initial state and the state reached."""
NODES_PER_DOUBLING = 32
_LOWEST = 1e-3  # of the median capacity
_MERGED = 0.05  # of the dispersion: cells of hazard this wide move a rate by under 0.1 %
_ALL = 1 - 1e-6


class FragilitySource(ABC):
    @abstractmethod
    def fit(self, shaking: Shaking, capacity_factor: float = 1.0) -> Fragilities: ...

    def counts(self, pair: Pair) -> tuple[int | None, int | None]:
        """Of the IDA curves behind a fragility, if there are any, and of those that never reached the state."""
        return None, None

    def by_factor(self, shaking: Shaking) -> Callable[[float], Fragilities]:
        """An aged structure fails in weaker shocks, which have other shapes."""
        fit = cache(lambda factor: self.fit(shaking, factor))
        return lambda factor: fit(factor if shaking.weighting else 1.0)


class FragilityData(FragilitySource):
    def __init__(self, analysis: BackToBack, states: int, scatter: FloatArray | float = 0.0) -> None:
        """`scatter` is a twin's, by initial state and state reached."""
        self._states, self._scatter = states, scatter
        curves = analysis.curves[analysis.capacities.curve]
        self.groups = {}
        for initial, state in zip(*np.triu_indices(states, 1), strict=True):
            rows = (curves.initial_state == initial) & (analysis.capacities.state == state)
            self.groups[int(initial), int(state)] = curves[rows], analysis.capacities[rows]

    def fit(self, shaking: Shaking, capacity_factor: float = 1.0) -> Fragilities:
        """With site weights, those that give the rates once capacities have fallen by this factor."""
        median, dispersion = np.full((self._states,) * 2, np.inf), np.ones((self._states,) * 2)
        cells = hazard_cells(shaking.hazard) if shaking.weighting else None
        for pair, (curves, capacities) in self.groups.items():
            if cells:
                reached = self.reached(pair, shaking, capacity_factor)
                fitted = fit_to_site(self.nodes, reached, cells[0] / capacity_factor, cells[1])
            else:  # a curve counts by the weights of both its records
                weight = shaking.weights[curves.record] * np.append(shaking.weights, 1.0)[curves.first_record]
                if not weight.any():  # a resample that misses every damaged model says nothing of this state
                    weight = np.ones(len(curves))
                fitted = fit_lognormal(capacities.sa_g, capacities.reached, weight)
            median[pair], dispersion[pair] = fitted
        return Fragilities(median, np.hypot(dispersion, self._scatter))

    def counts(self, pair: Pair) -> tuple[int | None, int | None]:
        capacities = self.groups[pair][1]
        return len(capacities), int(np.count_nonzero(~capacities.reached))

    def reached(self, pair: Pair, shaking: Shaking, capacity_factor: float = 1.0) -> FloatArray:
        """With site weights, the chance at each of the `nodes` that the capacity is lower.

        A second record has its share at that intensity. Its curves divide this by their first records' shares.
        """
        assert shaking.weighting
        (curves, capacities), records, nodes = self.groups[pair], len(shaking.weights), len(self.nodes)
        weight = (
            shaking.weight_of(curves.first_record, curves.first_sa_g) if pair[0] else np.ones(len(curves))
        )
        if not weight @ shaking.weighting.counts[curves.record]:  # as in `fit`
            weight = np.ones(len(curves))
        total = np.bincount(curves.record, weight, records)
        weight = weight * capacities.reached / np.where(total > 0, total, 1)[curves.record]
        place, past = self._places[pair]
        steps = sum(
            np.bincount(place + later, weight * part, records * nodes)
            for later, part in enumerate((1 - past, past))
        )
        shares = shaking.shares(self.nodes * capacity_factor, total > 0)
        return np.einsum("rn,rn->n", np.cumsum(np.reshape(steps, (records, nodes)), axis=1), shares)

    @cached_property
    def nodes(self) -> FloatArray:
        sa_g = np.concatenate([capacities.sa_g for _, capacities in self.groups.values()])
        low, high = max(sa_g.min(), _LOWEST * np.median(sa_g[sa_g > 0])) / 1.1, sa_g.max() * 1.1
        return np.geomspace(low, high, math.ceil(NODES_PER_DOUBLING * math.log2(high / low)) + 1)

    @cached_property
    def _places(self) -> dict[Pair, tuple[np.ndarray, FloatArray]]:
        """In a table by record and node. A capacity is split between two nodes, so that its step stays centred."""
        places, count = {}, len(self.nodes)
        for pair, (curves, capacities) in self.groups.items():
            ln_sa = np.log(np.maximum(capacities.sa_g, self.nodes[0]))
            node, past = np.divmod(np.interp(ln_sa, np.log(self.nodes), np.arange(count)) + 0.5, 1)
            places[pair] = curves.record * count + node.astype(np.int64), past
        return places


def fit_to_site(
    nodes: FloatArray, reached: FloatArray, sa_g: FloatArray, rate: FloatArray
) -> tuple[float, float]:
    """The dispersion of the distribution `reached`, and the median that keeps its rate in these cells of hazard.

    The site's rate comes from the lower tail, where the records cover its shapes, and a plain fit would miss it.
    """
    rising = np.minimum(np.maximum.accumulate(reached), 1)
    points = np.append(nodes / math.sqrt(nodes[1] / nodes[0]), nodes[-1])
    weight = np.append(np.diff(rising, prepend=0.0), (1 - rising[-1]) * (rising[-1] < _ALL))
    median, dispersion = fit_lognormal(points, np.arange(len(points)) < len(nodes), weight)
    ln_sa = np.log(sa_g)
    wanted = np.interp(ln_sa, np.log(nodes), reached, left=0.0) @ rate
    if not (math.isfinite(median) and 0 < wanted < _ALL * rate.sum()):
        return median, dispersion
    starts = np.arange(0, len(rate), max(int(_MERGED * dispersion / max(ln_sa[1] - ln_sa[0], 1e-9)), 1))
    rate, moment = (np.add.reduceat(values, starts) for values in (rate, rate * ln_sa))
    ln_sa, rate = moment[rate > 0] / rate[rate > 0], rate[rate > 0]

    def excess(ln_median: float) -> float:
        return math.log(max(special.ndtr((ln_sa - ln_median) / dispersion) @ rate, 1e-300) / wanted)

    low, high = (math.log(median) + side * (3 * dispersion + 0.05) for side in (-1, 1))
    if not excess(low) > 0 > excess(high):
        low, high = ln_sa[0] - 40 * dispersion, ln_sa[-1] + 40 * dispersion
    return math.exp(optimize.brentq(excess, low, high, xtol=1e-6)), dispersion
