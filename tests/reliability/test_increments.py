import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from quakelife.common.messages import InputError
from quakelife.reliability.aging import Aging
from quakelife.reliability.damage import EmpiricalDamage, GammaDamage, InverseGaussianDamage
from quakelife.reliability.increments import IncrementModel

POINTS = np.random.default_rng(1).lognormal(-2.3, 1.3, 2000)
KINDS = {
    "gamma": (GammaDamage(0.4, 2.0), lambda rng, n: rng.gamma(0.4, 0.5, n)),
    "inverse_gaussian": (InverseGaussianDamage(0.2, 0.08), lambda rng, n: rng.wald(0.2, 0.08, n)),
    "empirical": (EmpiricalDamage.from_points(POINTS, np.ones(2000)), lambda rng, n: rng.choice(POINTS, n)),
}
AGINGS = [None, Aging(0.04, 8), Aging(8e-4, 8, 2), Aging(0.1, 2, 0.5)]
MODEL = IncrementModel(0.05, GammaDamage(0.4, 2.0))
LIVES = 300_000


def simulate(rng, draw, aging, start, end):
    """The number of shocks and the loss between two ages, in each life."""
    shocks = rng.poisson(0.05 * (end - start), LIVES)
    loss = np.bincount(np.repeat(np.arange(LIVES), shocks), draw(rng, shocks.sum()), LIVES)
    if aging:
        shape = aging.shape_rate * (end**aging.exponent - start**aging.exponent)
        loss += rng.gamma(shape, 1 / aging.rate, LIVES)
    return shocks, loss


@pytest.mark.parametrize("aging", AGINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_exact_form_and_conditionals_match_simulation(kind, aging):
    damage, draw = KINDS[kind]
    rng = np.random.default_rng(7)
    shocks, early = simulate(rng, draw, aging, 0, 30)
    _, late = simulate(rng, draw, aging, 30, 50)
    failed, standing = early + late >= 1, early < 1
    for knowledge, outcomes in [
        ({}, failed),
        ({"at": 30, "damage": 0.45}, 0.45 + late >= 1),
        ({"at": 30, "survived": True}, failed[standing]),
        ({"at": 30, "survived": True, "shocks": 0}, failed[standing & (shocks == 0)]),
        ({"at": 30, "survived": True, "shocks": 3}, failed[standing & (shocks == 3)]),
    ]:
        found = IncrementModel(0.05, damage, aging).failure_probability(50, **knowledge)
        assert found == pytest.approx(outcomes.mean(), abs=4 * stats.sem(outcomes)), knowledge


@pytest.mark.parametrize("kind", KINDS)
def test_lives_match_simulation(kind):
    damage, draw = KINDS[kind]
    rng = np.random.default_rng(3)
    totals = draw(rng, (40_000, 60)).cumsum(axis=1)
    lives = rng.gamma(1 + (totals < 1).sum(axis=1), 1 / 0.05)
    model = IncrementModel(0.05, damage)
    assert model.mean_life() == pytest.approx(lives.mean(), abs=4 * stats.sem(lives))
    assert (lives < model.median_life()).mean() == pytest.approx(0.5, abs=4 * 0.5 / math.sqrt(len(lives)))


@pytest.mark.parametrize("rate", [0.5, 30, 5000])
def test_exponential_damage_has_closed_forms(rate):
    """Failure is one Poisson count passing another."""
    model = IncrementModel(2.0, GammaDamage(1, rate))
    years = rate / 2 * np.array([1e-12, 0.01, 0.87, 1, 1.05, 3])
    counts = np.arange(10_000)
    expected = stats.poisson.sf(counts, 2 * years[:, None]) @ stats.poisson.pmf(counts, rate)
    np.testing.assert_allclose(model.failure_probability(years), expected, rtol=1e-8, atol=1e-24)
    assert model.mean_life() == pytest.approx((1 + rate) / 2, rel=1e-8)


def test_thousands_of_shocks_with_aging():
    shocks = np.arange(5000)
    years = np.array([80.0, 97.0, 100.0, 104.0])
    expected = [stats.poisson.pmf(shocks, 30 * t) @ special.gammaincc(0.3 * shocks + t, 1000) for t in years]
    found = IncrementModel(30, GammaDamage(0.3, 1000), Aging(1, 1000)).failure_probability(years)
    np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("aging", [None, Aging(1e-30, 8)])
def test_tiny_probabilities_are_one_fatal_shock(kind, aging):
    damage, _ = KINDS[kind]
    model = IncrementModel(1e-13, damage, aging)
    yearly = 1e-13 * damage.exceedance(1, 1)
    assert model.failure_probability(50) / yearly == pytest.approx(50, rel=1e-9)
    assert model.failure_probability(50, at=20, survived=True) / yearly == pytest.approx(30, rel=1e-9)


def test_every_shock_fatal_gives_an_exponential_life():
    model = IncrementModel(0.01, EmpiricalDamage.from_points([3.0], [1.0]))
    assert (model.mean_life(), model.median_life()) == pytest.approx((100, 100 * math.log(2)))
    assert model.failure_probability(2600, at=2500, survived=True) == pytest.approx(1 - math.exp(-1))
    with pytest.raises(InputError, match="rules out surviving 1 damaging shocks"):
        model.failure_probability(50, at=25, shocks=1)


def test_mean_life_with_aging_alone_at_work():
    aging = Aging(0.001, 10, 1.5)
    assert IncrementModel(1e-14, GammaDamage(1, 1), aging).mean_life() == pytest.approx(aging.mean_life())


def test_result_has_the_shape_of_years():
    assert type(MODEL.failure_probability(50)) is float
    assert MODEL.failure_probability([]).shape == (0,)
    years = np.linspace(0, 500, 2500).reshape(50, 50)
    assert MODEL.failure_probability(years)[30, 7] == pytest.approx(MODEL.failure_probability(years[30, 7]))
    assert MODEL.failure_probability([0, 1e15]).tolist() == [0, 1]


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@st.composite
def models(draw):
    mean, spread = draw(powers_of_ten(-2, 1)), draw(powers_of_ten(-1, 1))
    aging = draw(st.none() | st.builds(Aging, powers_of_ten(-5, -2), powers_of_ten(0, 2), st.floats(0.3, 2)))
    kind = draw(st.sampled_from([GammaDamage, InverseGaussianDamage, EmpiricalDamage]))
    if kind is EmpiricalDamage:
        damage, form = kind.from_points(mean * POINTS**spread, np.ones(len(POINTS))), "exact"
    else:
        damage, form = (
            kind.from_moments(mean, (spread * mean) ** 2),
            draw(st.sampled_from(["exact", "delta"])),
        )
    return IncrementModel(draw(powers_of_ten(-4, -1)), damage, aging, form)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(models(), st.floats(0, 0.999))
def test_probabilities_rise_with_age_and_damage(model, damage):
    years = np.append(0.1, 0.1 + np.geomspace(1e-3, 3000, 25))
    new = model.failure_probability(years, at=0.1, damage=0.0)
    damaged = model.failure_probability(years, at=0.1, damage=damage)
    survived = model.failure_probability(years, at=0.1, survived=True)
    for curve in (new, damaged, survived):
        assert curve[0] == 0 and curve.max() <= 1
        assert (np.diff(curve) >= -1e-9).all()
    assert (damaged >= new - 1e-4).all()
    assert (survived <= model.failure_probability(years) + 1e-12).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"years": -1}, "years cannot be -1"),
        ({"years": [1, math.nan]}, "years cannot be nan"),
        ({"years": "soon"}, "Give numbers"),
        ({"years": 20, "at": 25, "survived": True}, "total age"),
        ({"years": 50, "at": math.nan, "survived": True}, "at cannot be nan"),
        ({"years": 50, "at": 25}, "nothing is known"),
        ({"years": 50, "at": 25, "damage": 1}, "fails at 1"),
        ({"years": 50, "at": 25, "damage": -0.1}, "damage cannot be"),
        ({"years": 50, "at": 25, "damage": 0.3, "survived": True}, "damage alone"),
        ({"years": 50, "at": 25, "damage": 0.3, "shocks": 0}, "damage alone"),
        ({"years": 50, "at": 25, "shocks": 1.5}, "whole number"),
        ({"years": 50, "shocks": 1}, "by age 0"),
        ({"years": 50, "at": 25, "shocks": 500}, "rules out"),
        ({"years": 1e6, "at": 1e5, "survived": True}, "rules out"),
    ],
)
def test_refused_questions(arguments, message):
    with pytest.raises(InputError, match=message):
        MODEL.failure_probability(**arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, GammaDamage(1, 1)), "damaging_rate is 0"),
        ((1, GammaDamage(1, 1), None, "Delta"), "form is 'Delta'"),
        ((1, KINDS["empirical"][0], None, "delta"), "fractions of a shock"),
    ],
)
def test_refused_models(arguments, message):
    with pytest.raises(InputError, match=message):
        IncrementModel(*arguments)
