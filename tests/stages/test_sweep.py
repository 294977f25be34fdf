import csv
import json
import shutil
import sys
import tomllib

import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.common.messages import InputError
from quakelife.responses import source
from quakelife.stages import setup
from quakelife.study.reading import read_content
from quakelife.study.sweep import read_sweep
from quakelife.study.sweep_sites import load_sites

pytestmark = pytest.mark.usefixtures("few_resamples", "shared_opensees")

COSTS = {"discount_rate": 0.03, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 2.0}


@pytest.fixture
def sweep(write_study, command, tmp_path, no_figures):
    """Runs a sweep, without its figures, and returns its rows and its summary."""
    heading, *lines = (tmp_path / "hazard.csv").read_text().split()
    doubled = [f"{line.split(',')[0]},{2 * float(line.split(',')[1])}" for line in lines]
    (tmp_path / "double.csv").write_text("\n".join([heading, *doubled]))
    (tmp_path / "sites.csv").write_text("Name;Curve\nA;hazard.csv\nB;double.csv\n")

    def run(table, jobs=1, **changes):
        study = write_study(sweep={"audited": 1} | table, **changes)
        done = command("sweep", study, "--out", tmp_path / "out", "--jobs", jobs, "--json")
        assert not done.status, done.err
        with (tmp_path / "out/sweep.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file)), json.loads(done.out)

    return run


def warnings(tmp_path):
    return (tmp_path / "out/warnings.csv").read_text(encoding="utf-8")


def test_a_row_equals_the_single_run(sweep, write_study, tmp_path, no_report):
    shared = {"states": {"drifts": [0.02, 0.04], "methods": "back_to_back", "lives": 0}}
    shared |= {
        "costs": COSTS | {"yearly_per_damage": 0.05},
        "losses": {"ratios": [0.2, 1], "downtime_days": [50, 500]},
    }
    rows, summary = sweep({"grid": {"yield_force_kN": [15], "damping": [0.03]}}, **shared)
    with collect_texts():
        quakelife.run(
            write_study(structure={"yield_force_kN": 15, "damping": 0.03}, **shared), out=tmp_path / "one"
        )
    single = json.loads((tmp_path / "one/calibration.json").read_text())
    expected = {
        "failure_empirical": single["failure_probability"]["empirical"],
        "failure_gamma": single["failure_probability"]["gamma"],
        "failure_back_to_back": single["failure_probability"]["back_to_back"],
        "failure_if_all_beyond_fail": single["hazard_end"]["failure_if_all_beyond_fail"],
        "gamma_shape": single["increments"]["gamma"]["shape"],
        "rate_1_to_2": single["markov"]["back_to_back"]["rates"][1][2],
        "annual_loss": single["losses"]["annual"],
        "annual_loss_high": single["intervals"]["bounds"]["losses.annual"][1],
        "loss_present_value": single["losses"]["present_value"],
        "annual_downtime_days": single["losses"]["annual_downtime_days"],
        "annual_loss_slow_repair": single["losses"]["slow_repair"]["annual"],
        "annual_loss_never_repaired": single["losses"]["left_in_place"]["annual"],
        "best_threshold": single["costs"]["best_threshold"],
        "present_value": min(single["costs"]["present_value"]),
    }
    assert {key: float(rows[0][key]) for key in expected} == pytest.approx(expected, rel=1e-8)
    assert summary["audit"]["analyses"] > 0 and "No simulation checks" not in warnings(tmp_path)


def test_sites_share_the_analyses(sweep, monkeypatch):
    calls, run_ida = [], source.run_ida
    monkeypatch.setattr(source, "run_ida", lambda *arguments: calls.append(1) or run_ida(*arguments))
    rows, _ = sweep({"grid": {"yield_force_kN": [15, 25]}, "sites": "sites.csv"})
    assert len(calls) == 2
    assert [row["site"] for row in rows] == list("ABAB")
    assert float(rows[1]["damaging_rate"]) == pytest.approx(2 * float(rows[0]["damaging_rate"]))


def test_failed_cases_are_rows_with_their_reasons(sweep, tmp_path, monkeypatch):
    (tmp_path / "designs.csv").write_text(
        "name,period_s,yield_force_kN\ngood,,20\nnegative,,-1\nother period,1,20\nword,,n/a\nfault,,30\n"
    )
    choose = setup.choose_engine
    monkeypatch.setattr(
        setup, "choose_engine", lambda *given: 1 / 0 if given[1].yield_force == 30e3 else choose(*given)
    )
    rows, summary = sweep({"structures": "designs.csv"})
    assert summary["failed"] == 4
    assert float(rows[0]["failure_empirical"]) > 0
    for row, words in zip(rows[1:], ["is -1", "names no period", "'n/a'", "ZeroDivisionError"], strict=True):
        assert words in row["error"]
        assert not row["failure_empirical"]


def test_each_period_takes_its_own_curve(sweep, tmp_path):
    (tmp_path / "periods.csv").write_text(
        "name,period_s,curve\nA,0.5,hazard.csv\nA,1,double.csv\nB,1,hazard.csv\n"
    )
    rows, _ = sweep({"grid": {"period_s": [0.5, 1]}, "sites": "periods.csv"})
    assert "none for 0.5 s" in rows[1]["error"]
    assert float(rows[2]["damaging_rate"]) == pytest.approx(2 * float(rows[3]["damaging_rate"]))


def test_the_best_design_has_the_least_total(sweep):
    table = {
        "grid": {"yield_force_kN": [8, 30, 90]},
        "sites": "sites.csv",
        "initial_cost": {"per_yield_g": 2},
    }
    rows, summary = sweep(table, costs=COSTS)
    for row in rows:
        initial = 2 * float(row["yield_force_kN"]) / 100
        assert float(row["total_cost"]) == pytest.approx(initial + float(row["present_value"]))
    for best, own in zip(summary["best"], (rows[::2], rows[1::2]), strict=True):
        assert best["case"] == int(min(own, key=lambda row: float(row["total_cost"]))["case"]) == 2


def test_never_repairing_is_no_advice_while_damage_has_no_price(sweep, tmp_path):
    table = {"grid": {"yield_force_kN": [20]}, "initial_cost": {"per_yield_g": 2}}
    (row,), summary = sweep(table, costs=COSTS | {"repair_fixed": 0.9}, bootstrap=None)
    assert float(row["best_threshold"]) == 1 and float(row["break_even"]) > 0
    assert "Give costs.yearly_per_damage" in " ".join(summary["warnings"])
    assert "assumes that nothing is repaired" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_sweep_that_was_stopped_goes_on_and_repeats_only_what_has_changed(sweep, tmp_path, monkeypatch):
    table = {"grid": {"yield_force_kN": [15, 20, 25, 30]}, "sites": "sites.csv"}
    expected, calls, run_ida = sweep(table), [], source.run_ida

    def stop_at_the_third():
        def stopping(*arguments):
            calls.append(1)
            return run_ida(*arguments) if len(calls) != 3 else sys.exit(9)

        calls.clear()
        monkeypatch.setattr(source, "run_ida", stopping)
        with pytest.raises(AssertionError):
            sweep(table)
        with (tmp_path / "out/.unfinished/checkpoints/sweep").open("ab") as journal:
            journal.write(b"0123 [[{")  # as a kill would leave a line

    stop_at_the_third()
    assert sweep(table) == expected and len(calls) == 3 + 2
    stop_at_the_third()
    shutil.copy(tmp_path / "hazard.csv", tmp_path / "double.csv")
    rows, _ = sweep(table)
    assert len(calls) == 3 + 4 and rows[0]["damaging_rate"] == rows[1]["damaging_rate"]
    assert not (tmp_path / "out/.unfinished").exists()


def test_stale_tables_go_by_the_list_of_files_and_the_first_releases_folder_is_taken(sweep, tmp_path):
    table = {"grid": {"yield_force_kN": [15]}}
    sweep(table, costs=COSTS)
    (tmp_path / "out/report.html").write_text("edited")
    (tmp_path / "out/tables/mine.csv").write_text("mine")
    sweep(table)
    assert not (tmp_path / "out/tables/map_present_value.csv").exists()
    assert (tmp_path / "out/tables/mine.csv").exists()
    (tmp_path / "out/.contents.json").unlink()
    with pytest.raises(quakelife.InputError, match=r"report\.html: is not from a sweep.*another folder"):
        quakelife.sweep(tmp_path / "study.toml", tmp_path / "out")


def test_jobs_do_not_change_the_table(sweep):
    table = {"grid": {"model": ["epp", "bilinear"], "hardening": [0.02, 0.1]}}
    rows, summary = sweep(table, bootstrap=None)
    assert [(row["hardening"], row["error"]) for row in rows] == [("", ""), ("0.02", ""), ("0.1", "")]
    assert (rows, summary) == sweep(table, jobs=2, bootstrap=None)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,period_s,yield_force_kN\nCafé,0.5,19.6\n", "utf-8-sig"),
        ("My designs\r\n\r\nName;Period (s);Yield force (kN);\r\nCafé;0,5;19,6;\r\n;;;\r\n", "cp1252"),
        ("NAME\tPERIOD_S\tyield_force_kn\nCafé\t0.5\t19.6", "utf-16"),
        ('"name","period_s","yield_force_kN"\n"Café","0,5","19,6"\n', "utf-8"),
    ],
)
def test_files_as_people_save_them(write_study, tmp_path, text, encoding):
    (tmp_path / "designs.csv").write_bytes(text.encode(encoding))
    with collect_texts() as notices:
        designs = read_sweep(write_study(sweep={"structures": "designs.csv"})).designs()
    assert list(designs) == [{"name": "Café", "period_s": 0.5, "yield_force_kN": 19.6}]
    assert any("is not UTF-8" in notice for notice in notices) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("period_s,yield_force_N\n0.5,20\n", "'yield_force_N' is unknown"),
        ('period_s,weight_kN\n0.5,"1,250"\n', "thousands"),
        ("period_s,weight_kN\n0,5,100\n", "more cells"),
    ],
)
def test_doubtful_files_are_refused(write_study, tmp_path, text, words):
    (tmp_path / "designs.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_sweep(write_study(sweep={"structures": "designs.csv"}))


def test_run_points_to_sweep(command):
    assert "quakelife sweep sweep-strength" in command("run", "sweep-strength").err


@pytest.mark.parametrize(
    ("name", "model", "right"),
    [("aftershocks", "cluster_empirical", 0.0387), ("memory", "renewal_empirical", 0.0019)],
)
def test_a_row_has_aftershocks_and_fault_memory(name, model, right, corpus, tmp_path, no_figures):
    study = tomllib.loads((corpus.parent / f"cases/defaults/sweep-{name}.toml").read_text())
    study["hazard"]["component"] = "arbitrary"  # as in the simulated lives that gave the right values
    with collect_texts():
        (row,) = quakelife.sweep(study, tmp_path, jobs=1).table().itertuples()
    assert (row.answer_increments, row.answer_increments_model) == (pytest.approx(right, rel=0.03), model)


def test_lives_and_intervals_come_on_request_or_where_only_lives_are_right(sweep, tmp_path):
    grid, plain = {"grid": {"damping": [0.05]}}, {"bootstrap": None, "simulation": None}
    (row,), _ = sweep(grid, **plain)
    assert "answer_increments_low" not in row and row["answer_increments_model"] == "empirical"
    (row,), _ = sweep(grid, simulation=None)
    assert float(row["answer_increments_low"]) < float(row["answer_increments_high"])
    (row,), _ = sweep(grid, states={"drifts": [0.02, 0.04], "rate_factor": [[0, 3]]}, **plain)
    tripled = 1 - (1 - float(row["failure_empirical"])) ** 3  # a bound, since damage also adds up sooner
    assert float(row["answer_increments"]) > 0.97 * tripled and "answer_increments leaves" not in warnings(
        tmp_path
    )


HYSTERETIC = [19.6, 0.012172, 22, 0.03, 5, 0.1, -19.6, -0.012172, -22, -0.03, -5, -0.1, 0.8, 0.2, 0.0, 0.0]
MATERIAL = {"model": "material", "material": "Hysteretic", "arguments": HYSTERETIC}


def test_a_compiled_material_is_swept_by_its_arguments(sweep, write_study, tmp_path, no_report):
    rows, summary = sweep({"grid": {"arguments": {"13": [0.8, 0.4]}}}, jobs=2, structure=MATERIAL)
    assert [row["arguments.13"] for row in rows] == ["0.8", "0.4"] and summary["audit"]["analyses"]
    changed = MATERIAL | {"arguments": [*HYSTERETIC[:12], 0.4, *HYSTERETIC[13:]]}
    with collect_texts():
        answer = quakelife.run(write_study(structure=changed), tmp_path / "one").calibration.answer.increments
    assert float(rows[1]["answer_increments"]) == pytest.approx(answer.failure_probability, rel=1e-8)
    assert rows[0]["answer_increments"] != rows[1]["answer_increments"]


@pytest.mark.parametrize(
    ("structure", "grid", "words"),
    [
        ({}, {"arguments": {"1": [2]}}, "has 0 arguments"),
        (MATERIAL, {"yield_force_kN": [25]}, "Vary both together"),
        (MATERIAL, {"arguments": {"1": [21]}}, "Vary both together"),
        (
            {"model": "material", "material": "Steel02", "arguments": [19.6, 1610.27, 0.02]},
            {"damping": [0.05]},
            "No compiled rule",
        ),
    ],
)
def test_a_material_that_cannot_be_swept_is_refused(write_study, command, tmp_path, structure, grid, words):
    done = command("sweep", write_study(structure=structure, sweep={"grid": grid}), "--out", tmp_path / "out")
    assert done.status and words in done.err


def test_the_table_gives_names_as_they_were_typed_even_after_another_sweep(write_study, tmp_path, no_figures):
    names = ["-10%", "'-10%", "=A1;+2", "'plain"]
    (tmp_path / "designs.csv").write_text("name,damping\n" + "".join(f'"{name}",0.05\n' for name in names))
    with collect_texts():
        first = quakelife.sweep(write_study(sweep={"structures": "designs.csv"}), tmp_path / "out", jobs=1)
        assert ",'-10%," in (tmp_path / "out/sweep.csv").read_text()
        quakelife.sweep(write_study(sweep={"grid": {"damping": [0.02]}}), tmp_path / "out", jobs=1)
    assert first.table()["name"].tolist() == names


def test_sites_in_degrees_are_refused_beside_sources_in_km():
    study = read_content("cluster-epp")[1] | {"sweep": {"sites": [{"name": "A", "site_lon_lat": [13, 42]}]}}
    with pytest.raises(InputError, match="would move with it"):
        load_sites(read_sweep(study))
