"""Summed damage in one shock, against intensity."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.responses.demand import Demand
from quakelife.responses.ida import Ida

FAR_BEYOND = 1e6


@dataclass(frozen=True, eq=False)
class DamageCurves:
    """Damage against intensity, for each record; straight between analyses."""

    yield_sa_g: FloatArray
    curves: list[tuple[FloatArray, FloatArray]]

    @classmethod
    def from_ida(cls, ida: Ida, demand: Demand) -> "DamageCurves":
        return cls.of(ida.curves(demand), demand.onset, demand.failure)

    @classmethod
    def of(
        cls, demands: Iterable[tuple[FloatArray, FloatArray]], at_yield: float, failure: float
    ) -> "DamageCurves":
        """From curves of intensity and demand that start at zero."""
        onsets, curves = [], []
        for sa_g, peak in demands:
            # Response is proportional to intensity up to yield, and is taken so again past the last analysis.
            sa_g, peak = np.append(sa_g, FAR_BEYOND * sa_g[-1]), np.append(peak, FAR_BEYOND * peak[-1])
            elastic = max(int(np.argmax(peak >= at_yield)) - 1, 1)
            onset = min(sa_g[elastic] * at_yield / peak[elastic], sa_g[elastic + 1])
            damage = np.maximum((peak - at_yield) / (failure - at_yield), 0)
            onsets.append(onset)
            curves.append((np.append(onset, sa_g[sa_g > onset]), np.append(0.0, damage[sa_g > onset])))
        return cls(np.array(onsets), curves)

    def at(self, sa_g: FloatArray) -> FloatArray:
        """One row a record, one column an intensity."""
        return np.array([np.interp(sa_g, *curve) for curve in self.curves])
