"""The Markov examples against rates from a separate script on the same records and curve."""

from dataclasses import replace

import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.stages.readings import prepare
from quakelife.stages.run import run_study
from quakelife.stages.setup import Setup
from quakelife.study.reading import read_study

UPPER = np.triu_indices(5, 1)
EPP_BACK_TO_BACK = [2.73e-2, 5.45e-3, 9.92e-4, 5.13e-4, 6.88e-3, 1.03e-3, 5.10e-4, 1.47e-3, 5.40e-4, 9.41e-4]
LIVES = {  # their number, rates and mean life
    "markov-epp": (
        200_000,
        [2.74e-2, 5.46e-3, 1.03e-3, 4.35e-4, 7.08e-3, 1.02e-3, 4.44e-4, 1.72e-3, 4.75e-4, 9.30e-4],
        1323,
    ),
    "markov-pinching": (
        5000,
        [2.62e-2, 5.43e-3, 8.5e-4, 1.29e-3, 6.41e-3, 8.5e-4, 1.36e-3, 1.50e-3, 1.50e-3, 3.31e-3],
        507,
    ),
}


def calibrate(example, folder, **states):
    source = read_study(example)
    study = source.study
    changes = {
        "states": study.states.model_copy(update=states),
        "bootstrap": study.bootstrap.model_copy(update={"resamples": 40}),
    }
    with collect_texts():
        return run_study(
            prepare(replace(source, study=study.model_copy(update=changes))), folder, Setup()
        ).calibration


@pytest.mark.parametrize(("target", "mean_life"), [(0.0, 1716), (0.5, 1291), (1.0, 487)])
def test_back_to_back(tmp_path, no_report, few_resamples, target, mean_life):
    calibration = calibrate("markov-epp", tmp_path, methods=["back_to_back"], lives=0, target=target)
    chain = calibration.markov.back_to_back
    assert chain.mean_lifetime_years == pytest.approx(mean_life, rel=0.05)
    if target == 0.5:
        assert np.array(chain.rates)[UPPER] == pytest.approx(EPP_BACK_TO_BACK, rel=0.05)
        assert calibration.failure_probability["back_to_back"] == pytest.approx(0.0260, rel=0.05)


@pytest.mark.parametrize("example", LIVES)
def test_lives_within_three_standard_errors(tmp_path, no_report, few_resamples, example):
    their_lives, rates, mean_life = LIVES[example]
    chain = calibrate(example, tmp_path, methods=["sequences"], lives=5000).markov.sequences
    both = 1 + 5000 / their_lives
    errors = np.sqrt(both / np.array(chain.transition_counts)[UPPER])
    assert (np.abs(np.log(np.array(chain.rates)[UPPER] / rates)) < 3 * errors).all()
    assert chain.mean_lifetime_years == pytest.approx(mean_life, rel=3 * np.sqrt(both / 5000))


def test_on_an_epp_structure_the_empirical_increments_are_exact(default_run):
    calibration = default_run.calibration
    assert calibration.model_error["empirical"].largest_gap < 1.63 / np.sqrt(
        calibration.simulation.lives
    )  # 1 % level
    assert calibration.model_error["gamma_moments"].largest_gap > 0.1
    assert calibration.recommendation.models == {"increments": "empirical", "drift": "sequences"}
