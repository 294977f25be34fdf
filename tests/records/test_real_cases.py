"""Real files that are easily misread, through the commands of their index."""

import csv
import json
import re
import shlex

import pytest

# By file: what to compare, and for each record its samples, its step, that value, and whether it is vertical.
EXPECTED = {
    "step_ezgm/": ("sa_g", [(2200, 0.005, 0.1075, 0), (1000, 0.02, 0.1788, 0), (4172, 0.01, 0.1988, 0)]),
    "step_iidap/": ("sa_g", [(2999, 0.01, 0.812, 0), (2200, 0.02, 0.540, 0)]),
    "step_sorted/": ("pga_g", [(12000, 0.02, 0.3174, 0)]),
    "cwb_TCU049.txt": (
        "pga_g",
        [(3300, 0.005, 0.1815, 1), (3300, 0.005, 0.2467, 0), (3300, 0.005, 0.2788, 0)],
    ),
    "RSN137_TABAS_BAJ-V1.txt": ("pga_g", [(1950, 0.02, 0.02911, 1)]),
    "bbp_station.peer_z.acc": ("pga_g", [(4096, 0.025, 0.08758, 1)]),
    "across_elCentro.g3": ("pga_g", [(1559, 0.02, 0.31882, 0)]),
    "notime_VSK1.txt": (
        "pga_g",
        [(3500, 0.01, 0.08141, 0), (3500, 0.01, 0.09621, 0), (3500, 0.01, 0.05646, 1)],
    ),
    "asa_ACAC8903.101": (
        "pga_g",
        [(2456, 0.01, 0.005384, 1), (2456, 0.01, 0.01213, 0), (2456, 0.01, 0.008137, 0)],
    ),
    "csmnc_ua0004.dat": ("pga_g", [(8800, 0.005, 0.003327, 0)]),
    "bhrc_5522-1.V1": (
        "pga_g",
        [(3500, 0.005, 0.01595, 0), (3500, 0.005, 0.00765, 1), (3500, 0.005, 0.01042, 0)],
    ),
    "usc_017m30bt.s0a": ("pga_g", [(1887, 0.02, 0.2472, 0)]),
    "smc_trailing_nul.smc": ("pga_g", [(5600, 8.1318 / 5599, 0.2329, 0)]),
    "jma_AA06EA01.csv": (
        "pga_g",
        [(6000, 0.01, 0.2858, 0), (6000, 0.01, 0.2234, 0), (6000, 0.01, 0.1473, 1)],
    ),
    "reqpy_E12140_Matched.AT2": ("pga_g", [(7814, 0.005, 0.6555, 0)]),
}


@pytest.fixture
def run_case(corpus, command, monkeypatch):
    folder = corpus.parent / "cases/files"
    if not folder.is_dir():
        pytest.skip("there is no cases/files beside QUAKELIFE_CORPUS")
    monkeypatch.chdir(folder)
    with (folder / "index.csv").open(encoding="utf-8") as file:
        commands = {row["file"]: re.sub(r" [(\[].*", "", row["command"]) for row in csv.DictReader(file)}
    return lambda name: command(*shlex.split(commands[name])[1:], "--json")


@pytest.mark.parametrize("name", EXPECTED)
def test_the_command_gives_the_right_value(run_case, name):
    key, expected = EXPECTED[name]
    done = run_case(name)
    found = [(own["samples"], own["dt_s"], own[key], own["vertical"]) for own in json.loads(done.out)]
    assert found == [
        (samples, pytest.approx(dt), pytest.approx(value, rel=1e-3), bool(vertical))
        for samples, dt, value, vertical in expected
    ]
    assert "index.csv" not in done.err and "gives a peak" not in done.err


def test_asdf_is_refused_by_name(run_case):
    done = run_case("asdf_excerpt.h5")
    assert done.status and all(word in done.err for word in ("HDF5", "ASDF", "miniSEED"))


@pytest.mark.usefixtures("run_case", "no_report", "few_resamples")
def test_a_study_of_a_taiwanese_file_runs_on_its_horizontals(command, tmp_path):
    done = command("run", "study_cwb.toml", "--out", tmp_path / "out")
    assert done.status == 0
    assert "Vertical components are left out: cwb_TCU049 U." in done.err
    assert "--columns (`columns` in a study) is not used" in done.err
