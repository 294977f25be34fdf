"""The lifetime distribution of simulated lives, without a model."""

import numpy as np
from scipy import stats

from quakelife.calibration.intervals import LEVEL
from quakelife.calibration.survival import ProductLimit, binomial_interval
from quakelife.common.arrays import FloatArray
from quakelife.methods.lives.entry import Observed

AGES = 160
MOST_UNFINISHED = 1e-3  # of the lives, for their mean to count as known


def observe(failure_years: FloatArray, followed_years: FloatArray, years: float) -> Observed:
    """Kaplan-Meier, for lives that failed (at a finite age) or were last seen standing."""
    failed = np.isfinite(failure_years)
    last_seen = np.where(failed, failure_years, followed_years)
    estimate = ProductLimit.of(last_seen, failed)
    ages = np.union1d([0, years], np.geomspace(last_seen.min() / 2, last_seen.max(), AGES))
    curve = estimate.by(ages)
    probability = float(np.interp(years, ages, curve))
    mean, mean_interval = None, None
    if curve[-1] >= 1 - MOST_UNFINISHED:
        mean = estimate.mean_until(last_seen.max())
        if failed.sum() > 1:
            error = stats.t.ppf((1 + LEVEL) / 2, failed.sum() - 1) * stats.sem(last_seen[failed])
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
