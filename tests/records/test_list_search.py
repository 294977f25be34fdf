"""Where a list of steps is found, and what only looks like one."""

import os
import shutil

import openpyxl
import pytest

from quakelife.common.messages import InputError

RIGHT = {"a": 0.005, "b": 0.02}
TABLE = "file,dt\na.txt,0.005\nb.txt,0.02\n"
AUTOSDA = {"GMTimeSteps.txt": "0.005\n0.02\n", "GMFileNames.txt": "a\nb\n", "GMNumPoints.txt": "200\n200\n"}
EZGM = {"GMR_dts.txt": "0.005\n0.02\n", "GMR_names.txt": "a.txt\nb.txt\n"}


@pytest.fixture
def steps(write, motion, load):
    """Writes two bare records in `folder`, and `files`; gives the steps read with the option at 0.01 s."""

    def steps(folder, files, path=None, dt=0.01, **options):
        records = {f"{folder}/{n}.txt": "\n".join(map(str, motion(seed))) for seed, n in enumerate(RIGHT)}
        write(records | files)
        return {record.name: record.dt for record in load(path or folder, units="g", dt=dt, **options)}

    return steps


def under(folder, files):
    return {f"{folder}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize(
    ("folder", "files"),
    [
        ("set/Histories", under("set/GroundMotionInfo", AUTOSDA)),
        ("set", under("set", AUTOSDA)),
        ("set", under("set", {name.lower(): text for name, text in AUTOSDA.items()})),
        ("set", under("set", {"GMTimeSteps.txt": TABLE[8:]})),
        ("set/records/h1", under("set", EZGM)),
        ("set/acc", under("set/dt", {"a_dt.csv": "0.005", "b_dt.csv": "0.02"})),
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
    with pytest.raises(InputError, match=r"List b.txt with its step"):
        steps("set/records", {"set/l.csv": "file,dt\nrecords/a.txt,0.005\n"})
    assert steps("set/records", {"set/l.csv": TABLE}) == RIGHT


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("GMR_dts.txt", "0.005\n0.02\n"),
        ("GM Data.txt", "a.AT2 0.005\nb.AT2 0.02\n"),
        ("records/steps.xls", "\0"),
        ("records/README.md", "All at 0.01 s."),
        ("records/motions.mat", "MATLAB 5.0 MAT-file"),
        ("records/scale_factors.txt", "a.txt 0.1\nb.txt 0.1\n"),
        ("records/drifts.txt", "a 0.01\nb 0.02\n"),
        ("records/data.txt", "a 0.012\nb 0.021\n"),
        ("records/l.csv", "file,pga\na.txt,0.05\nb.txt,0.02\n"),
        ("records/l.csv", "record,delta\na,0.04\nb,0.07\n"),
        ("records/periods.txt", "0.01\n0.02\n0.05\n0.1\n"),
        ("records/damping.txt", "0.02\n0.05\n"),
    ],
)
def test_one_step_is_neither_applied_nor_suggested_beside_an_unread_file(steps, tmp_path, name, text):
    glob = "top/set/records/?.txt"
    for path, dt in ((glob, 0.01), (glob, None), ("top/set/records", 0.01)):
        with pytest.raises(InputError, match=f"not read: '{name.split('/')[-1]}'.*--steps none") as refusal:
            steps("top/set/records", {f"top/set/{name}": text}, path, dt)
        assert "--dt" not in str(refusal.value)
    assert steps("top/set/records", {}, glob, steps="none") == {"a": 0.01, "b": 0.01}
    assert steps("top/set/records", {"top/set/records/mended.csv": TABLE}, glob) == RIGHT


def test_a_file_skipped_anywhere_in_the_suite_is_unread(steps):
    with pytest.raises(InputError, match=r"not read: 'table\.pdf'"):
        steps("set/acc", {"set/docs/table.pdf": "%PDF-"}, "set")


def test_a_list_of_another_folders_files_gives_these_nothing(steps):
    steps("set/old", {"set/l.csv": "file,dt\nold/a.txt,0.005\nold/b.txt,0.02\n"})
    assert steps("set/new", {}) == {"a": 0.01, "b": 0.01}
    steps("top", {"top/l.csv": TABLE})
    assert steps("top/resampled", {}) == {"a": 0.01, "b": 0.01}


def test_records_that_are_not_chosen_are_no_unread_files(steps, motion):
    assert steps("set", {"set/c.th": "\n".join(map(str, motion(5)))}, "set/*.txt") == {"a": 0.01, "b": 0.01}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_odd_files_above_the_records_are_left_alone(steps, notices, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert (steps("set", {"broken": "PK\3\4 and no more"}), notices) == ({"a": 0.01, "b": 0.01}, [])
