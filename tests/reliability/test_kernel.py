import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from quakelife.reliability.kernel import Bursts, DamageKernel, PoissonProcess, discounted_losses
from quakelife.reliability.renewal import RenewalProcess

SHAPE, RATE = 0.8, 4.0
GAMMA = DamageKernel.from_increments([0], [stats.gamma.sf(np.linspace(0, 1, 401), SHAPE, scale=1 / RATE)])
COUNTS = np.arange(1, 80)


def summed(damage, shocks):
    return stats.gamma.sf(damage, SHAPE * shocks, scale=1 / RATE)


@pytest.mark.parametrize("shocks", [1, 2, 5, 12])
def test_independent_increments_add_up_to_a_gamma(shocks):
    assert GAMMA.after_shocks(shocks)[-1, 10:] == pytest.approx(summed(GAMMA.edges[10:], shocks), abs=1e-3)


def test_damage_in_time_is_the_gamma_mixture_for_poisson_and_erlang_arrivals():
    poisson = stats.poisson.pmf(COUNTS, 0.2 * 50)
    erlang = stats.poisson.pmf(2 * COUNTS, 10) + stats.poisson.pmf(2 * COUNTS + 1, 10)
    for arrivals, counts in (
        (PoissonProcess(0.2), poisson),
        (RenewalProcess(stats.gamma(2, scale=5)), erlang),
    ):
        expected = [counts @ summed(damage, COUNTS) for damage in (0.5, 1)]
        assert GAMMA.at_times(arrivals, 50)[0, [100, 200]] == pytest.approx(expected, abs=1e-3)


def test_times_to_each_exceedance_match_a_simulation():
    generator = np.random.default_rng(1)
    shocks, damage, passed = generator.poisson(8, 100_000), np.zeros(100_000), np.zeros(100_000)
    for shock in range(shocks.max()):
        damage += generator.gamma(SHAPE, 1 / RATE, len(damage)) * (shock < shocks)
        passed += damage > 0.4
        damage[damage > 0.4] = 0
    expected = [np.mean(passed >= count) for count in (1, 2, 3)]
    assert GAMMA.exceedance_times(PoissonProcess(0.2), 40, 0.4, 3)[0] == pytest.approx(expected, abs=0.005)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 1000), st.floats(0.001, 0.2), st.floats(0, 60))
def test_present_values_solve_the_policys_equation(seed, discount, elapsed):
    above = np.sort(np.random.default_rng(seed).random((3, 21)))[:, ::-1]
    kernel = DamageKernel.from_increments([0, 0.3, 0.8], above)
    assert kernel.matrix.sum(axis=1) == pytest.approx(1) and not np.tril(kernel.matrix, -1).any()
    cost, stage = 0.1 + kernel.damage**2, 0.1 / (0.1 + discount)
    # An Erlang wait has one or both of its stages left.
    later, first = stage**2, (stage**2 + 0.1 * elapsed * stage) / (1 + 0.1 * elapsed)
    found = discounted_losses(kernel, RenewalProcess(stats.gamma(2, scale=10), elapsed), discount, cost)
    for threshold, (repair, failure, left) in enumerate(zip(*found, strict=True)):
        kept = np.arange(12) <= threshold
        moves = kernel.matrix @ np.eye(12)[np.arange(12) * kept]
        expected = np.linalg.solve(np.eye(12) - later * moves, first * kernel.matrix @ (cost * ~kept))
        assert repair + failure == pytest.approx(expected[0], rel=1e-5)
        # Damage that is kept is lived with until the next shock.
        stay = kernel.matrix @ (kernel.damage * kept) * (1 - later) / discount
        assert left == pytest.approx(np.linalg.solve(np.eye(12) - later * moves, first * stay)[0], rel=1e-4)


def test_bursts_of_shocks_match_a_simulation():
    generator, lives, arrivals = np.random.default_rng(4), 20_000, Bursts(PoissonProcess(0.1), 2.5)
    events = np.cumsum(generator.exponential(10, (lives, 40)), axis=1)
    sizes = generator.geometric(1 / 2.5, events.shape)
    seen = np.bincount((sizes * (events < 20)).sum(axis=1))[:12] / lives
    assert arrivals.count_probabilities(20, 11) == pytest.approx(seen, abs=4 * np.sqrt(0.14 / lives))

    damage, losses, left = np.zeros((3, lives))
    waits = -np.diff(np.exp(-0.03 * events), append=0.0) / 0.03
    for years, size, wait in zip(events.T, sizes.T, waits.T, strict=True):
        for shock in range(size.max()):
            damage += generator.gamma(SHAPE, 1 / RATE, lives) * (shock < size)
            losses += (damage > 0.5) * np.minimum(damage, 1) * np.exp(-0.03 * years)
            damage[damage > 0.5] = 0
        left += damage * wait
    repair, failure, damage_years = np.array(discounted_losses(GAMMA, arrivals, 0.03, GAMMA.damage))[:, 100]
    assert repair + failure == pytest.approx(losses.mean(), abs=4 * stats.sem(losses))
    assert damage_years == pytest.approx(left.mean(), abs=4 * stats.sem(left))
