"""Whole runs at a site where no plain life fails in the study's span."""

import h5py
import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.calibration.recommendation import refutation

pytestmark = pytest.mark.usefixtures("few_resamples", "shared_opensees")

STATES = {"names": ["AN", "LS", "F"], "drifts": [0.0125, 0.04], "second_records": 2}
COSTS = {"discount_rate": 0.03, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 20.0}
LIVES = {"lives": 1000, "horizon_years": 5000}
FAULT = """
[hazard]
ground_motion = { model = "sabetta_pugliese_1996", site_class = "rock" }
aftershocks = { smallest_magnitude = 4.6 }

[[hazard.sources]]
kind = "fault"
distance_km = 20
magnitude = 6.3
occurrence = { model = "brownian_passage_time", mean_years = 400, aperiodicity = 0.4, elapsed_years = 30 }
"""


@pytest.fixture
def run(write_study, tmp_path):
    levels = np.geomspace(0.05, 5, 30)
    rows = "".join(f"{sa},{2e-8 / sa**3}\n" for sa in levels)
    (tmp_path / "quiet.csv").write_text("sa_g,annual_rate\n" + rows)

    def call(out="out", site="", jobs=None, report=False, **changes):
        usual = {"hazard": {"curve": "quiet.csv"}, "ida": {"levels_per_doubling": 16}, "simulation": LIVES}
        path = write_study(**usual | changes)
        path.write_text(path.read_text() + site)
        with collect_texts():
            return quakelife.run(path, tmp_path / out, jobs=jobs, report=report)

    return call


def assert_agrees(value, interval, precision=0.1):
    """Within four standard errors, of an interval that is no wider than ± `precision`."""
    assert abs(value - np.mean(interval)) < np.ptp(interval) < 2 * precision * value


def test_tilted_lives_referee_every_model_and_the_costs(run, tmp_path, no_figures):
    found = run(states=STATES, costs=COSTS, aging={"shape_rate": 0.01, "rate": 20}, report=True).calibration
    simulation, errors, chain = found.simulation, found.model_error, found.markov.sequences
    assert 1e-6 < errors["empirical"].failure_probability < 1e-4
    for key in ("empirical", "sequences"):
        assert_agrees(errors[key].failure_probability, errors[key].simulated_interval)
    assert_agrees(found.failure_probability["empirical"], simulation.with_aging.interval, 0.15)
    assert chain.transition_counts[0][-1] < 10 and chain.effective_counts[0][-1] > 400
    assert_agrees(found.answer.drift.failure_probability, simulation.criteria["drift"].interval, 0.03)
    assert refutation(found, "exponential", 300) and not refutation(found, "empirical", 300)
    for policy in found.costs.simulation.policies:
        assert policy.tilted_lives
        assert_agrees(found.costs.value_at(policy.threshold), policy.interval, 0.2)
    assert "importance-sampled lives are added" in (tmp_path / "out/report.html").read_text()
    with h5py.File(tmp_path / "out/responses.h5") as file:
        ends = {name: column[()] for name, column in file["tilted_life_ends"].items()}
        assert file["tilted_lives"].attrs["audit_analyses"] > 10
    failed = (ends["horizon_years"] == 50) & np.isfinite(ends["drift_failure_years"])
    assert ends["weight"][failed].sum() == pytest.approx(simulation.criteria["drift"].failure_probability)


def test_they_are_reused_depend_on_no_core_count_and_can_be_turned_off(run, tmp_path, command):
    first = run(jobs=1).calibration.simulation
    assert run("other", jobs=2).calibration.simulation == first
    again = command("run", tmp_path / "study.toml", "--out", tmp_path / "out", "--no-report", "--jobs", 1)
    assert "tilted_lives" in again.out
    plain = run(simulation=LIVES | {"tilt": False}).calibration.simulation
    seen = plain.criteria["increments"]
    assert (plain.tilted_lives, seen.effective_lives) == (None, None)
    # No plain life failed in the span, so what is left is single shocks.
    assert 0.7 < seen.failure_probability / first.criteria["increments"].failure_probability < 1.03


@pytest.mark.parametrize("weights", ["equal", "site"])
def test_with_aftershocks_on_a_fault_early_in_its_cycle(run, weights):
    found = run(site=FAULT, hazard=None, records={"weights": weights}).calibration
    error = found.model_error["renewal_empirical"]
    assert error.failure_probability < 1e-5
    assert_agrees(error.failure_probability, error.simulated_interval, 0.15)
    ages, models = np.array([60, 75, 100, 150]), found.named_models()
    exact = models["renewal_empirical"].model.failure_probability(ages)
    assert exact[-1] > 100 * error.failure_probability
    np.testing.assert_allclose(models["simulated"].model.failure_probability(ages), exact, rtol=0.4)


def test_reliability_says_where_too_few_lives_failed(run, command, tmp_path):
    run(states={**STATES, "rate_factor": [[0, 2]]})  # which by summed damage only the lives hold
    sure, unsure = (
        command("reliability", tmp_path / "out/calibration.json", "--years", age) for age in (400, 0.01)
    )
    assert "too few failed" not in sure.err and "too few failed by age 0.01" in unsure.err
