from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from made_responses import with_peaks
from scipy import stats

from quakelife.engines.interface import Status, spans
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.chains.transitions import TransitionData
from quakelife.methods.lives.observed import observe
from quakelife.responses.demand import Demand
from quakelife.responses.life_outcomes import Criteria, run_lives
from quakelife.responses.lives import RandomLives
from quakelife.responses.site_hazard import SiteHazard

HAZARD = HazardCurve([0.1, 10.0], [0.1, 1e-5])  # λ = 0.001 / s²
LIVES = RandomLives(4000, 3000.0, HAZARD, 0.2, np.array([1.0, 2.0, 4.0]), seed=1)


class PeakIsIntensity:
    """A structure without memory, so that every rate is a difference of hazard rates."""

    def __init__(self, diverges_above=np.inf):
        self.diverges_above = diverges_above

    def run(self, lives, stop):
        for batch in np.array_split(np.flatnonzero(lives.lengths), 3):
            sequence, position = spans(batch, lives.lengths[batch])
            record, scale = lives.shocks(sequence, position)
            peak = np.abs(scale) * lives.record_sa_g[record]
            status = np.where(peak > self.diverges_above, Status.NOT_CONVERGED, Status.COMPLETED)
            yield with_peaks(sequence, position, record, scale, np.minimum(peak, self.diverges_above), status)


def by_peak(*thresholds):
    return Criteria(Demand(SimpleNamespace(yield_displacement=0.2), thresholds), None)


def simulate(criteria, engine=None):
    return run_lives(engine or PeakIsIntensity(), LIVES, criteria, lambda *batch: None)


def test_shocks_are_poisson_with_the_curves_intensities_and_even_records():
    sequence, position = spans(np.arange(500), LIVES.lengths[:500])
    years, (record, scale) = LIVES.years(sequence, position), LIVES.shocks(sequence, position)
    assert (LIVES.lengths.mean(), LIVES.lengths.var()) == pytest.approx((75, 75), rel=0.06)
    gaps = np.diff(years)[(position[1:] > 0) & (position[1:] < 40)]
    assert stats.kstest(gaps, stats.expon(scale=40).cdf).pvalue > 0.01
    assert (
        stats.kstest(np.abs(scale) * LIVES.record_sa_g[record], stats.pareto(2, scale=0.2).cdf).pvalue > 0.01
    )
    assert stats.chisquare(np.bincount(2 * record + (scale < 0))).pvalue > 0.01


def test_a_life_is_the_same_among_any_number_of_others():
    few = replace(LIVES, count=7)
    shocks = spans(np.array([5]), few.lengths[5:6])
    among = spans(np.arange(6), LIVES.lengths[:6])
    np.testing.assert_array_equal(few.years(*shocks), LIVES.years(*among)[among[0] == 5])


def test_counted_rates_are_the_hazard_rates_between_thresholds():
    data = TransitionData(
        simulate(by_peak(0.25, 0.5, 1.0)), SiteHazard(HAZARD, np.ones(3)), lambda _: np.zeros((4, 4)), 1
    )
    exact = np.triu(np.tile([0, 0.016 - 0.004, 0.004 - 0.001, 0.001], (4, 1)), 1)
    spread = 3.5 * exact / np.sqrt(np.maximum(data.counts(), 1))
    assert (np.abs(data.rates()(1.0) - exact) <= spread).all()
    # Capacities 0.8 as large see 1/0.8² as many shocks on this curve.
    np.testing.assert_allclose(data.rates()(0.8), data.rates()(1.0) / 0.64, rtol=1e-9)


def test_unfinished_lives_are_censored_not_failed():
    ends = simulate(by_peak(1.0)).ends
    seen = observe(ends.drift_failure_years, ends.followed_years, 500.0)
    assert seen.interval[0] < 1 - np.exp(-0.5) < seen.interval[1]
    assert seen.mean_years is None and seen.failures < LIVES.count


def test_the_mean_of_finished_lives_has_the_usual_interval():
    years = np.random.default_rng(1).exponential(100, 400)
    seen = observe(years, np.full(400, 1e4), 50.0)
    assert seen.mean_years == pytest.approx(years.mean())
    assert seen.mean_interval == pytest.approx(stats.ttest_1samp(years, 0).confidence_interval())
    assert seen.interval == pytest.approx(stats.binomtest(int((years <= 50).sum()), 400).proportion_ci())


def test_a_shock_that_does_not_converge_ends_the_watch_without_a_failure():
    ends = simulate(by_peak(0.25, 1.0), PeakIsIntensity(diverges_above=0.5)).ends
    assert np.isinf(ends.drift_failure_years).all()
    assert ends.followed_years.mean() == pytest.approx(1 / 0.004, rel=0.05)
