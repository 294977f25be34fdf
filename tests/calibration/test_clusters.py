from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats
from scipy.special import ndtr

from quakelife.hazard.scenarios import Scenarios
from quakelife.methods.clusters.events import (
    ClusterDamage,
    ClusterTransitions,
    condensed,
)
from quakelife.methods.clusters.outlook import Days, states_after
from quakelife.methods.increments.fits import ShockDamage
from quakelife.reliability.markov_passages import exponentials
from quakelife.responses.fragility import Fragilities
from quakelife.responses.ida import DamageCurves
from quakelife.responses.site_hazard import SiteHazard, hazard_cells

LEVELS = np.geomspace(0.0005, 10, 230)
SIGMA, DRAWS = 0.6, 400_000
RATE, MEDIAN, COUNT = np.array([0.02, 0.004, 0.001]), np.array([0.05, 0.15, 0.3]), np.array([1.0, 6.0, 15.0])
ONSET, SLOPE = np.array([0.1, 0.11, 0.12]), np.array([0.6, 1.0, 2.0])
CURVES = DamageCurves(
    ONSET, [(np.array([y, y + 100]), np.array([0, 100 * k])) for y, k in zip(ONSET, SLOPE, strict=True)]
)
NEVER = np.inf
FRAGILITIES = Fragilities(
    np.array([[NEVER, 0.15, 0.4, 0.9], [NEVER, NEVER, 0.25, 0.6], [NEVER] * 3 + [0.3], [NEVER] * 4]),
    np.full((4, 4), 0.3),
)


def event_rates(fragilities, scenarios, factor=1.0):
    data = SimpleNamespace(by_factor=lambda site_hazard: lambda factor: fragilities)
    return ClusterTransitions(scenarios).under(data, SiteHazard(scenarios.curve(), np.ones(1)))(factor)


def lognormal_site(rate=RATE, median=MEDIAN, count=COUNT):
    """An aftershock's median intensity is 0.4 of its mainshock's."""
    main, after = (ndtr(np.log(k * median[:, None] / LEVELS) / SIGMA) for k in (1, 0.4))
    return Scenarios(LEVELS, np.zeros(len(rate), int), rate, median, median, main, count[:, None] * after)


def intensity(generator, median):
    return np.minimum(median * np.exp(SIGMA * generator.normal(size=len(median))), LEVELS[-1])


def damage_of(generator, sa_g):
    record = generator.integers(3, size=len(sa_g))
    return SLOPE[record] * np.maximum(sa_g - ONSET[record], 0)


def assert_same_distribution(damage, rate, total, simulated):
    for level in (1e-13, 0.01, 0.05, 0.2, 0.5, 0.8, 1.0):
        seen = np.mean(simulated >= level)
        error = np.sqrt(seen * (1 - seen) * len(simulated) + 1) / len(simulated)  # never under one draw
        assert rate[damage >= level].sum() / total == pytest.approx(seen, abs=4 * error)
    for power in (1, 2):
        values = simulated**power
        assert rate @ damage**power / total == pytest.approx(values.mean(), abs=4 * stats.sem(values))


def test_cluster_damage_agrees_with_monte_carlo():
    generator = np.random.default_rng(1)
    row = generator.choice(3, DRAWS, p=RATE / RATE.sum())
    owner = np.repeat(np.arange(DRAWS), generator.poisson(COUNT[row]))
    later = damage_of(generator, intensity(generator, 0.4 * MEDIAN[row][owner]))
    simulated = damage_of(generator, intensity(generator, MEDIAN[row])) + np.bincount(owner, later, DRAWS)
    assert_same_distribution(*ClusterDamage.of(CURVES, lognormal_site()).points(), RATE.sum(), simulated)


@pytest.mark.parametrize("row", range(3))
def test_expected_count_form_agrees_with_monte_carlo(row):
    generator, draws = np.random.default_rng(2), 100_000
    count = int(COUNT[row] * ndtr(np.log(0.4 * MEDIAN[row] / ONSET) / SIGMA).mean())
    assert count == [0, 0, 8][row]
    pool = damage_of(generator, intensity(generator, np.full(20 * draws * (count > 0), 0.4 * MEDIAN[row])))
    later = pool[pool > 0][: draws * count].reshape(draws, count).sum(axis=1)
    simulated = damage_of(generator, intensity(generator, np.full(draws, MEDIAN[row]))) + later
    points = ClusterDamage.of(
        CURVES, lognormal_site()[np.array([row])], aftershock_sum="expected_count"
    ).points()
    assert_same_distribution(*points, RATE[row], simulated)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(0.02, 1.0), st.floats(-6, 3.3))
def test_rate_mean_and_variance_are_those_of_a_compound_poisson_sum(median, log_count):
    def moment(power, median):
        # E[(Sa - onset)^power; Sa > onset], from the partial moments of a lognormal.
        above = [
            median**k * np.exp((k * SIGMA) ** 2 / 2) * ndtr(np.log(median / ONSET) / SIGMA + k * SIGMA)
            for k in range(3)
        ]
        excess = [
            above[0],
            above[1] - ONSET * above[0],
            above[2] - 2 * ONSET * above[1] + ONSET**2 * above[0],
        ]
        return np.mean(SLOPE**power * excess[power])

    count = 10**log_count
    damage, rate = ClusterDamage.of(
        CURVES, lognormal_site(np.ones(1), np.array([median]), np.array([count]))
    ).points()
    main, after = ([n * moment(k, m) for k in range(3)] for n, m in ((1, median), (count, 0.4 * median)))
    assert damage.min() > 0
    assert rate.min() > 0
    assert rate.sum() == pytest.approx(1 - (1 - main[0]) * np.exp(-after[0]), rel=5e-3)
    assert rate @ damage == pytest.approx(main[1] + after[1], rel=5e-3)
    square = main[2] + 2 * main[1] * after[1] + after[2] + after[1] ** 2
    assert rate @ damage**2 == pytest.approx(square, rel=1e-2)


@pytest.mark.parametrize("given_intensity", ["points", "lognormal"])
def test_without_aftershocks_an_event_is_a_shock_on_the_curve(given_intensity):
    site = lognormal_site().mainshocks_only()
    damage, rate = ClusterDamage.of(CURVES, site, given_intensity).points()
    on_curve, its_rate = ShockDamage.on_site(CURVES, site.curve(), given_intensity).points()
    for power in range(3):
        assert rate @ damage**power == pytest.approx(its_rate @ on_curve**power, rel=1e-3)
    assert event_rates(FRAGILITIES, site) == pytest.approx(
        FRAGILITIES.rates(*hazard_cells(site.curve())), rel=1e-4
    )


def test_cluster_chain_agrees_with_monte_carlo():
    generator, draws = np.random.default_rng(3), 200_000
    computed = event_rates(FRAGILITIES, lognormal_site()) / RATE.sum()
    for start in range(3):
        row = generator.choice(3, draws, p=RATE / RATE.sum())
        state, count = np.full(draws, start), generator.poisson(COUNT[row])
        for shock in range(count.max() + 1):
            hit = np.flatnonzero(count >= shock)
            sa_g = intensity(generator, MEDIAN[row[hit]] * (0.4 if shock else 1))
            capacity = FRAGILITIES.median_g[state[hit]] * np.exp(0.3 * generator.normal(size=(len(hit), 1)))
            state[hit] += (sa_g[:, None] > capacity).sum(axis=1)
        seen = np.bincount(state, minlength=4)[start + 1 :] / draws
        assert (np.abs(computed[start, start + 1 :] - seen) < 4 * np.sqrt(seen / draws)).all()


def test_condensed_scenarios_stand_for_all_in_a_bootstrap():
    median, count = (
        grid.ravel() for grid in np.meshgrid(np.geomspace(0.01, 0.4, 30), np.geomspace(1, 15, 15))
    )
    site = lognormal_site(1e-6 / median / count, median, count)
    few, weights = condensed(site, 0.11), np.array([1.0, 0.0, 2.0])
    assert len(few.rate) < len(site.rate) / 8
    (damage, rate), (rough, its_rate) = (
        ClusterDamage.of(CURVES, rows).points(SiteHazard(site.curve(), weights)) for rows in (site, few)
    )
    for level in (0, 0.3, 1):
        assert its_rate[rough >= level].sum() == pytest.approx(rate[damage >= level].sum(), rel=0.02)
    assert event_rates(FRAGILITIES, few) == pytest.approx(event_rates(FRAGILITIES, site), rel=0.02)


def test_days_agree_with_an_ode_solver():
    moves = np.array([[0, 2.0, 0.5, 0.1], [0, 0, 1.0, 0.3], [0, 0, 0, 0.8], [0, 0, 0, 0]])
    day, whole = np.arange(1.0, 91), (90.03**0.07 - 0.03**0.07) / 0.07

    def change(time, p):
        return (p @ moves - p * moves.sum(axis=1)) / (time + 0.03) ** 0.93 / whole

    solved = integrate.solve_ivp(change, (0, 90), [1.0, 0, 0, 0], t_eval=day, rtol=1e-10, atol=1e-13).y.T
    shares = ((day + 0.03) ** 0.07 - 0.03**0.07) / 0.07 / whole
    assert states_after(moves, 0, shares) == pytest.approx(solved, rel=1e-6)
    last = Days(day, shares, states_after(moves, 2, shares), shares)
    assert last.failure_that_day == pytest.approx(-np.expm1(-0.8 * np.diff(shares, prepend=0)))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(2, 21), st.floats(-9, 3))
def test_exponentials_agree_with_scipy(states, log_scale):
    moves = np.triu(np.random.default_rng(states).random((states, states)), 1) * 10**log_scale
    generator = moves - np.diag(moves.sum(axis=1))
    assert exponentials(generator, np.ones(1))[0] == pytest.approx(
        linalg.expm(generator), rel=1e-8, abs=1e-18
    )


def test_a_capacity_factor_scales_the_medians():
    weaker = Fragilities(0.8 * FRAGILITIES.median_g, FRAGILITIES.dispersion)
    assert event_rates(FRAGILITIES, lognormal_site(), 0.8) == pytest.approx(
        event_rates(weaker, lognormal_site())
    )
