"""A study's [states] and [simulation]."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from quakelife.analyses.back_to_back import Plan
from quakelife.calibration.chain import ChainSettings
from quakelife.calibration.entries.features import Feature, present
from quakelife.calibration.entries.markov import AgeAndFactor, Matrix
from quakelife.common.schema import AnyCase, AsList, Positive, Table, any_case

MOST_LIVES = 10_000_000
_TARGETS = {"floor": 0.0, "middle": 0.5, "top": 1.0}


def _target_fraction(value: object) -> object:
    if isinstance(word := any_case(value), str) and word not in _TARGETS:
        raise ValueError(
            f"{value!r} is no place in a state. Give {', '.join(_TARGETS)}, or a fraction from 0 to 1."
        )
    return _TARGETS[word] if isinstance(word, str) else value


class StatesTable(Table):
    drifts: list[Positive] = Field(min_length=1, max_length=20)
    """Where each state after the first begins. The last state is failure."""
    names: list[Annotated[str, Field(min_length=1, max_length=60)]] | None = None
    methods: Annotated[list[Annotated[Literal["back_to_back", "sequences"], AnyCase]], AsList] = Field(
        default=["back_to_back", "sequences"], min_length=1
    )
    lives: int | None = Field(default=None, ge=0, le=MOST_LIVES)
    target: Annotated[
        float, Field(ge=0, le=1), BeforeValidator(_target_fraction, json_schema_input_type=float | str)
    ] = 0.5
    """Where in each state the first shock leaves the structure: floor, middle, top, or a fraction."""
    second_records: int | None = Field(default=None, ge=1)
    both_polarities: bool = True
    rate_factor: list[AgeAndFactor] | None = None
    capacity_factor: list[AgeAndFactor] | None = None
    degradation: Matrix | None = None
    repair: Matrix | None = None

    @field_validator("drifts")
    @classmethod
    def _rise(cls, drifts: list[float]) -> list[float]:
        for earlier, later in pairwise(drifts):
            if later <= earlier:
                raise ValueError(
                    f"{later:g} follows {earlier:g}. List the drifts from the smallest to the largest."
                )
        if drifts[-1] >= 1:
            raise ValueError(
                f"{drifts[-1]:g} is the whole height or more. Drifts are ratios: write 0.02 for 2 %."
            )
        return drifts

    @field_validator("capacity_factor")
    @classmethod
    def _starts_new(cls, knots: list[list[float]]) -> list[list[float]]:
        for (earlier, _), (age, factor) in pairwise([[0.0, 1.0], *knots]):
            if age < earlier or not 0.1 <= factor <= 10 or (age == 0 and factor != 1):
                raise ValueError(
                    f"[{age:g}, {factor:g}] is not usable. "
                    "Give rising ages, and factors from 0.1 to 10 that are 1 at age 0."
                )
        return knots

    @model_validator(mode="after")
    def _makes_a_chain(self) -> Self:
        count = len(self.drifts) + 1
        if self.names is not None and len(self.names) != count:
            raise ValueError(
                f"{len(self.drifts)} drifts make {count} states, but there are {len(self.names)} names. "
                "Name the new state too."
            )
        self.settings(1.0, None).chain(lambda factor: np.zeros((count, count)))
        return self

    @property
    def extensions(self) -> frozenset[Feature]:
        return present(
            aging=self.capacity_factor or self.degradation, repair=self.repair, changing_rate=self.rate_factor
        )

    def plan(self, thresholds: tuple[float, ...], yield_sa_g: float, records: int, seed: int) -> Plan:
        """With every pair and polarity nothing is drawn, so the seed must not spoil reuse."""
        second_records = min(self.second_records or records, records)
        is_sampled = second_records < records or not self.both_polarities
        return Plan(
            thresholds,
            self.target,
            yield_sa_g,
            second_records,
            1 + self.both_polarities,
            seed if is_sampled else 0,
        )

    def settings(self, years: float, event_rate: float | None) -> ChainSettings:
        names = self.names or [f"DS{state}" for state in range(len(self.drifts) + 1)]
        extensions = self.rate_factor, self.capacity_factor, self.degradation, self.repair
        return ChainSettings(names, self.drifts, years, event_rate, *extensions)


class SimulationTable(Table):
    lives: int | None = Field(default=None, ge=0, le=MOST_LIVES)
    """The same as states.lives, for a study without states."""
    horizon_years: float | None = Field(default=None, gt=0, le=1e12)
    weakest_shock: float | None = Field(default=None, gt=0, le=1)
    """Weaker earthquakes are not run. A fraction of the intensity that first does damage."""
