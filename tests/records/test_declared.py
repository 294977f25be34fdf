"""What the user declares: `steps`, `format` and `header_lines`, as flags and as keys."""

import json
import re
import shlex

import pandas
import pytest

from quakelife.common.messages import InputError
from quakelife.records.settings import RecordsTable
from quakelife.study.mapping import content_of

STEPS = [0.01, 0.005, 0.02]
# The records of each suite, its list and the list's text.
SUITES = {
    "numbered": (
        ["701.th", "702.th", "703.th"],
        "AllMotionsInfo.txt",
        "1\t701\t200\t0.01\t0\n2\t702\t200\t0.005\t0\n3\t703\t200\t0.02\t0\n",
    ),
    "json": (["m1.th", "m2.th", "m3.th"], "motions.json", '{"m1": 0.01, "m2": 0.005, "m3": 0.02}'),
    "prefixed": (
        ["site1/site1.txt", "site2/site2.txt", "site3/site3.txt"],
        "motion_set.csv",
        "id,eq_dt,eq_length,eq_name,pga\n1,0.01,200,site1,0.21\n2,0.005,200,site2,0.33\n3,0.02,200,site3,0.27\n",
    ),
    "bare": (["acc_1.txt", "acc_2.txt", "acc_3.txt"], "DT.txt", "     0.01000\n     0.00500\n     0.02000\n"),
}
PEER = "Here, 1/2/2003, Site, 90\nin g\nNPTS= 4, DT= .01\n.1 -.2 .3\n.1\n"


@pytest.fixture
def suite(write, motion, tmp_path, monkeypatch):
    """Writes bare records and other files in the folder `suite`, beside the working folder's study."""
    monkeypatch.chdir(tmp_path)

    def suite(records, files):
        texts = {name: "\n".join(map(str, motion(seed))) for seed, name in enumerate(records)}
        write({f"suite/{name}": text for name, text in (texts | files).items()})

    return suite


@pytest.fixture
def steps(command):
    def steps(*arguments):
        done = command("records", *arguments, "--units", "g", "--json")
        assert done.status == 0, done.err
        return [record["dt_s"] for record in json.loads(done.out)]

    return steps


@pytest.mark.parametrize("name", SUITES)
def test_an_unmistakable_list_is_used_with_or_without_being_named(suite, steps, name):
    records, file, text = SUITES[name]
    suite(records, {file: text})
    assert steps("suite") == steps("suite", "--dt", "0.01") == STEPS
    assert steps("suite", "--steps", f"suite/{file}") == STEPS
    assert steps(f"suite/{records[1]}", "--dt", "0.01") == [0.005]


@pytest.mark.parametrize("name", SUITES)
def test_the_reported_suites_give_their_steps(corpus, steps, name):
    folder = corpus.parent / f"cases/tables/steps_{name}"
    if not folder.is_dir():
        pytest.skip("there is no cases/tables beside QUAKELIFE_CORPUS")
    assert steps(folder, "--dt", "0.01") == steps(folder, "--steps", folder / SUITES[name][1]) == STEPS


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("x.csv", "nome,valore\nc.txt,0.02\na.txt,0.01\nb.txt,0.005\n"),
        ("x.csv", "file,dt\nc.AT2,0.02\na.AT2,0.01\nb.AT2,0.005\n"),
        ("x.txt", "3 c 200 0,02 0,31\n1 a 200 0,01 0,44\n2 b 200 0,005 0,27\n"),
        ("x.txt", "c = 0.02\na = 0.01\nb = 0.005\n"),
        ("x.json", '{"c": 0.02, "a": 0.01, "b": 0.005}'),
        ("dt.txt", "0.01\n0.005\n0.02\n"),
        ("dt.csv", "id,dt (ms)\n1,10\n2,5\n3,20\n"),
        ("dt.json", "[0.01, 0.005, 0.02]"),
        ("dt.txt", "0.01 0.005 0.02\n"),
        ("paso.csv", "0.01,0.005,0.02\n"),
        ("x.json", '{"records": {"c": 0.02, "a": 0.01, "b": 0.005}}'),
    ],
)
def test_the_refusal_of_any_other_list_gives_the_flag_that_reads_it(suite, steps, command, file, text):
    suite(["a.txt", "b.txt", "c.txt"], {file: text})
    refusal = command("records", "suite", "--units", "g", "--dt", "0.01")
    flag = shlex.split(re.search(r"--steps\s+\S+", refusal.err)[0])
    assert refusal.status and flag == ["--steps", f"suite/{file}"]
    assert steps("suite", *flag) == STEPS
    assert steps("suite/b.txt", *flag) == [0.005]


def test_steps_without_names_pair_in_natural_order_and_say_so(suite, load, notices):
    steps = {f"acc_{number}": number / 1000 for number in range(1, 12)}
    suite([f"{name}.txt" for name in steps], {"DT.txt": "\n".join(map(str, steps.values()))})
    with pytest.raises(InputError, match=r"--steps \S*DT.txt"):  # an alphabetical listing has another order
        load("suite", units="g")
    assert {record.name: record.dt for record in load("suite", units="g", steps="suite/DT.txt")} == steps
    assert "natural order: 'acc_1.txt', 'acc_2.txt', 'acc_3.txt'" in notices[0]


def test_a_file_of_names_gives_the_order_of_declared_steps(suite, steps):
    suite(["a.txt", "b.txt", "c.txt"], {"x.txt": "0.02\n0.01\n0.005\n", "y.txt": "c\na\nb\n"})
    assert steps("suite", "--steps", "suite/x.txt") == STEPS


@pytest.mark.parametrize(
    "content",
    [
        {"records": [{"id": name, "dt": dt} for name, dt in zip("abc", STEPS, strict=True)]},
        {"steps": dict(zip("abc", STEPS, strict=True))},
        {"dt": STEPS},
    ],
)
def test_json_may_lie_under_one_key(suite, steps, content):
    suite(["a.txt", "b.txt", "c.txt"], {"x.json": json.dumps(content)})
    assert steps("suite", "--steps", "suite/x.json") == STEPS


def test_a_column_not_headed_as_the_step_is_named(suite, load, notices):
    suite(["a.txt", "b.txt"], {"x.csv": "name,PGA (g),paso\na,0.04,0.01\nb,0.03,0.02\n"})
    assert [record.dt for record in load("suite", units="g", steps="suite/x.csv")] == [0.01, 0.02]
    assert any("column 3 (paso) is taken as the step" in notice for notice in notices)


@pytest.mark.parametrize(
    ("right", "text"),
    [
        ({"RSN953": 0.01, "RSN68_SFERN": 0.005, "RSN95": 0.02}, "RSN,dt\n953,0.01\n68,0.005\n95,0.02\n"),
        ({"gm1_x": 0.01, "gm1_y": 0.01, "gm10_x": 0.005}, "record,dt\ngm10,0.005\ngm1,0.01\n"),
    ],
)
def test_a_declared_list_may_give_the_start_of_each_name(suite, load, right, text):
    suite([f"{name}.txt" for name in right], {"x.csv": text})
    assert {record.name: record.dt for record in load("suite", units="g", steps="suite/x.csv")} == right


@pytest.mark.parametrize(
    "text",
    [
        "record,dt\ngm1,0.02\ngm1,0.01\n",
        "record,event,dt_x,dt_y\ngm1,Kobe,0.01,0.02\n",
        "record,event,dt\ngm1_x,gm1,0.01\n",
    ],
)
def test_a_start_that_leaves_a_step_open_is_refused(suite, load, text):
    suite(["gm1_x.txt", "gm1_y.txt"], {"x.csv": text})
    with pytest.raises(InputError, match=r"gives none for it|is listed with 0.02 s"):
        load("suite", units="g", steps="suite/x.csv")


@pytest.mark.parametrize("name", ["b_dt0.005.txt", "b_DT_0p005.txt", "b_dt=5ms.txt"])
def test_one_step_may_not_contradict_a_name(suite, write, load, name):
    suite([name], {})
    with pytest.raises(InputError, match=r"named for a step of 0.005 s.*'file,dt'"):
        load("suite", units="g", dt=0.01, steps="none")
    assert load("suite", units="g", dt=0.005)[0].dt == 0.005
    write({"x.csv": f"file,dt\n{name},0.005\n"})
    assert load("suite", units="g", dt=0.01, steps="x.csv")[0].dt == 0.005


def test_a_bare_list_above_is_suggested_and_other_quantities_are_not(suite, write, load, steps):
    suite(["gm1.txt", "gm2.txt", "gm3.txt"], {})
    write({"damping.txt": "0.02\n0.05\n"})
    assert steps("suite", "--dt", "0.01") == [0.01] * 3
    suite([], {"summary.csv": "name,PGA (g)\ngm1,0.04\ngm2,0.02\ngm3,0.05\n"})
    with pytest.raises(InputError, match="--steps FILE"):
        load("suite", units="g", dt=0.01)
    write({"paso.txt": "0.01\n0.005\n0.02\n"})
    with pytest.raises(InputError, match=r"--steps \S*paso.txt"):
        load("suite", units="g", dt=0.01)
    assert steps("suite", "--steps", "paso.txt") == STEPS


def test_a_declared_list_may_hold_one_step_for_all(suite, steps):
    suite(["a.txt", "b.txt"], {"dt.txt": "0.02\n"})
    assert steps("suite", "--steps", "suite/dt.txt") == [0.02, 0.02]


def test_a_folder_may_hold_the_steps(suite, write, steps):
    suite(["a.txt", "b.txt", "c.txt"], {})
    write({f"times/{name}.txt": str(dt) for name, dt in zip("abc", STEPS, strict=True)})
    assert steps("suite", "--steps", "times") == STEPS


@pytest.mark.parametrize(
    "text",
    [
        "0.01\n0.005\n",
        "0.01 0.005\n",
        "name,Mw,PGA\na,6.9,0.01\nb,7.6,0.005\nc,7.3,0.02\n",
        "name,corner (Hz)\na,0.01\nb,0.005\nc,0.02\n",
        "name,analysis dt\na,0.01\nb,0.005\nc,0.02\n",
        '{"pga": {"a": 0.01, "b": 0.005, "c": 0.02}}',
        "record,c,a,b\ndt,0.02,0.01,0.005\n",
        '{"by": "me", "set": [{"id": "a", "dt": 0.01}, {"id": "b", "dt": 0.005}, {"id": "c", "dt": 0.02}]}',
        "Kobe,0.01\nChi-Chi,0.005\nFriuli,0.02\n",
        "3,0.02\n1,0.01\n2,0.005\n",
        "a,0.01,0.05\nb,0.005,0.05\nc,0.02,0.05\n",
        "a,0.01\nb,0.005\n",
    ],
)
def test_a_declared_list_that_leaves_a_step_open_is_refused(suite, load, text):
    suite(["a.txt", "b.txt", "c.txt"], {"x.csv": text})
    with pytest.raises(InputError, match=r"x.csv gives none for it.*'file,dt'"):
        load("suite", units="g", dt=0.01, steps="suite/x.csv")
    suite([], {"x.csv": "file,dt\na.txt,0.01\nb.txt,0.005\nc.txt,0.02\n"})
    assert [record.dt for record in load("suite", units="g", steps="suite/x.csv")] == STEPS


def test_a_declared_list_must_exist_and_be_used(write, load, notices):
    write({"a.AT2": PEER, "x.csv": "file,dt\nb,0.02\n"})
    with pytest.raises(InputError, match=r"lost.csv: no such file"):
        load("a.AT2", steps="lost.csv")
    assert load("a.AT2", steps="x.csv")[0].dt == 0.01
    assert "x.csv: is not used" in notices[0]


@pytest.mark.parametrize(
    "given",
    [
        "suite/x.csv",
        pandas.DataFrame({"file": list("cab"), "dt": [0.02, 0.01, 0.005]}),
        pandas.DataFrame({"step": [0.02, 0.01, 0.005]}, index=list("cab")),
        pandas.Series([0.02, 0.01, 0.005], index=list("cab")),
        {"c": 0.02, "a": 0.01, "b": 0.005},
        STEPS,
    ],
)
@pytest.mark.usefixtures("notices")
def test_a_mapping_gives_its_steps_as_a_path_or_in_place(suite, tmp_path, given):
    suite(["a.txt", "b.txt", "c.txt"], {"x.csv": "c,0.02\na,0.01\nb,0.005\n"})
    keeper = []
    content = content_of({"records": {"paths": "suite", "units": "g", "steps": given}}, keeper, tmp_path)
    assert [
        record.dt for record in RecordsTable(**content["records"]).load(tmp_path / "other/s.toml")
    ] == STEPS


def test_a_studys_other_files_are_not_unread(suite, tmp_path):
    suite(
        ["a.txt", "b.txt"],
        {"s.toml": '[hazard]\ncurve = "h.csv"  # "notes.md"', "h.csv": "0.1,0.01\n1,0.001"},
    )
    table = RecordsTable(paths=["?.txt"], units="g", dt_s=0.02)
    assert [record.dt for record in table.load(tmp_path / "suite/s.toml")] == [0.02, 0.02]
    suite([], {"notes.md": "Kobe is at 0.01 s."})
    with pytest.raises(InputError, match=r"not read: 'notes.md'.*steps = \"none\""):
        table.load(tmp_path / "suite/s.toml")


def test_a_format_overrules_detection(write, load, command, tmp_path):
    write({"a.txt": "EVENT_NAME: copied from another file\n" + PEER})
    with pytest.raises(InputError, match="NDATA"):
        load("a.txt")
    assert load("a.txt", format="peer")[0].pga_g == pytest.approx(0.3)
    done = command("records", tmp_path / "a.txt", "--format", "PEER", "--json")
    assert json.loads(done.out)[0]["samples"] == 4
    with pytest.raises(InputError, match=r"Unknown format 'at3'.*peer.*across"):
        load("a.txt", format="at3")
    with pytest.raises(InputError, match="Remove --header-lines"):
        load("a.txt", format="peer", header_lines=1)


@pytest.mark.parametrize("name", ["afad", "asa", "bhrc", "cosmos", "csmip", "geonet", "knet", "smc", "usc"])
def test_a_wrong_format_is_refused(write, load, name):
    write({"a.txt": PEER})
    with pytest.raises(InputError, match=r"a\.txt.*the header does not give"):
        load("a.txt", format=name)


@pytest.mark.parametrize("top", ["1 \n5.000000e-03 \n", "200\n0.005\n", "0.005\n200\n"])
def test_a_count_and_a_step_may_have_a_line_each(write, load, motion, top):
    write({"a.txt": top + "\n".join(map(str, motion(1)))})
    (record,) = load("a.txt", units="g", dt=0.01)
    assert (len(record.acceleration), record.dt, record.pga_g) == (200, 0.005, pytest.approx(0.3))


@pytest.mark.parametrize("top", ["0.005\n", "2.5\n", "7\n200\n0.005\n", "300\n0.005\n"])
def test_other_numbers_on_top_are_never_taken_for_samples(write, load, notices, motion, top):
    write({"a.txt": top + "\n".join(map(str, [*motion(2)[:20] / 1000, *motion(1)]))})
    lines = top.count("\n")
    with pytest.raises(InputError, match=f"--header-lines.*: {lines} for a header, or 0 for a sample"):
        load("a.txt", units="g", dt=0.01)
    (record,) = load("a.txt", units="g", dt=0.005, header_lines=lines)
    assert (len(record.acceleration), record.pga_g) == (220, pytest.approx(0.3))
    assert notices[0].endswith(top.split()[-1])
    assert len(load("a.txt", units="gal", dt=0.005, header_lines=0)[0].acceleration) == 220 + lines
