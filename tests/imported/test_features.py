"""Imported results beside the other features: they answer as the structure that they came from does."""

import json

import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife

pytestmark = pytest.mark.usefixtures("few_resamples")

SITE = """
[hazard]
ground_motion = { model = "sabetta_pugliese_1996", site_class = "rock" }
aftershocks = { smallest_magnitude = 4.6 }
[[hazard.sources]]
kind = "fault"
distance_km = 12
magnitude = 6.3
occurrence = { model = "erlang", mean_years = 50, shape = 4, elapsed_years = 60 }
"""
EXTENSIONS = (
    "repair = [[1, 0, 0], [0.3, 0.7, 0], [0, 0, 1]]\ndegradation = [[0.99, 0.01, 0], [0, 1, 0], [0, 0, 1]]\n"
)
SUMMED = "increments = { ductility_capacity = 3.3 }\naging = { shape_rate = 0.05, rate = 10 }\n"
STRUCTURE = """
structure = { model = "epp", period_s = 0.5, weight_kN = 100, yield_force_kN = 19.6, damping = 0.05, height_m = 1 }
records = { paths = ["motions"], weights = "equal" }
[states]
drifts = [0.02, 0.04]
methods = ["back_to_back"]
lives = 0
fragility_fit = "likelihood"  # as published curves are, the same under any hazard
"""
EARTHQUAKE = ["--magnitude", 6.2, "--distance", 5, "--state", "DS1", "--json"]


@pytest.fixture
def run(tmp_path, monkeypatch, write_study):
    monkeypatch.chdir(tmp_path)

    def study(name, text, report=False):
        (tmp_path / f"{name}.toml").write_text(text + SITE, encoding="utf-8")
        with collect_texts():
            return quakelife.run(f"{name}.toml", report=report)

    return study


def test_aftershocks_memory_aging_and_repair_give_the_structures_own_answers(run, command, no_figures):
    ours = run("ours", SUMMED + STRUCTURE + EXTENSIONS)
    ours.table("ida").to_csv("ida.csv")
    with collect_texts():
        quakelife.export(ours.calibration, to="pelicun", out="curves.csv")
    at_yield = ours.calibration.structure.yield_displacement_m
    table = (
        f'file = "ida.csv"\nkind = "ida"\nintensity = "sa_g"\ndemand = "peak_m"\nyield_demand = {at_yield}\n'
    )
    summed = run(
        "summed", SUMMED + f'intensity.measure = "SA(0.5)"\n[responses]\n{table}', report=True
    ).calibration
    chain = run("chain", '[fragilities]\nfile = "curves.csv"\n' + EXTENSIONS, report=True).calibration

    assert summed.failure_probability | chain.failure_probability == pytest.approx(
        ours.calibration.failure_probability, rel=1e-5
    )
    assert {"renewal_empirical", "cluster_gamma"} <= summed.failure_probability.keys()
    assert {"renewal_back_to_back", "cluster_back_to_back"} <= chain.failure_probability.keys()
    assert chain.leaves_out["back_to_back"] == ["aftershocks", "fault_memory"]
    own, theirs = (
        json.loads(command("aftershocks", f"{name}.toml", *EARTHQUAKE).out) for name in ("ours", "chain")
    )
    assert theirs["failure_probability"] == pytest.approx(own["failure_probability"], rel=1e-6)
    assert "has no damage states" in command("aftershocks", "summed.toml", *EARTHQUAKE).err
    assert json.loads(command("hazard", "chain.toml", "--json").out)["measure"] == "SA(0.5)"


def test_a_cloud_with_users_text_is_reported_reopened_and_exported(run, command, no_figures, tmp_path):
    no_figures += ["responses", "damage_given_intensity"]
    random, heading = np.random.default_rng(1), r"<b>$\drift$"
    sa_g = np.exp(random.normal(-1, 0.8, 80))
    rows = "".join(f"{own},{0.03 * own * np.exp(random.normal(0, 0.3))}\n" for own in sa_g)
    (tmp_path / "cloud.csv").write_text(f"SA(0.5) [g],{heading}\n{rows}", encoding="utf-8")
    table = f"file = 'cloud.csv'\nkind = 'cloud'\nintensity = 'SA(0.5)'\ndemand = '{heading}'\nyield_demand = 0.005\n"
    results = run("cloud", SUMMED + f"states.limits = [0.01, 0.03]\n[responses]\n{table}", report=True)

    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$" in page and heading not in page
    assert results.calibration.leaves_out["single_shock"] == ["aging", "aftershocks", "fault_memory"]
    reopened = quakelife.Results(results.folder)
    assert reopened.table("imported").sa_g.tolist() == pytest.approx(sa_g)
    assert reopened.figure("fragility").axes
    assert (
        command("export", results.folder / "calibration.json", "--to", "openquake", "--out", "new.xml").status
        == 0
    )
    again = run("again", 'fragilities.file = "new.xml"\n').calibration
    assert again.imported.rates == pytest.approx(results.calibration.imported.rates)
    listed = run(
        "listed", 'intensity.measure = "SA(0.5)"\nfragilities.file = "results/cloud/tables/from_new.csv"\n'
    )
    assert listed.calibration.imported.rates == pytest.approx(again.imported.rates)
    for name in ("ida", "pushover", "sweep"):
        assert "no structure to analyse" in command(name, "cloud.toml").err


def test_one_curve_from_new_is_one_shock_alone_with_every_feature_of_a_chain(run, command, no_figures):
    typed = 'intensity.measure = "SA(0.5)"\n[fragilities]\nmedian_g = [[0.9]]\ndispersion = 0.4\n'
    results = run("one", typed + "degradation = [[0.999, 0.001], [0, 1]]\n", report=True)
    found, failure = results.calibration, results.calibration.failure_probability
    assert "model.leaves_out" in found.warning_codes and "back-to-back" not in str(found)
    assert found.answer.drift.model == "renewal_back_to_back"
    assert 1 - failure["back_to_back"] == pytest.approx((1 - failure["single_shock"]) * 0.999**50)
    assert failure["cluster_back_to_back"] > failure["back_to_back"]
    days = command("aftershocks", "one.toml", *EARTHQUAKE[:4], "--state", "DS0", "--json")
    assert 0 < np.max(json.loads(days.out)["failure_probability"]) < 1
    with collect_texts():
        quakelife.export(found, to="openquake", out="one.xml")
    assert run("again", 'fragilities.file = "one.xml"\n').calibration.imported.rates == pytest.approx(
        found.imported.rates
    )
