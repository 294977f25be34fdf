"""Tilted lives against closed forms, on a structure simple enough to have them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from made_responses import with_peaks
from scipy import stats

from quakelife.engines.interface import running_max, spans
from quakelife.hazard.aftershocks import Aftershocks
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.shapes import LEVELS as SHAPE_LEVELS
from quakelife.methods.chains.transitions import TransitionCounts, TransitionData
from quakelife.methods.lives.observed import (
    Weighted,
    failure_with_aging,
    observe,
    sampled_aging_draws,
    sharpened,
)
from quakelife.reliability.aging import Aging
from quakelife.responses.demand import Demand
from quakelife.responses.importance_sampling import ImportanceSample, Tilts, draw_importance_sample
from quakelife.responses.life_outcomes import Criteria, run_lives
from quakelife.responses.lives import RandomLives, RecordChoice, SourceLives
from quakelife.responses.repaired_lives import mean_loss
from quakelife.responses.site_hazard import SiteHazard

YEARS, YIELD = 50.0, 0.2
STRENGTH = np.array([0.7, 1.0, 1.5])  # each record's peak at 1 g
IDA = SimpleNamespace(
    curves=lambda demand: [(np.array([0, 100]), np.array([0, 100 * own])) for own in STRENGTH]
)
HAZARD = HazardCurve([0.1, 100.0], [1e-2, 1e-14])  # λ = 1e-6 / s⁴
LIVES = RandomLives(2000, YEARS, HAZARD, 0.1, np.ones(3), seed=1)
LEVELS = np.geomspace(0.01, 30, 321)
MEDIANS, FOLLOWERS = np.array([0.03, 0.15, 0.3]), np.array([2.0, 8, 30])
SCENARIOS = Scenarios(
    LEVELS,
    source=np.array([0, 1, 1]),
    rate=np.array([0.02, 0.002, 0.001]),
    magnitude=np.array([5.0, 6.0, 7.0]),
    distance_km=np.full(3, 10.0),
    mainshock=stats.lognorm(0.6, scale=MEDIANS[:, None]).sf(LEVELS),
    aftershocks=FOLLOWERS[:, None] * stats.lognorm(0.7, scale=MEDIANS[:, None] / 2.5).sf(LEVELS),
)


class Structure:
    """Its peak is in proportion to intensity, times 1 + `weakening` once an earlier shock has passed twice yield."""

    def __init__(self, weakening=0.0):
        self.weakening = weakening

    def run(self, lives, stop):
        sequence, position = spans(np.arange(lives.count), lives.lengths)
        record, scale = lives.shocks(sequence, position)
        peak = np.abs(scale) * STRENGTH[record]
        is_damaged = np.roll(running_max(peak, position), 1) * (position > 0) > 2 * YIELD
        peak = peak * (1 + self.weakening * is_damaged)
        yield with_peaks(sequence, position, record, scale, peak)


def demand(*limits):
    return Demand(SimpleNamespace(yield_displacement=YIELD), limits)


def simulate(lives, limits, structure=None, summed=False):
    criteria = Criteria(None, limits) if summed else Criteria(limits, None)
    return run_lives(structure or Structure(), lives, criteria, lambda *batch: None)


def failure(plan, capacity, count=12_000, horizons=(YEARS,), **how):
    """The lives' curve, as a run would give it."""
    column = "increments_failure_years" if how.get("summed") else "drift_failure_years"
    tilted = ImportanceSample.joined(
        [
            draw_importance_sample(Tilts(replace(plan, horizon=own), IDA, [demand(capacity)]), count)
            for own in horizons
        ]
    )
    ages = getattr(simulate(tilted, demand(capacity), **how).ends, column)
    none_failed = observe(np.full(plan.count, np.inf), np.full(plan.count, 100 * horizons[-1]), YEARS)
    return sharpened(none_failed, plan.count, Weighted(ages, tilted.weight, tilted.horizon), YEARS)


def assert_finds(seen, exact, precision=0.1):
    low, high = seen.interval
    assert high - low < 2 * precision * exact
    assert abs(seen.failure_probability - exact) < high - low  # four standard errors


def one_shock(capacity, years=YEARS):
    return -np.expm1(-years * HAZARD.rate(capacity / STRENGTH).mean())


def with_sources(occurrence=None, scenarios=SCENARIOS):
    return SourceLives(
        *(2000, YEARS, scenarios.curve(), 0.1, np.ones(3), 1), scenarios, (None, occurrence), Aftershocks(4.5)
    )


def failing_clusters(capacity, with_aftershocks=True):
    """The chance that each scenario's earthquake holds a shock that fails the structure."""
    needed = capacity / STRENGTH[:, None]
    main = stats.lognorm(0.6, scale=MEDIANS).sf(needed).mean(axis=0)
    after = FOLLOWERS * stats.lognorm(0.7, scale=MEDIANS / 2.5).sf(needed).mean(axis=0)
    return 1 - (1 - main) * np.exp(-after * with_aftershocks)


@pytest.mark.parametrize("capacity", [0.56, 1.8, 5.6, 18.0])
def test_probabilities_from_a_thousandth_to_a_billionth_are_found_to_a_tenth(capacity):
    assert_finds(failure(LIVES, capacity), one_shock(capacity))


def test_over_many_seeds_there_is_no_bias_and_intervals_cover():
    found = [failure(replace(LIVES, seed=seed), 1.8, count=900) for seed in range(200)]
    ratios = np.array([seen.failure_probability for seen in found]) / one_shock(1.8)
    assert abs(ratios.mean() - 1) < 3 * stats.sem(ratios) < 0.02
    assert 0.92 < np.mean([seen.interval[0] < one_shock(1.8) < seen.interval[1] for seen in found]) < 0.995


def test_every_age_has_its_estimate_and_an_interval_that_holds_the_truth():
    seen = failure(LIVES, 1.8, horizons=(YEARS, 500.0, 5000.0))
    ages = np.array([2, 20, 70, 200, 700, 5000, 8000, 1e5])
    share = seen.lifetime().failure_probability(ages)
    np.testing.assert_allclose(share[1:6], one_shock(1.8, ages[1:6]), rtol=0.1)
    low, high = seen.interval_at(ages, share, LIVES.count)
    exact = one_shock(1.8, ages)
    assert (0.95 * low < exact).all() and (exact[:-1] < 1.05 * high[:-1]).all()
    assert high[-2] == pytest.approx(3.7 / LIVES.count + share[-2], rel=0.5)  # only plain lives were so long


def test_damage_that_only_several_shocks_can_add_up_to():
    """Every shock is at the curve's last level, and does one of three damages."""
    plan = replace(LIVES, hazard=HazardCurve([0.1, 0.4], [1e-3, 1e-3]))
    counts = np.moveaxis(np.indices((25, 25, 25)), 0, -1)
    fails = counts @ (0.4 * STRENGTH - YIELD) >= 1.55 - YIELD
    exact = stats.poisson(1e-3 * YEARS / 3).pmf(counts).prod(axis=-1)[fails].sum()
    assert 1e-9 < exact < 1e-7
    assert_finds(failure(plan, 1.55, summed=True), exact, precision=0.15)


def test_a_structure_that_damage_weakens_against_brute_force():
    """Most of its failures take two shocks that its IDA thinks harmless."""
    plan, weakened = replace(LIVES, hazard=HazardCurve([0.1, 10.0], [0.1, 1e-9])), Structure(weakening=4.0)
    brute = np.isfinite(
        simulate(replace(plan, count=300_000), demand(1.5), weakened).ends.drift_failure_years
    )
    assert brute.mean() > 4 * 10 * one_shock(1.5)
    seen = failure(plan, 1.5, structure=weakened)
    assert abs(seen.failure_probability - brute.mean()) < np.hypot(
        np.ptp(seen.interval), 4 * stats.sem(brute)
    )
    assert np.ptp(seen.interval) < 0.4 * brute.mean()


def test_records_follow_their_shares_at_each_intensity():
    """The strongest record is all but absent where it would fail the structure first."""
    strongest = np.interp(np.log(SHAPE_LEVELS), np.log([0.3, 1.2]), [0.8, 0.01])
    shares = np.column_stack([(1 - strongest) / 2, (1 - strongest) / 2, strongest])
    plan = replace(LIVES, choice=RecordChoice(np.cumsum(shares, axis=1)[None], np.zeros(1, np.int64)))
    exact = YEARS * HAZARD.rate(2.5 / STRENGTH) @ [0.495, 0.495, 0.01]
    assert exact < 0.4 * one_shock(2.5)
    assert_finds(failure(plan, 2.5), exact)


@pytest.mark.parametrize("capacity", [2.0, 4.0, 8.0])
def test_with_aftershocks(capacity):
    exact = -np.expm1(-YEARS * SCENARIOS.rate @ failing_clusters(capacity))
    assert exact > 1.05 * -np.expm1(-YEARS * SCENARIOS.rate @ failing_clusters(capacity, False))
    assert_finds(failure(with_sources(), capacity), exact)


@pytest.mark.parametrize("elapsed", [0.0, 60.0, 280.0, 600.0])
@pytest.mark.parametrize("capacity", [0.5, 5.0])
def test_with_a_fault_early_or_late_in_its_cycle(elapsed, capacity):
    fault = Occurrence("brownian_passage_time", 1000 / 3, 0.3**-2, elapsed)
    wait, alone = fault.interarrival, replace(SCENARIOS, rate=SCENARIOS.rate * [0, 1, 1])
    breaks = (wait.cdf(elapsed + YEARS) - wait.cdf(elapsed)) / wait.sf(elapsed)
    exact = breaks * failing_clusters(capacity)[1:] @ [2 / 3, 1 / 3]
    assert_finds(failure(with_sources(fault, alone), capacity), exact)


@pytest.mark.parametrize("model", ["erlang", "slip_predictable", "time_predictable"])
def test_weighted_shocks_come_as_the_plain_lives_have_them(model):
    """Over many returns of a fault, beside a Poisson source."""
    tied = (
        {} if model == "erlang" else {"magnitude": 6.5, "magnitude_slope": 0.5, "magnitude_range": (6.0, 7.0)}
    )
    plan = replace(with_sources(Occurrence(model, 300.0, 3, 40.0, **tied)), horizon=1500.0, count=1000)
    tilted = draw_importance_sample(Tilts(plan, IDA, [demand(4.0)]), 12_000)
    assert tilted.weight.sum() == pytest.approx(1, abs=0.04)
    found = []
    for lives, weight in ((plan, np.full(plan.count, 1 / plan.count)), (tilted, tilted.weight)):
        places = spans(np.arange(lives.count), lives.lengths)
        sa_g, years = np.abs(lives.shocks(*places)[1]), lives.years(*places)
        found.append([weight[places[0]] @ rows for rows in (sa_g > 0, sa_g > 0.25, years < 500)])
    np.testing.assert_allclose(*found, rtol=0.1)


def test_rare_rates_of_the_chain_come_from_tilted_lives_and_common_ones_stay():
    limits, plan = demand(0.25, 0.9, 1.8), replace(LIVES, horizon=3000.0)
    plain, site_hazard = simulate(plan, limits), SiteHazard(HAZARD, np.ones(3))
    tilted = draw_importance_sample(Tilts(LIVES, IDA, [limits]), 6000)

    def nothing(capacity_factor):
        return np.zeros((4, 4))

    data = TransitionData(
        plain, site_hazard, nothing, 1, [TransitionCounts.of(simulate(tilted, limits), 4, tilted.weight)]
    )
    above = np.array([HAZARD.rate(limit / STRENGTH).mean() for limit in limits.limits])
    exact = -np.diff(above, append=0)
    assert data.plain_counts[0, 3] < 3 < 500 < data.counts()[0, 3]
    assert (np.abs(data.rates()(1.0)[0, 1:] / exact - 1) < 4 / np.sqrt(data.counts()[0, 1:])).all()
    assert data.rates()(1.0)[0, 1] == TransitionData(plain, site_hazard, nothing, 1).rates()(1.0)[0, 1]
    clustered = TransitionData(
        plain,
        site_hazard,
        nothing,
        1,
        [TransitionCounts.of(simulate(tilted, limits), 4, tilted.weight)],
        True,
    )
    assert clustered.counts()[0, 3] > 500
    np.testing.assert_array_equal(clustered.counts()[1:], clustered.plain_counts[1:])


def test_the_present_value_of_rare_losses():
    tilted = draw_importance_sample(Tilts(replace(LIVES, horizon=230.0), IDA, [demand(1.8)]), 12_000)
    life, _ = spans(np.arange(tilted.count), tilted.lengths)
    worth = 20 * (np.abs(tilted.scale) * STRENGTH[tilted.record] >= 1.8) * np.exp(-0.03 * tilted.ages)
    value, interval = mean_loss(np.bincount(life, worth, tilted.count), tilted.weight, 20)
    exact = 20 * HAZARD.rate(1.8 / STRENGTH).mean() / 0.03
    assert abs(value - exact) < np.ptp(interval) < 0.25 * exact


@pytest.mark.parametrize("rate", [12.0, 19.0])
def test_failure_by_aging_alone_far_in_its_tail(rate):
    luck, odds = sampled_aging_draws(1, 12_000)
    none = np.empty(0)
    ages = failure_with_aging(luck, none.astype(int), none, none, Aging(0.04, rate, 1.0))
    exact = stats.gamma(0.04 * YEARS, scale=1 / rate).sf(1)
    assert exact < 1e-4 and np.mean(odds * (ages <= YEARS)) == pytest.approx(exact, rel=0.25)


def test_a_site_that_cannot_fail_the_structure_keeps_the_plain_interval():
    seen = failure(replace(LIVES, hazard=HazardCurve([0.1, 0.3], [1e-2, 1e-4])), 1.8, count=600)
    assert (seen.failure_probability, seen.effective_lives) == (0, None)
    assert seen.interval[1] == pytest.approx(3.69 / LIVES.count, rel=0.01)
