"""Engineers' own files, against values read off them."""

import json

import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.structures.pushover_file import read_pushover
from quakelife.study.sweep_csv import read_named_rows


@pytest.fixture
def files(corpus):
    folder = corpus.parent / "cases/files"
    if not folder.is_dir():
        pytest.skip("there is no cases/files beside the corpus")
    return folder


@pytest.mark.parametrize(
    ("arguments", "measure", "level", "rate"),
    [
        ("hazard_nz_nshm2022.csv --measure SA(0.5)", "SA(0.5)", 0.5, 0.014629),
        ("hazard_ntc_allegato_b.csv", "PGA", 0.094255, 1 / 475),
        ("hazard_nsha18_SA(1.0).csv", "SA(1)", 0.015105, 0.0021022),
        ("hazard_rcrisis.gra --measure SA(0.5) --units gal", "SA(0.5)", 371.162 / 980.665, 0.00437593),
    ],
)
def test_hazard(command, files, arguments, measure, level, rate):
    name, *flags = arguments.split()
    curve = json.loads(command("hazard", files / name, *flags, "--json").out)
    point = np.argmin(np.abs(np.array(curve["sa_g"]) - level))
    assert curve["measure"] == measure
    assert (curve["sa_g"][point], curve["annual_rate"][point]) == pytest.approx((level, rate), rel=5e-5)


def test_a_catalogues_clusters_count(command, files, tmp_path):
    assert "holds 5 events, too few" in command("run", files / "study_catalogue.toml", "--out", tmp_path).err


@pytest.mark.parametrize(
    ("file", "name"),
    [("sweep_line_break.csv", "weak frame\n(as built)"), ("sweep_starred_name.csv", "*baseline")],
)
def test_a_sweep_keeps_its_structures(files, file, name):
    rows = read_named_rows(files / file, ("period_s", "weight_kN", "yield_force_kN"), ("name",))
    assert [list(row.values()) for row in rows.values()] == [
        [name, 0.5, 900, 95],
        ["strong frame", 0.5, 1500, 300],
    ]


def test_a_pushover_ends_before_its_failed_step(files):
    with collect_texts() as notices:
        curve = read_pushover(files / "pushover_opensees_diverged.csv")
    assert (curve.end, curve.strength) == pytest.approx((0.4656, 7283e3), rel=1e-4)
    assert "last 1 row(s) are left out" in notices[0]
