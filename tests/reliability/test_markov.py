import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from notice_texts import collect_texts
from scipy import integrate, linalg, stats

from quakelife.common.messages import InputError
from quakelife.reliability.markov import MarkovChain

STATES = ("new", "light", "heavy", "failed")
RATES = np.array([[-0.08, 0.05, 0.02, 0.01], [0, -0.09, 0.06, 0.03], [0, 0, -0.07, 0.07], [0, 0, 0, 0]])
AGED = np.array([[-0.3, 0.1, 0.2, 0], [0, -0.12, 0.02, 0.1], [0, 0, -0.4, 0.4], [0, 0, 0, 0]])
EXTENSIONS = {
    "rate_factor": [(2, 1), (4.5, 0.5), (4.5, 8), (6, 2), (20.25, 1.5)],
    "aged_rates": [(12.5, AGED), (30, 2 * RATES)],
    "degradation": [[0.9, 0.1, 0, 0], [0, 0.8, 0.15, 0.05], [0, 0, 0.9, 0.1], [0, 0, 0, 1]],
    "repair": [[1, 0, 0, 0], [0.2, 0.8, 0, 0], [0.3, 0.1, 0.6, 0], [0, 0, 0, 1]],
}
CASES = {"none": {}, **{name: {name: value} for name, value in EXTENSIONS.items()}, "all": EXTENSIONS}
each_case = pytest.mark.parametrize("extensions", CASES.values(), ids=CASES)


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def in_series(*rates, **extensions):
    return MarkovChain([f"s{i}" for i in range(len(rates) + 1)], np.diag(rates, 1), **extensions)


def rates_at(ages, extensions):
    factor = np.interp(ages, *zip(*extensions.get("rate_factor", [(0, 1)]), strict=True))
    knots, matrices = zip((0, RATES), *extensions.get("aged_rates", []), strict=True)
    weights = np.array([factor * np.interp(ages, knots, unit) for unit in np.eye(len(knots))])
    return np.tensordot(weights.T, matrices, 1)


def yearly_matrices(extensions):
    return [np.array(extensions[name]) for name in ("degradation", "repair") if name in extensions]


def solve(extensions, state, at, age):
    """The state probabilities and the years stood, from the forward equation."""
    breaks = [*range(1, int(age) + 1 if yearly_matrices(extensions) else 31), 4.5, 12.5, 20.25]
    values = np.eye(5)[state]
    for start, end in pairwise(sorted({at, age, *(t for t in breaks if at < t < age)})):

        def slope(t, y, start=start, end=end):
            inside = min(max(t, start + 1e-13), end - 1e-13)
            return [*(y[:4] @ rates_at(inside, extensions)), y[:3].sum()]

        values = integrate.solve_ivp(slope, (start, end), values, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
        for matrix in yearly_matrices(extensions) if end % 1 == 0 else []:
            values[:4] = values[:4] @ matrix
    return values


def simulate(extensions, count):
    """Ages at failure, from earthquakes at a steady rate thinned to the rates of the moment."""
    random, ceiling = np.random.default_rng(1), 2.0
    states, lives, year = np.zeros(count, int), np.full(count, np.inf), 0

    def move(who, rows, ages):
        states[who] = (random.random((len(who), 1)) > rows.cumsum(axis=1)[:, :-1]).sum(axis=1)
        lives[who] = np.where(states[who] == 3, ages, np.inf)

    while len(who := np.flatnonzero(states < 3)):
        ages = year + random.exponential(1 / ceiling, len(who))
        year += 1
        while (struck := (ages < year) & (states[who] < 3)).any():
            who, ages = who[struck], ages[struck]
            rows = (np.eye(4) + rates_at(ages, extensions) / ceiling)[np.arange(len(who)), states[who]]
            assert rows.min() >= 0
            move(who, rows, ages)
            ages = ages + random.exponential(1 / ceiling, len(who))
        for matrix in yearly_matrices(extensions):
            who = np.flatnonzero(states < 3)
            move(who, matrix[states[who]], year)
    return lives


@each_case
def test_forward_equation(extensions):
    chain = MarkovChain(STATES, RATES, **extensions)
    for state, at, ages in [
        (0, 0, [33.5, 0.4, 5, 0]),
        (1, 4.5, [4.5, 7.7]),
        (2, 3, [4]),
        (1, 40.5, [40.7, 43]),
    ]:
        expected = np.array([solve(extensions, state, at, age)[:4] for age in ages])
        assert chain.state_probabilities(ages, at=at, state=STATES[state]) == close(expected, 1e-8)
    early, late = chain.failure_probability([10.5, 35])
    assert chain.failure_probability(35, at=10.5, survived=True) == close((late - early) / (1 - early))
    mean, median = chain.mean_life("light"), chain.median_life("light")
    assert mean == close(solve(extensions, 1, 0, 20 * mean)[4], 1e-7)
    assert solve(extensions, 1, 0, median - 1e-6)[3] < 0.5 < solve(extensions, 1, 0, median + 1e-6)[3]


@each_case
def test_simulated_lives(extensions):
    chain, lives = MarkovChain(STATES, RATES, **extensions), simulate(extensions, 20_000)
    assert abs(chain.mean_life() - lives.mean()) < 4 * stats.sem(lives)
    for age in (3, 5.5, 15, 40):
        failure = chain.failure_probability(age)
        assert abs((lives <= age).mean() - failure) < 4 * math.sqrt(failure * (1 - failure) / len(lives))


@pytest.mark.parametrize("stages", [1, 4, 25])
def test_equal_rates_give_an_erlang_life_down_to_tiny_probabilities(stages):
    chain, life = in_series(*[0.02] * stages), stats.gamma(stages, scale=50)
    ages = np.geomspace(1e-6, 1e9, 1500)
    assert chain.failure_probability(ages) == close(life.cdf(ages))
    assert chain.state_probabilities(2e4)[0] == close(math.exp(-400))
    assert (chain.mean_life(), chain.median_life()) == close((life.mean(), life.median()))


def test_stiff_chain():
    chain, ages = in_series(1e9, 1e-12), np.array([1, 1e3, 1e9])
    assert chain.failure_probability(ages) == close(-np.expm1(-1e-12 * (ages - 1e-9)))
    assert (chain.mean_life(), chain.median_life()) == close((1e12, 1e12 * math.log(2)))


def test_rare_failure_amid_fast_recovery():
    chain = MarkovChain(["a", "b", "c"], [[0, 1, 0], [1e6, 0, 1e-12], [0, 0, 0]])
    assert chain.mean_life() == close(1.000001e18)
    assert chain.failure_probability(1e9) == close(-math.expm1(-1e9 / 1.000001e18))


def test_a_rising_rate_gives_a_rayleigh_life_and_rescales_time():
    chain, life = in_series(1, rate_factor=[(0, 0), (1000, 10)]), stats.rayleigh(scale=10)
    assert (chain.mean_life(), chain.median_life()) == close((life.mean(), life.median()))
    ages = np.geomspace(1e-9, 100, 12)
    chain = in_series(1, 1, 1, 1, rate_factor=[(0, 0), (1000, 10)])
    assert chain.failure_probability(ages) == close(stats.gamma.cdf(ages**2 / 200, 4))


def test_yearly_matrices_act_at_the_end_of_each_year():
    chain = in_series(0, degradation=[[0.9, 0.1], [0, 1]])
    assert chain.failure_probability([0.999, 1, 2.5]) == close([0, 0.1, 0.19])
    assert chain.failure_probability([1.5, 2], at=1, state="s0") == close([0, 0.1])
    assert (chain.mean_life(), chain.median_life()) == (close(10), 7)
    assert in_series(0, degradation=[[0.5, 0.5], [0, 1]]).median_life() == 1


def test_full_repair_renews_the_structure():
    chain = in_series(1e-9, 1e-9, repair=[[1, 0, 0], [1, 0, 0], [0, 0, 1]])
    yearly = stats.gamma.cdf(1e-9, 2)
    assert chain.mean_life() == close(1 / yearly)
    assert chain.failure_probability(1e9) == close(-math.expm1(-1e9 * yearly))


@pytest.mark.parametrize("extensions", [{}, {"repair": np.eye(3)}, {"rate_factor": [(3, 1)]}])
@pytest.mark.parametrize(("safe", "median"), [(0.25, math.log(3)), (0.5, math.inf), (1, math.inf)])
def test_uncertain_failure(extensions, safe, median):
    chain = MarkovChain(["new", "safe", "failed"], [[0, safe, 1 - safe], [0] * 3, [0] * 3], **extensions)
    assert (chain.mean_life(), chain.median_life()) == close((math.inf, median))
    assert (chain.mean_life("failed"), chain.median_life("failed")) == (0, 0)


@pytest.mark.parametrize("extensions", [{}, {"degradation": np.eye(3)}, {"rate_factor": [(100, 1)]}])
def test_a_limit_of_one_half_is_not_reached_by_rounding(extensions):
    rates = [[0, 50, 50], [0] * 3, [0] * 3]
    assert MarkovChain(["new", "safe", "failed"], rates, **extensions).median_life() == math.inf


def test_earthquakes_that_stop_and_states_never_entered():
    chain = in_series(0.1, rate_factor=[(10, 1), (10, 0)])
    assert (chain.mean_life(), chain.median_life()) == close((math.inf, 10 * math.log(2)))
    assert chain.failure_probability(1e9) == close(1 - math.exp(-1))
    assert MarkovChain(["a", "b", "c"], [[0, 0, 0.1], [0] * 3, [0] * 3]).mean_life() == close(10)


def test_annual_and_event_matrices():
    chain, fast = MarkovChain(STATES, RATES), MarkovChain(STATES, AGED)
    assert chain.annual_matrix == close(np.eye(4) + RATES)
    assert fast.annual_matrix == close(linalg.expm(AGED))
    assert chain.event_matrix(2) == close(np.eye(4) + RATES / 2)
    assert fast.event_matrix(0.4).min() == 0
    assert MarkovChain(["a", "b", "c"], [[0, 0.1, 0.2], [0] * 3, [0] * 3]).event_matrix(0.3)[0, 0] == 0
    with collect_texts() as notices:
        assert MarkovChain.from_annual_matrix(STATES, chain.annual_matrix).rates == close(RATES)
        assert not notices
        MarkovChain.from_annual_matrix(STATES, fast.annual_matrix)
    assert "too low" in notices[0]


def test_shapes_names_and_immutability():
    rates = RATES.copy()
    chain = MarkovChain(list(STATES), rates)
    rates[0, 1] = 9
    assert (chain.states, chain.rates) == (STATES, close(RATES))
    assert type(chain.failure_probability(5)) is float
    assert chain.state_probabilities(np.full((2, 3), 5))[1, 2] == close(linalg.expm(5 * RATES)[0])
    assert chain.state_probabilities([]).shape == (0, 4)
    assert chain.mean_life("HEAVY") == close(1 / 0.07)
    with pytest.raises(ValueError, match="read-only"):
        chain.rates[0, 1] = 1
    with pytest.raises(AttributeError):
        chain.rates = rates


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": "abcd"}, "distinct names"),
        ({"states": ["a", "b", "b", "c"]}, "distinct names"),
        ({"states": ["a"], "rates": [[0]]}, "two or more"),
        ({"rates": [[0, 1], [0]]}, "4 rows of 4"),
        ({"rates": -RATES}, "-0.05 from new to light"),
        ({"rates": RATES * np.nan}, "nan from new to light"),
        ({"rates": RATES.T}, "leads out of failed"),
        ({"rates": RATES + np.eye(4)}, "from_annual_matrix"),
        ({"rates": RATES - 0.01 * np.eye(4)}, "diagonal of row new"),
        ({"rate_factor": [1, 2]}, "pairs"),
        ({"rate_factor": [(1, -2)]}, "factor in rate_factor cannot be -2"),
        ({"rate_factor": [(2, 1), (1, 1)]}, "rising"),
        ({"rate_factor": [(1, 1), (1, 2), (1, 3)]}, "no more"),
        ({"rate_factor": [(10_001, 1)]}, "at most 10000"),
        ({"rate_factor": [(0, 1), (100, 1e9)]}, "in jumps"),
        ({"aged_rates": [(0, AGED)]}, "later ages"),
        ({"aged_rates": [(5, AGED.T)]}, "aged_rates at age 5"),
        ({"degradation": EXTENSIONS["repair"]}, "light to new, a better"),
        ({"repair": EXTENSIONS["degradation"]}, "new to light, a worse"),
        ({"repair": 0.9 * np.eye(4)}, "adds up to 0.9"),
    ],
)
def test_refused_chains(arguments, message):
    with pytest.raises(InputError, match=message):
        MarkovChain(**{"states": STATES, "rates": RATES, **arguments})


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda chain: chain.failure_probability(-1), "years cannot be"),
        (lambda chain: chain.failure_probability(5, at=[1, 2], survived=True), "one number"),
        (lambda chain: chain.failure_probability(5, at=6, survived=True), "total age"),
        (lambda chain: chain.state_probabilities(5, at=1), "nothing is known"),
        (lambda chain: chain.failure_probability(5, state="ab", survived=True), "state alone"),
        (lambda chain: chain.failure_probability(1e9, at=1e8, survived=True), "rules out"),
        (lambda chain: chain.mean_life("Ab"), "one of ab, AB, c, d"),
        (lambda chain: chain.median_life("e"), "one of ab, AB, c, d"),
        (lambda chain: chain.event_matrix(0.085), "AB is left 0.09"),
    ],
)
def test_refused_questions(question, message):
    with pytest.raises(InputError, match=message):
        question(MarkovChain(["ab", "AB", "c", "d"], RATES))


def generators(largest):
    rate = st.just(0.0) | st.floats(-12, largest).map(lambda power: 10**power)
    return st.lists(rate, min_size=12, max_size=12).map(
        lambda rates: np.reshape(rates + [0] * 4, (4, 4)) * (1 - np.eye(4))
    )


@st.composite
def chains(draw):
    names = draw(st.sets(st.sampled_from(list(EXTENSIONS))))
    rates = generators(0 if names & {"rate_factor", "aged_rates"} else 9)
    ages = st.floats(0.01, 50)
    drawn = {
        "rate_factor": sorted(draw(st.lists(st.tuples(ages, st.floats(0, 3)), max_size=2))),
        "aged_rates": [(draw(ages), draw(rates))],
    }
    return MarkovChain(STATES, draw(rates), **{name: (EXTENSIONS | drawn)[name] for name in names})


@settings(derandomize=True, deadline=None, max_examples=60)
@given(chains(), st.floats(0, 60), st.floats(0, 1e9))
def test_any_chain_is_consistent(chain, at, more):
    ages = np.r_[0, np.geomspace(1e-6, 1e9, 30)]
    probabilities = chain.state_probabilities(ages)
    failure = probabilities[:, -1]
    assert probabilities.min() >= 0
    assert (np.diff(failure) >= -1e-12 * failure[1:]).all()
    # Chapman-Kolmogorov
    onward = [chain.state_probabilities(at + more, at=at, state=state) for state in STATES]
    direct = chain.state_probabilities(at + more)
    assert chain.state_probabilities(at) @ onward == pytest.approx(direct, rel=1e-9, abs=1e-200)
    median = chain.median_life()
    assert median <= 2 * chain.mean_life()  # Markov's inequality
    if median < math.inf:
        before, after = chain.failure_probability(median * np.array([1 - 1e-6, 1 + 1e-6]))
        assert before - 1e-12 <= 0.5 <= after + 1e-12
    else:
        assert failure[-1] <= 0.5 + 1e-12
