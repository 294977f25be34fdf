"""Survival of trains, of which only those of different sub-catalogues are independent."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.methods.trains.entry import FEWEST_FAILURES, KaplanMeier, WeibullFit
from quakelife.methods.trains.plan import TrainDemands
from quakelife.models.intervals import LEVEL, by_place, percentiles
from quakelife.models.survival import ProductLimit, binomial_interval
from quakelife.reliability.trains import WeibullLifetime

_MOST_STEPS = 400
_STILL_RUNNING = 0.25  # of the trains, where the curve ends
_YOUNGEST = 1e-6  # years; a catalogue may begin with an event
_SHAPES = (0.02, 200.0)


@dataclass(frozen=True, eq=False)
class TrainLives:
    """One value a train: the age at which it failed or was last seen standing."""

    age: FloatArray
    failed: BoolArray
    sub_catalogue: IntArray
    """Numbered from 0, without gaps."""
    horizon: float

    @property
    def sub_catalogues(self) -> int:
        return int(self.sub_catalogue.max()) + 1


def train_lives(demands: TrainDemands, limit: float) -> TrainLives:
    years = np.maximum(demands.plan.years, _YOUNGEST)
    group = np.unique(demands.plan.sub_catalogue, return_inverse=True)[1]
    # Permutations end together but for rounding, which must not decide who is still at risk.
    ends = np.zeros(group.max() + 1)
    np.maximum.at(ends, group, years[:, -1])
    years = np.where(np.isclose(years, ends[group, None], rtol=1e-12, atol=0), ends[group, None], years)
    beyond = demands.running_peak > limit
    ended = beyond | np.isnan(demands.peak)
    last = np.where(ended.any(axis=1), ended.argmax(axis=1), -1)
    horizon = float(np.quantile(years[:, -1], 1 - _STILL_RUNNING))
    return TrainLives(years[np.arange(len(last)), last], np.asarray(beyond.max(axis=1)), group, horizon)


def kaplan_meier(lives: TrainLives, years: float, resamples: FloatArray) -> KaplanMeier:
    """`resamples` has one row a resample: how often each sub-catalogue is drawn."""
    estimate = ProductLimit.of(lives.age, lives.failed)
    times, curve = estimate.times, estimate.curve
    # If broken analyses took the last trains, nothing is known past them.
    horizon = lives.horizon if curve[-1] == 1 else min(lives.horizon, times[-1])
    steps = np.unique(lives.age[lives.failed & (lives.age <= horizon)])
    if len(steps) > _MOST_STEPS:
        steps = np.quantile(steps, np.linspace(0, 1, _MOST_STEPS), method="nearest")
    ages = np.union1d(steps, [0, min(years, horizon), horizon])
    redone = [
        ProductLimit.of(lives.age, lives.failed, drawn[lives.sub_catalogue]).by(ages) for drawn in resamples
    ]
    low, high = _limits(lives, ages, estimate.by(ages), np.var(redone, axis=0))
    halved = times[(curve[1:] >= 0.5 - 1e-12) & (times <= horizon)]
    return KaplanMeier(
        ages=ages.tolist(),
        failed=estimate.by(ages).tolist(),
        low=low.tolist(),
        high=high.tolist(),
        greenwood_error=estimate.greenwood_error(ages).tolist(),
        median_years=float(halved[0]) if len(halved) else None,
        restricted_mean_years=estimate.mean_until(horizon),
    )


def _limits(
    lives: TrainLives, ages: FloatArray, failed: FloatArray, variance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Binomial limits for the number of independent trains that would give the resampled variance.

    Percentiles of the resamples would shrink to nothing where few sub-catalogues fail.
    """
    count, tail = lives.sub_catalogues, (1 + LEVEL) / 2
    freedom = max(count - 1, 1)
    variance = variance * count / freedom * (special.stdtrit(freedom, tail) / special.ndtri(tail)) ** 2
    worth = np.divide(failed * (1 - failed), variance, out=np.full(len(ages), np.inf), where=variance > 1e-20)
    failure = np.where(lives.failed, lives.age, np.inf)
    first, last = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(first, lives.sub_catalogue, failure)
    np.maximum.at(last, lives.sub_catalogue, failure)
    # Few sub-catalogues on either side say little of the variance, so each then counts as one train.
    fewer = np.minimum((first[:, None] <= ages).sum(axis=0), (last[:, None] > ages).sum(axis=0))
    worth = np.clip(worth, 1, np.where(fewer < FEWEST_FAILURES, count, len(lives.age)))
    low, high = np.transpose([binomial_interval(*pair) for pair in zip(failed, worth, strict=True)])
    return np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]


def fit_weibull(lives: TrainLives, resamples: FloatArray) -> WeibullFit | None:
    """None if the likelihood has no maximum, as when all trains fail at one age."""
    best = _likeliest_weibull(lives, np.ones(len(lives.age)))
    if best is None:
        return None
    fits = [_likeliest_weibull(lives, drawn[lives.sub_catalogue]) for drawn in resamples]
    bounds = percentiles(
        by_place(
            {"mean": fit.mean_life() if fit else math.inf, "median": fit.median_life() if fit else math.inf}
            for fit in fits
        )
    )
    return WeibullFit(
        shape=best.shape,
        scale_years=best.scale,
        mean_interval=bounds.get("mean"),
        median_interval=bounds.get("median"),
    )


def _likeliest_weibull(lives: TrainLives, weights: FloatArray) -> WeibullLifetime | None:
    """By the profile likelihood of the shape: scipy's general fit takes no weights, and is slow to resample."""
    drawn = weights > 0
    age, weights, failures = lives.age[drawn], weights[drawn], (weights * lives.failed)[drawn]
    if not failures.any():
        return None
    logs = np.log(age / age.max())
    failed_log = failures @ logs / failures.sum()

    def slope(shape: float) -> float:
        exposure = weights * np.exp(shape * logs)
        return float(1 / shape + failed_log - exposure @ logs / exposure.sum())

    if not slope(_SHAPES[0]) > 0 > slope(_SHAPES[1]):
        return None
    shape = float(optimize.brentq(slope, *_SHAPES))
    scale = age.max() * (weights @ np.exp(shape * logs) / failures.sum()) ** (1 / shape)
    return WeibullLifetime(shape, float(scale))
