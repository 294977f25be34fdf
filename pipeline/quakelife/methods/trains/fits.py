"""Lifetimes from the demands of earthquake trains."""

import math

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.random import resample_counts
from quakelife.methods.trains.entry import FEWEST_FAILURES, DemandFit, LimitState, Trains
from quakelife.methods.trains.plan import TrainDemands, TrainPlan
from quakelife.methods.trains.survival import fit_weibull, kaplan_meier, train_lives
from quakelife.reliability.trains import Distribution, regressors

WINDOWS = (0.5, 0.75, 1.0)  # of each train
FEWEST_EVENTS = 3  # one for each coefficient
_FEWEST_RESAMPLES = 200


def calibrate_trains(
    demands: TrainDemands,
    limits: dict[str, float],
    years: float,
    distribution: Distribution,
    resamples: int,
    seed: int,
) -> Trains:
    """`limits` are displacements in m."""
    trains, events = demands.peak.shape
    if events < FEWEST_EVENTS:
        raise InputError(
            f"trains.events is {events}, too few for the regression. Give {FEWEST_EVENTS} or more."
        )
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


def demand_moments(peaks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and standard deviation over trains, by shock number."""
    return peaks.mean(axis=0), peaks.std(axis=0)


def _fit_demand(peaks: FloatArray) -> DemandFit:
    shocks = peaks.shape[1]
    terms, moments = regressors(np.arange(1, shocks + 1)), np.transpose(demand_moments(peaks))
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
    """Poisson waits have a coefficient of variation of 1, with a standard error of 1 / √n."""
    waits = np.diff(plan.years[np.unique(plan.sub_catalogue, return_index=True)[1]], prepend=0.0)
    if abs(waits.std() - waits.mean()) > max(0.1, 4 / math.sqrt(waits.size)) * waits.mean():
        notify(
            "model.assumption",
            "The waits between the trains' earthquakes have a coefficient of variation of "
            f"{waits.std() / waits.mean():.2f}, where the regression's Poisson sum assumes 1. Prefer Kaplan-Meier, "
            "which uses the catalogue's own times.",
        )
