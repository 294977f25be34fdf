"""Suites whose steps are in a list beside them."""

import json
import shutil

import openpyxl
import pytest

from quakelife.common.messages import InputError

STEPS = {"a": 0.005, "b": 0.02, "c": 0.01}
TABLE = "file,dt\nc.txt,0.01\na.txt,0.005\nb.txt,0.02\n"
EZGM = {"GMR_names.txt": "c.txt\na.txt\nb.txt\n", "GMR_dts.txt": "0.01000\n0.00500\n0.02000\n"}


@pytest.fixture
def samples(motion):
    return lambda seed: "".join(f"{value}\n" for value in motion(seed))


@pytest.fixture
def suite(write, samples):
    """Writes three bare records, and other files beside them."""

    def suite(files):
        records = {f"{name}.txt": samples(seed) for seed, name in enumerate(STEPS)}
        write({f"suite/{name}": text for name, text in (records | files).items()})

    return suite


def steps(records):
    return {record.name: record.dt for record in records}


@pytest.mark.parametrize(
    "files",
    [
        EZGM,
        EZGM | {"GMR_names.txt": "C:\\old place\\c.txt\r\n/home/x/A.TXT\r\n\r\nb\r\n"},
        {"GMR_H1_names.txt": "a.txt\nb.txt\n", "GMR_dts.txt": "0.005\n0.02\n", "c_dt.txt": "0.01"},
        EZGM | {"GMR_durs.txt": "1.99\n0.995\n3.98\n", "GMR_npts.txt": "200\n200\n200\n"},
        {
            "FF_names.txt": "c.txt\n",
            "FF_dts.txt": ".01\n",
            "NF_names.txt": "a\nb\n",
            "NF_dts.txt": ".005\n.02\n",
        },
        {"GM Data.txt": "c.txt\t0.01\na.txt\t0.005\nb.txt\t0.02"},
        {"GM Data.txt": "c.txt 0,01\na.txt 0,005\nb.txt 0,02"},
        {"GM Data.txt": "Steps\nc 0.01\na 0.005\nb 0.02"},
        {"GM Data.txt": "Suite 1.2\t\nc\t0.01\na\t0.005\nb\t0.02"},
        {"any.csv": TABLE},
        {"any.csv": "My suite\n\n" + TABLE.upper().replace(",", ";").replace("0.", "0,")},
        {"any.csv": 'Time step (ms),"Record",NPTS\n10,c,200\n5,a,200\n20,b,200\n'},
        {"any.tsv": "name\tSampling rate (Hz)\nc\t100\na\t200\nb\t50\n"},
        {"any.csv": "H1,H2,dt1,dt2\na.txt,b.txt,0.005,0.02\nc.txt,,0.01,\n"},
        {"list.txt": TABLE.replace(",", "   ").replace("dt", "step")},
        {"any.csv": "file,dt\n-,(ms)\nc,10\na,5\nb,20\n"},
        {"motions.txt": "c: 0.01\na: 0.005\nb: 0.02\n"},
        {"dt.txt": EZGM["GMR_dts.txt"], "order.txt": EZGM["GMR_names.txt"]},
        {"motions.json": json.dumps(STEPS)},
        {"any.json": json.dumps({name: {"dt": dt} for name, dt in STEPS.items()})},
        {"any.json": json.dumps([{"id": name, "time_step": dt} for name, dt in STEPS.items()])},
        {"any.json": json.dumps({"names": list(STEPS), "dt": list(STEPS.values())})},
        {"../above.csv": TABLE.replace("\nc", "\nsuite/c").replace("\na", "\nsuite\\a")},
        {f"{name}_dt.txt": f"{dt}\n" for name, dt in STEPS.items()},
    ],
)
def test_a_list_serves_a_folder_a_glob_and_a_file(suite, load, notices, files):
    suite(files)
    assert (steps(load("suite", units="g")), notices) == (STEPS, [])
    assert steps(load("suite/?.txt", units="g")) == STEPS
    assert steps(load("suite/b.txt", units="g", dt=0.01)) == {"b": 0.02}
    assert notices == [
        "--dt (`dt_s` in a study) is 0.01 s, but a file or its list states another step, which is used: b.txt (0.02 s)."
    ]


def test_a_list_may_be_a_workbook_or_utf_16(suite, load, tmp_path):
    suite({})
    (tmp_path / "suite/list.txt").write_text(TABLE, encoding="utf-16")
    assert steps(load("suite", units="g")) == STEPS
    (tmp_path / "suite/list.txt").unlink()
    book = openpyxl.Workbook()
    for row in [("file", "dt"), *STEPS.items()]:
        book.active.append(row)
    book.save(tmp_path / "suite/list.xlsx")
    assert steps(load("suite", units="g")) == STEPS


def test_lists_named_by_a_shell_are_passed_over(suite, load, tmp_path):
    suite(EZGM)
    assert steps(load(*sorted((tmp_path / "suite").iterdir()), units="g")) == STEPS
    with pytest.raises(InputError, match=r"GMR_dts.txt: holds .* a list of steps"):
        load("suite/GMR_dts.txt", units="g")


def test_both_horizontals_and_the_vertical_share_a_line(suite, load, notices):
    names = {
        f"GMR_{part}_names.txt": f"{name}.txt\n" for part, name in zip(("H1", "H2", "V"), STEPS, strict=True)
    }
    suite(names | {"GMR_dts.txt": "0.02\n", "GMR_sf_used.txt": "2.5\n"})
    records = load("suite", units="g")
    assert [(r.dt, round(r.pga_g, 6), r.vertical) for r in records] == [(0.02, 0.3, own) for own in (0, 0, 1)]
    assert ["No scale factor is applied" in notice for notice in notices] == [True]


def test_sorted_files_have_their_step_and_count_beside_them(write, samples, load, notices):
    for tag, dt in (("1", 0.02), ("11", 0.005)):
        write({f"SortedEQFile_({tag}).txt": samples(int(tag)), f"DtFile_({tag}).txt": f"  {dt:.7e}\n"})
        write({f"NumPointsFile_({tag}).txt": "  2.0000000e+002\n"})
    assert ([record.dt for record in load(".", units="g")], notices) == ([0.02, 0.005], [])
    write({"NumPointsFile_(1).txt": "300"})
    with pytest.raises(InputError, match="its list announces 300 samples but the file holds 200"):
        load(".", units="g")


def test_a_folder_of_times_serves_a_folder_of_samples(write, samples, load, notices, tmp_path, monkeypatch):
    for number, dt in ((1, 0.02), (10, 0.005)):
        times = "".join(f"{i * dt:.18e}\n" for i in range(200))
        write({f"set/acc/acc_{number}.csv": samples(number), f"set/dts/dts_{number}.csv": times})
    for path in ("set", "set/acc", "set/*", "set/**/*.csv"):
        assert (steps(load(path, units="g")), notices) == ({"acc_1": 0.02, "acc_10": 0.005}, [])
    (tmp_path / "set/dts/dts_1.csv").unlink()
    with pytest.raises(InputError, match=r"acc_1.csv: states no time step"):
        load("set/acc", units="g", dt=0.01)
    write({"set/acc/acc_1_dt.txt": "0.02"})
    assert load("set/acc/acc_1.csv", units="g")[0].dt == 0.02


def test_a_table_gives_units_and_names_what_it_does_not_use(suite, load, notices):
    rows = "a,0.005,g,2,NS,6\nb,0.02,m/s2,2,UP,7\nc,0.01,,2,EW,5\nd,0.01,g,2,EW,5\n"
    suite({"list.csv": "file,dt,units,scale factor,component,Mw\n" + rows})
    records = load("suite", units="gal")
    assert [abs(record.acceleration).max() for record in records] == pytest.approx(
        [0.3 * 9.80665, 0.3, 0.003]
    )
    assert [record.vertical for record in records] == [False, True, False]
    assert "not used: 'scale factor', 'Mw'. No scale factor is applied" in notices[0]
    assert notices[1].endswith(
        "is gal, but a file or its list states others, which are used: a.txt (g), b.txt (m/s2)."
    )


def test_a_file_wins_over_its_list(suite, samples, load, notices):
    suite({"list.csv": TABLE, "a.txt": "dt = 0.04\n" + samples(0)})
    assert steps(load("suite", units="g")) == STEPS | {"a": 0.04}
    assert "a.txt: states 0.04 s, which is used, but list.csv gives 0.005 s" in notices[0]


def test_files_of_one_name_are_told_by_their_folders(write, samples, load):
    write(
        {"x/a.txt": samples(1), "y/a.txt": samples(2), "list.csv": "file,dt\nD:/x/a.txt,0.02\ny/a.txt,0.01\n"}
    )
    assert steps(load(".", units="g")) == {"x/a.txt": 0.02, "y/a.txt": 0.01}


def test_durations_show_lists_out_of_order(suite, load, notices):
    suite(EZGM | {"GMR_durs.txt": "0.995\n1.99\n3.98\n"})
    load("suite/a.txt", units="g")
    assert "lasts 1 s at its step of 0.005 s, but is listed as 1.99 s" in notices[0]


@pytest.mark.parametrize(
    ("files", "message", "mended"),
    [
        ({"l.csv": TABLE.replace("b.txt,0.02\n", "")}, "List b.txt with its step", {"l.csv": TABLE}),
        ({"l.csv": TABLE.replace("0.02", "")}, "List b.txt with its step", {"l.csv": TABLE}),
        (
            {"l.csv": TABLE.replace("0.02", "20")},
            "line 4: the step is 20 s. Give it in seconds",
            {"l.csv": TABLE},
        ),
        ({"l.csv": TABLE.replace("0.02", "?")}, "line 4: .* Give a number alone", {"l.csv": TABLE}),
        ({"l.csv": TABLE + "a.txt,0.01\n"}, "0.005 s in l.csv, and with 0.01 s .*. Remove", {"l.csv": TABLE}),
        (
            {"list.csv": "a.txt 0.005\nb.txt oops\nc.txt 0.01"},
            "line 2: the step is 'oops'",
            {"list.csv": TABLE},
        ),
        ({"l.csv": "file,dt,units\na,0.01,mg\n"}, "line 2: gives unknown units", {"l.csv": TABLE}),
        (EZGM | {"GMR_dts.txt": "0.01\n0.005\n"}, "2 step.* 3 line.* a line in both", EZGM),
        (EZGM | {"GMR_dts.txt": "0.01\noops\n0.02\n"}, "GMR_dts.txt, line 2", EZGM),
        (
            {"GMR_names.txt": "a.txt", "GMR_dts.txt": "0.005"},
            "List b.txt with its step",
            EZGM,
        ),
        (
            {"a_dt.txt": "0.005", "c_dt.txt": "0.01"},
            "List b.txt with its step",
            {"l.csv": "file,dt\nb.txt,0.02"},
        ),
    ],
)
def test_one_step_is_never_applied_beside_a_list_and_each_remedy_works(suite, load, files, message, mended):
    suite(files)
    with pytest.raises(InputError, match=message):
        load("suite", units="g", dt=0.01)
    suite(files | mended)
    assert steps(load("suite", units="g")) == STEPS


def test_a_bare_suite_is_told_of_lists(suite, load):
    suite({})
    with pytest.raises(InputError, match=r"--dt.* or a list of steps with --steps"):
        load("suite", units="g")


def test_a_record_moved_away_from_a_list_takes_the_option(suite, samples, load, tmp_path):
    suite({"l.csv": TABLE, "d.txt": samples(9)})
    with pytest.raises(InputError, match="or move it to another folder"):
        load("suite", units="g", dt=0.04)
    with pytest.raises(InputError, match=r"not read: 'l\.csv'"):
        load("suite/d.txt", units="g", dt=0.04)
    (tmp_path / "suite/other").mkdir()
    shutil.move(tmp_path / "suite/d.txt", tmp_path / "suite/other")
    assert steps(load("suite/other/d.txt", units="g", dt=0.04)) == {"d": 0.04}


@pytest.mark.parametrize(
    "files",
    [
        {"factors.txt": "a.txt 0.25\nb.txt 1.5\n"},
        {"notes.txt": "The file name and time step\nare given in a.txt by the author\n"},
        {"push.csv": "step,disp,force\n1,0.01,5\n2,0.02,9\n"},
        {"d_dt_0.01.txt": "0.1\n-0.1\n0.2\n"},
        {"d.csv": "name,dt\nd,0.01\n" + "0.1\n-0.1\n0.2\n0.1\n" * 20},
    ],
)
def test_other_files_leave_a_single_record_its_option(suite, load, notices, files):
    suite(files)
    assert (steps(load("suite/a.txt", units="g", dt=0.04)), notices) == ({"a": 0.04}, [])


def test_a_list_that_serves_no_record_is_named(write, load, notices):
    write({"a.csv": "time,acc (g)\n0,0.1\n0.01,-0.2\n", "DtFile_(7).txt": "0.02"})
    load(".")
    assert ["skipped DtFile_(7).txt (only positive values" in notice for notice in notices] == [True]
