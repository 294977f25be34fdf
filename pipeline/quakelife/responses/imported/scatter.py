"""Demand given intensity, from the shocks on one initial state: IDA curves, stripes or a cloud."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from quakelife.common.arrays import FloatArray
from quakelife.hazard.curve import HazardCurve
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.shocks import Shocks
from quakelife.responses.site_hazard import SiteHazard

Line = tuple[FloatArray, FloatArray]
"""Intensities and demands, from zero."""


@dataclass(frozen=True, eq=False)
class Scatter(ABC):
    """A family of curves, and each one's share of the shocks at an intensity.

    `weights` are by record. Lognormals keep the shocks' own rate under the `hazard`.
    """

    shocks: Shocks
    failure: float
    """The highest demand that the study names."""

    @property
    @abstractmethod
    def lines(self) -> list[Line]: ...

    @abstractmethod
    def shares(
        self, weights: FloatArray, sa_g: FloatArray, hazard: HazardCurve | None = None
    ) -> FloatArray: ...

    @abstractmethod
    def fragility(self, weights: FloatArray, limit: float, hazard: HazardCurve) -> Curve: ...


@dataclass(frozen=True, eq=False)
class TableHazard(SiteHazard):
    """Its `weights` are of the table's records, and its shares are of the `scatter`'s curves."""

    scatter: Scatter = field(kw_only=True)

    def shares(self, sa_g: FloatArray, among: object = None) -> FloatArray:
        return self.scatter.shares(self.weights, sa_g, self.curve)
