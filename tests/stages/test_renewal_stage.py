import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.common.arrays import where
from quakelife.methods.memory.charts import occurrence_charts
from quakelife.methods.memory.entry import Renewal
from quakelife.responses.intensity import Intensity
from quakelife.study.reading import read_study

pytestmark = pytest.mark.usefixtures("few_resamples", "no_audit")

SITE = """
[hazard.ground_motion]
model = "sabetta_pugliese_1996"
site_class = "rock"

[[hazard.sources]]
kind = "point"
distance_km = 15
magnitude = 5.8
rate = 0.01

[[hazard.sources]]
kind = "fault"
distance_km = 20
"""
POISSON = 'magnitude = 6.3\noccurrence = { model = "poisson", mean_years = 60 }\n'
WAITS = (
    "occurrence = { mean_years = 60, aperiodicity = 0.4, elapsed_years = 70, magnitude_range = [5.6, 6.8], "
)
SLIP = WAITS + 'model = "slip_predictable", magnitude_at_mean = 6.2 }\n'
TIME = WAITS + 'model = "time_predictable", last_magnitude = 5.6 }\n'
AFTERSHOCKS = "[hazard.aftershocks]\nsmallest_magnitude = 4.6\n"
STATES = {"names": ["AN", "LS", "F"], "drifts": [0.02, 0.04], "methods": ["back_to_back"]}


@pytest.fixture
def calibrate(write_study, tmp_path, no_report):
    def run(fault, **changes):
        path = write_study(hazard=None, **changes)
        path.write_text(path.read_text() + SITE + fault)
        with collect_texts():
            return quakelife.run(path, out=tmp_path / "out", jobs=1).calibration

    return run


def test_a_poisson_fault_changes_nothing_with_aftershocks_and_aging(calibrate):
    aging = {"shape_rate": 0.1, "rate": 20}
    calibration = calibrate(POISSON + AFTERSHOCKS, states=STATES, aging=aging, simulation={"lives": 0})
    answers = calibration.failure_probability
    for name in ("empirical", "back_to_back"):
        assert answers[f"renewal_{name}"] == pytest.approx(answers[f"cluster_{name}"], rel=1e-3)
    stored = Renewal.model_validate_json(calibration.renewal.model_dump_json())
    gamma = calibration.model_copy(update={"renewal": stored}).models()["renewal_gamma"]
    assert gamma.failure_probability(50) == pytest.approx(answers["renewal_gamma"])
    assert calibration.recommendation.models == {
        "drift": "renewal_back_to_back",
        "increments": "renewal_empirical",
    }


@pytest.mark.parametrize("fault", [SLIP, TIME], ids=["slip", "time"])
def test_tied_magnitudes_agree_with_simulated_lives(calibrate, fault):
    answers = calibrate(fault, simulation={"lives": 4000, "horizon_years": 50}).failure_probability
    simulated = answers["simulated"]
    noise = 3 * np.sqrt(simulated * (1 - simulated) / 4000)
    assert answers["renewal_empirical"] == pytest.approx(simulated, abs=noise)
    assert answers["empirical"] != pytest.approx(simulated, abs=noise)


def test_a_changing_rate_beside_memory_runs_the_faults_clock_in_the_lives(calibrate):
    states = STATES | {"rate_factor": [[0, 1], [50, 3]]}
    with pytest.raises(quakelife.InputError, match="only simulated lives"):
        calibrate(SLIP, states=states, simulation={"lives": 0})
    calibration = calibrate(SLIP, states=states, simulation={"lives": 300, "horizon_years": 100})
    assert calibration.answer.increments.failure_probability == pytest.approx(
        calibration.models()["renewal_empirical"].failure_probability(100), rel=0.06
    )


def test_the_advice_follows_the_lives_when_no_model_has_the_whole_site(calibrate):
    repair = [[1, 0, 0], [0.5, 0.5, 0], [0, 0, 1]]
    states = STATES | {"methods": ["sequences"], "repair": repair, "lives": 200}
    calibration = calibrate(SLIP, states=states, increments=None)
    assert calibration.recommendation.models == {"drift": "simulated"}
    assert calibration.leaves_out == {"sequences": ["fault_memory", "repair"]}


def test_the_example_draws_the_thesis_figures():
    source = read_study("paganica")
    charts = occurrence_charts(source.study.hazard.model(source.path), Intensity((0.5,)), 50)
    tables = {chart.name: where(chart.table, elapsed_years=750) for chart in charts}
    event = tables["renewal_event"]["event_probability"]
    assert event == pytest.approx([0.14052, 0.14692, 0.15525, 0.12104, 0.12104, 0.06449], abs=1e-5)
    # The level is the median of magnitude 6.3: larger ones end this long a wait, and Poisson's are smaller.
    given_event = tables["renewal_exceedance"]["exceedance_probability"] / event
    assert given_event[[0, 1, 2, 4]] == pytest.approx(0.5, abs=0.002)
    assert given_event[5] < 0.45 < 0.51 < given_event[3]
