"""Steps, units and directions, as headers and file names put them."""

import pytest

from quakelife.common.errors import InputError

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
        "delta: 0.01",
        "Sampling period (sec) = 1e-2",
        "sampling frequency: 100.0 Hz",
        "SampleRate=0.1 kHz",
        "Sampling rate: 0.01 s",
        "100 samples/sec",
        "values at 0.01 sec intervals",
        "3 points at .01 s",
        "with a time step of 0.01.",
        "dt = 1/100",
        "npts=3, step=0.01",
        "Intervalo de muestreo (s): 0.01",
        "Original sampling rate: 200 Hz, time increment: 0.01",
    ],
)
def test_a_step_is_found_and_overrules_the_option(read, notices, title):
    assert read(title, units="g", dt=0.02).dt == pytest.approx(0.01)
    assert ["is 0.02 s, but" in notice for notice in notices] == [True]


@pytest.mark.parametrize(
    "title",
    ["low-pass 25 Hz", "frequency step: 0.01", "Sampling time: 30 s", "Frequency: 5 Hz", "peak at 0.1 s"],
)
def test_other_numbers_are_no_step(read, title):
    assert read(title, units="g", dt=0.02).dt == 0.02


def test_a_header_that_disagrees_with_itself_or_its_samples_draws_a_notice(read, notices):
    assert read("dt = 0.01, sampling rate 200 Hz, npts: 5", units="g").dt == 0.01
    assert "announces 5 samples but the file holds 3" in notices[0]
    assert "also speaks of 0.005 s" in notices[1]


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
        "Unidades: gals",
    ],
)
@pytest.mark.parametrize("size", ["", "\nNPTS= 3, DT= 0.01"])
def test_units_are_found_and_overrule_the_option(read, notices, title, size):
    assert read(title + size, dt=0.01, units="g").acceleration[1] == pytest.approx(-0.0025)
    assert ["--units (`units` in a study) is g, but" in notice for notice in notices] == [True]


@pytest.mark.parametrize(
    "title",
    [
        "Max acc = 0.3 g",
        "Peak acceleration (g): 0.3",
        "acceleration scaled to 0.35 g",
        "acceleration in g x 100",
        "acceleration in 10^-3 m/s2",
        "converted from cm/s2",
        "acceleration at site G",
        "data from Gal Oya",
        "acceleration in g\ndata in gal\nstation 4",
    ],
)
def test_units_of_anything_else_are_not_taken(read, title):
    with pytest.raises(InputError, match="does not state its units"):
        read(title, dt=0.01)


VERTICAL = """RSN1_X_ABC-V1.txt ABC-V1.txt RSN1_X_ABCDWN_SF_0.120.txt a_DWN.txt a.peer_z.acc ABC-UP.AT2.txt ABC--V.txt
RSN1_X_65039UD.txt A008.UD2 kobe_ud_scaled.txt UD_kobe.txt kobe_up.txt N.ST..HNZ.D.2019.txt
a_Z_matched.txt KobeUD.csv"""
HORIZONTAL = """55-1.V1 55-1.V2 a_L1.txt a_T3.txt scaled_up.txt motion_v1.txt CI.SLZ.HNE.txt SHZ_090.txt a_100HZ.txt
CLOUD.txt RSN1_UPLAND_UP090.txt Verona.txt a_ver2.txt"""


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


@pytest.mark.parametrize(
    ("title", "units"),
    [
        ("Max acc = 0.3 g", "g"),
        ("max. acceleration (m/s2): -0,301", "m/s2"),
        ("Max acc = 294 gal", None),
        ("PGA = 294 gal, scale 0.3", None),
    ],
)
def test_a_peaks_units_serve_only_if_it_is_the_samples_own(title, units):
    assert units_of_peak(title, 0.3) == units
