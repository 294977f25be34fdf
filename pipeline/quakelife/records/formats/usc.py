"""USC, after Caltech: volume I has pairs of time and sample, and volume II even, corrected samples."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.arrays import FloatArray
from quakelife.io.rows import Line, filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.fields import read_even, read_pairs
from quakelife.records.formats.trace import NotAccelerationError, Trace
from quakelife.records.formats.unit_wording import stated_units

# Each later volume quotes the first line of the one before.
_VOLUME_1 = re.compile(r"OF UNCORRECTED ACCELEROGRAM DATA OF", re.I)
_VOLUME_2 = re.compile(r"^[^\w\n]*CORRECTED ACCELEROGRAM\b", re.I | re.M)
_VOLUME_3 = re.compile(r"^[^\w\n]*RESPONSE\b.*SPECTR", re.I | re.M)
_END = r"^\s*/&|\bend of\b|points of (?:vel|dis)"
_LINES_OF_REALS = 7  # in volume I
_PAIR_WIDTH, _EVEN_WIDTH = 7, 10


def recognises(head: str) -> bool:
    return bool(_VOLUME_1.search(head))


def read(path: Path, text: str) -> list[Trace]:
    if _VOLUME_3.search(text):
        raise NotAccelerationError(path, "a response spectrum")
    is_corrected = bool(_VOLUME_2.search(text))
    traces = []
    for lines in header.sections(filled_lines(text), _VOLUME_2 if is_corrected else _VOLUME_1):
        start, _ = header.require(path, header.INTEGERS, lines, "its lines of integers")
        titles = lines[:start]
        values, dt, units = (_corrected if is_corrected else _digitised)(path, titles, lines[start:])
        component = header.require(path, r"^\W*COMP +(\S+)", titles, "the component")[1][1].upper()
        traces.append(Trace(values, dt, units, is_vertical(component), component))
    return traces


def _digitised(
    path: Path, titles: Sequence[Line], rest: Sequence[Line]
) -> tuple[FloatArray, float, str | None]:
    count = round(header.positive(path, r"NO\. OF POINTS *=", titles, "the number of points"))
    reals, _ = header.require(path, r"[.,]\d", rest, "its lines of reals")
    # Each line opens with a blank, and times past 100 s touch the sample before them.
    data = [(n, line.removeprefix(" ")) for n, line in header.before(_END, rest[reals + _LINES_OF_REALS :])]
    values, dt = read_pairs(path, data, _PAIR_WIDTH, 2 * count)
    return values, dt, stated_units("\n".join(line for _, line in titles))


def _corrected(
    path: Path, titles: Sequence[Line], rest: Sequence[Line]
) -> tuple[FloatArray, float, str | None]:
    start, size = header.require(path, r"^\s*(\d{1,9}) +POINTS OF ACC", rest, "the number of points")
    dt = header.positive(path, "SPACED AT", rest[start : start + 1], "the time step")
    values = read_even(path, header.before(_END, rest[start + 1 :]), _EVEN_WIDTH, int(size[1]))
    header.compare_peak(path, values, header.stated_number(r"PEAK ACCELERATION *=", titles))
    return values, dt, stated_units(rest[start][1])
