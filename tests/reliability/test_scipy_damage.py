import numpy as np
import pytest
from scipy import stats

from quakelife import Aging, EmpiricalDamage, GammaDamage, IncrementModel, InputError, InverseGaussianDamage
from quakelife.common.messages import QuakelifeWarning

AGES = np.array([1, 50, 500])


@pytest.mark.parametrize("aging", [None, Aging(0.01, 10)])
@pytest.mark.parametrize(
    "closed", [GammaDamage(0.1916, 0.5539), GammaDamage(4, 40), InverseGaussianDamage(0.7766, 0.2145)]
)
def test_it_gives_the_closed_forms(closed, aging):
    exact, ours = (IncrementModel(0.02, damage, aging) for damage in (closed, closed.distribution()))
    for known in ({}, {"at": 1, "damage": 0.3}, {"at": 1, "survived": True}, {"at": 1, "shocks": 1}):
        expected = exact.failure_probability(AGES[1:], **known)
        assert ours.failure_probability(AGES[1:], **known) == pytest.approx(expected, rel=5e-3)
    assert ours.mean_life() == pytest.approx(exact.mean_life(), rel=1e-3)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.lognorm(0.9, scale=0.1),
        stats.weibull_min(0.7, scale=0.2),
        stats.pareto(0.8, scale=0.05),  # it has no mean
        stats.uniform(0.1, 0.3),
        stats.rv_histogram(([3, 1], [0.0, 0.3, 1.5]), density=False),
    ],
)
def test_it_gives_what_simulated_sums_give(distribution):
    generator, lives = np.random.default_rng(3), 200_000
    counts = generator.poisson(0.02 * 150, lives)
    total = np.bincount(
        np.repeat(np.arange(lives), counts),
        distribution.rvs(size=counts.sum(), random_state=generator),
        lives,
    )
    model, failed = IncrementModel(0.02, distribution), np.mean(total >= 1)
    assert model.failure_probability(150) == pytest.approx(failed, abs=4 * np.sqrt(failed / lives))
    assert model.damage.distribution() is distribution


def test_discrete_damage_is_right_but_for_sums_of_just_one_which_draw_a_warning():
    with pytest.warns(QuakelifeWarning, match="discrete"):
        model = IncrementModel(0.02, stats.rv_discrete(values=([0.4], [1.0])))
    assert model.failure_probability(50) == pytest.approx(stats.poisson.sf(2, 1))


def test_a_rare_failure_keeps_its_digits():
    distribution = stats.lognorm(0.9, scale=0.01)
    assert IncrementModel(1e-9, distribution).failure_probability(1) == pytest.approx(
        1e-9 * distribution.sf(1), rel=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((stats.norm(0.3, 0.1),), "0 or less with probability 0.00135"),
        ((stats.lognorm,), "with its parameters"),
        ((stats.lognorm(-1),), "impossible parameters"),
        ((0.3,), "got float"),
        ((stats.lognorm(0.9), None, "delta"), "delta form needs"),
        ((GammaDamage(1, 1), 0.01), "aging: got float"),
    ],
)
def test_what_is_no_damage_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        IncrementModel(0.02, *arguments)


def test_empirical_damage_is_public():
    always_fatal = EmpiricalDamage.from_points([1.0, 3.0], [2, 1])
    assert IncrementModel(0.02, always_fatal).failure_probability(50) == pytest.approx(1 - np.exp(-1))
