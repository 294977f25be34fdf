"""Files that were once misread or refused, each against its right value."""

import json
import math
import shutil

import numpy as np
import pytest

from quakelife.hazard.disaggregation import read_disaggregation
from quakelife.hazard.measures import Measure


@pytest.fixture
def cases(corpus):
    return corpus.parent / "cases/tables"


@pytest.fixture
def hazard(cases, command, tmp_path):
    """Runs `quakelife hazard` on a case. The right values from sources are for point ruptures."""

    def call(name):
        if not name.endswith(".toml"):
            return command("hazard", cases / name, "--json")
        for model in cases.glob("*.xml"):
            shutil.copy(model, tmp_path)
        text = (cases / name).read_text().replace("[hazard]\n", '[hazard]\nruptures = "points"\n')
        (tmp_path / name).write_text(text)
        return command("hazard", tmp_path / name, "--json")

    return call


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("percent_in_title.xlsx", {0.2: -math.log1p(-0.005)}),
        ("units_row.csv", {0.05: 0.1, 0.5: 0.002}),
        ("hazard_curve-mean_7.csv", {0.1: 1.886e-3}),
        ("cb14_china.toml", {0.02: 6.33e-3, 0.05: 1.11e-3, 0.1: 8.18e-5}),
        ("cb14_japan_soft.toml", {0.1: 8.16e-3, 0.3: 2.39e-3, 1: 6.61e-5}),
        ("cb14_deep.toml", {0.001: 0.01}),
        ("far_fault.toml", {0.1: 9.22e-3, 0.3: 9.36e-4}),
    ],
)
def test_rates(hazard, name, expected):
    shown = hazard(name)
    curve = json.loads(shown.out)
    rates = np.interp(list(expected), curve["sa_g"], curve["annual_rate"])
    assert rates == pytest.approx(list(expected.values()), rel=0.003)
    assert "RuntimeWarning" not in shown.err


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Mag_Dist-mean-0_7.csv", "is a disaggregation"),
        ("two_branches.toml", "individual_rlzs"),
        ("deep.toml", "within about 20 km of the surface"),
    ],
)
def test_refusals(hazard, name, cause):
    shown = hazard(name)
    assert shown.status == 1 and cause in " ".join(shown.err.split())


def test_the_scenario_of_a_disaggregation(cases):
    (found,) = read_disaggregation([cases / "Mag_Dist-mean-0_7.csv"], Measure("SA", 0.5), None)
    assert found.share @ found.magnitude == pytest.approx(6.27, abs=0.005)
    assert found.share @ found.distance_km == pytest.approx(15.5, abs=0.1)
