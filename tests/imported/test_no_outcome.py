"""Analyses that broke off or have no row, against the same table with its collapses marked."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quakelife.common.messages import InputError
from quakelife.study.reading import read_study

from .tables import DRIFT, SA, SUMMED, responses, warned

pytestmark = pytest.mark.usefixtures("few_resamples")

CAPACITIES = stats.lognorm(0.4, scale=0.7).ppf(np.arange(0.5, 30) / 30)
LEVELS = [0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.1]  # four records stand them all


def marked(levels=LEVELS, to_the_end=False):
    rows = [
        (record, level, 0.01 * level / capacity if level < capacity else np.inf)
        for record, capacity in enumerate(CAPACITIES)
        for level, before in zip(levels, [0, *levels], strict=False)
        if before < capacity or to_the_end
    ]
    return pd.DataFrame(rows, columns=["record", SA, DRIFT])


def broken(table):
    return table.replace(np.inf, 0.008).assign(converged=table[DRIFT] < np.inf)


def absent(table):
    return table[table[DRIFT] < np.inf]


@pytest.fixture
def failure(calibrate):
    def run(table, kind, drifts=(0.004, 0.03), **keys):
        keys = responses(table, kind, yield_demand=None, **keys)
        return calibrate(responses=keys, states={"drifts": drifts}).answer.drift.failure_probability

    return run


@pytest.mark.parametrize(
    ("kind", "table", "spoil", "key"),
    [
        ("ida", marked(), broken, "non_convergence"),
        ("ida", marked(), absent, "missing_analyses"),
        ("stripes", marked(), broken, "non_convergence"),
        ("stripes", marked(), absent, "missing_analyses"),
        ("stripes", marked(to_the_end=True).drop(columns="record"), absent, "missing_analyses"),
        ("cloud", marked(to_the_end=True), broken, "non_convergence"),
    ],
)
def test_a_refusal_gives_both_answers_and_the_key_for_each(failure, kind, table, spoil, key):
    stated = {"missing_analyses": "unknown"} if (kind, spoil) == ("ida", broken) else {}
    with pytest.raises(InputError) as refusal:
        failure(spoil(table), kind, **stated)
    offers = re.findall(rf'is ([\d.e-]+): give {key} = "(\w+)" under', str(refusal.value))
    found = {reading: failure(spoil(table), kind, **stated | {key: reading}) for _, reading in offers}
    assert [float(shown) for shown, _ in offers] == pytest.approx(list(found.values()), rel=5e-3)
    assert found["collapse"] == pytest.approx(failure(table, kind, missing_analyses="unknown"), rel=1e-3)
    assert 0 < found["unknown"] < found["collapse"] / 1.1


def test_a_lone_limit_may_be_reached_by_collapses_alone(failure):
    assert failure(absent(marked()), "ida", [0.03], missing_analyses="collapse") == pytest.approx(
        failure(marked(), "ida", missing_analyses="unknown")
    )


def test_curves_that_were_stopped_keep_the_true_rate(calibrate, power_site):
    rows = [(n, level, 0.01 * level / own) for n, own in enumerate(CAPACITIES) for level in (0.3, 0.7)]
    keys = responses(pd.DataFrame(rows, columns=["record", SA, DRIFT]), "ida", yield_demand=None)
    found = calibrate(responses=keys | {"missing_analyses": "unknown"}, states={"drifts": [0.01, 0.03]})
    own = np.mean(power_site.rate(CAPACITIES, 0))
    assert found.imported.rates == pytest.approx([own, own * 3**-2.5], rel=0.01)
    assert warned(found, "no IDA curve reaches failure")


def test_close_readings_give_the_more_cautious_in_silence(calibrate):
    table = marked([*LEVELS, 1.4, 2])[:-1]
    found, *either = (
        calibrate(responses=responses(table, "ida", missing_analyses=reading), **SUMMED)
        for reading in (None, "collapse", "unknown")
    )
    assert found.answer == either[0].answer != either[1].answer
    assert not found.warnings


def test_collapses_that_cannot_be_are_not_taken_for_them(failure):
    table = marked(to_the_end=True).assign(converged=lambda own: own.index % 4 > 0)
    table = table[table[DRIFT] < np.inf]
    with pytest.raises(InputError, match=r'non_convergence = "unknown".*failures of the solver'):
        failure(table, "cloud")


def test_a_key_that_settles_nothing_is_named(calibrate):
    keys = responses(marked([*LEVELS, 2]), "ida", non_convergence="collapse")
    assert warned(calibrate(responses=keys, **SUMMED), "non_convergence is not used")


def test_the_pinching_examples_ida_in_steps_of_a_tenth_of_g(calibrate):
    """Its whole IDA gives 0.0636 from one shock, and its lives 0.0665."""
    table, example = pd.read_csv(Path(__file__).with_name("pinching_ida.csv")), read_study("markov-pinching")
    stood, hazard = table[DRIFT] < 0.1, {"curve": example.locate(example.study.hazard.curve)}

    def failure(file, **keys):
        keys = responses(file, "ida", yield_demand=None, **keys)
        found = calibrate(responses=keys, hazard=hazard, states={"drifts": example.study.states.drifts})
        return found.answer.drift.failure_probability

    whole = failure(table)
    assert whole == pytest.approx(0.0636, rel=0.05)
    assert failure(table[stood], missing_analyses="collapse") == pytest.approx(whole, rel=0.02)
    table = table.assign(**{DRIFT: table[DRIFT].where(stood, 0.08), "converged": stood})
    assert failure(table, non_convergence="collapse") == pytest.approx(whole, rel=0.02)
