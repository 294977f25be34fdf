import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from notice_texts import collect_texts
from scipy import integrate, special, stats

from quakelife.common.messages import InputError
from quakelife.reliability.damage import EmpiricalDamage, GammaDamage, InverseGaussianDamage

POINTS, WEIGHTS = [0.03, 0.22, 0.41, 0.93, 40.0], [0.5, 0.2, 0.15, 0.1, 0.05]
EMPIRICAL = EmpiricalDamage.from_points(POINTS, WEIGHTS)


def finely_tabulated(damage):
    edges = np.linspace(0, 1, 200_001) ** 3
    above = damage.distribution().sf(edges)
    return EmpiricalDamage.from_points(
        np.append((edges[1:] + edges[:-1]) / 2, 7.0), np.abs(np.diff(above, append=0.0))
    )


@pytest.mark.parametrize("kind", [GammaDamage, InverseGaussianDamage])
def test_moments_and_distribution_agree(kind):
    damage = kind.from_moments(0.35, 0.62)
    assert (damage.mean, damage.variance) == pytest.approx((0.35, 0.62))
    assert damage.distribution().stats() == pytest.approx((0.35, 0.62))
    assert damage.exceedance(0.7, 1) == pytest.approx(damage.distribution().sf(0.7))


def test_exponential_sums_are_erlang():
    expected = [math.exp(-40) * sum(40**i / math.factorial(i) for i in range(k)) for k in range(60)]
    np.testing.assert_allclose(GammaDamage(1, 50).exceedance(0.8, range(60)), expected, rtol=1e-11)


@pytest.mark.parametrize(("mean", "shape"), [(0.7766, 0.2145), (0.05, 0.2), (5.0, 0.001)])
@pytest.mark.parametrize("shocks", [1e-13, 1e-6, 1e-4, 0.37, 1, 6.5, 40])
def test_inverse_gaussian_tails_are_integrals_of_the_density(mean, shape, shocks):
    def density_in_logs(log_x):
        x = math.exp(log_x)
        exponent = -shape * (x - shocks * mean) ** 2 / (2 * mean**2 * x)
        return shocks * math.sqrt(shape / (2 * math.pi * x)) * math.exp(exponent)

    def integral(start, end):
        pieces = itertools.pairwise(np.linspace(start, end, 30))
        return sum(integrate.quad(density_in_logs, *ends, epsabs=0, epsrel=1e-10)[0] for ends in pieces)

    tails = InverseGaussianDamage(mean, shape)._tails(np.ones(1), np.array([shocks]))
    np.testing.assert_allclose(tails.ravel(), [integral(0, 16), integral(-90, 0)], rtol=1e-7)


def test_inverse_gaussian_with_a_large_shape_is_normal():
    shocks = np.array([0, 9_998, 10_000, 10_003, 1e9])
    expected = special.ndtr((shocks * 1e-4 - 1) / 1e-4)
    found = InverseGaussianDamage.from_moments(1e-4, 1e-12).exceedance(1, shocks)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("capacity", [1.0, 0.7, 0.1])
def test_empirical_sums_match_enumeration(capacity):
    expected = [
        sum(
            math.prod(WEIGHTS[i] for i in draw)
            for draw in itertools.product(range(5), repeat=shocks)
            if sum(POINTS[i] for i in draw) >= capacity
        )
        for shocks in range(4)
    ]
    np.testing.assert_allclose(EMPIRICAL.exceedance(capacity, range(4)), expected, atol=1e-9)


@pytest.mark.parametrize("collapse", [0.0, 1e-14, 0.3])
def test_empirical_keeps_one_shock_collapse_exactly(collapse):
    damage = EmpiricalDamage.from_points([1e-9, 0.9999999, 1.0, 1e300], [1, 1, collapse, collapse])
    assert damage.exceedance(1, 1) == pytest.approx(collapse / (1 + collapse), rel=1e-13, abs=0)


@pytest.mark.parametrize("capacity", [1.0, 0.7, 0.013, 1e-3])
def test_tabulated_gamma_sums_like_gamma(capacity):
    gamma, shocks = GammaDamage(0.1916, 0.5539), [[7, 0, 1], [2, 30, 1000]]
    found = finely_tabulated(gamma).exceedance(capacity, shocks)
    np.testing.assert_allclose(found, gamma.exceedance(capacity, shocks), rtol=3e-4)


def test_empirical_far_tail_keeps_its_digits():
    gamma = GammaDamage(1, 35)
    found = finely_tabulated(gamma).exceedance(1, [1, 2, 5])
    # Bins and nodes add a variance v of 4e-6 to a shock, which lifts this tail by rate² v / 2 = 0.25 % each.
    assert (np.abs(found / gamma.exceedance(1, [1, 2, 5]) - 1) < [1e-12, 2 * 0.0025, 5 * 0.0025]).all()


@pytest.mark.parametrize("size", [7e-3, 7e-4, 1.3e-4])
def test_small_damage_is_not_biased(size):
    """Wald's identity: the mean number of shocks to failure is 1 / mean + E[Δ²] / 2 mean²."""
    damage = EmpiricalDamage.from_points(size * np.linspace(0.5, 1.5, 101), np.ones(101))
    with collect_texts() as notices:
        shocks_to_failure = (1 - damage.exceedance(1, np.arange(int(2 / size)))).sum()
    assert len(notices) == (size < 5e-4)
    assert shocks_to_failure == pytest.approx(1 / size + 0.5425, rel=1e-4)


def test_empirical_survives_json():
    stored = json.loads(json.dumps(EMPIRICAL.probabilities.tolist()))
    assert len(stored) <= 1000
    assert EmpiricalDamage(stored).exceedance(0.6, 3) == EMPIRICAL.exceedance(0.6, 3)


def test_stored_bins_have_quadratic_edges():
    damage = EmpiricalDamage([0.5, 0.3, 0.2])
    assert damage.exceedance(0.25, 1) == pytest.approx(0.5)
    assert damage.exceedance(0.5, 1) == pytest.approx(0.4)
    assert EmpiricalDamage([1, 0, 0]).exceedance(0.6, 5) == pytest.approx(
        stats.irwinhall(5).sf(2.4), rel=1e-4
    )


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.floats(1e-3, 5), min_size=1, max_size=8), st.floats(1e-9, 1))
def test_empirical_exceedance_rises_from_zero(points, capacity):
    found = EmpiricalDamage.from_points(points, np.ones(len(points))).exceedance(capacity, range(12))
    assert found[0] == 0 and found[-1] <= 1
    assert (np.diff(found) >= -1e-14).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GammaDamage(math.nan, 1), "shape is nan"),
        (lambda: GammaDamage(1, -2), "rate is -2"),
        (lambda: GammaDamage.from_moments(1, 0), "variance is 0"),
        (lambda: InverseGaussianDamage(math.inf, 1), "mean is inf"),
        (lambda: InverseGaussianDamage.from_moments(-1, 1), "mean is -1"),
        (lambda: GammaDamage(1, 1).exceedance(0, 1), "capacity is 0"),
        (lambda: GammaDamage(1, 1).exceedance(1, [1, -1]), "shocks cannot be -1"),
        (lambda: EMPIRICAL.exceedance(1.1, 1), "1 or less"),
        (lambda: EMPIRICAL.exceedance(1, 1.5), "whole number"),
        (lambda: EmpiricalDamage([0.5, 0.4]), "sum to 0.9"),
        (lambda: EmpiricalDamage([1.5, -0.5]), "cannot be -0.5"),
        (lambda: EmpiricalDamage([1.0]), "one list"),
        (lambda: EmpiricalDamage.from_points([0.1, math.nan], [1, 1]), "cannot be nan"),
        (lambda: EmpiricalDamage.from_points([0.1, 0], [1, 1]), "damaging shocks only"),
        (lambda: EmpiricalDamage.from_points([0.1], [1, 1]), "one weight for each"),
        (lambda: EmpiricalDamage.from_points([], []), "no point"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
