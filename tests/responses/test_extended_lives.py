"""Lives with extensions on a structure whose damage states are exactly a Markov chain, against that chain."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_responses import with_peaks
from scipy import integrate

from quakelife import MarkovChain
from quakelife.engines.interface import running_max, running_sum, spans
from quakelife.hazard.curve import HazardCurve
from quakelife.reliability.aging import ChangingRate
from quakelife.responses.demand import Demand
from quakelife.responses.life_outcomes import Criteria, ExtendedLives, FirstShocks, LifeExtensions
from quakelife.responses.lives import RandomLives

HAZARD = HazardCurve([0.05, 100.0], [0.005 / 0.05**2, 0.005 / 100**2])
CRACKED, FAILED, WEAKER, YEARS, COUNT = 0.2, 1.0, 3.0, 40, 20_000


class WeakerOnceCracked:
    """Its peak is the intensity, and `WEAKER` times that after any shock has cracked it."""

    def run(self, sequences, stop):
        sequence, position = spans(np.arange(len(sequences.lengths)), sequences.lengths)
        record, scale = sequences.shocks(sequence, position)
        cracks = 1.0 * (np.abs(scale) >= CRACKED)
        peak = np.abs(scale) * np.where(running_sum(cracks, position) > cracks, WEAKER, 1)
        fails = 1.0 * (running_max(peak, position) >= stop.peak)
        shocks = with_peaks(sequence, position, record, scale, peak)
        yield shocks[running_sum(fails, position) == fails]


def rates(capacity=1.0):
    cracking, failing, once_cracked = HAZARD.rate(capacity * np.array([CRACKED, FAILED, FAILED / WEAKER]))
    return [[0, cracking - failing, failing], [0, 0, once_cracked], [0, 0, 0]]


def repaired(chance):
    return [[1, 0, 0], [chance, 1 - chance, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    "extensions",
    [
        LifeExtensions(repair=repaired(1.0)),
        LifeExtensions(repair=repaired(0.1)),
        LifeExtensions(degradation=[[0.9, 0.09, 0.01], [0, 0.98, 0.02], [0, 0, 1]]),
        LifeExtensions(degradation=[[0.5, 0.5, 0], [0, 1, 0], [0, 0, 1]], repair=repaired(0.4)),
        LifeExtensions(rate_factor=[[5, 0], [20, 2], [20, 0.5], [30, 0]]),
        LifeExtensions([[0, 0.5], [YEARS, 2]], [[YEARS, 0.7]], repair=repaired(0.3)),
    ],
)
def test_the_lives_fail_as_the_chain_does(extensions):
    lives = RandomLives(
        COUNT, float(extensions.changing_rate.steady_years(YEARS)), HAZARD, 0.13, np.ones(1), 1
    )
    criteria = Criteria(Demand(SimpleNamespace(yield_displacement=CRACKED), (CRACKED, FAILED)), None)
    cracking = FirstShocks(np.zeros(2, int), np.array([0.1, 0.5]), np.arange(2), np.ones(2))
    extended = ExtendedLives(lives, np.full(COUNT, YEARS), criteria, extensions, cracking, 1)
    ends, ages = (
        extended.run(WeakerOnceCracked(), lambda *_: None, lambda _: None).ends,
        np.arange(1.0, YEARS + 1),
    )
    chain = MarkovChain(
        ["new", "cracked", "failed"],
        rates(),
        rate_factor=extensions.rate_factor or (),
        aged_rates=[(age, rates(extensions.capacity(age))) for age in ages],
        degradation=extensions.degradation,
        repair=extensions.repair,
    )
    exact, seen = chain.failure_probability(ages), (ends.drift_failure_years[:, None] <= ages).mean(axis=0)
    assert (np.abs(seen - exact) <= 3.5 * np.sqrt(exact * (1 - exact) / COUNT)).all()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 50), st.sampled_from([0.0, 0.3, 1.0, 7.0])), min_size=1, max_size=5))
def test_steady_years_are_the_integral_of_the_factor_and_age_its_inverse(knots):
    knots, ages = sorted(knots, key=lambda knot: knot[0]), np.linspace(0, 60, 60_001)
    clock, factor = ChangingRate(knots), np.interp(ages, *np.transpose(knots))
    steady = clock.steady_years(ages)
    np.testing.assert_allclose(steady, integrate.cumulative_trapezoid(factor, ages, initial=0), atol=0.02)
    assert clock.steady_years(clock.age(0.999 * steady[::1000])) == pytest.approx(0.999 * steady[::1000])
