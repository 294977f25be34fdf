import json
import math
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from quakelife.study.reading import read_structure_study
from quakelife.study.structure import load_building

SCRIPT = """[structure]
model = "script"
script = "frames.py"
function = "shear_building"
length_unit = "m"
force_unit = "kN"
period_s = 0.5
damping = 0.05
yield_drift = 0.002
"""
MATERIAL = """[structure]
model = "material"
material = "Steel01"
arguments = [20.0, 1610.27, 0.0]
period_s = 0.5
weight_kN = 100
yield_force_kN = 19
damping = 0.05
"""
SHAPE = np.sin(math.pi / 7 * np.arange(1, 4)) / math.sin(3 * math.pi / 7)


@pytest.fixture
def push(command, tmp_path, monkeypatch):
    """Runs the command on a study's text, from the study's parent folder, and draws only if asked."""
    (tmp_path / "my study").mkdir()
    shutil.copy(Path(__file__).with_name("frames.py"), tmp_path / "my study")
    monkeypatch.chdir(tmp_path)

    def call(text, *options, draws=False):
        Path("my study/study.toml").write_text(text, encoding="utf-8")
        with monkeypatch.context() as patch:
            if not draws:
                patch.setattr("quakelife.plotting.saving.save_chart", lambda chart, folder: b"")
            return command("pushover", "my study/study.toml", *options)

    return call


def test_a_script_needs_no_period_or_yield_and_hardening_does_not_move_the_suggestion(push, command):
    study = SCRIPT.replace("period_s = 0.5\n", "").replace(
        "yield_drift = 0.002\n", 'demand = "storey_drift"\n'
    )
    study += "arguments = { hardening = 0.05 }\n"
    short, long = (
        json.loads(push(study, "--json", "--no-cycles", "--drift", drift).out) for drift in (0.01, 0.05)
    )
    assert short["period_s"] == pytest.approx(0.5, rel=0.01) and short["study_yield_drift"] is None
    assert long["yield"]["drift"] > 1.3 * short["yield"]["drift"]
    for facts in (short, long):
        assert facts["suggested_yield_drift"] == pytest.approx(60 / 8000 / 3, rel=0.05)
    assert "the study has" not in push(study, "--no-cycles").out
    assert "quakelife pushover finds it" in command("history", "my study/study.toml", "A=1").err


def test_the_printed_table_gives_the_equivalent_structure(push):
    done = push(SCRIPT, draws=True)
    assert (done.status, done.err) == (0, "")
    assert "m* 22.47 t, Γ 1.220" in done.out and "twin = true" in done.out
    assert f"yield_drift = {0.0075 / SHAPE[0] / 9:.3g}, as a roof drift; the study has 0.002" in done.out
    assert Path("results/study-pushover/figures/push.png").read_bytes().startswith(b"\x89PNG")

    pasted = done.out[done.out.index("[structure]\nmodel") : done.out.index("Nothing checks")]
    assert tomllib.loads(pasted)["structure"]["pushover"]["curve"].startswith("../results/")
    Path("my study/quick.toml").write_text(pasted, encoding="utf-8")
    building = load_building(read_structure_study("my study/quick.toml"))
    participation = SHAPE.sum() / (SHAPE @ SHAPE)
    assert [building.structure.period, building.structure.yield_force, building.height] == pytest.approx(
        [math.pi / math.sqrt(800) / math.sin(math.pi / 14), 60e3 / participation, 9], rel=1e-3
    )


@pytest.mark.parametrize(
    ("more", "options", "drift"),
    [
        ("", [], 0.02),
        ("[states]\ndrifts = [0.01, 0.04]", [], 0.05),
        ('demand = "storey_drift"', ["--drift", 0.03], 0.03),
        ("twin = true", ["--ductility", 4], 0.008),
    ],
)
def test_the_reach(push, more, options, drift):
    facts = json.loads(push(SCRIPT + more, *options, "--json", "--out", "out").out)
    assert facts == json.loads(Path("out/pushover.json").read_bytes())
    curve, cycles = (
        np.loadtxt(f"out/tables/{name}.csv", delimiter=",", skiprows=1) for name in ("monotonic", "cyclic")
    )
    assert [facts["monotonic"]["largest_drift"], curve[-1, 2]] == pytest.approx([drift] * 2, rel=1e-4)
    assert cycles[:, 1].min() == pytest.approx(-60, rel=1e-4)
    yield_drift = 0.0075 / 3 if "storey" in more else 0.0075 / SHAPE[0] / 9
    assert facts["yield"]["drift"] == pytest.approx(yield_drift, rel=0.02)  # a step spans the corner


def test_a_material_needs_no_height(push):
    out = push(MATERIAL, "--no-cycles").out
    assert "Γ 1.000" in out and "yields at 20.0 kN (0.200 g)" in out and "yield_force_kN is 19" in out
    assert "height_m" not in out and "Cyclic" not in out


def test_an_elastic_push_gives_no_table(push):
    done = push(MATERIAL, "--ductility", 0.5)
    assert "too little yielding" in done.err and "[structure.pushover]" not in done.out


def test_a_push_that_stops_says_so(push):
    study = SCRIPT.replace("shear_building", "brittle").replace("0.5", "0.628").replace("0.05", "0")
    study = study.replace("0.002", "0.007")
    done = push(study, draws=True)
    assert (
        "stops converging at a roof displacement of 0.0204 m" in done.err and "does not converge" in done.out
    )


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (
            MATERIAL.replace('"material"\nmaterial = "Steel01"\narguments = [20.0, 1610.27, 0.0]', '"epp"'),
            [],
            "no curve to find",
        ),
        (SCRIPT, ["--drift", 2], "write 0.02 for 2 %"),
        (SCRIPT, ["--drift", 0.02, "--ductility", 3], "Give one"),
        (MATERIAL, ["--drift", 0.02], "needs structure.height_m"),
        (MATERIAL, ["--ductility", "nan"], "0.1 to 1000"),
        (MATERIAL + "[recrods]", [], "Did you mean 'records'"),
    ],
)
def test_refusals(push, text, options, words):
    done = push(text, *options)
    assert done.status == 1 and words in done.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    "name", ["calibration.json", "responses.h5", "pushover.json", "tables/monotonic.csv"]
)
def test_other_files_are_not_lost(push, name):
    Path("out/tables").mkdir(parents=True)
    Path("out", name).write_text("mine")
    assert "Choose another folder" in push(MATERIAL, "--out", "out").err
    assert Path("out", name).read_text() == "mine"


def test_a_second_push_replaces_only_what_the_first_wrote(push):
    push(MATERIAL, "--out", "out")
    Path("out/tables/notes.csv").write_text("mine")
    assert push(MATERIAL, "--out", "out", "--no-cycles").status == 0
    assert sorted(path.name for path in Path("out/tables").iterdir()) == ["monotonic.csv", "notes.csv"]
    Path("out/tables/monotonic.csv").write_text("trimmed")
    assert "was changed since" in push(MATERIAL, "--out", "out").err
