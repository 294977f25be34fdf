"""Lifetime from the peak demand after each shock of a train, and the Weibull lifetime that is set beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import significant
from quakelife.reliability.checks import non_negative

Distribution = Literal["logistic", "lognormal"]

MOST_EXTRAPOLATED = 0.05  # of a result, from shock numbers beyond the fitted ones
_FURTHEST = 100  # times the fitted range; exceedance stays level from there
_NOTABLE_FALL = 1e-3


def regressors(shocks: ArrayLike) -> FloatArray:
    """The terms 1, z² and ln z, with a row for each shock number z."""
    z = np.asarray(shocks, float)
    return np.stack([np.ones_like(z), z**2, np.log(z)], axis=-1)


@dataclass(frozen=True)
class DemandLifetime:
    """The age at which the running peak demand passes `limit`, under Poisson shocks.

    The demand's `mean` and standard `deviation` after z shocks are β₀ + β₁ z² + β₂ ln z, fitted up to `shocks`.
    The share of trains that were `unstable` after each shock passed every limit, wherever their analyses stopped.
    """

    distribution: Distribution
    mean: Sequence[float]
    deviation: Sequence[float]
    shocks: int
    event_rate: float
    limit: float
    unstable: Sequence[float] = ()

    def fitted_exceedance(self, shocks: int) -> FloatArray:
        """P[demand > limit] after 1 to `shocks` shocks. Without a positive deviation, the demand is its mean."""
        terms = regressors(np.arange(1, shocks + 1))
        mean, deviation = terms @ self.mean, terms @ self.deviation
        exceedance = (mean > self.limit).astype(float)
        spread = (deviation > 0) & ((mean > 0) | (self.distribution == "logistic"))
        mean, deviation = mean[spread], deviation[spread]
        if self.distribution == "logistic":
            exceedance[spread] = special.expit((mean - self.limit) / deviation * math.pi / math.sqrt(3))
        else:
            log_deviation = np.sqrt(np.log1p((deviation / mean) ** 2))
            exceedance[spread] = special.ndtr(np.log(mean / self.limit) / log_deviation - log_deviation / 2)
        unstable = np.append(0.0, self.unstable)
        return np.maximum(exceedance, unstable.take(np.arange(1, shocks + 1), mode="clip"))

    def exceedance(self, shocks: int) -> FloatArray:
        """The fitted exceedance, held level where it would fall, since a running peak cannot."""
        return np.maximum.accumulate(self.fitted_exceedance(shocks))

    def failure_probability(self, years: ArrayLike) -> FloatArray:
        """Σ P[D_z > limit] Poisson(z; λt), summed by parts so that the last term holds all later shocks."""
        ages = non_negative("years", years)
        steps = np.diff(self.exceedance(self._reach(ages.max())), prepend=0.0)
        reached = special.gammainc(np.arange(1, len(steps) + 1), self.event_rate * ages[..., None])
        return np.minimum(reached @ steps, 1.0)

    def extrapolated_share(self, years: float) -> float:
        """The share of the failure probability that comes from lives with more shocks than were fitted."""
        expected, total = self.event_rate * years, float(self.failure_probability(years))
        if total == 0:
            return float(special.pdtrc(self.shocks, expected))
        chances = np.diff(special.pdtr(np.arange(self.shocks + 1), expected))
        return float(np.clip(1 - chances @ self.exceedance(self.shocks) / total, 0, 1))

    def mean_life(self) -> float | None:
        """Mean years to the limit; None if that rests on extrapolation."""
        standing = np.append(1.0, 1 - self.exceedance(_FURTHEST * self.shocks))
        if standing[self.shocks + 1 :].sum() > MOST_EXTRAPOLATED * standing.sum():
            return None
        return float(standing.sum() / self.event_rate)

    def median_life(self) -> float | None:
        """Median years to the limit; None if that rests on extrapolation."""
        latest = self.shocks / self.event_rate
        if self.failure_probability(latest) < 0.5:
            return None
        median = float(optimize.brentq(lambda age: self.failure_probability(age) - 0.5, 0, latest))
        return median if self.extrapolated_share(median) <= MOST_EXTRAPOLATED else None

    def cautions(self, years: float) -> list[str]:
        """Reasons to distrust the failure probability within `years`."""
        reasons, share = [], self.extrapolated_share(years)
        if share > MOST_EXTRAPOLATED:
            reasons.append(
                f"{100 * share:.0f} % of the regression's probability in {years:g} years comes from beyond the "
                f"{self.shocks} shocks that were fitted. Run trains with more events."
            )
        reach = self._reach(years, deviations=3)
        flat = np.flatnonzero(regressors(np.arange(1, reach + 1)) @ self.deviation <= 0)
        if len(flat):
            reasons.append(
                f"the fitted standard deviation is not positive at shock {flat[0] + 1}, so the demand there is "
                "taken as its mean. Prefer Kaplan-Meier."
            )
        fall = (self.exceedance(reach) - self.fitted_exceedance(reach)).max()
        if fall > _NOTABLE_FALL:
            reasons.append(
                f"the fitted exceedance falls by {significant(fall, 2)} as shocks are added, which a running "
                "peak cannot do, so it is held level there. Prefer Kaplan-Meier."
            )
        return reasons

    def _reach(self, years: float, deviations: float = 10) -> int:
        """A number of shocks that `years` are unlikely to pass."""
        expected = self.event_rate * years
        return math.ceil(min(expected + deviations * (math.sqrt(expected) + 1), _FURTHEST * self.shocks))


@dataclass(frozen=True)
class WeibullLifetime:
    """A lifetime whose probability of survival is exp(-(t / scale)^shape)."""

    shape: float
    scale: float

    def failure_probability(self, years: ArrayLike) -> FloatArray:
        with np.errstate(over="ignore"):
            return -np.expm1(-((non_negative("years", years) / self.scale) ** self.shape))

    def mean_life(self) -> float:
        return self.scale * float(special.gamma(1 + 1 / self.shape))

    def median_life(self) -> float:
        return self.scale * math.pow(math.log(2), 1 / self.shape)
