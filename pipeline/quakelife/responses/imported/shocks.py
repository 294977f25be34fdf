"""The analyses of a user's table."""

from dataclasses import dataclass

import numpy as np

from quakelife.common.arrays import BoolArray, Columns, FloatArray, IntArray

RUNAWAY = 100.0  # times the failure demand: a mark, or a solver's failure


@dataclass(frozen=True, eq=False)
class Shocks(Columns):
    """One row a shock. Demands and energies that are not known are NaN."""

    line: IntArray
    """Of the file."""
    record_number: IntArray
    """What the bootstrap draws."""
    curve: IntArray
    initial_state: IntArray
    sa_g: FloatArray
    demand: FloatArray
    collapsed: BoolArray
    first_demand: FloatArray
    """Of the shock before it; 0 if there was none."""
    energy: FloatArray
    first_energy: FloatArray

    def reached(self, limit: float) -> BoolArray:
        return self.collapsed | (self.demand >= limit)

    def weight(self, weights: FloatArray) -> FloatArray:
        """Each shock's, from the records'. A resample that draws too few of these says nothing of them."""
        own = weights[self.record_number]
        usable = self.sa_g[(own > 0) & ~self.collapsed]
        return own if len(usable) > 2 and np.ptp(usable) else np.ones(len(self))
