"""One invented motion, as Taiwan, Mexico, Iran, China, Japan and USC would write it."""

import numpy as np
import pytest

from quakelife.common.messages import InputError

GAL = np.array([1.5, -120.25, 310.5, -250.75, 100.0, -41.0, 12.5, -30.0, 20.0, -8.5, 7.0, -1.0])
TIMES = 0.01 * np.arange(12)


def fields(values, form, per_line, start=""):
    cells = [format(value, form) for value in np.ravel(values)]
    return "".join(start + "".join(cells[i : i + per_line]) + "\n" for i in range(0, len(cells), per_line))


CWB = (
    "#Earthquake Information\n\n#StationCode: ABC001\n#RecordLength(sec):  0.12\n#SampleRate(Hz): 100\n"
    "#AmplitudeUnit:  gal. DCoffset(corr)\n#AmplitudeMAX. U:  155.250~ -125.375\n#AmplitudeMAX. N:  310.5~ -250.75\n"
    "#DataSequence: Time U(+); N(+); E(+)\n#Data: 4F10.3\n"
) + fields(np.column_stack([TIMES, GAL / 2, GAL, -GAL]), "10.3f", 4)
ASA = (
    "ARCHIVO ESTANDAR DE ACELERACION:\nORIENTACION C1-C6 (rumbo;orientacion) : /N00E/+V\n"
    "ORIENTACION C7-C12 (rumbo;orientacion) : /N90W\nINTERVALO DE MUESTREO, C1-C6 (s) : /0.01/0.01\n"
    "INTERVALO DE MUESTREO, C7-C12 (s) : /0.01\nDURACION DEL REGISTRO (s), C1-C6 : /0.12/0.12\n"
    "NUM. TOTAL DE MUESTRAS, C1-C6 : /12/12\nNUM. TOTAL DE MUESTRAS, C7-C12 : /12\n"
    "ACEL. MAX.(Gal), C1-C6 : /310.5/155.25\nUNIDADES DE LOS DATOS : Gal (cm/s/s)\nFACTOR DE DECIMACION : 1\n"
    "CALIDAD DEL ACELEROGRAMA:\nCOMPLETO\nDATOS DE ACELERACION:\n---------+---------+\n"
    "   CANAL-1   CANAL-2   CANAL-3\n      N00E        +V      N90W\n---------+---------+\n"
) + fields(np.column_stack([GAL, GAL / 2, -GAL]), "10.4f", 3)
JMA = "SITE CODE= A1,35.1,133.2,9,7.3\n LAT.= 35\n SAMPLING RATE= 100Hz\n UNIT  = gal\n NS,EW,UD\n" + "".join(
    f"{value},{-value},{value / 2}\n" for value in GAL
)
CSMNC = (
    "051ABC080512\nOBSERVING POINT: GROUND\nCOMP. NS\nUNCORRECTED ACCELERATION   UNIT: CM/SEC/SEC\n"
    "NO. OF POINTS:  12  EQUALLY SPACED INTERVALS OF:  0.01  SEC\nPEAK VALUE: 310.5  AT 0.02 SEC\nCSMNC\n\n"
) + fields(GAL, "14.6E", 8)
USC_TITLES = (
    "FILE     0 OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I:\nCOMP N10E      9\n"
    "NO. OF POINTS =     12      DURATION =    .110 SEC     50\nUNITS ARE SEC AND G/10     22\n"
)
INTEGERS = fields([0] * 100, "5d", 16)
USC_1 = (
    USC_TITLES
    + INTEGERS
    + fields([0] * 50, "10.3f", 8)
    + fields(np.column_stack([100 + TIMES, GAL / 98.0665]), "7.3f", 10, " ")
)
USC_2 = (
    f"CORRECTED ACCELEROGRAM  IIA1 COMP N10E\n{USC_TITLES}PEAK ACCELERATION = 310.5 CMS/SEC/SEC\n{INTEGERS}"
    + fields([0] * 100, "10.3f", 8)
    + f"    12 POINTS OF ACC DATA EQUALLY SPACED AT   .010 SEC.  IN UNITS CM/SEC/SEC\n{fields(GAL, '10.3f', 8)}"
)
VELOCITY = (
    f"    12 POINTS OF VEL DATA EQUALLY SPACED AT   .010 SEC.  IN UNITS CM/SEC\n{fields(TIMES, '10.3f', 8)}"
)


def bhrc(component, gal, rate=100):
    return (
        f"* VOL1DS FILE:  1234/01\n\nCOMP {component}\nNO. OF POINTS =     12      DURATION =   0.120\n"
        f"UNITS ARE SECONDS AND G/10\n{fields([0] * 88, '5d', 14)}{fields([0] * 6 + [rate] + [0] * 31, '13.6E', 6)}"
        f"{fields(gal / 98.0665, '13.6E', 10)}/&\n"
    )


BHRC = bhrc("L1", GAL) + bhrc("V2", GAL / 2) + bhrc("T3", -GAL, rate=0)
FORMATS = {
    "cwb": (CWB, {"a U": 0.5, "a N": 1, "a E": -1}),
    "asa": (ASA, {"a N00E": 1, "a +V": 0.5, "a N90W": -1}),
    "jma": (JMA, {"a ns": 1, "a ew": -1, "a ud": 0.5}),
    "bhrc": (BHRC, {"a L1": 1, "a V2": 0.5, "a T3": -1}),
    "csmnc": (CSMNC, {"a": 1}),
    "usc 1": (USC_1, {"a": 1}),
    "usc 2": (USC_2 + VELOCITY, {"a": 1}),
}


@pytest.mark.parametrize("saved", [str, str.lower, lambda text: text.replace("\n", "\r\n") + "\0" * 80])
@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_gives_the_motion(write, load, notices, kind, saved):
    text, factors = FORMATS[kind]
    write({"a.V1": saved(text)})
    records = load("a.V1")
    assert [(r.name, r.dt, r.vertical) for r in records] == [(n, 0.01, f == 0.5) for n, f in factors.items()]
    for record, factor in zip(records, factors.values(), strict=True):
        assert 100 * record.acceleration == pytest.approx(factor * GAL, abs=0.05)  # USC rounds to 0.0001 g
    assert [notice for notice in notices if "same motion" not in notice] == []


@pytest.mark.parametrize(
    "text", [CSMNC.replace(". NS", ". UD"), USC_1.replace("N10E", "UP"), USC_2.replace("N10E", "DOWN")]
)
def test_a_single_vertical_is_marked(write, load, text):
    write({"a": text})
    assert load("a")[0].vertical


def without_last_line(text):
    return text.rstrip("/&\n").rpartition("\n")[0] + "\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((without_last_line(text), "truncated") for text in (ASA, BHRC, CSMNC, USC_1, USC_2)),
        (CWB.replace("  0.12\n", " 90\n", 1), "announces 9000 samples but the file holds 12"),
        (CWB.replace("Hz): 100", "Hz): 200"), "a step of 0.005 s, but the time column one of 0.01"),
        (CWB.replace("; E(+)", ""), "4 columns under 3 directions"),
        (ASA.replace(": /12\n", ":\n"), "the count of each channel"),
        (ASA.replace("DECIMACION : 1", "DECIMACION : 20").replace("/0.12", "/2.4"), "decimated"),
        (bhrc("L1", GAL, rate=200), "a rate that fits the duration"),
        (CSMNC.replace("ACCELERATION", "VELOCITY"), "holds velocity"),
        ("RESPONSE AND FOURIER SPECTRA\n" + USC_2, "holds a response spectrum"),
        (JMA + "1,2\n", "line 18: holds 2 value"),
    ],
)
def test_a_faulty_file_is_refused(write, load, text, cause):
    write({"a": text})
    with pytest.raises(InputError, match=cause):
        load("a")


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (ASA.replace("COMPLETO", "REGISTRO INCOMPLETO"), "flags a problem"),
        (ASA.replace("/310.5", "/400"), "a peak of 400"),
        (CWB.replace("-250.75\n", "-400\n", 1), "a peak of 400"),
        (USC_2.replace("= 310.5", "= 400"), "a peak of 400"),
        (CSMNC.replace("GROUND", "ROOF"), "places the sensor at: ROOF"),
    ],
)
def test_a_doubtful_file_draws_a_notice(write, load, notices, text, notice):
    write({"a": text})
    load("a")
    assert notice in notices[0]


@pytest.mark.parametrize("cell", ["", "0.0000"])
def test_asa_channels_may_differ_in_length(write, load, notices, cell):
    lines = ASA.replace("/12/12", "/12/10").replace("/0.12/0.12", "/0.12/0.10").splitlines()
    lines[-2:] = [f"{line[:10]}{cell:>10}{line[20:]}" for line in lines[-2:]]
    write({"a.101": "\n".join(lines) + "\n"})
    first, short, last = (record.acceleration * 100 for record in load("a.101"))
    assert (first, short, last) == (pytest.approx(GAL), pytest.approx(GAL[:10] / 2), pytest.approx(-GAL))
    assert not any("a.101" in notice for notice in notices)


@pytest.mark.parametrize(
    ("rate", "duration", "dt", "notice"),
    [
        (200, 0.06, 0.005, "read at 0.005 s, and so lasts 0.06 s"),
        (200, 0.12, 0.01, "disagrees with its rate or its duration. It is read at 0.01 s"),
        (100, 6, 0.01, "read at 0.01 s, and so lasts 0.12 s"),
    ],
)
def test_an_asa_step_is_checked_by_the_rate_and_the_duration(
    write, load, notices, rate, duration, dt, notice
):
    rates = f"VEL. DE MUESTREO, C1-C6 (muestras/s) : /{rate}/{rate}\nUNIDADES"
    write({"a.101": ASA.replace("UNIDADES", rates).replace("/0.12", f"/{duration}")})
    assert load("a.101")[0].dt == dt
    assert notice in notices[0]
