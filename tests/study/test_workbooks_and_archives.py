"""Each kind of table gives the same result from a workbook or an archive, and the manual's how-to runs."""

import csv
import itertools
import json
import re
import shlex
import zipfile
from pathlib import Path

import openpyxl
import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.methods.trains.catalogue import read_events
from quakelife.study.sweep_csv import read_named_rows

PAGE = Path(__file__).parents[2] / "docs/reference/formats.md"
HAZARD = [["sa_g", "annual_rate"], [0.02, 0.3], [0.125, 0.03], [1.125, 2e-4], [4, 1e-6]]
PUSH = [["TABLE: Pushover"], ["Case", "Displacement", "Base Force"], ["Text", "mm", "kN"]]
PUSH += [["X", *point] for point in [(0, 0), (15, 450), (30, 900), (90, 1100), (300, 220)]]
STRUCTURE = {"model": "epp", "period_s": None, "weight_kN": None, "yield_force_kN": None}


def save_book(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *row])
    book.save(path)


def save_csv(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


@pytest.fixture
def saved(tmp_path):
    """The paths that name one table: in a CSV file, as a sheet, and as an archive's only file."""

    def save(name, rows):
        save_csv(tmp_path / f"{name}.csv", rows)
        save_book(tmp_path / "book.xlsx", {"Notes": [["checked"]], name: rows})
        with zipfile.ZipFile(tmp_path / "download.zip", "w") as packed:
            packed.write(tmp_path / f"{name}.csv", f"out/{name}.csv")
        return [f"{name}.csv", f"book.xlsx/{name}", "download.zip"]

    return save


@pytest.fixture
def same(command):
    def call(commands):
        results = [command(*arguments, "--json") for arguments in commands]
        assert [done.err for done in results if done.status] == []
        assert len({done.out for done in results}) == 1 < len(results)
        return json.loads(results[0].out)

    return call


def test_a_hazard_curve_and_the_measure_in_its_name(saved, same, tmp_path):
    save_book(tmp_path / "one.xlsx", {"SA(0.5)": HAZARD})
    found = same(("hazard", tmp_path / name) for name in [*saved("SA(0.5)", HAZARD), "one.xlsx"])
    assert (found["measure"], found["sa_g"]) == ("SA(0.5)", [0.02, 0.125, 1.125, 4])


def test_a_ground_motion_table(saved, same, tmp_path, no_figures):
    rows = [[0, m, r, m / (20 + r), 0.6] for m, r in itertools.product([5, 7], [0, 50])]
    study = tmp_path / "site.toml"

    def arguments(name):
        study.write_text(
            "[hazard]\nmeasure = 'PGA'\nsources = [{kind = 'point', distance_km = 10, magnitude = 6, rate = 0.01}]\n"
            f"ground_motion = {{model = 'table', table = '{name}', distance = 'epicentral'}}"
        )
        return "hazard", study, "--out", tmp_path / "out"

    same(
        map(
            arguments, saved("own", [["period_s", "magnitude", "distance_km", "median_g", "sigma_ln"], *rows])
        )
    )


@pytest.mark.usefixtures("few_resamples", "shared_opensees", "no_figures")
@pytest.mark.parametrize("kind", ["pushover", "catalogue", "structures", "sites"])
def test_a_studys_tables(kind, saved, write_study, command, tmp_path):
    trains = {
        "limit_displacements_m": {"slight": 0.012},
        "catalogue_years": 9,
        "sub_catalogues": 1,
        "events": 4,
    }
    rows, tables, result = {
        "pushover": (
            PUSH,
            lambda name: {
                "structure": STRUCTURE | {"pushover": {"curve": name, "mass_t": 300, "participation": 1.2}}
            },
            "failure_probability",
        ),
        "catalogue": (
            [["Years", "Record"], *([n + 1.125, f"motions/burst{n}.csv"] for n in range(4))],
            lambda name: {"increments": None, "trains": trains | {"permutations": 1, "catalogue": name}},
            "trains",
        ),
        "structures": (
            [["name", "Yield force (kN)"], ["*weak", 15.125]],
            lambda name: {"sweep": {"structures": name}},
            "sweep.csv",
        ),
        "sites": (
            [["name", "curve", "units"], ["A", "hazard.csv", "g"]],
            lambda name: {"sweep": {"sites": name}},
            "sweep.csv",
        ),
    }[kind]
    results = set()
    for name in saved(kind, rows):
        verb = "sweep" if result == "sweep.csv" else "run"
        flags = ["--jobs", 1] if verb == "sweep" else ["--jobs", 1, "--no-report"]
        done = command(verb, write_study(**tables(name)), "--out", tmp_path / "out", *flags)
        assert done.status == 0, done.err
        text = (tmp_path / "out" / (result if verb == "sweep" else "calibration.json")).read_text()
        results.add(text if verb == "sweep" else json.dumps(json.loads(text)[result]))
    assert len(results) == 1


@pytest.mark.usefixtures("few_resamples", "shared_opensees")
def test_the_how_to(command, write_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section = (
        PAGE.read_text(encoding="utf-8").partition("\n## Workbooks and archives")[2].partition("\n## ")[0]
    )
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", section, re.S | re.M))
    save_book("site.xlsx", {"SA(0.5)": HAZARD, "Push X": PUSH})
    rows = "".join(f"{980.665 * level} {rate}\n" for level, rate in HAZARD[1:])
    with zipfile.ZipFile("download.zip", "w") as packed:
        packed.writestr("README.txt", "Curves")
        curves = f"Intensity 1 T=0.5\n{rows}Intensity 2 T=0.63\n{rows}"
        packed.writestr("output/site.gra", f"Hazard measure: EquivalentExceedanceRate\nSite: 1 2\n{curves}")
    for line in blocks["console"].splitlines():
        found = json.loads(command(*shlex.split(line)[2:], "--json").out)
        assert found["sa_g"] == pytest.approx([level for level, _ in HAZARD[1:]])
    study = write_study(structure=None, hazard=None)
    study.write_text(f"{study.read_text()}\n{blocks['toml']}")
    done = command("run", study, "--no-report", "--jobs", 1)
    assert done.status == 0, done.err


def read_structures(path):
    return list(read_named_rows(path, ["hardening", "damping"], ["name"]).values())


@pytest.mark.parametrize(
    ("read", "text", "cause", "cured"),
    [
        (read_structures, "name,Hardening (%)\na,0.5", "in percent", "name,Hardening\na,0.005"),
        (read_structures, "damping,Damping\n0.02,0.05", "there twice", "damping\n0.02"),
        (read_structures, "name,zeta\na,0.05", "'zeta' is unknown.*damping", "name,damping\na,0.05"),
        (read_events, "year,record\n1,a", "no column years among 'year', 'record'", "years,record\n1,a"),
        (read_events, "years,record,cluster,Cluster ID\n1,a,1,1", "twice", "years,record,Cluster ID\n1,a,1"),
    ],
)
def test_a_doubtful_column_is_refused_and_the_cure_works(tmp_path, read, text, cause, cured):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text(cured)
    assert len(read(tmp_path / "a.csv")) == 1


@pytest.mark.parametrize(
    ("read", "text", "values"),
    [
        (read_structures, ",name,,damping\n0,a,old,0.05", {"name": "a", "damping": 0.05}),
        (
            read_events,
            ",years,,record,Distance (km)\n0,1,old,a,7",
            {"years": 1, "record": "a", "distance_km": 7},
        ),
    ],
)
def test_a_column_without_a_heading_is_told_but_an_index_is_not(tmp_path, read, text, values):
    (tmp_path / "a.csv").write_text(text)
    with collect_texts() as notices:
        assert read(tmp_path / "a.csv") == [values]
    assert "no use is made of column 3, which has no heading." in notices[0]
