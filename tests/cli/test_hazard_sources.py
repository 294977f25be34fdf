"""`hazard` and `run` on a study with sources."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import quakelife
from quakelife.study.reading import examples

POINT = """
name = "<b>site</b>"
[hazard]
measure = "PGA"
levels_g = [0.1, 0.3]
[hazard.ground_motion]
model = "ambraseys_1996"
site_class = "rock"
[[hazard.sources]]
name = "<i>fault</i>"
kind = "fault"
distance_km = 10
magnitude = 6.5
rate = 0.01
"""
AFTERSHOCKS = "[hazard.aftershocks]\nsmallest_magnitude = 4.5\n"
MEMORY = """[hazard.sources.occurrence]
model = "brownian_passage_time"
mean_years = 750
aperiodicity = 0.43
elapsed_years = 750
"""
LOG_MEDIAN_PGA = -1.48 + 0.266 * 6.5 - 0.922 * math.log10(math.hypot(10, 3.5))  # Ambraseys et al. 1996


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        (tmp_path / "site.toml").write_text(text)
        return "site.toml"

    return write


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("quakelife.report.page.save_chart", lambda chart, folder: b"")


def test_the_example_gives_the_computed_rates_and_the_thesis_figures(command, tmp_path):
    found = json.loads(command("hazard", "area-source", "--json", "--out", tmp_path).out)
    at = [found["sa_g"].index(level) for level in (0.1, 0.3)]
    alone, sequences = (np.array(found[key])[at] for key in ("mainshock_annual_rate", "annual_rate"))
    assert alone == pytest.approx([4.543e-3, 2.541e-4], rel=0.005)
    assert sequences / alone - 1 == pytest.approx([0.182, 0.270], rel=0.01)
    increase = pd.read_csv(tmp_path / "tables/uniform_hazard_increase.csv").increase_percent
    assert increase.max() == pytest.approx(10, abs=2)  # the thesis: up to about 10 %
    assert len(list(tmp_path.glob("figures/*.png"))) == 6
    assert (tmp_path / "report.html").read_text().count("<figure") == 6


def test_one_magnitude_at_one_distance_has_the_closed_form(command, study, undrawn, tmp_path):
    found = json.loads(command("run", study(POINT), "--json").out)
    assert found["annual_rate"] == pytest.approx(0.01 * norm.sf(np.log10([0.1, 0.3]), LOG_MEDIAN_PGA, 0.25))
    assert "mainshock_annual_rate" not in found
    spectra = pd.DataFrame(found["uniform_hazard"]).query("period_s == 0")
    expected = 10 ** norm.isf(100 / np.array([475, 2475]), LOG_MEDIAN_PGA, 0.25)
    assert spectra.sa_g.to_numpy() == pytest.approx(expected, rel=0.005)
    assert found["sources"][0]["event_probability"] == pytest.approx(1 - math.exp(-0.5))
    page = (tmp_path / "results/b-site-b/report.html").read_text()
    assert "&lt;i&gt;fault" in page
    assert "<b>site" not in page


def test_aftershock_hazard_agrees_with_the_sequence_curve(command, study, undrawn):
    path = study(POINT + AFTERSHOCKS)
    found = json.loads(command("hazard", path, "--magnitude", 6.5, "--distance", 10, "--json").out)
    after = found["after_mainshock"]
    assert after["expected_aftershocks"] == pytest.approx(15.10, abs=0.005)
    spared = (1 - np.array(found["mainshock_annual_rate"]) / 0.01) * (1 - np.array(after["probability"]))
    assert found["annual_rate"] == pytest.approx(0.01 * (1 - spared), rel=1e-3)
    assert "15.1 aftershocks" in command("hazard", path, "--magnitude", 6.5, "--distance", 10).out


def test_a_fault_with_memory_gives_its_event_probability(command, study, undrawn, tmp_path):
    out = command("hazard", study(POINT.replace("rate = 0.01\n", MEMORY)), "--out", "out").out
    assert "0.1405" in out
    assert "Probability in 50 years" not in out  # which would be Poisson's
    assert "Time since the last earthquake" in (tmp_path / "out/report.html").read_text()


def test_a_structure_sets_the_period_unless_a_measure_is_asked_for(command, study, undrawn):
    structure = examples()["sulmona-epp"].read_text().split("[hazard]")[0]
    sources = "[hazard]" + POINT.split('"PGA"')[1]
    path = study(f"{structure}{sources}[increments]\nductility_capacity = 3\n")
    assert json.loads(command("hazard", path, "--json").out)["measure"] == "SA(0.5)"
    assert json.loads(command("hazard", path, "--json", "--measure", "pga").out)["measure"] == "PGA"


def test_a_new_report_removes_only_the_last_one(command, study, undrawn, tmp_path):
    command("hazard", study(POINT + AFTERSHOCKS), "--out", "out")
    tables = tmp_path / "out/tables"
    (tables / "mine.csv").write_text("mine")
    assert (tables / "aftershock_hazard.csv").exists()
    assert command("hazard", study(POINT), "--out", "out").status == 0
    assert not (tables / "aftershock_hazard.csv").exists()
    assert (tables / "mine.csv").exists()


@pytest.mark.parametrize("name", ["calibration.json", "report.html"])
def test_other_results_are_never_overwritten(command, study, tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("mine")
    assert "would be lost" in command("hazard", study(POINT), "--out", "out").err
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("text", "flags", "remedy"),
    [
        (POINT.replace('measure = "PGA"', ""), [], "hazard.measure is missing"),
        (POINT + '[records]\nsuite = "p695-far-field"', [], "structure is missing"),
        (POINT, ["--magnitude", 6], "both --magnitude and --distance"),
        (POINT, ["--magnitude", 6, "--distance", 5], "Add [hazard.aftershocks]"),
        (POINT + AFTERSHOCKS, ["--magnitude", "nan", "--distance", 5], "up to 10"),
        (POINT + AFTERSHOCKS, ["--magnitude", 6, "--distance", -5], "from 0 to 1000"),
        (POINT, ["--years", 30], "under [lifetime]"),
        (POINT, ["--measure", "PGV"], "Give PGA"),
        (POINT, ["--measure", "SA(3.0)"], "site.toml: Ambraseys"),
    ],
)
def test_refusals_give_the_cure_and_write_nothing(command, study, tmp_path, text, flags, remedy):
    refused = command("hazard", study(text), *flags)
    assert refused.status == 1
    assert remedy in refused.err
    assert not (tmp_path / "results").exists()


def test_a_source_rarer_than_the_return_periods_has_no_spectrum(command, study, undrawn):
    found = json.loads(command("hazard", study(POINT.replace("0.01", "0.0001") + AFTERSHOCKS), "--json").out)
    assert found["uniform_hazard"]["sa_g"] == []


def test_a_curve_has_no_aftershock_hazard(command):
    assert "needs a study with sources" in command("hazard", "sulmona-epp", "--magnitude", 6).err


def test_python_run_names_the_command():
    with pytest.raises(quakelife.InputError, match="quakelife hazard area-source"):
        quakelife.run("area-source")


def test_the_schema_covers_every_kind_of_study(command):
    schema = json.loads(command("schema", "study").out)
    assert {"structure", "responses", "fragilities", "hazard", "sweep"} <= schema["properties"].keys()
    assert "required" not in schema
