"""Follows the manual's how-tos as a reader would."""

import json
import re
import shlex
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest

import quakelife
from quakelife.study.reading import read_content, read_study


@pytest.fixture
def follow(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)

    def page(name):
        text = (Path(__file__).parents[1] / "docs/how-to" / name).read_text(encoding="utf-8")
        for prose, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.S):
            if saved := re.search(r"Save this as `(.+?)`", prose):
                Path(saved[1]).write_text(block, encoding="utf-8")
            elif language == "python":
                exec(block, {})
            elif language == "sh":
                for program, *arguments in map(shlex.split, block.splitlines()):
                    done = command(*arguments)
                    assert (program, done.status) == ("quakelife", 0), done.err
            else:
                assert language in ("console", "toml")
        return text

    return page


@pytest.mark.usefixtures("few_resamples")
def test_results_from_elsewhere(follow, no_figures):
    no_figures += ["responses", "fragility", "hazard"]
    follow("own-analyses.md")
    stripes, pairs, published, typed = (
        quakelife.read_calibration(f"results/{name}") for name in ("stripes", "pairs", "published", "typed")
    )
    assert quakelife.read_calibration("results/counts").imported.shocks == [120]
    assert stripes.increments and stripes.imported.collapses == 4 and not stripes.markov
    assert np.allclose(
        published.markov.back_to_back.rates, pairs.markov.back_to_back.rates, rtol=1e-9, atol=0
    )
    assert typed.failure_probability["cluster_back_to_back"] > typed.failure_probability["back_to_back"]
    assert Path("results/typed/aftershocks/M6.1_8km_moderate.csv").is_file()
    assert Path("results/pairs/figures/responses.png").stat().st_size


def test_a_model_of_ones_own_is_as_its_study_says(follow):
    follow("opensees.md")
    pushed = json.loads(Path("results/frame-pushover/pushover.json").read_text(encoding="utf-8"))
    study = read_study("frame.toml").study
    assert pushed["period_s"] == pytest.approx(study.structure.period_s, rel=0.01)
    assert pushed["suggested_yield_drift"] == pytest.approx(study.structure.yield_drift, rel=0.05)


@pytest.mark.usefixtures("few_resamples")
def test_from_a_pushover_curve_to_an_export(follow, no_figures, monkeypatch):
    monkeypatch.setattr("quakelife.stages.plan.USUAL_LIVES", 250)
    no_figures.append("pushover")
    tutorial = follow("calibrate.md")
    assert len(list(Path("records").iterdir())) == 8
    assert Path("results/frame/figures/pushover.png").is_file()
    page = Path("results/frame/report.html").read_text(encoding="utf-8")
    period = float(re.search(r"<dt>Period</dt><dd>([\d.]+) s", page)[1])
    assert f"here {period:.2f} s" in tutorial
    calibration = quakelife.read_calibration("results/frame")
    at_failure = 0.03 * 9.6 / 1.286 / calibration.structure.yield_displacement_m
    assert calibration.increments.ductility_capacity == round(at_failure, 1)
    functions = ElementTree.parse("fragility.xml").iterfind(".//{*}fragilityFunction")
    assert [function.get("id") for function in functions] == [f"frame/DS{state}" for state in range(4)]


@pytest.mark.usefixtures("few_resamples", "no_figures")
def test_from_a_table_of_storeys(follow, far_field, monkeypatch):
    monkeypatch.setattr("quakelife.records.reading.load_suite", lambda name: far_field[:6])
    tutorial = follow("stick.md")
    calibration = quakelife.read_calibration("results/building")
    assert calibration.structure.in_words() in tutorial
    assert calibration.structure.storey_heights_m == [4, 3.2, 3.2]
    assert 0 < calibration.answer.drift.failure_probability < 1
    pushed = json.loads(Path("results/building-pushover/pushover.json").read_text())
    assert pushed["period_s"] == pytest.approx(calibration.structure.period_s, rel=1e-4)


@pytest.mark.usefixtures("few_resamples", "no_figures")
def test_an_interval_for_the_hazard_and_the_structure(follow, short_records, monkeypatch):
    monkeypatch.setattr("quakelife.records.reading.load_suite", lambda name: short_records)
    monkeypatch.setattr("quakelife.study.uncertainty.USUAL_SAMPLES", 32)
    tables = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", follow("uncertainty.md"), re.S)))
    assert tables == {key: read_content("uncertain-pinching")[1][key] for key in ("hazard", "uncertainty")}
    answer = quakelife.read_calibration("results/uncertain-pinching").answer.drift
    assert {"branches", "records", *tables["uncertainty"]} <= answer.sources.keys()
    assert (
        answer.interval[0] < answer.failure_probability / 2 < answer.failure_probability < answer.interval[1]
    )
    assert ElementTree.parse("fragility.xml").find(".//{*}fragilityFunction") is not None


@pytest.mark.usefixtures("shared_opensees")
def test_building_classes(follow, no_figures, short_records, monkeypatch):
    monkeypatch.setattr("quakelife.records.reading.load_suite", lambda name: short_records)
    no_figures.append("map_annual_loss")
    follow("classes.md")
    rows = pandas.read_csv("results/classes/sweep.csv")
    assert rows["lon"].tolist() == [13.4, 14.21] * 2 and rows["damping"].tolist() == [0.05, 0.05, 0.06, 0.06]
    assert rows["limit_1"].tolist() == pytest.approx(0.75 * np.repeat([0.013, 0.017285], 2), rel=1e-5)
    assert rows["annual_loss"][0] > rows["annual_loss"][2] > rows["annual_loss"][3]
    mapping = pandas.read_csv("results/classes/openquake/taxonomy_mapping.csv", index_col="taxonomy")[
        "risk_id"
    ]
    assert mapping["CR/LFINF+CDL/H:4"] == "CR/LFINF+CDL/H:4/DS0" and "CR/LFINF+CDL/H:4/DS2" in mapping
    for model in ("fragility", "vulnerability"):
        functions = ElementTree.parse(f"results/classes/openquake/{model}.xml").iterfind(
            f".//{{*}}{model}Function"
        )
        assert [function.get("id") for function in functions] == mapping.tolist()


@pytest.mark.usefixtures("few_resamples", "shared_opensees")
def test_whether_a_retrofit_pays(follow, no_figures, short_records, monkeypatch):
    monkeypatch.setattr("quakelife.records.reading.load_suite", lambda name: short_records)
    follow("compare.md")
    found = json.loads(Path("results/asbuilt-vs-frp/comparison.json").read_text(encoding="utf-8"))
    a, b = (quakelife.read_calibration(f"results/{name}").losses for name in ("asbuilt", "frp"))
    assert 0 < found["losses"]["benefit_cost_ratio"] == (a.present_value - b.present_value) / 0.05
    assert found["losses"]["downtime_days_saved"] == a.annual_downtime_days - b.annual_downtime_days
    assert found["losses"]["left_in_place"]["benefit"] == pytest.approx(
        a.left_in_place.present_value - b.left_in_place.present_value
    )
    assert 0 < found["drift"]["failure_ratio"] < 1 and list(found["differences"]) == ["criterion"]
    assert "Benefit over cost" in Path("results/asbuilt-vs-frp/report.html").read_text(encoding="utf-8")
