"""Carries a twin's errors into the hazard that it feels, and into intervals."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.scenarios import ModelScatter
from quakelife.responses.case import AnalysisCase
from quakelife.responses.ida import Ida

NORMAL_95 = float(special.ndtri(0.975))


def level_intensities(case: AnalysisCase, ida: Ida) -> FloatArray:
    """The median at each level of the twin's errors; the IDA's highest where most records fall short."""
    assert case.twin_errors
    medians = [np.median(ida.first_reaching(case.demand, own)) for own in case.twin_errors.levels]
    return np.minimum(medians, ida.sa_g.max())


def model_scatter_of(case: AnalysisCase, ida: Ida) -> ModelScatter | None:
    errors = case.twin_errors
    return ModelScatter(level_intensities(case, ida), errors.scatter(errors.levels)) if errors else None


@dataclass(frozen=True)
class Doubt:
    """Standard errors in the logarithm of a rate, from what is not known of the twin's bias."""

    from_new: float
    from_damaged: float

    @property
    def overall(self) -> float:
        """In a lifetime, as if half the failures came from damaged states."""
        return math.sqrt(self.from_new**2 + (self.from_damaged**2 - self.from_new**2) / 4)

    @classmethod
    def of(cls, case: AnalysisCase, ida: Ida, hazard: HazardCurve) -> Self:
        """An error in intensity is one in rate times the slope of the hazard curve. The worst level's counts."""
        errors = case.twin_errors
        assert errors
        slope = np.array([hazard.slope(own) for own in level_intensities(case, ida)])
        from_new, damaged = max(slope * [own.of_bias for own in errors.on_new]), errors.on_damaged
        uncorrected = math.hypot(damaged.bias, damaged.of_bias) if damaged else 0.0
        return cls(float(from_new), math.hypot(from_new, slope[-1] * uncorrected))


def factors_of(error: float) -> tuple[float, float]:
    """The ends of the 95 % range of a rate whose logarithm has this standard error."""
    return math.exp(-NORMAL_95 * error), math.exp(NORMAL_95 * error)
