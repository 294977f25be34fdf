import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.common.units import GRAVITY
from quakelife.records.formats.trace import even_step, timed
from quakelife.records.options import Options
from quakelife.records.reading import read_records
from quakelife.records.settings import RecordsTable

IN_G = [0.01, -0.25, 0.03, -0.004, 0.05]
PEER = """PEER NGA STRONG MOTION DATABASE RECORD
Test, 1/2/2003, Upper Valley, 90
ACCELERATION TIME SERIES IN UNITS OF G
NPTS=      5, DT=   .0100 SEC,
   .1000000E-01  -.2500000E+00
   .3000000E-01  -.4000000E-02
   .5000000E-01
"""
ESM = """EVENT_NAME: Test
SAMPLING_INTERVAL_S: 0.010000
NDATA: 5
STREAM: HNE
UNITS: cm/s^2
DATA_TYPE: ACCELERATION
USER5:
""" + "".join(f"{value * 980.665:.6f}\n" for value in IN_G)
ONE = "0.01\n-0.25\n0.03\n-0.004\n0.05\n"
TWO = "0,0.01\n0.01,-0.25\n0.02,0.03\n0.03,-0.004\n0.04,0.05\n"


@pytest.fixture
def read(tmp_path, notices):
    def read(text, name="motion.txt", columns=(), **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_records([name], Options(columns=tuple(columns), **options), tmp_path)

    return read


def assert_is_the_motion(records):
    (record,) = records
    assert (record.name, record.dt, record.vertical) == ("motion", 0.01, False)
    assert record.acceleration / GRAVITY == pytest.approx(IN_G, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        PEER,
        PEER.lower(),
        PEER.replace("NPTS=      5, DT=   .0100 SEC,", "    5    0.0100    NPTS, DT"),
        PEER.replace("OF G", "OF G. FILTER POINTS: HP=0.1 Hz"),
        PEER.replace("E-0", "D-0").replace("  -.", "-."),
        PEER.replace(".", ","),
        PEER.rstrip() + "   .0000000E+00\n*** End of data ***\n",
        ESM,
        "My notes\n\n" + ESM.replace(".", ",").lower(),
        "Time [s],Acceleration [g]\n" + TWO,
        "# units: g\n" + TWO,
        "Acceleration in g, station 4\n" + TWO,
        "# dt = 0.01 s, units = g\n" + ONE,
        "time step: 10 ms\nacc_g\n" + ONE,
        "acc (g)\n5 0.01\n" + ONE,
        "t (ms);a (g)\n0;0,01\n10;-0,25\n20;0,03\n30;-0,004\n40;0,05",
        "acc (g),time\n0.01,1\n-0.25,1.01\n0.03,1.02\n-0.004,1.03\n0.05,1.04\n",
        "station,time,acc (g),note\n" + "".join(f"AQV,{row},fine\n" for row in TWO.split()),
        "time,acc (g),vel (m/s)\n" + TWO.replace("\n", ",7\n"),
    ],
)
def test_a_file_that_states_its_step_and_units_keeps_them(read, text):
    assert_is_the_motion(read(text))
    assert_is_the_motion(read(text, dt=0.02, units="m/s2"))


@pytest.mark.parametrize(
    ("text", "dt"),
    [
        (ONE, 0.01),
        (ONE.replace(".", ","), 0.01),
        ("5\n" + ONE, 0.01),
        ("0.01 5\n" + ONE, None),
        (TWO, None),
        ("5,0.01\n" + TWO, None),
        ("0.01 0.01 5\n-0.25 0 0\n0.03 0 0\n-0.004 0 0\n0.05 0 0\nNaN 0 0\n", None),
    ],
)
def test_options_serve_a_file_that_states_less(read, text, dt):
    assert_is_the_motion(read(text, dt=dt, units="G"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PEER[: PEER.index("   .5000")], "announces 5 samples but the file holds 4, so it is truncated"),
        (PEER[: PEER.index("   .1000")], "holds 0"),
        (PEER[:-5], "line 7: .* truncated"),
        (PEER[:60], "does not give a line like 'NPTS"),
        (PEER + PEER, "line 8"),
        (PEER + " .1E-01\n", "holds 6"),
        (PEER.replace(".3000000E-01", "NaN"), "line 6: a value is NaN"),
        (PEER.replace(".3000000E-01", ".3E+999"), "line 6: a value is infinite"),
        (PEER.replace(".3000000E-01", ".3E+99"), "implausible"),
        (PEER.replace(".0100", ".0000"), "time step is 0 s"),
        (PEER.replace("OF G", "OF FURLONGS"), "unknown units, 'FURLONGS'"),
        (PEER.replace("ACCELERATION", "DISPLACEMENT"), "holds displacement"),
        (PEER.replace("OF G", "OF CM/SEC"), "holds velocity"),
        (ESM.replace("NDATA: 5", "NDATA: 6"), "truncated"),
        (ESM.replace("0.010000", ""), "SAMPLING_INTERVAL_S"),
        (ESM.replace("ACCELERATION", "VELOCITY"), "holds velocity"),
        (ESM.replace("ACCELERATION", "ACCELERATION RESPONSE SPECTRUM"), "holds a response spectrum"),
        ("0\n0\n0\n", "every sample is zero"),
        ("0.1 -0.2 0.3\n", "single row"),
        (ONE + "NaN\n", "line 6: a value is NaN"),
        ("9 0.01\n" + ONE, "truncated"),
        ("9,0.01\n" + TWO, "truncated"),
        ("1.0E-02\n-2.5E-01\n3.0E-02\n-4.0", "truncated"),
        (TWO.replace("0.02,0.03\n", ""), "line 3: time goes from 0.01 to 0.03"),
        (TWO.replace("0.02,", "0.023,"), "time goes from"),
        ("# dt = 0.02\n" + TWO, "step of 0.02 s, but the time column one of 0.01"),
        ("0,0.1\n1,-0.1\n2,0.1\n", "time step is 1 s"),
        (TWO.replace("\n", ",7\n"), "3 columns"),
        ("time,acc x,acc y\n" + TWO.replace(",", " s,1,"), "column 1 holds text"),
        ("time,velocity\n" + TWO, "holds velocity"),
        ("time,x (cm)\n" + TWO, "holds displacement"),
        ("time,acc (mg)\n" + TWO, "unknown units"),
        ("Period (s),Sa (g)\n" + TWO, "spectrum"),
        (TWO.replace("-", ""), "only positive values"),
        ("time,acc (g)\n0,\n0.01,\n0.02,\n", "like a column of times"),
        ("Origin Time 2001/01/01\nLat. 35.0\n" + ONE, "Memo"),
        ("Key = value\n" * 12 + ONE, "unknown format"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=f"motion.txt.*{cause}"):
        read(text, dt=0.01, units="g")


def test_units_and_step_are_asked_for_and_never_guessed(read):
    with pytest.raises(InputError, match=r"--units, or `units` under \[records\].*--dt, or `dt_s`"):
        read(ONE)
    with pytest.raises(InputError, match="does not state its units"):
        read(TWO)


@pytest.mark.parametrize("options", [{"dt": 0}, {"dt": -0.01}, {"dt": float("nan")}, {"units": "cm/s"}])
def test_bad_options_are_refused_even_if_unused(read, options):
    with pytest.raises(InputError, match=r"--dt|--units"):
        read(PEER, **options)


def test_a_peak_that_suggests_wrong_units_gets_a_notice(read):
    with collect_texts() as notices:
        read("120\n-250\n30\n", dt=0.01, units="g")
    assert "250 g is implausible" in notices[0]


@pytest.mark.parametrize(
    "text",
    [
        *(PEER.replace(", 90", f", {end}") for end in ("UP", "DWN", "V", "HNZ", "UP (USGS STATION 1)")),
        ESM.replace("HNE", "HNZ"),
        "time,acc U-D (g)\n" + TWO,
    ],
)
def test_vertical_components_are_marked(read, text):
    assert read(text)[0].vertical


def test_headed_columns_are_components(read):
    records = read("time,acc x (g),acc z (gal)\n0,0.1,20\n0.01,-0.2,50\n")
    assert [(r.name, r.vertical) for r in records] == [
        ("motion acc x (g)", False),
        ("motion acc z (gal)", True),
    ]
    assert records[1].acceleration.tolist() == [0.2, 0.5]


THREE = "0 0.1 0.3 0.01\n0.01 -0.2 0.1 0.02\n0.02 0.05 -0.1 -0.04\n"


def test_unlabelled_columns_are_listed_but_a_study_must_choose(read, tmp_path):
    with collect_texts() as notices:
        assert [r.pga_g for r in read(THREE, units="g", every_column=True)] == pytest.approx([0.2, 0.3, 0.04])
    assert "--columns" in notices[0]
    with pytest.raises(InputError, match=r"`columns` under \[records\].*time is column 1") as refusal:
        RecordsTable(paths=["motion.txt"], units="g").load(tmp_path / "study.toml")
    assert not re.search(r"\d, ?\d", notices[0] + str(refusal.value)), "any column may be the vertical"
    chosen = RecordsTable(paths=["motion.txt"], units="g", columns=[3, 2]).load(tmp_path / "study.toml")
    assert [record.name for record in chosen] == ["motion column 3", "motion column 2"]
    assert chosen[0].pga_g == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("columns", "cause"), [([1], "Column 1 is time"), ([2, 2], "once"), ([5], "no column 5")]
)
def test_bad_columns_are_refused(read, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(THREE, units="g", columns=columns)


def test_samples_across_the_page_are_not_columns(read):
    with pytest.raises(InputError, match="nor is the first one time"):
        read("0.1 -0.2 0.3\n-0.1 0.2 0.1\n0.2 0.1 -0.3\n", units="g", dt=0.01, every_column=True)


def test_directions_serve_as_headings(read):
    assert [r.vertical for r in read("time NS EW UD\n" + THREE, units="g")] == [False, False, True]


def test_a_file_name_may_mark_a_vertical(read):
    assert [read(TWO, name, units="g")[0].vertical for name in ("a_UP.txt", "a.hnz", "set_up.txt")] == [
        1,
        1,
        0,
    ]


def test_uneven_times_are_resampled_through_the_peak(read):
    times = np.cumsum(np.random.default_rng(1).uniform(0.002, 0.02, 300))
    values = np.sin(5 * times) * times
    with collect_texts() as notices:
        (record,) = read("".join(f"{t} {a}\n" for t, a in zip(times, values, strict=True)), units="m/s2")
    assert "unevenly" in notices[0]
    assert np.abs(record.acceleration).max() == np.abs(values).max()
    even = times[0] + record.dt * np.arange(len(record.acceleration))
    # Half a step of shift, and the chord's error, at the steepest slope and curvature.
    assert record.acceleration == pytest.approx(np.sin(5 * even) * even, abs=0.0025 * 18 + 0.02**2 / 8 * 90)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sampled_from([0.02, 0.005, 0.0025, 0.0029, 1 / 128]), st.integers(3, 8), st.integers(200, 3000))
@example(0.0025, 3, 370)
def test_rounded_times_give_the_step_and_a_missing_row_shows(dt, decimals, count):
    times, lines = (dt * np.arange(1, count)).round(decimals), list(range(1, count))
    assert abs(even_step("a.txt", times) - dt) * count <= 3 * 10.0**-decimals
    with pytest.raises(InputError, match="line 101"):
        timed("a.txt", np.delete(times, 100), times[1:], lines, [])
