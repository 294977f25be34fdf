"""The lifetime distribution of simulated lives, without a model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray
from quakelife.methods.lives.entry import Observed
from quakelife.models.intervals import LEVEL
from quakelife.models.survival import ProductLimit, binomial_interval

AGES = 160
FOREVER = 1e13  # years, past any horizon
MOST_UNFINISHED = 1e-3  # of the lives, for their mean to count as known
FEWEST_EFFECTIVE = 10  # failures; the variance of fewer says little


@dataclass(frozen=True, eq=False)
class Weighted:
    """Importance-sampled lives: the age at which each failed, or infinity, with its weight and its horizon."""

    failure_years: FloatArray
    weight: FloatArray
    horizon: FloatArray


def observe(
    failure_years: FloatArray, followed_years: FloatArray, years: float, knots: Sequence[float] = ()
) -> Observed:
    """Kaplan-Meier, for lives that failed (at a finite age) or were last seen standing. Its ages hold the `knots`."""
    failed = np.isfinite(failure_years)
    last_seen = np.where(failed, failure_years, followed_years)
    estimate = ProductLimit.of(last_seen, failed)
    grid = np.geomspace(last_seen.min() / 2, last_seen.max(), AGES)
    ages = np.union1d([0, years, *np.minimum(knots, last_seen.max())], grid)
    curve = estimate.by(ages)
    probability = float(np.interp(years, ages, curve))
    mean, mean_interval = None, None
    if curve[-1] >= 1 - MOST_UNFINISHED:
        mean = estimate.mean_until(last_seen.max())
        if (count := failed.sum()) > 1:
            error = special.stdtrit(count - 1, (1 + LEVEL) / 2) * last_seen[failed].std(ddof=1) / count**0.5
            mean_interval = [max(mean - float(error), 0.0), mean + float(error)]
    # Lives lost before the age in question do not count towards the precision.
    known = int(np.count_nonzero(failed | (last_seen >= years)))
    return Observed(
        failures=int(failed.sum()),
        failure_probability=probability,
        interval=binomial_interval(probability, known).tolist(),
        mean_years=mean,
        mean_interval=mean_interval,
        ages=ages.tolist(),
        failed=curve.tolist(),
    )


def not_below(observed: Observed, years: float, least: Callable[[FloatArray], FloatArray]) -> Observed:
    """The curve raised to the `least` failure probability wherever chance has left it lower within the span."""
    failed = np.maximum(observed.failed, least(np.minimum(observed.ages, years)))
    failure, (low, high) = float(np.interp(years, observed.ages, failed)), observed.interval
    interval = [low, min(high + failure - observed.failure_probability, 1.0)]
    raised = {"failure_probability": failure, "interval": interval, "failed": failed.tolist()}
    return observed.model_copy(update=raised)


def level_after(observed: Observed, age: float) -> Observed:
    """The curve made level for ever, if the lives were followed to this age, at which the earthquakes cease."""
    if observed.ages[-1] < age * (1 - 1e-9):
        return observed
    worth = observed.effective_lives
    more = {"ages": [*observed.ages, FOREVER], "failed": [*observed.failed, observed.failed[-1]]}
    return observed.model_copy(update=more | {"effective_lives": worth and [*worth, worth[-1]]})


def sharpened(
    plain: Observed, lives: int, sampled: Weighted, years: float, knots: Sequence[float] = ()
) -> Observed:
    """The lives of each horizon give the failures since the last horizon, and the plain lives all later ones.

    Precision is given as a number of plain lives, after Korn and Graubard. It allows for one more failure of the
    usual weight, so that a stretch without any is not taken for certain.
    """
    horizons = list(_useful_horizons(plain, lives, sampled))
    if not horizons:
        return plain
    last = max(plain.ages[-1], horizons[-1])
    grid = np.geomspace(min(years / 100, plain.ages[1]), last, AGES)
    ages = np.union1d([0, *horizons, *np.minimum(knots, last)], grid)
    curve, variance, unseen = np.zeros((3, len(ages)))
    for start, end in zip([-1.0, *horizons], horizons, strict=False):
        rows = sampled.horizon == end
        age, weight = sampled.failure_years[rows], sampled.weight[rows]
        band = (age > start) & (age <= end)
        first, second = (
            np.cumsum(np.bincount(np.searchsorted(ages, age[band]), weight[band] ** power, len(ages)))
            for power in (1, 2)
        )
        curve, variance = curve + first, variance + second - first**2 / len(age)
        unseen[(ages > start) & (ages <= end)] = np.sum(weight[age <= end] ** 2) / np.sum(weight[age <= end])
    curve, later = np.minimum(curve, 1), ages > horizons[-1]
    standing = 1 - np.interp([horizons[-1], *ages[later]], plain.ages, plain.failed)
    fall = 1 - standing[1:] / standing[0]
    variance[later] = variance[later] * (1 - fall) ** 2 + fall * (1 - fall) / lives
    curve[later] += (1 - curve[later]) * fall
    unseen[later] = 1 / lives
    worth = np.maximum((curve + unseen) * (1 - curve) / (variance + unseen**2), np.where(later, lives, 1))
    at = np.searchsorted(ages, years)
    return plain.model_copy(
        update={
            "failure_probability": float(curve[at]),
            "interval": binomial_interval(curve[at], worth[at]).tolist(),
            "ages": ages.tolist(),
            "failed": curve.tolist(),
            "effective_lives": worth.tolist(),
        }
    )


def _useful_horizons(plain: Observed, lives: int, sampled: Weighted) -> Iterator[float]:
    """The horizons from the first on, while their lives are worth more failures than the plain ones saw."""
    for horizon in np.unique(sampled.horizon).tolist():
        weight = sampled.weight[(sampled.horizon == horizon) & (sampled.failure_years <= horizon)]
        seen = lives * np.interp(horizon, plain.ages, plain.failed)
        if not weight.sum() ** 2 > max(seen, FEWEST_EFFECTIVE) * np.sum(weight**2):
            return
        yield horizon
