"""Each message names the true cause, and doing what it says gives the record."""

import h5py
import pytest

from quakelife.common.messages import InputError
from quakelife.common.units import GRAVITY

ONE = "0.01\n-0.25\n0.03\n-0.004\n0.05\n"
TWO = "0,0.01\n0.01,-0.25\n0.02,0.03\n0.03,-0.004\n0.04,0.05\n"
EXPORTED = "time (s), acceleration (g)\n" + TWO
TITLES = "dt = 0.01, units: g\n"
LONG = "Some key = a value\n" * 12 + TITLES
NUMBERED = "1 2 3\n" + LONG
RATE = "sampling rate: 200 Hz\n" + TITLES
OPTIONS = {"dt": 0.01, "units": "g"}
ROWS = "0.01 -0.25 0.03 -0.004\n0.05\n"
WIDE = "".join(f"{row},{(-1) ** index}\n" for index, row in enumerate(TWO.split()))


def remarked(text):
    return "".join(f"# {line}\n" for line in text.splitlines())


@pytest.mark.parametrize(
    ("text", "message", "mended", "options"),
    [
        (ONE, "--units.*--dt", ONE, {"dt": 0.01, "units": "g"}),
        (LONG + ONE, "unknown format.*--header-lines", LONG + ONE, {"header_lines": 13} | OPTIONS),
        (LONG + ROWS, "unknown format.*--header-lines", LONG + ROWS, {"header_lines": 13} | OPTIONS),
        (LONG + ONE, "unknown format.*--format", LONG + ONE, {"format": "columns"}),
        (LONG + ROWS, "unknown format.*--format", LONG + ROWS, {"format": "across"}),
        (LONG + ONE, "unknown format", remarked(LONG) + ONE, {}),
        (NUMBERED + ONE, "holds numbers too.*--header-lines", NUMBERED + ONE, {"header_lines": 14} | OPTIONS),
        (RATE + ONE, "steps of 0.005 and 0.01 s.*--header-lines", RATE + ONE, {"header_lines": 2} | OPTIONS),
        (RATE + ONE, "Remove the one that is wrong", TITLES + ONE, {}),
        ("TIMESERIES X, 5 samples\n" + ONE, r"SLIST.*'time \(s\), acceleration \(g\)'", EXPORTED, {}),
        (TITLES + ONE + "The end\n", "begin a remark with '# '", TITLES + ONE + "# The end\n", {}),
        (TITLES + ROWS.replace("\n", " "), "Give each sample a row", TITLES + ONE, {}),
        ("units: mg\n" + TWO, "Write one of g, ", "units: g\n" + TWO, {}),
        ("dt = 0.02, units: g\n" + TWO, "Correct the one that is wrong", TITLES + TWO, {}),
        ("dt = 10, units: g\n" + ONE, "Give it in seconds", TITLES + ONE, {}),
        (EXPORTED.replace("0.02,0.03\n", ""), "restore the missing rows", EXPORTED, {}),
        (EXPORTED.replace("0.03\n", "NaN\n"), "Put the right number", EXPORTED, {}),
        ("in g\nNPTS= 6, DT= .01\n" + ROWS, "correct the header", "in g\nNPTS= 5, DT= .01\n" + ROWS, {}),
        (TITLES + WIDE, "numbers of the horizontal ones.*time is column 1", TITLES + WIDE, {"columns": [2]}),
        (TITLES + WIDE, "with time or with its direction", TITLES + "time,NS,UD\n" + WIDE, {}),
    ],
)
def test_each_remedy_gives_the_record(write, load, text, message, mended, options):
    write({"a.txt": text})
    with pytest.raises(InputError, match=message) as refusal:
        load("a.txt")
    assert "decimal" not in str(refusal.value)
    write({"a.txt": mended})
    (record,) = (record for record in load("a.txt", **options) if not record.vertical)
    assert record.dt == 0.01
    assert record.acceleration / GRAVITY == pytest.approx([0.01, -0.25, 0.03, -0.004, 0.05])


def test_decimal_marks_are_blamed_when_they_are_the_cause(write, load):
    write({"a.txt": TITLES + TWO.replace(",", "\t").replace("0.03\n", "0,03\n")})
    with pytest.raises(InputError, match=r"line 4.*decimal"):
        load("a.txt")


def test_hdf5_is_refused_by_name_whatever_its_size(load, tmp_path):
    with h5py.File(tmp_path / "a.asdf", "w") as file:
        file["Waveforms"] = [0.1, -0.2]
    with (tmp_path / "a.asdf").open("ab") as file:
        file.truncate(60 * 10**6)
    with pytest.raises(InputError, match=r"is HDF5, such as an ASDF .* miniSEED"):
        load("a.asdf")
