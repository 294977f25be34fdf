"""What simulated lives show without a model: their lifetime, with any aging, and how their damage adds up."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.random import uniform
from quakelife.engines.interface import running_max
from quakelife.methods.lives.entry import DamageRates, Observed
from quakelife.models.intervals import LEVEL
from quakelife.models.survival import ProductLimit, binomial_interval
from quakelife.reliability.aging import Aging
from quakelife.responses.life_outcomes import Ends

AGES = 160
FOREVER = 1e13  # years, past any horizon
MOST_UNFINISHED = 1e-3  # of the lives, for their mean to count as known
FEWEST_EFFECTIVE = 10  # failures; the variance of fewer says little
_RAREST = 1e-10  # aging that importance-sampled lives are given

EDGES = (0.0, 0.05, 0.15, 0.3, 0.45, 0.6, 0.8)  # of the bands of the largest damage; the first holds none
STEPS = 50
FEWEST_SHOCKS = 30  # that damage, for a band to count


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


def aging_draws(seed: int, count: int) -> FloatArray:
    """One random number a life; the higher, the faster it ages."""
    return uniform(seed, "aging", np.arange(count), 0)


def sampled_aging_draws(seed: int, count: int) -> tuple[FloatArray, FloatArray]:
    """Weighted aging draws for importance-sampled lives. Half lie evenly over the decades of the fast tail."""
    tail, is_fast = (uniform(seed, "tilted aging", np.arange(count), position) for position in (0, 1))
    tail = np.where(is_fast < 0.5, _RAREST**tail, tail)
    return 1 - tail, 2 / (1 - (tail > _RAREST) / (tail * math.log(_RAREST)))


def failure_with_aging(
    draws: FloatArray, life: IntArray, years: FloatArray, damage: FloatArray, aging: Aging
) -> FloatArray:
    """The age at which each life fails, from the `life`, age and summed `damage` of each shock.

    Neither loss ever falls, so given its shocks a life has failed by age t with the probability that aging by t
    exceeds what they left. That is inverted at one random number a life, which needs no path of the aging.
    """
    rows = (np.diff(life, prepend=-1) != 0) | (np.diff(damage, prepend=0.0) > 0)
    new = np.zeros(len(draws))
    life = np.append(np.arange(len(draws)), life[rows])
    left, since = 1 - np.append(new, damage[rows]), np.append(new, years[rows])
    shape = np.where(left > 0, special.gdtrib(aging.rate, draws[life], np.where(left > 0, left, 1.0)), 0.0)
    failure = np.full(len(draws), np.inf)
    with np.errstate(over="ignore"):  # too slow ever to matter
        np.minimum.at(failure, life, np.maximum(since, (shape / aging.shape_rate) ** (1 / aging.exponent)))
    return failure


def damage_rates(
    life: IntArray, years: FloatArray, damage: FloatArray, ends: Ends, cluster_years: float
) -> DamageRates | None:
    """Count damages by the largest before them. Shocks within `cluster_years` of the last count with it."""
    rows = damage > np.where(np.diff(life, prepend=-1) != 0, 0.0, np.roll(damage, 1))
    life, years, damage = life[rows], years[rows], damage[rows]
    rows = (np.diff(life, append=-1) != 0) | (np.diff(years, append=np.inf) > cluster_years)
    life, years, damage = life[rows], years[rows], damage[rows]
    is_first, is_last = np.diff(life, prepend=-1) != 0, np.diff(life, append=-1) != 0
    before, since = (np.where(is_first, 0.0, np.roll(column, 1)) for column in (damage, years))
    largest = running_max(damage - before, np.where(is_first, 0, 1))
    left, worst, last = np.zeros((3, len(ends)))
    for of_life, of_shock in ((left, damage), (worst, largest), (last, years)):
        of_life[life[is_last]] = of_shock[is_last]
    # A stay ends in an earthquake that adds damage, or at the horizon.
    stands, stay = np.append(before, left) < 1, np.append(years - since, ends.followed_years - last)
    level = np.append(np.where(is_first, 0.0, np.roll(largest, 1)), worst)
    added = np.append(damage - before, 0 * left)
    steps = np.where(added < 1 - 1e-9, added * (STEPS - 0.5), STEPS)
    levels, rates, bands = [], [], np.searchsorted(EDGES, level)
    for band in range(len(EDGES) + 1):
        rows = stands & (bands == band)
        if np.count_nonzero(added[rows]) >= FEWEST_SHOCKS:
            levels.append(float(np.average(level[rows], weights=stay[rows])))
            # A damage between two steps is shared between them, which keeps its mean.
            in_band = steps[rows]
            counts = [(in_band - step).clip(0, 1).sum() for step in range(STEPS)]
            rates.append((counts / stay[rows].sum()).tolist())
    return DamageRates(levels=levels, rates=rates) if levels else None
