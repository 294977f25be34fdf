"""Demand given intensity on one initial state, and its form for IDA curves. Stripes and clouds are in trends.py."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.hazard.curve import HazardCurve
from quakelife.responses.demand import FAR_PAST_FAILURE
from quakelife.responses.fragility import fit_lognormal, fit_to_site
from quakelife.responses.ida import FAR_BEYOND, DamageCurves
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.shocks import RUNAWAY, Shocks
from quakelife.responses.site_hazard import SiteHazard, hazard_cells

MOST_CURVES = 300  # that summed damage takes one by one, at a cost that grows as their square
_GROUPS, _FRACTILE_LEVELS, _RANKED_LEVELS = 150, 1000, 24
_NEGLIGIBLE = 1e-12
_NODES, _MARGIN = 2000, 1.01  # of the capacities' distribution
_NEAR = 1.1  # analyses this close in intensity leave little to choose

Line = tuple[FloatArray, FloatArray]
"""Intensities and demands, from zero."""


@dataclass(frozen=True, eq=False)
class Scatter(ABC):
    """A family of curves, and each one's share of the shocks at an intensity.

    `weights` are by record. Lognormals keep the rate that the shocks themselves have under the `hazard`.
    """

    shocks: Shocks
    failure: float
    """The highest demand that the study names."""

    @property
    @abstractmethod
    def lines(self) -> list[Line]: ...

    @abstractmethod
    def shares(self, weights: FloatArray, sa_g: FloatArray, hazard: HazardCurve | None = None) -> FloatArray:
        """A row for each of the `damage_curves`, and a column for each intensity or one for all."""

    @abstractmethod
    def fragility(self, weights: FloatArray, limit: float, hazard: HazardCurve) -> Curve: ...

    def damage_curves(self, at_yield: float, capacity: float) -> DamageCurves:
        return DamageCurves.of(self.lines, at_yield, capacity)


@dataclass(frozen=True, eq=False)
class TableHazard(SiteHazard):
    """A site's hazard whose `weights` are of a table's records, and whose shares are of the `scatter`'s curves."""

    scatter: Scatter = field(kw_only=True)

    def shares(self, sa_g: FloatArray, among: object = None) -> FloatArray:
        return self.scatter.shares(self.weights, sa_g, self.curve)


class IdaCurves(Scatter):
    """For summed damage, more than `MOST_CURVES` are ranked at each intensity, and a fractile stands for each group."""

    @cached_property
    def lines(self) -> list[Line]:
        shocks = self.shocks[np.lexsort((self.shocks.sa_g, self.shocks.curve))]
        starts = np.flatnonzero(np.diff(shocks.curve, prepend=-1, append=-1))
        return [self._line(shocks[start:end]) for start, end in pairwise(starts)]

    @cached_property
    def first_rows(self) -> Shocks:
        return self.shocks[np.unique(self.shocks.curve, return_index=True)[1]]

    @property
    def is_grouped(self) -> bool:
        return len(self.lines) > MOST_CURVES

    def damage_curves(self, at_yield: float, capacity: float) -> DamageCurves:
        whole = super().damage_curves(at_yield, capacity)
        if not self.is_grouped:
            return whole
        middles = (self._group_edges[:-1] + self._group_edges[1:] - 1) // 2
        onsets = np.sort(whole.yield_sa_g)[middles]
        top = max(self.shocks.sa_g.max(), onsets[-1])  # past which every curve is straight
        sa_g = np.append(np.geomspace(onsets[0], top, _FRACTILE_LEVELS), 1000 * top)
        damage = np.fromiter((np.interp(sa_g, *curve) for curve in whole.curves), (np.float32, len(sa_g)))
        damage.sort(axis=0)
        curves = [
            (np.append(onset, sa_g[sa_g > onset]), np.append(0.0, fractile[sa_g > onset]))
            for onset, fractile in zip(onsets, damage[::-1][middles], strict=True)
        ]
        return DamageCurves(onsets, curves)

    def shares(self, weights: FloatArray, sa_g: FloatArray, hazard: HazardCurve | None = None) -> FloatArray:
        share = (weight := self._weight(weights)) / weight.sum()
        if not self.is_grouped:
            return share[:, None]
        levels, ranked = self._ranked
        by_group = np.add.reduceat(share[ranked], self._group_edges[:-1])
        return np.array([np.interp(sa_g, levels, row) for row in by_group])

    @cached_property
    def _group_edges(self) -> IntArray:
        """Ranks, from the largest demand down. Groups are small there, since weak shocks are the frequent ones."""
        return np.unique(np.round(len(self.lines) * np.linspace(0, 1, _GROUPS + 1) ** 2).astype(np.int64))

    @cached_property
    def _ranked(self) -> tuple[FloatArray, IntArray]:
        """A few intensities, and in a column for each the curves from the largest demand down."""
        levels = np.geomspace(self.shocks.sa_g.min(), self.shocks.sa_g.max(), _RANKED_LEVELS)
        demand = [
            np.interp(levels, np.append(sa_g, FAR_BEYOND * sa_g[-1]), np.append(peak, FAR_BEYOND * peak[-1]))
            for sa_g, peak in self.lines
        ]
        return levels, np.argsort(np.negative(demand), axis=0, kind="stable")

    def fragility(self, weights: FloatArray, limit: float, hazard: HazardCurve) -> Curve:
        """A curve that ends short of the limit reaches it later, as the most likely lognormal has it."""
        (sa_g, reached), weight = self.capacities(limit), self._weight(weights)
        if not weight @ reached:  # nothing is seen, so demand goes on in proportion to intensity
            sa_g, reached = self._last_points[0] * limit / self._last_points[1], np.ones(len(sa_g), bool)
        top = sa_g.max() if reached.all() else max(sa_g.max(), hazard.sa_g[-1])
        nodes = np.geomspace(sa_g.min() / _MARGIN, top * _MARGIN, _NODES)

        def up_to_nodes(values: FloatArray) -> FloatArray:
            return np.bincount(np.searchsorted(nodes, sa_g), values, _NODES).cumsum() / weight.sum()

        share = up_to_nodes(weight)
        if not reached.all():
            likely = Curve(*fit_lognormal(sa_g, reached, weight))
            share -= (1 - likely(nodes)) * up_to_nodes(weight * ~reached / (1 - likely(sa_g) + _NEGLIGIBLE))
        return Curve(*fit_to_site(nodes, share, *hazard_cells(hazard)))

    def capacities(self, limit: float) -> tuple[FloatArray, BoolArray]:
        """Where each curve first reaches the limit or else ends, and whether it does."""
        if limit not in self._capacities:
            past = [int(np.argmax(demand >= limit)) for _, demand in self.lines]
            found = [
                _crossing(limit, sa_g[row - 1 : row + 1], demand[row - 1 : row + 1]) if row else sa_g[-1]
                for row, (sa_g, demand) in zip(past, self.lines, strict=True)
            ]
            self._capacities[limit] = np.array(found), np.array(past) > 0
        return self._capacities[limit]

    @cached_property
    def _capacities(self) -> dict[float, tuple[FloatArray, BoolArray]]:
        return {}

    @cached_property
    def _last_points(self) -> FloatArray:
        return np.transpose([(sa_g[-1], demand[-1]) for sa_g, demand in self.lines])

    def _weight(self, weights: FloatArray) -> FloatArray:
        weight = weights[self.first_rows.record_number]
        return weight if weight.any() else np.ones(len(weight))

    def _line(self, rows: Shocks) -> Line:
        """A collapse comes halfway from the last analysis that stood, since its demand is seldom a response."""
        sa_g, demand = [0.0], [0.0]
        for level, peak, collapsed in zip(rows.sa_g, rows.demand, rows.collapsed, strict=True):
            is_mark = not peak <= RUNAWAY * max(self.failure, demand[-1]) or (
                collapsed and peak < self.failure
            )
            if is_mark:
                peak = max(FAR_PAST_FAILURE * self.failure, demand[-1])
            if demand[-1] < self.failure and (is_mark or (collapsed and level > _NEAR * sa_g[-1])):
                halfway = (sa_g[-1] + level) / 2
                before = demand[-1] * halfway / sa_g[-1] if sa_g[-1] else _NEGLIGIBLE * peak
                sa_g += [halfway * (1 - 1e-9), halfway]
                demand += [min(before, peak), peak]
            sa_g.append(level)
            demand.append(peak)
        return np.array(sa_g), np.array(demand)


def _crossing(limit: float, sa_g: FloatArray, demand: FloatArray) -> float:
    """Between two analyses, by a power law: a softening curve lies below its chord, which would overstate the rate."""
    if not sa_g[0]:
        return sa_g[1] * limit / demand[1]
    return np.exp(np.interp(np.log(limit), np.log(demand), np.log(sa_g)))
