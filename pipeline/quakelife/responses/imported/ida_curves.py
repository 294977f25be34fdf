"""A table's IDA curves, and where they reach a limit."""

from functools import cached_property

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.curve import HazardCurve
from quakelife.responses.capacities import fit_to_site
from quakelife.responses.demand import FAR_PAST_FAILURE
from quakelife.responses.fragility import fit_lognormal
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.scatter import Line, Scatter
from quakelife.responses.imported.shocks import RUNAWAY, Shocks
from quakelife.responses.site_hazard import hazard_cells

_NEGLIGIBLE = 1e-12
_NODES, _MARGIN = 2000, 1.01  # of the capacities' distribution
_NEAR = 1.1  # analyses this close in intensity leave little to choose


class IdaCurves(Scatter):
    @cached_property
    def _rows(self) -> list[Shocks]:
        shocks = self.shocks[np.lexsort((self.shocks.sa_g, self.shocks.curve))]
        return [
            shocks[rows]
            for rows in np.split(np.arange(len(shocks)), np.flatnonzero(np.diff(shocks.curve)) + 1)
        ]

    @cached_property
    def lines(self) -> list[Line]:
        return [self._line(rows) for rows in self._rows]

    @cached_property
    def first_rows(self) -> Shocks:
        return Shocks.joined(rows[:1] for rows in self._rows)

    def shares(self, weights: FloatArray, sa_g: FloatArray, hazard: HazardCurve | None = None) -> FloatArray:
        weight = self._weight(weights)
        return weight[:, None] / weight.sum()

    def fragility(self, weights: FloatArray, limit: float, hazard: HazardCurve) -> Curve:
        """A curve that ends short of the limit reaches it later, as the most likely lognormal has it."""
        (sa_g, reached), weight = self.capacities(limit), self._weight(weights)
        if not weight @ reached:  # nothing is seen, so demand goes on in proportion to intensity
            sa_g = np.array([own[-1] * limit / demand[-1] for own, demand in self.lines])
            reached = np.ones(len(sa_g), bool)
        top = sa_g.max() if reached.all() else max(sa_g.max(), hazard.sa_g[-1])
        nodes = np.geomspace(sa_g.min() / _MARGIN, top * _MARGIN, _NODES)

        def up_to_nodes(values: FloatArray) -> FloatArray:
            return np.bincount(np.searchsorted(nodes, sa_g), values, _NODES).cumsum() / weight.sum()

        share = up_to_nodes(weight)
        if not reached.all():
            likely = Curve(*fit_lognormal(sa_g, reached, weight))
            share -= (1 - likely(nodes)) * up_to_nodes(weight * ~reached / (1 - likely(sa_g) + _NEGLIGIBLE))
        return Curve(*fit_to_site(nodes, share, *hazard_cells(hazard)))

    def capacities(self, limit: float) -> tuple[FloatArray, np.ndarray]:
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
    def _capacities(self) -> dict[float, tuple[FloatArray, np.ndarray]]:
        return {}

    def _weight(self, weights: FloatArray) -> FloatArray:
        own = weights[self.first_rows.record_number]
        return own if own.any() else np.ones(len(own))

    def _line(self, rows: Shocks) -> Line:
        """A collapse comes halfway from the last analysis that stood, since its demand is seldom a response."""
        sa_g, demand = [0.0], [0.0]
        for level, own, collapsed in zip(rows.sa_g, rows.demand, rows.collapsed, strict=True):
            is_mark = not own <= RUNAWAY * max(self.failure, demand[-1]) or (collapsed and own < self.failure)
            if is_mark:
                own = max(FAR_PAST_FAILURE * self.failure, demand[-1])
            if demand[-1] < self.failure and (is_mark or (collapsed and level > _NEAR * sa_g[-1])):
                halfway = (sa_g[-1] + level) / 2
                before = demand[-1] * halfway / sa_g[-1] if sa_g[-1] else _NEGLIGIBLE * own
                sa_g += [halfway * (1 - 1e-9), halfway]
                demand += [min(before, own), own]
            sa_g.append(level)
            demand.append(own)
        return np.array(sa_g), np.array(demand)


def _crossing(limit: float, sa_g: FloatArray, demand: FloatArray) -> float:
    """Between two analyses, by a power law: a softening curve lies below its chord, which would overstate the rate."""
    if not sa_g[0]:
        return sa_g[1] * limit / demand[1]
    return np.exp(np.interp(np.log(limit), np.log(demand), np.log(sa_g)))
