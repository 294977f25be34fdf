from dataclasses import replace

import numpy as np
import pytest

from quakelife import Aging, GammaDamage, IncrementModel
from quakelife.analyses.lives import RandomLives
from quakelife.calibration.document import Calibration
from quakelife.calibration.model_error import model_errors
from quakelife.calibration.recommendation import recommend
from quakelife.engines.sequences import spans
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.lives.aging import aging_luck, failure_with_aging
from quakelife.methods.lives.observed import observe


def lives_at(rate, count):
    """Evenly spread over an exponential life, so without noise."""
    years = -np.log1p(-(np.arange(count) + 0.5) / count) / rate
    return observe(years, np.full(count, np.inf), 50.0).model_dump()


def chain_at(rate, **more):
    return {"states": ["new", "failed"], "rates": [[0.0, rate], [0.0, 0.0]], **more}


def advice(rate, count, criterion="drift", single_shocks=0.0, with_aging=None, **content):
    simulation = {"lives": count, "horizon_years": 1e9, "weakest_sa_g": 0.1, "with_aging": with_aging}
    simulation["criteria"] = {criterion: lives_at(rate, count)}
    calibration = Calibration.checked({"format_version": 1, "simulation": simulation, **content}, "typed")
    calibration = calibration.model_copy(update={"model_error": model_errors(calibration, 50)})
    found = recommend(calibration, 50, single_shocks)
    return found.models[criterion], found.sentence, calibration.model_copy(update={"recommendation": found})


def test_a_model_that_two_failures_refute_is_not_recommended():
    assert advice(4e-5, 1000, markov={"back_to_back": chain_at(9e-4)})[0] == "simulated"
    assert advice(4e-5, 1000, markov={"back_to_back": chain_at(4.2e-5)})[0] == "back_to_back"


@pytest.mark.parametrize(
    ("transitions", "single_shocks", "best"),
    [(22, 0.0, "back_to_back"), (500, 0.0, "sequences"), (500, 0.0027, "back_to_back")],
)
def test_a_badly_counted_chain_yields_to_back_to_back(transitions, single_shocks, best):
    counted = chain_at(5e-5, transition_counts=[[0, transitions], [0, 0]])
    markov = {"back_to_back": chain_at(5.5e-5), "sequences": counted}
    assert advice(5e-5, 500, single_shocks=single_shocks, markov=markov)[0] == best


def test_the_model_with_aftershocks_is_preferred_where_the_lives_allow_both():
    content = {"markov": {"back_to_back": chain_at(1e-3)}, "clusters": {"back_to_back": chain_at(1.1e-3)}}
    assert advice(1e-3, 300, **content)[0] == "cluster_back_to_back"


def test_reliability_withdraws_the_advice_at_an_age_where_the_lives_refute_it(command, tmp_path):
    best, sentence, calibration = advice(1e-4, 1000, markov={"back_to_back": chain_at(1.5e-4)})
    assert best == "back_to_back" and "for this span only" in sentence
    (path := tmp_path / "calibration.json").write_text(calibration.model_dump_json(exclude_none=True))
    assert "back-to-back (recommended)" in command("reliability", path, "--years", 60).out
    late = command("reliability", path, "--years", 5000)
    assert "back-to-back (refuted at this age)" in late.out and "recommended" not in late.out
    assert f"gives {1 - np.exp(-0.75):.3f} where the simulated lives give 0.39" in late.err


def test_the_advice_shows_what_an_omission_does_to_a_model_that_has_it():
    tripled = chain_at(1e-3, rate_factor=[[0, 3], [50, 3]])
    content = {"markov": {"back_to_back": tripled}, "clusters": {"back_to_back": chain_at(1.1e-3)}}
    best, sentence, _ = advice(1.1e-3, 300, **content)
    assert best == "cluster_back_to_back" and "leaves out the changing rate" in sentence
    assert f"goes from {1 - np.exp(-0.05):.4f} to {1 - np.exp(-0.15):.3f}." in sentence


def test_where_no_model_will_do_the_lives_answer_with_aging():
    content = {
        "increments": {"damaging_rate": 0.001, "gamma": {"shape": 0.2, "rate": 0.5}},
        "aging": {"shape_rate": 0.1, "rate": 10.0},
    }
    best, sentence, calibration = advice(0.01, 1000, "increments", with_aging=lives_at(0.02, 1000), **content)
    assert best == "simulated" and "with aging the lives give 0.632." in sentence
    assert calibration.models()[best].failure_probability(50) == pytest.approx(1 - np.exp(-1), abs=1e-3)
    assert calibration.omissions() == {}


def test_aged_lives_fail_as_the_increment_model_with_aging():
    lives = RandomLives(40_000, 400.0, HazardCurve([0.1, 1.0], [0.02, 1e-4]), 0.1, np.ones(1), seed=1)
    life, position = spans(np.arange(lives.count), lives.lengths)
    increments = np.random.default_rng(1).gamma(0.4, 1 / 3, len(life))
    total = np.cumsum(increments)
    damage = total - (total - increments)[np.arange(len(life)) - position]
    aging, ages = Aging(0.002, 8, 1.5), np.array([20, 100, 200, 300])
    failure = failure_with_aging(aging_luck(1, lives.count), life, lives.years(life, position), damage, aging)
    model = IncrementModel(0.02, GammaDamage(0.4, 3), aging)
    exact = model.failure_probability(ages)
    noise = 4 * np.sqrt(exact * (1 - exact) / lives.count)
    assert (np.abs((failure[:, None] <= ages).mean(axis=0) - exact) < noise).all()
    assert (exact - replace(model, aging=None).failure_probability(ages) > noise)[1:].all()
