"""Lifetimes from the demands of earthquake trains. Only trains of different sub-catalogues are independent."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.messages import notify
from quakelife.common.random import resample_counts
from quakelife.methods.trains.catalogue import TrainPlan
from quakelife.methods.trains.entry import (
    FEWEST_FAILURES,
    DemandFit,
    KaplanMeier,
    LimitState,
    Trains,
    WeibullFit,
)
from quakelife.models.intervals import LEVEL, percentiles
from quakelife.models.survival import ProductLimit, binomial_interval
from quakelife.reliability.trains import Distribution, WeibullLifetime, regressors

WINDOWS = (0.5, 0.75, 1.0)  # of each train
FEWEST_EVENTS = 3  # one for each coefficient
_FEWEST_RESAMPLES = 200
_MOST_STEPS = 400
_STILL_RUNNING = 0.25  # of the trains, where the curve ends
_YOUNGEST = 1e-6  # years; a catalogue may begin with an event
_SHAPES = (0.02, 200.0)


@dataclass(frozen=True, eq=False)
class TrainDemands:
    plan: TrainPlan
    event_rate: float
    """Events a year in the whole catalogue."""
    peak: FloatArray
    """Each event's peak demand on the building, in m. NaN from an analysis that broke off, to the train's end.

    Infinite from the event that made the structure unstable."""
    stopped_at: float = math.inf
    """The demand at which the analysis of an unstable structure stops."""


def calibrate_trains(
    demands: TrainDemands,
    limits: dict[str, float],
    years: float,
    distribution: Distribution,
    resamples: int,
    seed: int,
) -> Trains:
    """Fits the regression, Kaplan-Meier and Weibull lifetimes for `limits`, which are displacements in m."""
    trains, events = demands.peak.shape
    _check_poisson(demands.plan)
    sub_catalogues, peaks = len(np.unique(demands.plan.sub_catalogue)), known_peaks(demands)
    drawn = np.array(list(resample_counts(sub_catalogues, max(resamples, _FEWEST_RESAMPLES), seed)))
    lengths = sorted({max(math.ceil(share * events), FEWEST_EVENTS) for share in WINDOWS})
    unstable = np.isinf(demands.peak).mean(axis=0)
    entry = Trains(
        years=years,
        event_rate=demands.event_rate,
        sub_catalogues=sub_catalogues,
        trains=trains,
        distribution=distribution,
        windows=[_fit_demand(peaks[:, :length]) for length in lengths],
        unstable=unstable.tolist() if unstable.any() else None,
        limits={name: _limit_state(demands, limit, years, drawn) for name, limit in limits.items()},
    )
    entry.failure_probabilities(years)  # for its notices
    return entry


def known_peaks(demands: TrainDemands) -> FloatArray:
    """The running peak, which a train keeps once its analysis breaks off: leaving it out would drop the worst."""
    return np.maximum.accumulate(np.nan_to_num(demands.peak, posinf=demands.stopped_at), axis=1)


def _fit_demand(peaks: FloatArray) -> DemandFit:
    shocks = peaks.shape[1]
    terms, moments = (
        regressors(np.arange(1, shocks + 1)),
        np.transpose([peaks.mean(axis=0), peaks.std(axis=0)]),
    )
    mean, deviation = np.linalg.lstsq(terms, moments, rcond=None)[0].T
    return DemandFit(shocks=shocks, mean_m=mean.tolist(), deviation_m=deviation.tolist())


def _limit_state(demands: TrainDemands, limit: float, years: float, resamples: FloatArray) -> LimitState:
    lives = train_lives(demands, limit)
    independent = len(np.unique(lives.sub_catalogue[lives.failed]))
    return LimitState(
        displacement_m=limit,
        failed_trains=int(lives.failed.sum()),
        failed_sub_catalogues=independent,
        kaplan_meier=kaplan_meier(lives, years, resamples),
        weibull=fit_weibull(lives, resamples) if independent >= FEWEST_FAILURES else None,
    )


def _check_poisson(plan: TrainPlan) -> None:
    """Warns unless the waits have a coefficient of variation of 1, as Poisson waits do to within 1 / √n."""
    waits = np.diff(plan.years[np.unique(plan.sub_catalogue, return_index=True)[1]], prepend=0.0)
    if abs(waits.std() - waits.mean()) > max(0.1, 4 / math.sqrt(waits.size)) * waits.mean():
        notify(
            "model.assumption",
            "The waits between the trains' earthquakes have a coefficient of variation of "
            f"{waits.std() / waits.mean():.2f}, where the regression's Poisson sum assumes 1. Prefer Kaplan-Meier, "
            "which uses the catalogue's own times.",
        )


@dataclass(frozen=True, eq=False)
class TrainLives:
    """For each train, the age at which it failed or was last seen standing."""

    age: FloatArray
    failed: BoolArray
    sub_catalogue: IntArray
    """Each train's sub-catalogue, numbered from 0 without gaps."""
    horizon: float


def train_lives(demands: TrainDemands, limit: float) -> TrainLives:
    years, group = np.maximum(demands.plan.years, _YOUNGEST), demands.plan.sub_catalogue
    # Permutations end together but for rounding, which must not decide who is still at risk.
    ends = np.zeros(group.max() + 1)
    np.maximum.at(ends, group, years[:, -1])
    years = np.where(np.isclose(years, ends[group, None], rtol=1e-12, atol=0), ends[group, None], years)
    beyond = np.maximum.accumulate(demands.peak, axis=1) > limit
    ended = beyond | np.isnan(demands.peak)
    last = np.where(ended.any(axis=1), ended.argmax(axis=1), -1)
    horizon = float(np.quantile(years[:, -1], 1 - _STILL_RUNNING))
    return TrainLives(years[np.arange(len(last)), last], np.asarray(beyond.max(axis=1)), group, horizon)


def kaplan_meier(lives: TrainLives, years: float, resamples: FloatArray) -> KaplanMeier:
    """The survival curve with its limits. Each row of `resamples` says how often each sub-catalogue is drawn."""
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
    count, tail = int(lives.sub_catalogue.max()) + 1, (1 + LEVEL) / 2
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
    """The likeliest Weibull, with intervals; None if there is no maximum, as when all trains fail at one age."""
    best = _likeliest_weibull(lives, np.ones(len(lives.age)))
    if best is None:
        return None
    fits = [_likeliest_weibull(lives, drawn[lives.sub_catalogue]) for drawn in resamples]
    means = [fit.mean_life() if fit else math.inf for fit in fits]
    medians = [fit.median_life() if fit else math.inf for fit in fits]
    bounds = percentiles({"mean": means, "median": medians})
    return WeibullFit(
        shape=best.shape,
        scale_years=best.scale,
        mean_interval=bounds.get("mean"),
        median_interval=bounds.get("median"),
    )


def _likeliest_weibull(lives: TrainLives, weights: FloatArray) -> WeibullLifetime | None:
    """Maximises the shape's profile likelihood: scipy's general fit takes no weights, and is slow to resample."""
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
