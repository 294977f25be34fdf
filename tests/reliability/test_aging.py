import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from quakelife.common.messages import InputError
from quakelife.reliability.aging import Aging
from quakelife.reliability.damage import GammaDamage, InverseGaussianDamage
from quakelife.reliability.increments import IncrementModel


def test_whole_shapes_are_erlang():
    aging = Aging(0.01, 3, exponent=2)
    assert aging.failure_probability(10) == pytest.approx(math.exp(-3))
    assert aging.failure_probability([0, math.sqrt(200), 1e200]) == pytest.approx([0, 4 * math.exp(-3), 1])


@pytest.mark.parametrize("exponent", [0.3, 1, 2.5])
def test_lives(exponent):
    aging = Aging(0.02, 4, exponent)
    mean, _ = integrate.quad(lambda a: special.gammainc(a, 4) * a ** (1 / exponent - 1), 0, 60, epsrel=1e-11)
    assert aging.mean_life() == pytest.approx(mean / exponent / 0.02 ** (1 / exponent), rel=1e-7)
    assert aging.failure_probability(aging.median_life()) == pytest.approx(0.5)


@pytest.mark.parametrize("rate", [0.05, 0.5539, 30, 2000])
@pytest.mark.parametrize("exponent", [0.5, 1, 2])
def test_convolution_at_a_shared_rate_is_one_gamma(rate, exponent):
    damage = GammaDamage(0.2, rate)
    aging = Aging(3 / 100**exponent, 10, exponent).virtual_age(damage)
    years = np.array([1e-9, 1e-3, 1, 50, 90, 100, 110, 400])
    shocks = rate * 0.035 * years
    expected = special.gammaincc(0.2 * shocks + 0.3 * rate * (years / 100) ** exponent, rate)
    found = IncrementModel(rate * 0.035, damage, aging, "delta").failure_probability(years)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-30)


def test_nearly_certain_aging_only_lowers_the_capacity():
    damage = InverseGaussianDamage(0.3, 0.1)
    aged = IncrementModel(0.02, damage, Aging(6e3, 1e6)).failure_probability(50)
    assert aged == pytest.approx(IncrementModel(0.02, damage).failure_probability(50, damage=0.3), rel=1e-5)


def test_rare_survival_with_aging_keeps_its_digits():
    def survival(years):
        shocks = np.arange(400)
        return stats.poisson.pmf(shocks, 0.1 * years) @ special.gammainc(0.5 * shocks + 0.01 * years, 2)

    assert 1e-12 < survival(450) < 1e-10
    model = IncrementModel(0.1, GammaDamage(0.5, 2), Aging(0.01, 2))
    expected = 1 - survival(460) / survival(450)
    assert model.failure_probability(460, at=450, survived=True) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Aging(0, 1), "shape_rate is 0"),
        (lambda: Aging(1, 1, math.nan), "exponent is nan"),
        (lambda: Aging(1, 1).failure_probability(-1), "years cannot be -1"),
        (lambda: Aging(1, 1).virtual_age(InverseGaussianDamage(1, 1)), "GammaDamage"),
        (lambda: Aging(1, 1, 2).years_per_shock(GammaDamage(1, 1)), "linear aging"),
        (lambda: Aging(1e-9, 1, 0.01).median_life(), "1e100 years"),
        (lambda: IncrementModel(1, GammaDamage(1, 1), Aging(1e9, 1e12)).failure_probability(1), "scatter"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
