from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from notice_texts import collect_texts
from scipy import integrate, stats

from quakelife.common.random import resample_counts
from quakelife.methods.trains.catalogue import Catalogue, plan_trains
from quakelife.methods.trains.entry import Trains
from quakelife.methods.trains.fits import TrainDemands, calibrate_trains, kaplan_meier, train_lives
from quakelife.reliability.trains import DemandLifetime

RATE, DEMAND = 0.44, stats.lognorm(0.5, scale=0.002)
LIMIT = float(DEMAND.isf(0.02))


def independent(seed=1, sub_catalogues=21, permutations=15, events=44):
    """Demands that no earlier shock affects: life is exponential, at the rate of shocks past the limit."""
    generator, count = np.random.default_rng(seed), sub_catalogues * events
    years, unknown = np.cumsum(generator.exponential(1 / RATE, count)), np.full(count, np.nan)
    catalogue = Catalogue(years, unknown, unknown, np.arange(count))
    plan = plan_trains(catalogue, sub_catalogues, events, permutations, seed)
    return TrainDemands(plan, RATE, DEMAND.rvs(count, random_state=generator)[plan.event])


def calibrated(demands, limit=LIMIT, years=50.0):
    with collect_texts() as notices:
        return calibrate_trains(demands, {"a": limit}, years, "lognormal", 200, 1), " ".join(notices)


def test_independent_demands_give_the_exponential_life():
    trains, _ = calibrated(independent(sub_catalogues=3000, permutations=1))
    exact, found, state = 1 - np.exp(-0.02 * RATE * 50), trains.estimates("a", 50), trains.limits["a"]
    assert list(found.values()) == pytest.approx([exact] * 3, abs=0.03)  # 3 standard errors
    assert state.weibull.shape == pytest.approx(1, abs=0.07)
    assert state.weibull.lifetime().mean_life() == pytest.approx(1 / (0.02 * RATE), rel=0.08)
    assert state.kaplan_meier.median_years == pytest.approx(np.log(2) / (0.02 * RATE), rel=0.08)
    assert [window.shocks for window in trains.windows] == [22, 33, 44]
    assert Trains.model_validate_json(trains.model_dump_json()) == trains


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")  # at the ends of the curve
def test_kaplan_meier_and_weibull_match_scipy():
    demands = independent()
    state, lives = calibrated(demands)[0].limits["a"], train_lives(demands, LIMIT)
    data, curve = stats.CensoredData.right_censored(lives.age, ~lives.failed), state.kaplan_meier
    expected = stats.ecdf(data).cdf
    assert curve.failed == pytest.approx(expected.evaluate(curve.ages))
    failed, _, _ = curve.at(50)
    greenwood = failed + stats.norm.ppf(0.975) * curve.greenwood_error[curve.ages.index(50)]
    assert greenwood == pytest.approx(expected.confidence_interval().high.evaluate(50))
    area = (1 - expected.evaluate(np.linspace(0, curve.ages[-1], 20000))).mean() * curve.ages[-1]
    assert curve.restricted_mean_years == pytest.approx(area, rel=1e-3)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert (state.weibull.shape, state.weibull.scale_years) == pytest.approx((shape, scale), rel=1e-4)


def test_limits_cover_the_truth_under_permutations_where_greenwoods_do_not():
    exact, covered = 1 - np.exp(-0.02 * RATE * 50), []
    drawn = np.array(list(resample_counts(21, 50, 1)))
    for seed in range(100):
        curve = kaplan_meier(train_lives(independent(seed), LIMIT), 50, drawn)
        failed, low, high = curve.at(50)
        margin = 1.96 * curve.greenwood_error[curve.ages.index(50)]
        covered.append((low <= exact <= high, abs(failed - exact) <= margin))
    resampled, greenwood = np.mean(covered, axis=0)
    assert resampled >= 0.88
    assert greenwood < 0.75


def test_many_failed_trains_of_one_sub_catalogue_are_too_few():
    demands = independent()
    demands.peak[demands.plan.event == 3] = 1.0
    trains, notices = calibrated(demands, 0.5)
    assert trains.limits["a"].failed_trains == 15
    assert trains.estimates("a", 50) == {}
    assert not notices and "1 of 21 sub-catalogues" in trains.cautions("a", 50)[0]
    assert "too few failures" in trains.summary("trains", frozenset(), {})[1].rows[0]


def test_no_failure_bounds_the_probability_by_the_sub_catalogues():
    curve = calibrated(independent(), 1.0)[0].limits["a"].kaplan_meier
    assert curve.at(50) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 21)))


def test_a_broken_analysis_is_censored_unless_it_had_failed():
    demands = independent()
    demands.peak[:2, 5:], demands.peak[1, 2] = np.nan, 1.0
    lives = train_lives(demands, 0.5)
    assert lives.failed[:2].tolist() == [False, True]
    assert lives.age[:2].tolist() == [demands.plan.years[0, 5], demands.plan.years[1, 2]]


def test_cautions_for_long_lives_clusters_and_short_trains():
    demands = independent()
    trains, notices = calibrated(demands, years=500.0)
    assert "kaplan_meier" not in trains.estimates("a", 500)
    assert "beyond the 44 shocks" in notices
    assert "Poisson" not in notices
    waits = np.diff(demands.plan.years, prepend=0.0) ** 2
    assert (
        "Poisson" in calibrated(replace(demands, plan=replace(demands.plan, years=waits.cumsum(axis=1))))[1]
    )


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(1, 8), st.integers(1, 3), st.integers(3, 9), st.floats(1e-4, 1e-2))
def test_limits_hold_the_estimate_for_any_size(sub_catalogues, permutations, events, limit):
    trains, _ = calibrated(independent(2, sub_catalogues, permutations, events), limit, 5.0)
    curve = trains.limits["a"].kaplan_meier
    assert (np.diff([curve.low, curve.failed, curve.high], axis=0) >= 0).all()
    assert all(0 <= value <= 1 for value in trains.estimates("a", 1e9).values())


@pytest.mark.parametrize(
    ("name", "demand"), [("logistic", stats.logistic(2, 0.4)), ("lognormal", stats.lognorm(0.6, scale=2))]
)
def test_the_regression_takes_a_mean_and_a_standard_deviation(name, demand):
    model = DemandLifetime(name, (demand.mean(), 0, 0), (demand.std(), 0, 0), 44, RATE, 3.0)
    assert model.failure_probability(2) == pytest.approx(demand.sf(3) * (1 - np.exp(-2 * RATE)))
    assert model.mean_life() is model.median_life() is None


def test_mean_and_median_follow_from_the_curve():
    model = DemandLifetime("logistic", (0.1, 1e-3, 0.2), (0.1, 0, 0.02), 44, RATE, 0.7)
    area = integrate.quad(lambda age: 1 - model.failure_probability(age), 0, 400)[0]
    assert model.mean_life() == pytest.approx(area)
    assert model.failure_probability(model.median_life()) == pytest.approx(0.5)


def test_a_fit_that_turns_back_is_held_level_and_named():
    model = DemandLifetime("logistic", (0.1, -1e-3, 0.3), (0.3, -5e-4, 0), 44, RATE, 0.7)
    assert (np.diff(model.failure_probability(np.arange(200))) >= -1e-15).all()
    flat, falling = model.cautions(50)
    assert "not positive at shock 25" in flat
    assert "held level" in falling
