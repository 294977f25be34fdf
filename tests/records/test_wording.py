"""Steps, units and directions, as headers and file names put them."""

import pytest

from quakelife.common.messages import InputError

SAMPLES = "0.1\n-0.25\n0.2\n"


@pytest.fixture
def read(write, load):
    def read(title, name="a.txt", **options):
        write({name: f"{title}\n{SAMPLES}"})
        return load(name, **options)[0]

    return read


@pytest.mark.parametrize(
    "title",
    [
        "Time increment: 0,01 s",
        "Δt = 10 ms",
        "Sampling period (sec) = 1e-2",
        "sampling frequency: 100.0 Hz",
        "SampleRate=0.1 kHz",
        "Sampling rate: 0.01 s",
        "with a time step of 0.01.",
        "Intervalo de muestreo (s): 0.01",
        "Original sampling rate: 200 Hz, time increment: 0.01",
        "Time step (in seconds): 0.01",
        "Time step, s: 0.01",
        "Original dt = 0.04, resampled dt = 0.01",
        "dt = 0.005\nResampled from 200 Hz to 100 Hz",
        "Analysis dt = 0.001, record dt = 0.01",
        "dt = 0.01 g",
        "New record original dt = 0.04, dt = 0.01",
    ],
)
def test_a_step_is_found_and_overrules_the_option(read, notices, title):
    assert read(title, units="g", dt=0.02).dt == pytest.approx(0.01)
    assert "is 0.02 s, but" in notices[0]


@pytest.mark.parametrize(
    "title",
    [
        "low-pass 25 Hz",
        "frequency step: 0.01",
        "Sampling time: 30 s",
        "Frequency: 5 Hz",
        "peak at 0.1 s",
        "Fattore di scala FS = 2.5",
        "Scale factor FS = 100",
        "FS=4 g",
        "Frequency: 100 Hz notch filter",
        "Total sampling time = 0.4 min",
        "Time step for the analysis: 0.001",
        "Kobe, 200 Hz",
        "delta: 0.01",
        "100 samples/sec",
        "values at 0.01 sec intervals",
        "3 points at .01 s",
        "dt = 1/100",
        "npts=3, step=0.01",
        "3 points at equal spacing of 0.01 sec",
        "Time step between samples: 0.01 s",
        "The time step is equal to 0.01 s",
        "Time step ...... 0.01",
        "Data interval: 0.01 s",
        "Digitized at 0.01 sec",
        "Samples/second: 100",
        "Incremento de tiempo = 0.01",
        "# npts dt\n# 3 0.01",
        "Time step, number of points: 0.01 3",
        "fs = 100",
    ],
)
def test_other_wording_is_shown_and_the_step_is_asked_for(read, notices, title):
    with pytest.raises(InputError, match="does not state its time step") as refusal:
        read(title, units="g")
    assert read(title, units="g", dt=0.02).dt == 0.02
    for line in title.splitlines():
        assert line in str(refusal.value) and line in notices[-1]
    assert "a.txt: read with a step of 0.02 s and units of g" in notices[-1]


def test_a_count_that_the_samples_do_not_have_draws_a_notice(read, notices):
    assert read("dt = 0.01, units: g, npts: 5").dt == 0.01
    assert ["announces 5 samples but the file holds 3" in notice for notice in notices] == [True]


def test_a_suites_headers_are_shown_in_one_notice(write, load, notices):
    write({f"{number}.txt": f"Station {number % 5}\n{SAMPLES}" for number in range(6)})
    load(".", dt=0.01, units="g")
    assert notices[0].startswith("0.txt, 5.txt: read with")
    assert notices[0].endswith("Station 2\nLikewise for 2 other header(s).")


@pytest.mark.parametrize(
    "title",
    [
        "ACCELERATION IN CM/S/S",
        "Station 12 (gal)",
        "Accel. cm/sec^2",
        "Unit of acceleration: Gal",
        "Units: cm / s2",
        "time units: s\nacc_units = gal",
        "Max acc: 0.3 g, data in cm/s²",
        "Aceleración en cm/seg2",
        "Acceleration converted to cm/s2",
        "Original units: g; converted to gal",
        "Units: gal\nOriginal data in m/s2",
        "Twin Peaks acceleration in cm/s2",
        "Peak-scaled acceleration in cm/s2",
    ],
)
@pytest.mark.parametrize("size", ["", "\nNPTS= 3, DT= 0.01"])
def test_units_are_found_and_overrule_the_option(read, notices, title, size):
    assert read(title + size, dt=0.01, units="g").acceleration[1] == pytest.approx(-0.0025)
    assert "--units (`units` in a study) is g, but" in notices[0]


@pytest.mark.parametrize(
    "title",
    [
        "Max acc = 0.3 g",
        "Peak acceleration (g): 0.3",
        "acceleration scaled to 0.35 g",
        "Acceleration in centimeters per second squared",
        "Unidades: gals",
        "Original acceleration record in cm/s2",
        "DT 0.01 gal",
        "Scaled acceleration, scale factor 1.5 (cm/s2)",
        "PGA 0.25 g acceleration in cm/s2",
        "Max acc = 0.25 g",
        "acceleration in 10^-3 m/s2",
        "converted from cm/s2",
        "values can be converted to cm/s2",
        "values must be divided by g",
        "Peak acceleration in g\nstation 4",
        "acceleration at site G",
        "data from Gal Oya",
        "acceleration in g\ndata in gal\nstation 4",
    ],
)
def test_other_wording_is_shown_and_the_units_are_asked_for(read, notices, title):
    with pytest.raises(InputError, match="does not state its units") as refusal:
        read(title, dt=0.01)
    assert read(title, dt=0.01, units="mm/s2").acceleration[1] == pytest.approx(-0.00025)
    assert all(title.splitlines()[0] in text for text in (str(refusal.value), notices[0]))


@pytest.mark.parametrize(
    "heading",
    [
        "Original ground acceleration (m/s2)",
        "Acceleration at the site (m/s2)",
        "Peak ground acceleration (m/s2)",
        "Acceleration scaled by factor 2 (m/s2)",
    ],
)
def test_a_columns_heading_gives_its_units_whatever_else_it_says(write, load, heading):
    write({"a.csv": f"time (s),{heading}\n0,0.1\n0.01,-0.25\n0.02,0.2\n"})
    assert load("a.csv", units="g")[0].acceleration[1] == -0.25


@pytest.mark.parametrize(
    ("title", "units"),
    [
        ("# Component: NS\nacc (mg)", "mg"),
        ("Acceleration in thousandths of g", "thousandths of g"),
        ("Acceleration in percent of g", "percent of g"),
        ("acceleration in g x 100", "g x 100"),
        ("acc (metres per second per second)", "metres per second per second"),
    ],
)
def test_unknown_units_are_not_replaced_by_the_option_unless_the_header_is_skipped(read, title, units):
    with pytest.raises(InputError, match=f"unknown units, '{units}'"):
        read(title, dt=0.01, units="g")
    assert read(title, dt=0.01, units="%g", header_lines=title.count("\n") + 1).pga_g == pytest.approx(0.0025)


def test_a_title_that_names_a_component_does_not_replace_the_headings(read, write, load):
    assert read("# Channel: 1\nacc_z", dt=0.01, units="g").vertical
    write({"a.txt": "# Component: N 90\nacc(gal) time(ms)\n1 0\n-2 10\n1 20\n"})
    (record,) = load("a.txt")
    assert (record.dt, record.acceleration[1]) == (0.01, -0.02)


@pytest.mark.parametrize(
    "headings",
    [
        "# components: N E Z",
        "# components: N E Z\ntime acc1 acc2 acc3",
        "# components: Z N E\ntime N E Z",
        "time HGE(g) HGN(g) HGZ(g)",
        "time accNS accEW accUD",
        "time accH1 accH2 accV",
        "time long(g) tran(g) ver(g)",
        "time N_g E_g V_g",
        "time L1(g) T3(g) V2(g)",
    ],
)
def test_headings_mark_the_vertical(write, load, headings):
    write({"a.txt": f"{headings}\n0 .1 .2 -.1\n.01 -.2 .1 .3\n.02 .1 -.3 .1\n"})
    assert [record.vertical for record in load("a.txt", units="g")] == [False, False, True]


@pytest.mark.parametrize(
    ("title", "vertical"),
    [
        ("Kobe, down-sampled", False),
        ("Port Island down-hole array", False),
        ("Dam (down-stream), 175", False),
        ("Kobe, scaled up by 1.5", False),
        ("Island vertical array, component 090", False),
        ("Island vertical array, component UP", True),
        ("Kobe UP scaled by 2", True),
        ("Vertical component; the horizontal ones are elsewhere", True),
        ("Here, 1/2/2003, Site, UP-Matched\nNPTS= 3, DT= 0.01", True),
        ("Here, 1/2/2003, Site, 90-Matched\nNPTS= 3, DT= 0.01", False),
    ],
)
def test_a_title_marks_a_vertical_only_where_it_speaks_of_a_direction(read, notices, title, vertical):
    assert (read(f"# dt = 0.01, units: g\n{title}").vertical, notices) == (vertical, [])


def test_a_title_with_both_directions_draws_a_notice(read, notices):
    assert not read("Hill up north, EW", dt=0.01, units="g").vertical
    assert "add the line '# component: UP'" in notices[0]
    assert read("# component: UP\nHill up north, EW", dt=0.01, units="g").vertical
    assert read("Kobe vertical, fault strike N45E", dt=0.01, units="g").vertical
    assert "remove the word 'vertical'" in notices[0]


@pytest.mark.parametrize("stem", ["ABC028V", "ABCDUP", "KobeZ", "V_kobe", "Kobe_UD_T1"])
def test_an_unsure_name_draws_a_notice(read, notices, stem):
    assert not read("", f"{stem}.txt", dt=0.01, units="g").vertical
    assert "end its name with _UP" in notices[0]
    assert read("", f"{stem}_UP.txt", dt=0.01, units="g").vertical


VERTICAL = """RSN1_X_ABC-V1.txt ABC-V1.txt RSN1_X_ABCDWN_SF_0.120.txt a_DWN.txt a.peer_z.acc ABC-UP.AT2.txt ABC--V.txt
RSN1_X_65039UD.txt A008.UD2 kobe_ud_scaled.txt UD_kobe.txt kobe_up.txt N.ST..HNZ.D.2019.txt
a_Z_matched.txt KobeUD.csv RSN1_X_ABCVER.txt RSN1_X_ABC-V1_002.txt RSN1_X_ABC101-V_000.txt RSN1_X.03_ABC028V.txt
RSN1_X_ABCDUP.txt RSN1_X_AB030ZUP.txt rsn1_x_b-abcvrt.txt ElCentroVertical.txt kobe_z_1.txt kobe_UP_scaled.txt
kobe_scaled_UP.txt"""
HORIZONTAL = """55-1.V1 55-1.V2 a_L1.txt a_T3.txt scaled_up.txt motion_v1.txt CI.SLZ.HNE.txt SHZ_090.txt a_100HZ.txt
CLOUD.txt RSN1_UPLAND_UP090.txt Verona.txt a_ver2.txt RSN1_UP_ABC090.txt RSN1_X_DENVER_090.txt site_Z_090.txt
a_NS_DOWN-sampled.txt"""


@pytest.mark.parametrize("name", VERTICAL.split() + HORIZONTAL.split())
def test_a_name_marks_a_vertical(read, notices, name):
    assert (read("", name, dt=0.01, units="g").vertical, notices) == (name in VERTICAL.split(), [])


def test_a_doubtful_mark_is_settled_by_the_other_components_or_by_the_user(read, notices):
    assert not read("", "55_V2.txt", dt=0.01, units="g").vertical
    assert "end its name with _UP" in notices[0]
    assert read("", "55_V2_UP.txt", dt=0.01, units="g").vertical
    assert not read("", "55_L1.txt", dt=0.01, units="g").vertical
    assert read("", "55_V2.txt", dt=0.01, units="g").vertical


def test_a_header_gives_the_direction_before_a_name_does(read):
    assert read("Component: UD", dt=0.01, units="g").vertical
    assert read("NPTS= 3, DT= 0.01", "a_Z.txt", units="g").vertical
    assert not read("Here, 1/2/2003, Site Z, 90\nNPTS= 3, DT= 0.01", "site_Z.txt", units="g").vertical
