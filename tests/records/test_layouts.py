"""Plain records without a time column: across the page, or a component in each column."""

import numpy as np
import pandas
import pytest

from quakelife.common.messages import InputError
from quakelife.common.units import GRAVITY
from quakelife.records.settings import RecordsTable
from quakelife.study.mapping import content_of

OPTIONS = {"dt": 0.01, "units": "g"}


def across(values, width):
    return "".join(" ".join(map(str, values[i : i + width])) + "\n" for i in range(0, len(values), width))


def beside(*columns):
    return across(np.column_stack(columns).ravel(), len(columns))


def in_g(records):
    return [(record.acceleration / GRAVITY).round(8).tolist() for record in records]


@pytest.mark.parametrize("title", ["", "Acceleration in g at Here\n"])
@pytest.mark.parametrize(
    ("samples", "width"), [(203, 8), (200, 8), (201, 5), (200, 3), (201, 2), (11, 4), (200, 200)]
)
def test_samples_run_across_the_page(write, load, notices, motion, title, samples, width):
    write({"a.txt": title + across(motion(1, samples), width) + "*** End of data ***\n"})
    assert in_g(load("a.txt", **OPTIONS)) == [motion(1, samples).tolist()]
    assert f"run across the page, {width} to a row" in notices[0]


@pytest.mark.parametrize("size", ["203 0.01", "0.01 203", "203"])
def test_a_row_of_count_and_step_may_stand_above_them(write, load, notices, motion, size):
    write({"a.txt": f"{size}\n{across(motion(1, 203), 8)}"})
    assert (in_g(load("a.txt", **OPTIONS)), notices) == ([motion(1, 203).tolist()], [])


def test_times_and_samples_run_across_the_page(write, load, motion):
    write({"a.txt": across(np.column_stack([np.arange(200) / 50, motion(1)]).ravel(), 6)})
    records = load("a.txt", units="g")
    assert (in_g(records), records[0].dt) == ([motion(1).tolist()], 0.02)


@pytest.mark.parametrize("width", [2, 3, 6])
@pytest.mark.parametrize("alike", [False, True])
def test_components_are_never_run_together(write, load, notices, motion, width, alike):
    columns = [motion(0 if alike else seed) for seed in range(width)]
    write({"a.txt": beside(*columns)})
    with pytest.raises(InputError, match=r"give the numbers of the horizontal ones .*the first is column 1"):
        load("a.txt", **OPTIONS)
    assert in_g(load("a.txt", columns=[2, 1], **OPTIONS)) == [columns[1].tolist(), columns[0].tolist()]
    assert not any("--columns" in notice for notice in notices)


@pytest.mark.parametrize("width", [3, 6])
def test_components_are_listed_and_refused_if_cut_short(write, load, motion, width):
    text = beside(*map(motion, range(width)))
    write({"a.txt": text, "cut.txt": text.rpartition(" ")[0] + "\n"})
    assert len(load("a.txt", every_column=True, **OPTIONS)) == width
    with pytest.raises(InputError, match=f"line 200: holds {width - 1} value"):
        load("cut.txt", every_column=True, **OPTIONS)


def test_each_remedy_for_an_unclear_layout_works(write, load, notices):
    noise = np.random.default_rng(0).normal(0, 0.1, 300).round(5)
    text = across(noise, 3)
    write({"a.txt": text})
    with pytest.raises(InputError, match=r"--columns.* such as NS, EW or UD.* format 'across'"):
        load("a.txt", every_column=True, **OPTIONS)
    write({"one.txt": "npts = 300\n" + text, "three.txt": "NS EW UD\n" + text})
    assert (in_g(load("a.txt", format="across", **OPTIONS)), notices) == ([noise.tolist()], [])
    assert len(load("a.txt", format="columns", every_column=True, **OPTIONS)) == 3
    assert in_g(load("one.txt", **OPTIONS)) == [noise.tolist()]
    assert in_g(load("three.txt", **OPTIONS)) == noise.reshape(-1, 3).T.tolist()
    assert in_g(load("a.txt", columns=[3], **OPTIONS)) == [noise[2::3].tolist()]


@pytest.mark.parametrize(
    ("heading", "vertical"),
    [
        ("site name: X1\n  components: Z N E", 0),
        ("N00E V N90E", 1),
        ("h1 h2 v", 2),
        ("U N E", 0),
        ("ax az ay", 1),
    ],
)
def test_a_header_that_names_the_components_overrules_the_option(
    write, load, notices, motion, heading, vertical
):
    write({"a.txt": f"{heading}\n{beside(*map(motion, range(3)))}"})
    records = load("a.txt", columns=[2, 3], **OPTIONS)
    assert [record.vertical for record in records] == [index == vertical for index in range(3)]
    assert "--columns (`columns` in a study) is not used" in notices[0]


def test_a_sentence_is_no_line_of_headings(write, load, motion):
    write({"a.txt": "Acceleration in g\n" + beside(*map(motion, range(3)))})
    assert [r.name for r in load("a.txt", dt=0.01, every_column=True)] == [f"a column {n}" for n in (1, 2, 3)]


def test_a_column_that_is_left_out_is_named_and_can_be_chosen(write, load, notices, motion):
    write({"a.txt": "acc other\n" + beside(motion(1), motion(2))})
    assert in_g(load("a.txt", **OPTIONS)) == [motion(1).tolist()]
    assert "left out 'other'" in notices[0]
    assert len(load("a.txt", columns=[1, 2], **OPTIONS)) == 2


def test_a_frame_of_accelerations_needs_no_time(notices, motion, tmp_path):
    def motions(paths, **more):
        keeper = []
        content = content_of({"records": {"paths": paths, "dt_s": 0.01, "units": "g"} | more}, keeper)
        return in_g(RecordsTable(**content["records"]).load(tmp_path / "study.toml"))

    expected = [motion(1).tolist(), motion(2).tolist()]
    frame = pandas.DataFrame({"UD": motion(0), "NS": motion(1), "EW": motion(2)})
    assert motions(frame) == expected
    for unnamed in (frame.set_axis(["p", "q", "r"], axis=1), pandas.DataFrame(frame.to_numpy())):
        with pytest.raises(InputError, match="`columns` under"):
            motions(unnamed)
        assert motions(unnamed, columns=[2, 3]) == expected
