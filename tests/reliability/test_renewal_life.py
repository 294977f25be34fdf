import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from quakelife import Aging, GammaDamage, IncrementModel, InputError, InverseGaussianDamage, MarkovChain
from quakelife.hazard.occurrence import Occurrence
from quakelife.methods.memory.entry import process_of, tied_magnitudes
from quakelife.reliability.damage import EmpiricalDamage
from quakelife.reliability.renewal import RenewalProcess
from quakelife.reliability.renewal_life import RenewalChain, RenewalIncrements

POISSON = RenewalProcess(stats.expon(scale=20), elapsed=33)
MOVES = np.array([[0, 0.3, 0.05], [0, 0, 0.2], [0, 0, 0]])
BACKGROUND = np.array([[0, 0.002, 0.0], [0, 0, 0.001], [0, 0, 0]])
AGES = [0.5, 10, 50, 300, 2000]
TIED = {"magnitude": 6.3, "magnitude_slope": 0.68, "magnitude_range": (5.6, 7.0)}
FAMILIES = [
    Occurrence("brownian_passage_time", 100, 5.4, 80),
    Occurrence("erlang", 100, 5, 80),
    Occurrence("inverse_gamma", 100, 7.3, 80),
    Occurrence("slip_predictable", 100, 2.5, 80, **TIED),
    Occurrence("time_predictable", 100, 2.5, 80, **TIED),
    Occurrence("poisson", 100),
]
LIVES = 40_000
REPAIR = [[1, 0, 0], [0.2, 0.8, 0], [0, 0, 1]]


def renewal_chain(process, events, background=None, repair=None):
    rates = 0 * events[0] if background is None else background
    return RenewalChain(process, events, MarkovChain(list("ABF")[-len(rates) :], rates, repair=repair))


@pytest.mark.parametrize(
    ("damage", "aging"),
    [
        (GammaDamage(0.4, 1.5), None),
        (InverseGaussianDamage(0.3, 0.2), None),
        (EmpiricalDamage.from_points(np.linspace(0.01, 1.2, 500), np.geomspace(1, 0.01, 500)), None),
        (GammaDamage(0.4, 1.5), Aging(0.05, 20, 1.1)),
    ],
)
def test_poisson_occurrence_is_the_increment_model(damage, aging):
    model = RenewalIncrements(POISSON, [(0.4, damage)], (0.01, damage), aging)
    exact = IncrementModel(0.4 / 20 + 0.01, damage, aging)
    assert model.failure_probability(AGES) == pytest.approx(exact.failure_probability(AGES), rel=3e-4)
    assert model.failure_probability(90, at=40, survived=True) == pytest.approx(
        exact.failure_probability(90, at=40, survived=True), rel=3e-4
    )
    assert model.median_life() == pytest.approx(exact.median_life(), rel=3e-4)
    assert model.mean_life() == pytest.approx(exact.mean_life(), rel=3e-4)


# When a step spans many waits, the error is of the order of one step: at most 1/128 of the age.
@pytest.mark.parametrize(("scale", "tolerance"), [(1, 1e-4), (1e-4, 1 / 128)])
def test_poisson_occurrence_is_the_markov_chain_even_over_thousands_of_waits(scale, tolerance):
    model = renewal_chain(POISSON, [scale * MOVES], scale * BACKGROUND)
    exact, ages = MarkovChain(list("ABF"), scale * (MOVES / 20 + BACKGROUND)), np.array(AGES) / scale
    assert model.failure_probability(ages) == pytest.approx(exact.failure_probability(ages), rel=tolerance)
    assert model.mean_life() == pytest.approx(exact.mean_life(), rel=tolerance)
    assert model.median_life() == pytest.approx(exact.median_life(), rel=tolerance)


def histories(occurrence, generator, events=25):
    """Times and magnitudes, a row a life, straight from the models' definitions."""
    wait = occurrence.interarrival
    waits, first = wait.rvs((LIVES, events), generator), wait.rvs(4 * LIVES, generator)
    waits[:, 0] = first[first > occurrence.elapsed][:LIVES]
    magnitudes = np.full(waits.shape, 6.3)
    if occurrence.model == "slip_predictable":
        magnitudes = np.clip(6.3 + np.log10(waits / 100) / 0.68, 5.6, 7.0)
    if occurrence.model == "time_predictable":
        magnitudes = stats.truncnorm(-3, 3, 6.3, 1.4 / 6).rvs(waits.shape, generator)
        waits[:, 1:] *= 10 ** (0.68 * (magnitudes[:, :-1] - 6.3))
    return waits.cumsum(axis=1) - occurrence.elapsed, magnitudes


def severity(magnitude):
    return 0.5 + 0.6 * (np.asarray(magnitude) - 6.3)


def assert_frequency(probability, happened):
    frequency = happened.mean(axis=0)
    spread = np.sqrt(np.clip(probability * (1 - probability), 1e-4, None) / len(happened))
    assert (np.abs(frequency - probability) < 4 * spread).all(), (frequency, probability)


@pytest.mark.parametrize("occurrence", FAMILIES, ids=lambda occurrence: occurrence.model)
def test_against_simulated_lives(occurrence):
    generator, ages = np.random.default_rng(1), np.array([30, 120, 400])
    times, magnitudes = histories(occurrence, generator)
    process, kinds = process_of(occurrence), severity(tied_magnitudes(occurrence) or [6.3])
    struck, strength = times[:, :, None] <= ages, severity(magnitudes)

    assert_frequency(
        process.count_probabilities(400, 9), struck[:, :, 2].sum(axis=1)[:, None] == np.arange(10)
    )
    hits = generator.random(times.shape) < strength
    assert_frequency(process.exceedance_probability(120, kinds), (hits & struck[:, :, 1]).any(axis=1))

    damage = generator.gamma(2, strength / 2) * (generator.random(times.shape) < 0.8)
    total = (damage[:, :, None] * struck).sum(axis=1) + generator.gamma(
        generator.poisson(0.003 * ages, (LIVES, 3)), 0.2
    )
    events = [(0.8, GammaDamage(2, 2 / mean)) for mean in kinds]
    model = RenewalIncrements(process, events, (0.003, GammaDamage(1, 5)))
    assert_frequency(model.failure_probability(ages), total >= 1)

    # Only the fault damages the new structure, and either it or the background then fails it: order matters.
    damaged = np.where(hits, times, np.inf)
    damaged.sort(axis=1)
    life = np.minimum(damaged[:, 1], damaged[:, 0] + generator.exponential(100, LIVES))
    chain = renewal_chain(process, [p * np.eye(3, k=1) for p in kinds], np.diag([0, 0.01], k=1))
    assert_frequency(chain.failure_probability(ages), life[:, None] <= ages)
    assert chain.mean_life() == pytest.approx(life.mean(), abs=4 * life.std() / math.sqrt(LIVES))


@pytest.mark.parametrize("occurrence", FAMILIES, ids=lambda occurrence: occurrence.model)
def test_drawn_histories_have_the_computed_counts_and_magnitudes(occurrence):
    generator, process = np.random.default_rng(2), process_of(occurrence)
    draws = [occurrence.draw(generator, 250) for _ in range(1000)]
    counts = np.array([len(times) for times, _ in draws])
    assert_frequency(process.count_probabilities(250, 5), counts[:, None] == np.arange(6))
    if tied := tied_magnitudes(occurrence):
        large = np.array([(magnitudes > 6.45).any() for _, magnitudes in draws])
        assert_frequency(process.exceedance_probability(250, np.array(tied) > 6.45), large)
    times, _ = occurrence.draw(generator, 1e7)
    assert len(times) / 1e7 == pytest.approx(occurrence.rate, rel=0.015)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.sampled_from(FAMILIES), st.floats(0, 250), st.floats(1, 300))
def test_a_structure_that_any_earthquake_fails_lasts_until_the_first(occurrence, elapsed, years):
    process = process_of(replace(occurrence, elapsed=elapsed))
    chain = renewal_chain(process, [np.eye(2, k=1)] * (len(tied_magnitudes(occurrence)) or 1))
    assert chain.failure_probability(years) == pytest.approx(process.event_probability(years), abs=2e-4)


def test_a_structure_that_nothing_damages_lasts_for_ever():
    for model in renewal_chain(POISSON, [0 * MOVES]), RenewalIncrements(POISSON, [None]):
        assert model.failure_probability(50) == pytest.approx(0, abs=1e-9)
        assert model.mean_life() == model.median_life() == math.inf


@pytest.mark.parametrize(
    ("years", "knowledge", "message"),
    [
        (10, {"at": 20, "survived": True}, "less than at"),
        (30, {"at": 20}, "nothing is known"),
        (30, {"damage": 0.2}, "takes state and elapsed"),
        (30, {"at": 20, "state": "B", "survived": True}, "alone"),
        (30, {"state": "C"}, "one of A, B, F"),
        (2e4, {"at": 1e4, "survived": True}, "rules out"),
    ],
)
def test_impossible_questions_are_refused(years, knowledge, message):
    with pytest.raises(InputError, match=message):
        renewal_chain(POISSON, [MOVES]).failure_probability(years, **knowledge)


# The repaired structure outlasts up to 200,000 earthquakes, so that a step of the grid holds hundreds.
@pytest.mark.parametrize(("scale", "tolerance"), [(1, 1e-3), (1e-4, 1 / 128)])
@pytest.mark.parametrize("known", [{}, {"state": "b"}, {"at": 0.25, "state": "B"}])
def test_poisson_occurrence_with_yearly_repair_is_the_markov_chain(scale, tolerance, known):
    to_failure = np.array([1, 1, scale])
    model = renewal_chain(POISSON, [MOVES * to_failure], BACKGROUND * to_failure, REPAIR)
    exact = MarkovChain(list("ABF"), (MOVES / 20 + BACKGROUND) * to_failure, repair=REPAIR)
    ages = np.array(AGES[1:]) / scale
    assert model.failure_probability(ages, **known) == pytest.approx(
        exact.failure_probability(ages, **known), rel=tolerance
    )
    if not known:
        assert model.mean_life() == pytest.approx(exact.mean_life(), rel=tolerance)


@pytest.mark.parametrize("occurrence", FAMILIES, ids=lambda occurrence: occurrence.model)
def test_repair_and_a_known_state_against_simulated_lives(occurrence):
    """An earthquake that hits worsens the state by one, and 1 % of the damaged are repaired each year."""
    generator, ages = np.random.default_rng(3), np.array([30, 120, 400])
    times, magnitudes = histories(occurrence, generator)
    hits = generator.random(times.shape) < severity(magnitudes)
    repaired_at, life = generator.geometric(0.01, LIVES).astype(float), np.full(LIVES, np.inf)
    for time, hit in zip(times.T, hits.T, strict=True):
        life = np.where(hit & (time < repaired_at), np.minimum(life, time), life)
        repaired_at = np.where(hit, np.floor(time) + generator.geometric(0.01, LIVES), repaired_at)
    kinds = severity(tied_magnitudes(occurrence) or [6.3])
    repair = [[1, 0, 0], [0.01, 0.99, 0], [0, 0, 1]]
    chain = renewal_chain(process_of(occurrence), [p * np.eye(3, k=1) for p in kinds], repair=repair)
    assert_frequency(chain.failure_probability(ages, state="B"), life[:, None] <= ages)
    assert chain.failure_probability(0, state="F") == 1


@pytest.mark.parametrize("elapsed", [100, 20, 5])
def test_what_is_found_later_goes_with_the_faults_quiet_years(elapsed):
    process = process_of(FAMILIES[0])
    chain = renewal_chain(process, [np.eye(3, k=1)])
    assert chain.failure_probability(50, at=20, state="B", elapsed=elapsed) == pytest.approx(
        process.event_probability(30, elapsed), abs=2e-4
    )


@pytest.mark.parametrize(
    ("elapsed", "words"), [(None, "when the fault last broke.* 100"), (50, "from 0 to 20")]
)
def test_the_faults_quiet_years_are_asked_for(elapsed, words):
    chain = renewal_chain(process_of(FAMILIES[0]), [np.eye(3, k=1)])
    with pytest.raises(InputError, match=words):
        chain.failure_probability(50, at=20, state="B", elapsed=elapsed)


def test_degradation_under_poisson_occurrence_is_the_chain():
    moves, degradation = np.triu(np.full((3, 3), 0.1), 1), [[0.99, 0.01, 0], [0, 0.995, 0.005], [0, 0, 1]]
    between = MarkovChain(["A", "B", "F"], np.zeros((3, 3)), degradation=degradation)
    exact = MarkovChain(["A", "B", "F"], moves / POISSON.interarrival.mean(), degradation=degradation)
    found = RenewalChain(POISSON, [moves], between).failure_probability([50, 200])
    assert found == pytest.approx(exact.failure_probability([50, 200]), rel=0.01)


def test_measured_damage_under_poisson_occurrence_is_the_increment_model():
    damage, aging, known = GammaDamage(0.4, 1.5), Aging(0.05, 20, 1.1), {"at": 25, "damage": 0.4}
    model = RenewalIncrements(POISSON, [(0.4, damage)], (0.01, damage), aging)
    assert model.failure_probability([50, 120], **known) == pytest.approx(
        IncrementModel(0.03, damage, aging).failure_probability([50, 120], **known), rel=3e-4
    )
