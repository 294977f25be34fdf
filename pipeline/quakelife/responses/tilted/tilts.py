"""How many more of each shock a tilted life gets, by what the IDA says that the shock does."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.responses.demand import Demand
from quakelife.responses.ida import Ida
from quakelife.responses.lives import RandomLives

CELLS = 128
POWERS = (0.0, 0.5, 1.0, 2.0, 5.0)
"""Of a shock's damage. Low ones suit a structure that earlier damage weakens, and high ones one that forgets it."""
_LARGEST_EXPONENT = 200.0
_FLOOR = 1e-30  # keeps every record possible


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
        """Of the cells of intensity. The last cell has no end."""
        return np.geomspace(self.plan.weakest_sa_g, self.plan.strongest_sa_g, CELLS + 1)[:-1]

    @cached_property
    def above(self) -> FloatArray:
        """By kind of shock: the share above each edge, and then 0."""
        return np.pad(self.plan.share_above(self.edges), ((0, 0), (0, 1)))

    @cached_property
    def mass(self) -> FloatArray:
        """By kind of shock and cell."""
        return np.maximum(-np.diff(self.above), 0)

    @cached_property
    def shares(self) -> FloatArray:
        """By `RecordChoice.rows` and record."""
        records = len(self.plan.record_sa_g)
        return self.plan.choice.shares if self.plan.choice else np.full((1, records), 1 / records)

    @cached_property
    def excess(self) -> FloatArray:
        """By tilt, cell and record: the extra shocks for each of the site's."""
        tilted = [
            _tilt(self._by_shock, damage**power * (damage > 0))[0]
            for damage in self._damages
            for power in POWERS
        ]
        return np.array([np.zeros_like(self._by_shock), *tilted]) + _FLOOR

    @cached_property
    def by_cell(self) -> FloatArray:
        """The same by tilt and cell."""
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

    def shocks_in_a_life(self) -> float:
        """On average. An extra shock brings the rest of its cluster."""
        counts, earthquakes = self.plan.expected_earthquakes(), self.plan.earthquakes
        brought = np.tile(counts * (earthquakes.after + earthquakes.main * (earthquakes.after > 0) + 1), 2)
        return float(self.expected.sum() + (self.extra @ brought).mean())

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
        """By cell and record."""
        return self.plan.choice.usual_shares(self.edges) if self.plan.choice else self.shares

    @cached_property
    def _by_shock(self) -> FloatArray:
        """The number in a plain life, by cell and record."""
        return (self.expected @ self.mass)[:, None] * self._usual_shares

    @cached_property
    def _damages(self) -> list[FloatArray]:
        return [self._damage(demand) for demand in self.demands]

    def _damage(self, demand: Demand) -> FloatArray:
        """By cell and record, from 0 to 1. Rounded, so that no life depends on the last bits of a response."""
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
