import ast
import json
import pickle
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import quakelife
from quakelife.engines.opensees import workers
from quakelife.records.formats import columns
from quakelife.store.publication import files_in

pytestmark = [
    pytest.mark.usefixtures("few_resamples", "shared_opensees"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]


def lines(figure):
    return [line.get_xydata().tolist() for axes in figure.axes for line in axes.lines]


def test_every_figure_of_a_report_is_to_be_had(default_run):
    settings = dict(matplotlib.rcParams)
    for path in default_run.folder.glob("figures/*.png"):
        figure = default_run.figure(path.stem)
        assert isinstance(figure, Figure) and figure.axes
    assert default_run.figure("ida") is not default_run.figure("ida")
    assert dict(matplotlib.rcParams) == settings
    with pytest.raises(quakelife.InputError, match=r"no figure 'IDA curves'\. The figures are .*lifetime"):
        default_run.figure("IDA curves")


def test_results_keep_their_figures_when_pickled_and_when_the_next_run_takes_their_folder(study):
    first = quakelife.run(study, report=False)
    before = lines(quakelife.Results(first.folder).figure("hazard"))
    study["structure"]["yield_force_kN"] = 30
    assert lines(quakelife.run(study, report=False).figure("hazard")) != before
    assert (
        lines(first.figure("hazard")) == lines(pickle.loads(pickle.dumps(first)).figure("hazard")) == before
    )


def test_a_study_given_with_a_folder_is_not_needed_and_says_so(default_run):
    with pytest.warns(quakelife.QuakelifeWarning, match="does not use `study`"):
        opened = quakelife.Results(default_run.folder, study="moved.toml")
    assert lines(opened.figure("hazard")) == lines(default_run.figure("hazard"))


def test_without_a_report_the_calibration_is_the_same_and_no_stale_report_stays(
    write_study, command, tmp_path, no_figures
):
    whole = quakelife.run(write_study(), tmp_path / "out", jobs=1).calibration
    (tmp_path / "out/tables/mine.csv").write_text("mine")
    assert "Results: " in command("run", write_study(), "--out", tmp_path / "out", "--no-report").out
    assert files_in(tmp_path / "out") == ["calibration.json", "responses.h5", "tables/mine.csv"]
    assert not (tmp_path / "out/figures").exists()
    plain = quakelife.read_calibration(tmp_path / "out")
    assert plain.model_dump(exclude={"provenance"}) == whole.model_dump(exclude={"provenance"})


def test_computing_loads_no_matplotlib(write_study, tmp_path):
    costs = {"discount_rate": 0.03, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 2.0}
    study = write_study(states={"drifts": [0.02, 0.04], "lives": 10}, costs=costs)
    program = f"""
import sys, quakelife
results = quakelife.run({str(study)!r}, {str(tmp_path / "out")!r}, report=False)
str(results), quakelife.ida({str(study)!r}, levels_g=[0.3]).table()
quakelife.export(results.calibration, to="csv", out={str(tmp_path / "tables")!r})
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", program], check=True)


def test_an_ida_alone_is_the_runs_and_writes_nothing(study, structure, records, tmp_path):
    before = files_in(tmp_path)
    alone = quakelife.ida({key: study[key] for key in ("structure", "records", "ida")})
    assert files_in(tmp_path) == before
    assert alone.table().equals(quakelife.run(study, report=False).table("ida"))
    elastic, plastic = quakelife.ida(structure, records[:1], levels_g=[0.5, 0.1]).table().itertuples()
    assert elastic.peak_m == pytest.approx(0.1 * 9.80665 / (4 * np.pi) ** 2, rel=2e-3)
    history = quakelife.time_history(structure, [(records[0], 0.5)])
    assert history.displacement_m.abs().max() == pytest.approx(plastic.peak_m)
    assert "Ductility 1" in str(alone) and "Audit: OpenSees repeated" in str(alone)


def test_levels_that_start_past_yield_do_not_move_it(structure, records):
    study = {"structure": structure, "states": {"demand": "energy", "limits": [1e-6, 50]}}
    for shown, name in ((structure, "Ductility 1 "), (study, "DS1 ")):
        (row,) = (line for line in str(quakelife.ida(shown, records, [0.5, 1])).splitlines() if name in line)
        assert row.split()[-4:-1] == ["0.196"] * 3


def test_the_ida_command_needs_only_a_structure_and_records(write_study, command, tmp_path):
    study = write_study(hazard=None, increments=None, simulation=None, bootstrap=None)
    done = command("ida", study, "--out", tmp_path / "out", "--jobs", 1)
    assert (done.status, done.err) == (0, "")
    assert {"figures/ida.png", "figures/ida.pdf", "tables/ida.csv", "responses.h5"} < set(
        files_in(tmp_path / "out")
    )
    (row,) = (line for line in done.out.splitlines() if line.startswith("Ductility 1 "))
    assert float(row.split()[3]) == pytest.approx(0.196, rel=0.02)
    done = command("ida", study, "--out", tmp_path / "out", "--levels", "0.2, 0.4", "--json", "--jobs", 1)
    assert json.loads(done.out)["sa_g"] == pytest.approx([0.2, 0.4] * 4) and "no use of [ida]" in done.err
    assert "--levels is" in command("ida", study, "--levels", "0.2g").err
    quakelife.run(write_study(), tmp_path / "run", report=False)
    assert "would be lost" in command("ida", study, "--out", tmp_path / "run").err


def test_a_second_call_starts_no_worker_and_parses_no_record(structure, write_study, tmp_path, monkeypatch):
    first = quakelife.ida(structure, tmp_path / "motions", [0.3], jobs=1).table()
    with monkeypatch.context() as patch:
        patch.setattr(workers, "CALLS_PER_PROCESS", np.inf)
        quakelife.ida(structure, tmp_path / "motions", [0.3], jobs=1)
        patch.setattr(workers, "_Worker", lambda: pytest.fail("a worker was started"))
        patch.setattr(columns, "read", lambda *_: pytest.fail("a record was parsed"))
        assert quakelife.ida(structure, tmp_path / "motions", [0.3], jobs=1).table().equals(first)
    file = tmp_path / "motions/burst0.csv"
    file.write_text(file.read_text().replace("m/s2", "ft/s2"))
    changed = quakelife.ida(structure, tmp_path / "motions", [0.3], jobs=1).table()
    assert changed.scale[0] == pytest.approx(first.scale[0] / 0.3048)


def test_results_and_models_print_their_answers(default_run):
    calibration = default_run.calibration
    for shown in (str(default_run), repr(calibration), default_run._repr_html_()):
        assert f"{calibration.failure_probability['empirical']:.4f}" in shown and len(shown) < 5000
    for key, model in calibration.models().items():
        assert f"{calibration.failure_probability[key]:#.3g}" in str(model)
        assert "<table>" in model._repr_html_() and len(repr(model)) < 3000


def test_users_text_stays_text_in_a_notebook():
    chain = {"states": ["<script>", "b"], "rates": [[0, 0.01], [0, 0]]}
    typed = quakelife.read_calibration({"name": "<img src=x>", "markov": {"sequences": chain}})
    for page in (typed._repr_html_(), typed.models()["sequences"]._repr_html_()):
        assert "<script" not in page and "<img" not in page and "0.393" in page


def test_the_version():
    assert quakelife.__version__ == version("quakelife")


def test_the_notebook_runs(tmp_path, monkeypatch):
    notebook = json.loads((Path(__file__).parents[2] / "docs/notebook.ipynb").read_text(encoding="utf-8"))
    monkeypatch.chdir(tmp_path)
    names, shown = {}, []
    for source in ("".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"):
        *body, last = ast.parse(source).body
        exec(ast.unparse(body), names)
        shown.append((eval if isinstance(last, ast.Expr) else exec)(ast.unparse(last), names))
    images = [value._repr_png_() for value in shown if isinstance(value, Figure)]
    assert [image[1:4] for image in images] == [b"PNG"] * 2 and Path("ida.pdf").exists()
    assert 0 < names["results"].calibration.failure_probability["empirical"] < 1


def test_results_never_give_another_runs_tables(study, tmp_path):
    stronger = study | {"structure": study["structure"] | {"yield_force_kN": 30}}
    first = quakelife.run(study, report=False)
    before = first.table("ida")
    assert not quakelife.run(stronger, report=False).table("ida").equals(before)
    assert first.table("ida").equals(before)

    first = quakelife.run(study, tmp_path / "out", report=False)
    opened = quakelife.Results(tmp_path / "out")
    quakelife.run(study, tmp_path / "out", report=False)
    assert first.table("ida").equals(before)
    quakelife.run(stronger, tmp_path / "out", report=False)
    for call in (first.table, opened.table, opened.figure):
        with pytest.raises(quakelife.InputError, match="another run has since replaced"):
            call("ida")


def test_warnings_have_a_kind_to_filter_by_and_a_code(study):
    study["ida"] = {"runs_per_record": 7, "levels_per_doubling": 4}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", quakelife.RecordsWarning)
        stored = quakelife.run(study, report=False).calibration.warning_codes
    assert [(each.category, each.message.code, each.filename) for each in caught] == [
        (quakelife.UnusedWarning, "unused.key", __file__)
    ]
    assert {"records.few", "unused.key"} <= set(stored)
