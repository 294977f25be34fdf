"""The parameters beside the answer, and the order of the warnings."""

import pickle
import re

import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.common.messages import LARGE, apart, by_effect, collect_notices, notify, pass_on

GAMMA = {"damaging_rate": 0.02, "gamma": {"shape": 0.19, "rate": 0.55}}
STATES = ["new", "cracked", "failed"]


def chain(rate, **more):
    return {"states": STATES, "rates": [[0, rate, rate / 10], [0, 0, rate / 2], [0, 0, 0]]} | more


def printed_matrix(calibration):
    lines = str(calibration).partition("\nFrom ")[2].splitlines()[2:5]
    return np.array([line.split()[1:] for line in lines], float)


def test_the_terminal_gives_the_answer_then_the_parameters_then_the_other_models(default_run):
    calibration = default_run.calibration
    text, bounds = " ".join(str(calibration).split()), calibration.intervals.bounds
    in_order = [
        f"Failure by drift {calibration.answer.drift.failure_probability:.4f}",
        f"Failure by summed damage {calibration.failure_probability['empirical']:.4f}",
        "Use drift for",
        f"Gamma: shape {calibration.increments.gamma.shape:.4f}",
        "Inverse Gaussian: mean {:.4f} {:.4f} to {:.4f}".format(
            calibration.increments.inverse_gaussian.mean, *bounds["increments.inverse_gaussian.mean"]
        ),
        "Annual transition matrix: sequences",
        "LS {:.4f} to {:.4f}".format(*bounds["markov.sequences.rates.2.3"]),
        "Chain, back-to-back",
    ]
    for key, label in (("sequences", "Chain, sequences"), ("gamma", "Gamma")):
        is_bracketed = re.search(rf"{label} \S+ \S+ to \S+ (\(?)", text)[1] == "("
        assert is_bracketed == calibration.model_error[key].within_interval
    assert not re.search("moments|Exponential|delta", text)
    places = [text.index(part) for part in in_order]
    assert places == sorted(places)


@pytest.mark.filterwarnings("error")
def test_a_printed_matrix_gives_its_chain_again():
    slow, quick = (
        quakelife.read_calibration({"markov": {"sequences": chain(rate)}}) for rate in (0.00123, 0.4)
    )
    again = quakelife.MarkovChain.from_annual_matrix(STATES, printed_matrix(slow))
    assert again.mean_life() == pytest.approx(slow.models()["sequences"].mean_life(), rel=0.005)
    assert "Transition rates a year" in str(quick)  # whose annual matrix is not I + Q
    again = quakelife.MarkovChain(STATES, printed_matrix(quick))
    assert again.mean_life() == pytest.approx(quick.models()["sequences"].mean_life())


def test_with_aftershocks_the_parameters_are_those_of_clusters():
    clusters = {"increments": GAMMA | {"damaging_rate": 0.03}, "back_to_back": chain(0.02)}
    calibration = quakelife.read_calibration(
        {"increments": GAMMA, "markov": {"back_to_back": chain(0.01)}, "clusters": clusters}
    )
    assert re.search(r"Damaging clusters a year +0.03000", str(calibration))
    assert printed_matrix(calibration)[0, 1] == 0.02


def test_parameters_say_what_they_lack():
    repair = [[1, 0, 0], [0.5, 0.5, 0], [0, 0, 1]]
    calibration = quakelife.read_calibration(
        {"increments": GAMMA, "markov": {"sequences": chain(0.01, repair=repair)}}
    )
    increments, matrix = calibration.leading_parameters().values()
    assert increments.lacking == matrix.lacking == "yearly repair"  # the chain adds it to its matrix
    assert str(calibration).count("These values leave out yearly repair.") == 2


def test_warnings_come_by_their_effect_and_otherwise_in_order():
    with collect_notices() as inner:
        notify("model.fit", "read so")
        notify("model.fit", "measured", apart(0.3, 0.1))
        notify("model.fit", "unused")
        notify("model.fit", "large", LARGE)
    with collect_notices() as outer:
        pass_on(pickle.loads(pickle.dumps(inner)))
    assert [notice.text for notice in by_effect(outer)] == ["measured", "large", "read so", "unused"]


def test_a_run_puts_a_small_suite_before_a_key_that_is_not_used(write_study, no_report, few_resamples):
    study = write_study(ida={"runs_per_record": 9})
    with collect_texts():
        warnings = quakelife.run(study, study.with_name("out"), jobs=1).calibration.warnings
    assert warnings[0].startswith("The suite has only 4 records")
    assert "ida.runs_per_record is not used" in warnings[-1]
