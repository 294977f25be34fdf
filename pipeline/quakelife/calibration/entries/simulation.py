"""The simulated lives in calibration.json, and each model's error against them."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from quakelife.common.schema import NonNegative, Positive, Probability, Table
from quakelife.reliability.observed import ObservedLifetime

Criterion = Literal["drift", "increments"]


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
    """The Kaplan-Meier failure probability at each of `ages`."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        rising = (np.diff(self.ages) > 0).all() and (np.diff(self.failed) >= 0).all()
        if not (rising and len(self.ages) == len(self.failed) > 0):
            raise ValueError("ages and failed must be rising lists of one length. Run the study again.")
        return self

    def lifetime(self) -> ObservedLifetime:
        return ObservedLifetime(np.array(self.ages), np.array(self.failed), self.mean_years or math.inf)


class Simulation(Table):
    lives: int
    horizon_years: Positive
    weakest_sa_g: Positive
    criteria: dict[Criterion, Observed]
    """Under earthquakes alone."""
    with_aging: Observed | None = None
    """By summed damage, with the study's aging added to each life."""


class ModelError(Table):
    """A model, without aging or extensions, beside the simulated lives under its own criterion."""

    criterion: Criterion
    failure_probability: Probability
    simulated: Probability
    simulated_interval: list[Probability]
    within_interval: bool
    relative_error: float | None = None
    """Left out if no life failed in time."""
    mean_life_error: float | None = None
    largest_gap: Probability
    """The largest difference in failure probability at any age."""


class Recommendation(Table):
    models: dict[Criterion, str]
    """The key in `failure_probability` to use under each criterion."""
    sentence: str
