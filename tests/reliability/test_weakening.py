"""The chain on summed and largest damage, counted on lives whose law is known."""

import numpy as np
import pytest

from quakelife import Aging, GammaDamage, IncrementModel
from quakelife.methods.lives.observed import damage_rates
from quakelife.reliability.aging import ChangingRate
from quakelife.reliability.observed import Weakening
from quakelife.responses.life_outcomes import Ends

RATE, DAMAGE, LIVES, SHOCKS = 0.03, GammaDamage(0.4, 2.5), 60_000, 40


def simulated(growth):
    """Ages and summed damage by life and shock. Damage is multiplied by 1 + `growth` times the largest before it."""
    generator = np.random.default_rng(1)
    added, largest = generator.gamma(DAMAGE.shape, 1 / DAMAGE.rate, (SHOCKS, LIVES)), np.zeros(LIVES)
    for own in added:
        own[:] = np.minimum(own * (1 + growth * largest), 1)
        largest = np.maximum(largest, own)
    return np.cumsum(generator.exponential(1 / RATE, (LIVES, SHOCKS)), axis=1), np.cumsum(added.T, axis=1)


def counted(years, damage, cluster_years=0.0):
    life, ends = np.repeat(np.arange(len(years)), years.shape[1]), Ends(*[years[:, -1]] * 3)
    return damage_rates(life, years.ravel(), damage.ravel(), ends, cluster_years)


def fitted(table, rate_factor=(), aging=None):
    return Weakening(np.array(table.levels), np.array(table.rates), ChangingRate(rate_factor), aging)


@pytest.fixture(scope="module")
def independent():
    return simulated(0.0)


@pytest.fixture(scope="module")
def independent_rates(independent):
    return counted(*independent)


@pytest.mark.parametrize("aging", [None, Aging(0.05, 20)])
@pytest.mark.parametrize("damage", [0.0, 0.33, 0.8])
def test_without_weakening_it_is_the_increment_model(independent_rates, aging, damage):
    ages = np.array([50.0, 125.0])
    exact = IncrementModel(RATE, DAMAGE, aging).failure_probability(ages, at=25, damage=damage)
    assert fitted(independent_rates, aging=aging).failure_probability(ages, 25, damage) == pytest.approx(
        exact, rel=0.04
    )


def test_a_changing_rate_and_aftershocks_count_as_they_come(independent):
    (years, damage), exact = independent, IncrementModel(RATE, DAMAGE).failure_probability(100, damage=0.5)
    halfway = damage - np.diff(damage, prepend=0) / 2
    twice = (np.stack(pair, axis=2).reshape(LIVES, -1) for pair in ((years, years + 1e-5), (halfway, damage)))
    model = fitted(counted(*twice, cluster_years=1e-4), rate_factor=[(0, 2)])
    assert model.failure_probability(np.array([75.0]), 25, 0.5) == pytest.approx(exact, rel=0.04)


def test_a_damage_found_sooner_came_in_fewer_blows_and_has_weakened_more():
    years, damage = simulated(4.0)
    model, found = fitted(counted(years, damage)), []
    for at in (15, 150):
        then, later = (np.where(years <= age, damage, 0).max(axis=1) for age in (at, at + 30))
        failed = later[np.abs(then - 0.5) < 0.05] >= 1
        found.append(model.failure_probability(np.array([at + 30.0]), at, 0.5)[0])
        assert found[-1] == pytest.approx(failed.mean(), abs=3 * failed.std() / np.sqrt(len(failed)))
    assert found[0] > 1.1 * found[1] > 1.5 * IncrementModel(RATE, DAMAGE).failure_probability(30, damage=0.5)


def test_the_likelihood_of_a_damage_is_the_share_of_lives_that_have_it():
    years, damage = simulated(3.0)
    chain, found = fitted(counted(years, damage)), np.where(years <= 60, damage, 0).max(axis=1)
    for step in (5, 25):
        share = np.mean(np.abs(found * 49.5 - step) < 2.5)
        steps = np.arange(step - 2, step + 3) / 49.5
        assert sum(chain.likelihood(60, each) for each in steps) == pytest.approx(share, rel=0.1)
