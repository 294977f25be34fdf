"""Where a list of steps is found, and what only looks like one."""

import os
import shutil

import openpyxl
import pytest

from quakelife.common.errors import InputError

RIGHT = {"a": 0.005, "b": 0.02}
TABLE = "file,dt\na.txt,0.005\nb.txt,0.02\n"
AUTOSDA = {"GMTimeSteps.txt": "0.005\n0.02\n", "GMFileNames.txt": "a\nb\n", "GMNumPoints.txt": "200\n200\n"}
EZGM = {"GMR_dts.txt": "0.005\n0.02\n", "GMR_names.txt": "a.txt\nb.txt\n"}


@pytest.fixture
def steps(write, motion, load):
    """Writes two bare records in `folder`, and `files`; gives the steps read with the option at 0.01 s."""

    def steps(folder, files, path=None, dt=0.01):
        records = {f"{folder}/{n}.txt": "\n".join(map(str, motion(seed))) for seed, n in enumerate(RIGHT)}
        write(records | files)
        return {record.name: record.dt for record in load(path or folder, units="g", dt=dt)}

    return steps


def under(folder, files):
    return {f"{folder}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize(
    ("folder", "files"),
    [
        ("set/Histories", under("set/GroundMotionInfo", AUTOSDA)),
        ("set", under("set", AUTOSDA)),
        ("set", under("set", {name.lower(): text for name, text in AUTOSDA.items()})),
        ("set", under("set", AUTOSDA | {"GMTimeSteps.txt": TABLE[8:]})),
        ("set/records/h1", under("set", EZGM)),
        ("set/acc", under("set/dt", {"dt_a.csv": "0.005", "dt_b.csv": "0.02"})),
        ("set/acc", under("set/TimeSteps", {"a.txt": "5e-3", "b.txt": "2e-2"})),
        ("set", {"set/l.csv": "file,steps,dt\na.txt,200,0.005\nb.txt,200,0.02\n"}),
        ("set", {"set/l.csv": TABLE.replace("dt", "dT (sec.)")}),
        ("set", {"set/list.txt": TABLE[8:]}),
    ],
)
def test_a_list_is_found(steps, notices, folder, files):
    for path in (folder, "set"):
        assert (steps(folder, files, path, dt=None), notices) == (RIGHT, [])
    assert steps(folder, files) == RIGHT


def test_a_list_beside_an_archive_serves_its_inner_folders(steps, load, tmp_path):
    steps("raw/x/y", {})
    shutil.make_archive(tmp_path / "got/records", "zip", tmp_path / "raw")
    (tmp_path / "got/steps.csv").write_text(TABLE)
    assert [record.dt for record in load("got/records.zip", units="g", dt=0.01)] == [0.005, 0.02]


def test_a_list_may_be_one_sheet_of_several(steps, notices, tmp_path):
    steps("set", {})
    book = openpyxl.Workbook()
    book.active.append(["Notes on the suite"])
    sheet = book.create_sheet("Steps & files")
    for row in [("file", "dt"), *RIGHT.items()]:
        sheet.append(row)
    book.save(tmp_path / "set/suite.xlsx")
    assert (steps("set", {}, dt=None), notices) == (RIGHT, [])


def test_a_list_above_that_serves_the_folder_must_have_every_record(steps):
    with pytest.raises(InputError, match=r"Give b.txt a row there"):
        steps("set/records", {"set/l.csv": "file,dt\nrecords/a.txt,0.005\n"})
    assert steps("set/records", {"set/l.csv": TABLE}) == RIGHT


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("GMR_dts.txt", "0.005\n0.02\n"),
        ("GM Data.txt", "a.AT2 0.005\nb.AT2 0.02\n"),
        ("../index.csv", "file,dt\na.txt,0.005\nb.txt,unknown\n"),
        ("records/steps.xls", "\0"),
        ("records/all.json", '{"a.txt": {"dt": 0.005}, "b.txt": {"dt": 0.02}}'),
        ("records/scale_factors.txt", "a.txt 0.1\nb.txt 0.1\n"),
        ("records/drifts.txt", "a 0.01\nb 0.02\n"),
        ("records/data.txt", "a 0.012\nb 0.021\n"),
        ("records/l.csv", "file,pga\na.txt,0.05\nb.txt,0.02\n"),
        ("records/l.csv", "record,delta\na,0.04\nb,0.07\n"),
        ("records/periods.txt", "0.01\n0.02\n0.05\n0.1\n"),
        ("records/damping.txt", "0.02\n0.05\n"),
    ],
)
def test_what_only_looks_like_a_list_is_named_and_leaves_the_option_alone(steps, notices, name, text):
    assert steps("top/set/records", {f"top/set/{name}": text}) == {"a": 0.01, "b": 0.01}
    assert any(f"{name.split('/')[-1]}: may list time steps" in notice for notice in notices)
    with pytest.raises(InputError, match="does not state its time step"):
        steps("top/set/records", {}, dt=None)
    assert steps("top/set/records", {"top/set/records/cure.csv": TABLE}) == RIGHT
    assert not any("may list" in notice for notice in notices)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_odd_files_above_the_records_are_left_alone(steps, notices, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert (steps("set", {"broken": "PK\3\4 and no more"}), notices) == ({"a": 0.01, "b": 0.01}, [])
