"""Records in zip archives and workbooks, and the manual's how-to."""

import json
import re
import shlex
import shutil
import tomllib
import zipfile
from pathlib import Path

import openpyxl
import pytest

from quakelife.common.messages import InputError
from quakelife.records.settings import RecordsTable

PAGE = Path(__file__).parents[2] / "docs/reference/records.md"


@pytest.fixture
def download(write, motion, tmp_path):
    """The folder `got`, and the same in `got.zip`."""
    files = {
        f"{name}.txt": "\n".join(map(str, motion(seed))) for seed, name in enumerate(["a", "b_UP", "old/a2"])
    }
    files |= {"steps.csv": "file,dt,units\na,0.02,g\nb_UP,0.01,gal\nold/a2.txt,0.005,g\n", "README": "Hello"}
    write({f"got/inner/{name}": text for name, text in files.items()} | {"got/__MACOSX/._a.txt": "\0"})
    shutil.make_archive(tmp_path / "got", "zip", tmp_path / "got")


def summary(records):
    return [(record.name, record.digest, record.vertical) for record in records]


@pytest.mark.usefixtures("download")
@pytest.mark.parametrize(("inside", "count"), [("", 2), ("/inner/a.txt", 1), ("/*/?.txt", 1), ("/**/*", 3)])
def test_an_archive_reads_as_its_folder(load, notices, inside, count):
    expected, said = summary(load("got" + inside)), list(notices)
    assert (summary(load("got.zip" + inside)), len(expected)) == (expected, count)
    assert [notice.replace("got.zip", "got") for notice in notices] == said


@pytest.mark.usefixtures("download")
def test_an_archive_in_a_folder_is_read_only_for_want_of_other_records(load, notices, tmp_path):
    expected = summary(load("."))
    assert "got.zip (an archive; name it too)" in notices[0]
    shutil.rmtree(tmp_path / "got")
    assert summary(load(".")) == summary(load("*.zip")) == expected
    assert summary(RecordsTable(paths=["got.zip"]).load(tmp_path / "study.toml")) == expected[:1]


@pytest.mark.usefixtures("download")
def test_a_damaged_or_nested_archive_is_refused_unless_it_lies_beside_records(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as outer:
        outer.write(tmp_path / "got.zip", "got.zip")
    with pytest.raises(InputError, match="an archive in an archive; unpack it"):
        load("outer.zip")
    (tmp_path / "got/inner/cut.zip").write_bytes((tmp_path / "got.zip").read_bytes()[:200])
    with pytest.raises(InputError, match=r"cut.zip: .*damaged"):
        load("got/inner/cut.zip")
    assert len(load("got")) == 2


def test_a_workbook_reads_as_its_csv_when_it_is_named(write, load, motion, tmp_path):
    rows = [("time (s)", "acc (g)"), *((i / 100, float(value)) for i, value in enumerate(motion(1)))]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="a workbook; name it"):
        load(".")
    write({"a.csv": "".join(f"{time},{value}\n" for time, value in rows)})
    assert summary(load("a.xlsx")) == summary(load("a.csv"))
    assert load("a.xlsx/Sheet")[0].digest == load("a.csv")[0].digest


def test_the_how_to_of_the_manual_works(write, motion, command, tmp_path, monkeypatch):
    section = PAGE.read_text(encoding="utf-8").partition("## A suite with a list of steps")[2]
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", section, re.S | re.M)
    listed = next(block for language, block in blocks if not language)
    rows = [line.split(",") for line in listed.splitlines()[1:]]
    write({"suite/steps.csv": listed})
    write({f"suite/{row[0]}": "\n".join(map(str, motion(seed))) for seed, row in enumerate(rows)})
    shutil.make_archive(tmp_path / "suite", "zip", tmp_path, "suite")
    monkeypatch.chdir(tmp_path)
    steps = {Path(name).stem: float(step) for name, step, _ in rows}
    lines = [line for language, block in blocks if language == "console" for line in block.splitlines()]
    assert len(lines) == 3
    for line in lines:
        done = command(*shlex.split(line)[2:], "--json")
        assert ({own["name"]: own["dt_s"] for own in json.loads(done.out)}, done.err) == (steps, "")
    (study,) = (tomllib.loads(block) for language, block in blocks if language == "toml")
    assert {own.name: own.dt for own in RecordsTable(**study["records"]).load(Path("study.toml"))} == steps
