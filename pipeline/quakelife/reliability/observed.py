"""A lifetime distribution that was observed on simulated lives, not fitted."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.numbers import significant
from quakelife.common.summary import Summary
from quakelife.reliability.checks import checked_ages
from quakelife.reliability.summary import LifetimeSummary


@dataclass(frozen=True, eq=False)
class ObservedLifetime(LifetimeSummary):
    """The share of lives that had `failed` by each of `ages`, straight between them."""

    ages: FloatArray = field(repr=False)
    failed: FloatArray = field(repr=False)
    mean: float

    def _about(self) -> Summary:
        return [f"Simulated lives, followed for up to {significant(self.ages[-1])} years"]

    def covers(self, years: ArrayLike) -> bool:
        return bool(self.failed[-1] == 1 or np.max(years) <= self.ages[-1])

    def failure_probability(
        self, years: ArrayLike, *, at: float = 0.0, survived: bool = False
    ) -> float | FloatArray:
        """P[failure by the age of `years`], from new or given that the structure `survived` to the age `at`."""
        ages, earlier = checked_ages(years, at, survived), np.interp(at, self.ages, self.failed)
        if not self.covers(ages) or earlier == 1:
            raise InputError(
                f"No simulated life was followed past {self.ages[-1]:.4g} years. Use a fitted model."
            )
        failure = (np.interp(ages, self.ages, self.failed) - earlier) / (1 - earlier)
        return failure if ages.ndim else float(failure)

    def mean_life(self) -> float:
        """Infinite if too many lives outlasted the simulation to tell."""
        return self.mean

    def median_life(self) -> float:
        """Infinite if over half the lives outlasted the simulation."""
        return float(np.interp(0.5, self.failed, self.ages, right=math.inf))
