"""COSMOS 1.20: for each channel lines of text, integers, reals and comments, then its samples."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import SLIGHT, notify
from quakelife.io.labels import acceleration_scale
from quakelife.io.rows import Line, filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.fields import FIELD_WIDTH, read_even, read_fields, read_pairs
from quakelife.records.formats.trace import NotAccelerationError, Trace, accelerations, other_quantity

_FIRST_LINE = re.compile(r"\(Format v\d+[.,]\d+ with", re.I)
_TIMES_AND_G = 3
_UNITS = {  # by code: a factor, and the units that it gives
    2: (1, "g"),
    _TIMES_AND_G: (1, "g"),
    4: (1, "cm/s2"),
    7: (1, "in/s2"),
    10: (1, "gal"),
    11: (1e-3, "g"),
    12: (1e-6, "g"),
}
_OTHER_UNITS = {5: "velocity", 8: "velocity", 6: "displacement", 9: "displacement", 50: "raw counts"}
# Places in the headers, counted from 1 as the format does.
_UNITS_CODE, _STATION_TYPE, _DIRECTION, _PROBLEM = 3, 19, 54, 76
_RAW_STEP_S, _STEP_MS, _PEAK = 34, 62, 64
_VERTICALS = (400, 401, 402)
_STRUCTURES = range(10, 21)
_UNKNOWN = -999


def recognises(head: str) -> bool:
    return bool(_FIRST_LINE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    return accelerations(path, header.sections(filled_lines(text), _FIRST_LINE), _channel)


def _channel(path: Path, lines: Sequence[Line]) -> Trace:
    if quantity := other_quantity(lines[0][1].partition("(")[0]):
        raise NotAccelerationError(path, quantity)
    integers, reals = _numbers(path, lines, "integer"), _numbers(path, lines, "real")
    start, size = header.require(
        path, rf"^\s*(\d{{1,9}}) .*\b(?:pts|points)\b.*{FIELD_WIDTH}", lines, "the number of samples"
    )
    titles, title, data = lines[:start], lines[start : start + 1], lines[start + 1 :]
    if end := header.find(r"end.of.data", data):
        data = data[: end[0]]
    count, width = int(size[1]), int(size[2])
    code = _units_code(path, title, integers)
    if code == _TIMES_AND_G:
        values, dt = read_pairs(path, data, width, 2 * count)
    else:
        values, dt = read_even(path, data, width, count), _step(path, title, reals, count)
    header.compare_peak(path, values, reals.get(_PEAK))
    if integers.get(_PROBLEM) == 2:
        notify(
            "input.doubtful",
            f"{path}: its header flags a problem that was not corrected. Read the comments in it.",
            SLIGHT,
        )

    number = header.stated_text(r"^\s*sta cha\w* *:? *(\d+)", titles)
    direction = header.stated_text(r"^\s*sta cha\w*[ :]*[\d?]* *:([^(]*?)(?:\(|location|$)", titles)
    seed = header.stated_text(r"<SCNL> *\w*\.(\w+)", titles)
    vertical = integers.get(_DIRECTION) in _VERTICALS or is_vertical(f"{direction} {seed}")
    channel = seed or f"chan {number} {direction}".lower()
    place = header.stated_text(r"^\s*sta cha.*location *:(.+)", titles) or "a structure"
    factor, units = _UNITS[code]
    in_structure = integers.get(_STATION_TYPE) in _STRUCTURES
    return Trace(values * factor, dt, units, vertical, channel, place if in_structure else "")


def _numbers(path: Path, lines: Sequence[Line], kind: str) -> dict[int, float]:
    """The known values of the integer or the real header, by their place."""
    pattern = rf"^\s*(\d{{1,9}}) +{kind}.header values follow on +(\d{{1,9}}) lines.*{FIELD_WIDTH}"
    start, size = header.require(path, pattern, lines, f"its {kind} values")
    values, _ = read_fields(path, lines[start + 1 : start + 1 + int(size[2])], int(size[3]))
    if len(values) != int(size[1]):
        raise header.lacking(path, lines, f"all {size[1]} of its {kind} values")
    unknown = (_UNKNOWN, header.stated_number(r"unknown/unspecified *:", lines[:start]))
    return {place: float(value) for place, value in enumerate(values, 1) if value not in unknown}


def _units_code(path: Path, title: Sequence[Line], integers: dict[int, float]) -> int:
    code = int(header.stated_text(r"units *=[^(]*\( *(\d{1,9})\)", title) or integers.get(_UNITS_CODE, 0))
    if not code:
        raise header.lacking(path, title, "the code of its units")
    if code not in _UNITS:
        raise NotAccelerationError(path, _OTHER_UNITS.get(code, f"a quantity in COSMOS units {code}"))
    name = header.stated_text(r"units *=([^(,]*)", title)
    if acceleration_scale(name) not in (None, acceleration_scale(_UNITS[code][1])):
        raise InputError(
            f"{path}, line {title[0][0]}: the units are {name}, but their code {code} stands for others. "
            "Correct the one that is wrong."
        )
    return code


def _step(path: Path, title: Sequence[Line], reals: dict[int, float], count: int) -> float:
    """The step of the series; the recorder's serves only where the duration confirms it."""
    duration = header.stated_number("approx", title)
    steps = [reals.get(_STEP_MS, 0) / 1000]
    if duration:
        steps += [reals.get(_STEP_MS, 0), reals.get(_RAW_STEP_S, 0)]  # some writers give seconds
        steps = [dt for dt in steps if abs(dt * count - duration) <= 1 + 0.05 * duration]
    dt = next((dt for dt in steps if dt > 0), None)
    if dt is None:
        raise header.lacking(path, title, "a time step that fits the duration")
    return dt
