"""COSMOS and the USGS's SMC, whose headers are arrays of integers and reals known by their place."""

from collections.abc import Sequence
from pathlib import Path

from quakelife.common.messages import InputError
from quakelife.io.cells import Line, filled_lines
from quakelife.io.units import acceleration_scale
from quakelife.records.formats import header, samples
from quakelife.records.formats.directions import is_vertical, peer_direction
from quakelife.records.formats.trace import Format, NotAccelerationError, Trace, accelerations, other_quantity

_COSMOS_START = r"\(Format v\d+[.,]\d+ with"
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
# Places in the COSMOS headers, counted from 1 as the format does.
_UNITS_CODE, _STATION_TYPE, _DIRECTION, _PROBLEM = 3, 19, 54, 76
_RAW_STEP_S, _STEP_MS, _PEAK = 34, 62, 64
_VERTICALS = (400, 401, 402)
_STRUCTURES = range(10, 21)
_UNKNOWN = -999
_SMC_KIND = (
    r"^[ \t]*[0-6] +((?:un)?corrected accelerogram|unknown|velocity|displacement|response spectra"
    r"|fourier amplitude spectr.*?)[ \t]*$"
)
_SMC_INTEGERS = r"^[ \t]*-?\d+(?:[ \t]+-?\d+){7}[ \t]*$"
# Places in the SMC headers, counted from 0.
_FROM_UP, _COUNT, _FLAG, _STRUCTURE, _PRECISION = 12, 16, 17, 18, 46
_RATE, _LARGEST, _SMALLEST = 1, 29, 31
_SMC_STRUCTURES = {1: "a building", 2: "a bridge", 3: "a dam"}
_UNKNOWN_REAL = 1e38  # and above


def _cosmos(path: Path, text: str) -> list[Trace]:
    """COSMOS 1.20: for each channel lines of text, integers, reals and comments, then its samples."""
    return accelerations(path, header.sections(filled_lines(text), _COSMOS_START), _cosmos_channel)


def _cosmos_channel(path: Path, lines: Sequence[Line]) -> Trace:
    if quantity := other_quantity(lines[0][1].partition("(")[0]):
        raise NotAccelerationError(path, quantity)
    integers, reals = _cosmos_numbers(path, lines, "integer"), _cosmos_numbers(path, lines, "real")
    start, size = header.require(
        path, rf"^\s*(\d{{1,9}}) .*\b(?:pts|points)\b.*{samples.FIELD_WIDTH}", lines, "the number of samples"
    )
    titles, title, data = lines[:start], lines[start : start + 1], lines[start + 1 :]
    if end := header.find(r"end.of.data", data):
        data = data[: end[0]]
    count, width = int(size[1]), int(size[2])
    code = _cosmos_units(path, title, integers)
    if code == _TIMES_AND_G:
        values, dt = samples.read_pairs(path, data, width, 2 * count)
    else:
        values, dt = samples.read_even(path, data, width, count), _cosmos_step(path, title, reals, count)
    header.compare_peak(path, values, reals.get(_PEAK))
    if integers.get(_PROBLEM) == 2:
        header.warn_of_flag(path, "the comments")

    number = header.stated_text(r"^\s*sta cha\w* *:? *(\d+)", titles)
    direction = header.stated_text(r"^\s*sta cha\w*[ :]*[\d?]* *:([^(]*?)(?:\(|location|$)", titles)
    seed = header.stated_text(r"<SCNL> *\w*\.(\w+)", titles)
    vertical = integers.get(_DIRECTION) in _VERTICALS or is_vertical(f"{direction} {seed}")
    channel = seed or f"chan {number} {direction}".lower()
    place = header.stated_text(r"^\s*sta cha.*location *:(.+)", titles) or "a structure"
    factor, units = _UNITS[code]
    in_structure = integers.get(_STATION_TYPE) in _STRUCTURES
    return Trace(values * factor, dt, units, vertical, channel, place if in_structure else "")


def _cosmos_numbers(path: Path, lines: Sequence[Line], kind: str) -> dict[int, float]:
    """The known values of the integer or the real header, by their place."""
    pattern = rf"^\s*(\d{{1,9}}) +{kind}.header values follow on +(\d{{1,9}}) lines.*{samples.FIELD_WIDTH}"
    start, size = header.require(path, pattern, lines, f"its {kind} values")
    values, _ = samples.read_fields(path, lines[start + 1 : start + 1 + int(size[2])], int(size[3]))
    if len(values) != int(size[1]):
        raise header.lacking(path, lines, f"all {size[1]} of its {kind} values")
    unknown = (_UNKNOWN, header.stated_number(r"unknown/unspecified *:", lines[:start]))
    return {place: float(value) for place, value in enumerate(values, 1) if value not in unknown}


def _cosmos_units(path: Path, title: Sequence[Line], integers: dict[int, float]) -> int:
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


def _cosmos_step(path: Path, title: Sequence[Line], reals: dict[int, float], count: int) -> float:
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


def _smc(path: Path, text: str) -> list[Trace]:
    """USGS SMC: 11 lines of text, 48 integers, 50 reals and comments, then one component in cm/s²."""
    lines = filled_lines(text)
    kind = header.stated_text(_SMC_KIND, lines)
    if quantity := other_quantity(kind):
        raise NotAccelerationError(path, quantity)
    start, _ = header.require(path, _SMC_INTEGERS, lines, "its 48 integers")
    integers, _ = samples.read_fields(path, lines[start : start + 6], 10)
    reals, _ = samples.read_fields(path, lines[start + 6 : start + 16], 15)
    if (len(integers), len(reals)) != (48, 50) or integers[_COUNT] <= 0:
        raise header.lacking(path, lines, "48 integers, with the number of samples, and 50 reals")
    comments = [line for line in lines[start + 16 :] if line[1].lstrip().startswith("|")]
    data, titles = lines[start + 16 + len(comments) :], lines[:start] + comments
    units = "cm/s2" if "accel" in kind.lower() else _smc_converted_units(path, titles)

    count, width = round(integers[_COUNT]), 14 if integers[_PRECISION] == 8 else 10
    if 0 < reals[_RATE] < _UNKNOWN_REAL:
        values, dt = samples.read_even(path, data, width, count), 1 / float(reals[_RATE])
    else:  # the count is of pairs in some files, and of numbers in others
        counts_pairs = len(data) * (80 // width) >= 2 * count
        values, dt = samples.read_pairs(path, data, width, 2 * count if counts_pairs else count)
    peaks = [abs(reals[place]) for place in (_LARGEST, _SMALLEST)]
    header.compare_peak(path, values, max(peaks) if max(peaks) < _UNKNOWN_REAL else None)
    if integers[_FLAG] == 1:
        header.warn_of_flag(path, "the comments")
    vertical = (
        integers[_FROM_UP] in (0, 180)
        or is_vertical(header.stated_text(r"component *= *(\S+)", titles))
        or bool(peer_direction([line for _, line in comments]))
    )
    return [Trace(values, dt, units, vertical, place=_SMC_STRUCTURES.get(round(integers[_STRUCTURE]), ""))]


def _smc_converted_units(path: Path, titles: Sequence[Line]) -> str | None:
    """Converted files are of kind 'unknown', and quote the header that they had."""
    quantity = other_quantity(header.stated_text(r"(\w+) time (?:history|series)", titles))
    if quantity:
        raise NotAccelerationError(path, quantity)
    return "cm/s2" if header.find(r"accel|pk acc", titles) else None


FORMATS = {
    "cosmos": Format(_cosmos, _COSMOS_START),
    "smc": Format(_smc, rf"{_SMC_KIND}|^\*\s*\n(?:{_SMC_INTEGERS}\s*\n){{6}}"),
}
