"""The simulated lives in calibration.json, and each model's error against them."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from quakelife.calibration.entry import Conditions, Entry
from quakelife.calibration.features import OF_THE_SITE, present
from quakelife.calibration.named import Criterion, Kind, NamedModel
from quakelife.calibration.survival import binomial_interval
from quakelife.common.arrays import FloatArray
from quakelife.common.schema import NonNegative, Positive, Probability, Table
from quakelife.reliability.observed import ObservedLifetime

LIVES = Kind(
    "simulated",
    "drift",
    "Simulated lives",
    "the simulated lives",
    {"color": "#8C8C8C", "linewidth": 0.9},
    is_basic=True,
    role="lives",
)
_ALONE = replace(LIVES, criterion="increments")
_SECOND = replace(_ALONE, key="simulated_increments", label="Simulated lives, summed damage")


class Observed(Table):
    """The simulated lives under one failure criterion. Intervals show the error from few lives."""

    failures: int
    failure_probability: Probability
    interval: list[Probability]
    mean_years: Positive | None = None
    """Left out if over one life in a thousand outlasted the horizon."""
    mean_interval: list[float] | None = None
    ages: list[NonNegative]
    failed: list[Probability]
    """The failure probability at each of `ages`."""
    effective_lives: list[Positive] | None = None
    """If tilted lives were used: at each of `ages`, how many plain lives would be as precise."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        rising = (np.diff(self.ages) > 0).all() and (np.diff(self.failed) >= 0).all()
        if not (rising and len(self.ages) == len(self.failed) == len(self.effective_lives or self.ages) > 0):
            raise ValueError("ages and failed must be rising lists of one length. Run the study again.")
        return self

    def interval_at(self, ages: ArrayLike, share: ArrayLike, lives: int) -> FloatArray:
        """Of the `share` that has failed by these ages, in a study with so many plain `lives`."""
        if not self.effective_lives:
            return binomial_interval(share, lives)
        return binomial_interval(
            share, 1 / np.interp(np.asarray(ages, float), self.ages, np.reciprocal(self.effective_lives))
        )

    def lifetime(self) -> ObservedLifetime:
        return ObservedLifetime(np.array(self.ages), np.array(self.failed), self.mean_years or math.inf)


class Simulation(Entry):
    lives: int
    tilted_lives: int | None = None
    """Added where the plain ones seldom fail in the study's span."""
    horizon_years: Positive
    weakest_sa_g: Positive
    criteria: dict[Criterion, Observed]
    """Under earthquakes alone."""
    with_aging: Observed | None = None
    """By summed damage, with the study's aging added to each life."""

    def observed(self, criterion: Criterion, is_aged: bool) -> Observed:
        """The lives that hold most of the study."""
        return (is_aged and criterion == "increments" and self.with_aging) or self.criteria[criterion]

    def named(self, criterion: Criterion, conditions: Conditions) -> NamedModel:
        kind = LIVES if criterion == "drift" else _SECOND if "drift" in self.criteria else _ALONE
        observed = self.observed(criterion, bool(conditions.aging))
        includes = conditions.features & OF_THE_SITE | present(aging=observed is self.with_aging)
        return NamedModel(kind, observed.lifetime(), includes)
