"""One invented motion, written as each agency would write it."""

import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.records.reading import read_records

GAL = np.array([1.5, -120.25, 310.5, -250.75, 100.0, -41.0, 12.5, -30.0, 20.0, -8.5, 7.0, -1.0])  # mean 0
G = GAL / 980.665
TIMES = 0.01 * np.arange(12)


def fields(values, form, per_line):
    cells = [format(value, form) for value in values]
    return "".join("".join(cells[i : i + per_line]) + "\n" for i in range(0, len(cells), per_line))


def placed(size, unknown, known):
    return [known.get(place, unknown) for place in range(1, size + 1)]


def pairs(times, values):
    return np.column_stack([times, values]).ravel()


def csmip_v2(direction=" 90 Deg", title="at  .010 sec, in cm/sec2. (8f10.6)", form="10.6f", values=GAL):
    return (
        f"Corrected accelerogram   1-A   Chan  1: {direction}  from\nUncorrected Accelerogram Data\n\n"
        f"Chan  1: {direction}\nUncor Max  =  .317 g\nPeak acceleration =   310.500  cm/sec/sec\n"
        + fields([1] * 100, "5d", 16)
        + fields([0] * 100, "10.3f", 8)
        + f"   12 points of accel data equally spaced {title}\n{fields(values, form, 8)}"
        + f"   12 points of veloc data equally spaced at  .010 sec, in cm/sec.\n{fields(G, '10.6f', 8)}"
        + "/&  End of data for channel  1\n"
    )


def csmip_v1(data, units="g"):
    return (
        "Uncorrected Accelerogram Data\nChan  1: 360 Deg\nNo. of Points =  12  Record Length = .120 sec\n"
        f"Units of uncor accel are sec and {units}.   Max  =   .317 g\n"
        + fields([1] * 100, "5d", 16)
        + fields([0] * 50, "10.3f", 8)
        + f"{data}/&  End of data for channel  1\n"
    )


def cosmos(kind="Corrected acceleration", units="cm/sec2(04)", values=GAL, direction=90, reals=None):
    return (
        f"{kind:26}(Format v01.20 with 13 text lines)\n"
        + "Text\n" * 7
        + f"Sta Chan   1:{direction} (Rcrdr Chan  1)\n"
        + "Text\n" * 4
        + " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + fields(placed(100, -999, {54: direction}), "8d", 10)
        + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
        + fields(placed(100, -999, reals or {34: 0.005, 62: 10}), "13.6f", 6)
        + '   1 Comment line(s) follow, each starting with a "|":\n| 3 points of note\n'
        + f"      12 acceleration pts, approx  0.1 secs, units={units},Format=(8F10.5)\n"
        + f"{fields(values, '10.5f', 8)}End-of-data for Chan  1\n"
    )


def smc(kind="2 CORRECTED ACCELEROGRAM", values=GAL, rate=100, integers=(), comment="", layout=("10.3E", 8)):
    return (
        f"{kind}\n"
        + "*\n" * 10
        + fields(placed(48, -32768, {13: 90, 16: 1, 17: 12, **dict(integers)}), "10d", 8)
        + fields(placed(50, 1.7e38, {2: rate, 30: 310.5, 32: -250.75}), "15.7E", 5)
        + f"|{comment}\n{fields(values, *layout)}"
    )


def geonet(component="N10E", raw=False):
    more = 0 if raw else 12
    return (
        f"{'Uncorrected' if raw else 'Corrected'} accelerogram 1_A GNS Science\n"
        + "Text\n" * 8
        + "Number of points  12\n"
        + ("Raw readings in units of 0.50 mm/s/s  at intervals of 0.01 s\n" if raw else "Text\n")
        + f"Text\nComponent {component}\nAcceleration:  peak   3105.0 mm/s/s\nVelocity\nDisplacement\n"
        + fields(placed(40, 0, {31: 12 if raw else 8, 34: 12, 35: more, 36: more}), "8d", 10)
        + fields(placed(60, 0, {25: 0.005, 26: 0.01}), "8.4f", 10)
        + fields(GAL * (20 if raw else 10), "8.1f", 10)
        + ("" if raw else fields(G, "8.3f", 10) * 2)
    )


def knet(direction="N-S"):
    return (
        "Origin Time       2001/02/03 04:05:00\nLat.              35.0\nSampling Freq(Hz) 100Hz\n"
        f"Duration Time(s)  0.12\nDir.              {direction}\nScale Factor      2000(gal)/8000\n"
        "Max. Acc. (gal)   310.500\nMemo.\n" + fields(GAL * 4 - 7000, "9.0f", 8)
    )


AFAD = (
    "STRONG GROUND MOTION RECORDS OF TURKIYE\nPLACE : ÖREN\nNUMBER OF DATA : 12\nSAMPLING INTERVAL (sec) : 0.01\n"
    "RAW PGA VALUES (gal) : (N-S) 310.5 (U-D) 155.25\n       N-S          U-D\n"
    + fields(pairs(GAL, GAL / 2), "13.6f", 2)
)
ITACA = (
    "Event Date & Time : 2001-02-03 04:05:06\nOrientation : NS\nTime Increment (s) : 0.01\nNumber of Data : 12\n"
    "PGA (m/s/s) : 3.105E+00\nAccelaration time series in m/s/s\n" + fields(GAL / 100, "14.7E", 5)
)
FILES = {
    "csmip_v2": csmip_v2(form="10.5f"),
    "csmip_v2_old": csmip_v2(title="at  .010 sec.  (units: cm/sec/sec)", form="10.3f").upper(),
    "csmip_v1": csmip_v1(
        f"   12 Accelerogram points at 100 pts/sec in units of g .  Format: (8f9.6)\n{fields(G, '9.6f', 8)}"
    ),
    "csmip_v1_old": csmip_v1(
        f"12 POINTS OF ACCEL DATA EQUALLY SPACED AT .010 SEC.  (UNITS: G)\n{fields(G, '9.6f', 8)}"
    ),
    "csmip_v1_film": csmip_v1(fields(pairs(TIMES + 100, G * 10), "7.3f", 10), "g/10"),
    "cosmos_v2": cosmos(),
    "cosmos_v1": cosmos("Uncorrected acceleration", "g(02)", G),
    "cosmos_mg": cosmos(units="mg(11)", values=G * 1000),
    "cosmos_inches": cosmos(units="in/sec2(07)", values=GAL / 2.54, reals={34: 0.01}),
    "smc": smc(),
    "smc_converted": smc(
        "0 UNKNOWN", GAL, 100, {47: 8}, "ACCELERATION TIME HISTORY IN UNITS OF G", ("14.7E", 5)
    ),
    "smc_pairs": smc(values=pairs(TIMES, GAL), rate=1.7e38),
    "geonet_v2a": geonet(),
    "geonet_v1a": geonet(raw=True),
    "knet": knet(),
    "kiknet": knet("5"),
    "afad": AFAD,
    "itaca": ITACA,
}


@pytest.fixture
def notices():
    with collect_texts() as collected:
        yield collected


@pytest.fixture
def read(tmp_path, notices):
    def read(text, encoding="utf-8"):
        (tmp_path / "motion").write_bytes(text.encode(encoding))
        return read_records([tmp_path / "motion"])

    return read


def assert_is_the_motion(record):
    assert (record.dt, record.vertical) == (0.01, False)
    assert record.acceleration * 100 == pytest.approx(
        GAL, abs=0.051
    )  # the coarsest field is g/10 to 3 places


@pytest.mark.parametrize("name", FILES)
def test_each_dialect_gives_the_motion_however_it_is_saved(read, notices, name):
    text = FILES[name]
    assert_is_the_motion(read(text)[0])
    assert_is_the_motion(read(text.replace("\n", "\r\n"), "utf-16")[0])
    assert_is_the_motion(read("My notes\n\n" + text.swapcase().replace("\n", "\n\n"), "cp1252")[0])
    assert [notice for notice in notices if "twice" not in notice] == []


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_short_is_refused(read, name):
    lines = FILES[name].splitlines(keepends=True)
    for kept in range(2, len(lines) - 3 * name.startswith("csmip_v2") - 1):
        if name == "geonet_v2a" and kept == 28:  # the acceleration is whole, and nothing else is begun
            continue
        with pytest.raises(InputError, match="motion"):
            read("".join(lines[:kept]))


def test_numbers_that_fill_their_fields_are_parted(read):
    values = np.where(GAL > 0, 310.5, -20.5)
    assert "-20.500000310.500000" in csmip_v2(values=values)
    assert read(csmip_v2(values=values))[0].acceleration * 100 == pytest.approx(values)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (FILES["csmip_v2"] + csmip_v2("Up", form="10.5f"), ["chan 1 90 deg", "chan 1 up"]),
        (
            cosmos() + cosmos("Velocity data", "cm/sec(05)") + cosmos(direction=400),
            ["chan 1 90", "chan 1 400"],
        ),
        (geonet() + geonet("Up"), ["N10E", "UP"]),
        (AFAD, ["N-S", "U-D"]),
    ],
)
def test_channels_are_records(read, text, names):
    found = [(record.name, record.vertical) for record in read(text)]
    assert found == [(f"motion {names[0]}", False), (f"motion {names[1]}", True)]


@pytest.mark.parametrize(
    "text",
    [
        *map(knet, ("U-D", "3", "6")),
        smc(integers={13: 0}),
        smc(integers={13: -32768}, comment="TEST 1/2/03, VALLEY, UP"),
        cosmos().replace("3 points of note", "<SCNL>ABC.HNZ.XX.--"),
        ITACA.replace(": NS", ": UP"),
    ],
)
def test_verticals_are_marked(read, text):
    assert read(text)[0].vertical


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Response and Fourier amplitude spectra\n" + FILES["csmip_v2"], "holds a response spectrum"),
        (FILES["csmip_v2"].partition("/&")[0], "truncated"),
        (cosmos("Raw acceleration counts", "counts(50)"), "holds raw counts"),
        (cosmos(units="cm(06)"), "holds displacement"),
        (cosmos(units="g(04)"), "code 4 stands for others"),
        (cosmos(reals={62: 400}), "a time step that fits"),
        (smc("3 VELOCITY"), "holds velocity"),
        (smc("5 RESPONSE SPECTRA"), "holds a response spectrum"),
        (smc("0 UNKNOWN", comment="VELOCITY TIME HISTORY"), "holds velocity"),
        (smc("*"), "does not state its units"),
        (smc(values=pairs(TIMES[::-1], GAL), rate=1.7e38), "line 29: time goes from"),
        (smc(integers={17: 4}), "announces 4 samples but the file holds 12"),
        (ITACA.replace("Accelaration", "Velocity"), "holds velocity"),
        (ITACA[:-5], "cut short"),
        (ITACA.replace("3.1050000E+00", "*************"), "line 7"),
        (knet().replace("/8000", "/0"), "Scale Factor"),
    ],
)
def test_refusals_name_their_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (smc(values=GAL * 2), "a peak of 310.5, but the samples one of 621"),
        (smc(integers={17: 10}), "2 number(s) beyond the 10"),
        (smc(integers={18: 1}), "flags a problem"),
        (smc(integers={19: 3}), "a dam"),
        (knet("1"), "a borehole"),
        (FILES["csmip_v2"].replace("Deg\nUncor", "Deg  Location: Roof\nUncor"), "Roof"),
        (FILES["csmip_v2"] + csmip_v2("Up", values=GAL * 0), "skipped chan 1 up"),
        (FILES["csmip_v1"].replace(".120 sec", "9.0 sec"), "a length of 9 s"),
    ],
)
def test_doubts_are_noted(read, notices, text, notice):
    assert len(read(text)) == 1
    assert notice in "".join(notices)


def test_smc_titles_may_be_padded_with_zero_bytes(read):
    assert_is_the_motion(read(smc().replace("*", "AB\0\0", 1))[0])


@pytest.mark.parametrize("count", [12, 24])
def test_uneven_smc_keeps_its_peak(read, notices, count):
    times = TIMES + 0.003 * (np.arange(12) % 3)
    (record,) = read(smc(values=pairs(times, GAL), rate=1.7e38, integers={17: count}))
    assert record.acceleration.max() == pytest.approx(3.105, rel=1e-12)
    assert "unevenly" in notices[0]
