"""The twin in calibration.json."""

from typing import Literal

from pydantic import Field

from quakelife.common.arrays import Row
from quakelife.common.schema import NonNegative, Positive, Table
from quakelife.common.summary import Summary
from quakelife.models.entry import Entry, Feature
from quakelife.models.intervals import ByPlace


class TwinError(Table):
    """An error in the logarithm of the intensity that gives the same demand, on records that the fit had not seen."""

    name: str
    demand_m: Positive | None = None
    """Left out for the second shocks, which are pooled."""
    runs: Positive
    """The sum of the runs' weights."""
    bias: float
    """Positive if the model is the stronger. The twin is corrected for it, except in second shocks."""
    bias_error: NonNegative
    scatter: NonNegative


class Twin(Entry):
    runs: int
    """The number of usable runs of the full model."""
    second_shocks: int
    material: str
    arguments: list[float]
    """The arguments of the oscillator's spring in OpenSees, in m and the `force_unit`."""
    force_unit: Literal["N", "kN"]
    mass_t: Positive
    period_s: Positive
    damping: NonNegative
    displacement_m: list[Positive]
    demand_m: list[Positive]
    """The model's demand at each of the oscillator's `displacement_m`: straight between them, proportional outside."""
    errors: list[TwinError] = Field(min_length=1)
    rate_error: NonNegative
    """The standard error in the logarithm of a rate by which intervals of lifetime are widened."""
    is_poor: bool
    sentence: str

    def opening(self) -> Summary:
        return [self.sentence] if self.is_poor else []

    def summary(self, key: str, features: frozenset[Feature]) -> Summary:
        return [] if self.is_poor else [self.sentence]

    def tables(self, bounds: ByPlace) -> dict[str, list[Row]]:
        return {"twin_errors": [error.model_dump() for error in self.errors]}
