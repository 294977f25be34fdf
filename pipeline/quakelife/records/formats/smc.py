"""USGS SMC: 11 lines of text, 48 integers, 50 reals and comments, then one component in cm/s²."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.notices import SLIGHT, notify
from quakelife.io.rows import Line, filled_lines
from quakelife.records.formats import header, peer
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.fields import read_even, read_fields, read_pairs
from quakelife.records.formats.trace import NotAccelerationError, Trace, other_quantity

_KIND = (
    r"^[ \t]*[0-6] +((?:un)?corrected accelerogram|unknown|velocity|displacement|response spectra"
    r"|fourier amplitude spectr.*?)[ \t]*$"
)
_INTEGERS = r"^[ \t]*-?\d+(?:[ \t]+-?\d+){7}[ \t]*$"
_SIGNATURE = re.compile(rf"{_KIND}|^\*\s*\n(?:{_INTEGERS}\s*\n){{6}}", re.I | re.M)
# Places in the headers, counted from 0.
_FROM_UP, _COUNT, _PROBLEM, _STRUCTURE, _PRECISION = 12, 16, 17, 18, 46
_RATE, _LARGEST, _SMALLEST = 1, 29, 31
_STRUCTURES = {1: "a building", 2: "a bridge", 3: "a dam"}
_UNKNOWN_REAL = 1e38  # and above


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    kind = header.stated_text(_KIND, lines)
    if quantity := other_quantity(kind):
        raise NotAccelerationError(path, quantity)
    start, _ = header.require(path, _INTEGERS, lines, "its 48 integers")
    integers, _ = read_fields(path, lines[start : start + 6], 10)
    reals, _ = read_fields(path, lines[start + 6 : start + 16], 15)
    if (len(integers), len(reals)) != (48, 50) or integers[_COUNT] <= 0:
        raise header.lacking(path, lines, "48 integers, with the number of samples, and 50 reals")
    comments = [line for line in lines[start + 16 :] if line[1].lstrip().startswith("|")]
    data, titles = lines[start + 16 + len(comments) :], lines[:start] + comments
    units = "cm/s2" if "accel" in kind.lower() else _units_of_unknown(path, titles)

    count, width = round(integers[_COUNT]), 14 if integers[_PRECISION] == 8 else 10
    if 0 < reals[_RATE] < _UNKNOWN_REAL:
        values, dt = read_even(path, data, width, count), 1 / float(reals[_RATE])
    else:  # the count is of pairs in some files, and of numbers in others
        counts_pairs = len(data) * (80 // width) >= 2 * count
        values, dt = read_pairs(path, data, width, 2 * count if counts_pairs else count)
    peaks = [abs(reals[place]) for place in (_LARGEST, _SMALLEST)]
    header.compare_peak(path, values, max(peaks) if max(peaks) < _UNKNOWN_REAL else None)
    if integers[_PROBLEM] == 1:
        notify(
            "input.doubtful",
            f"{path}: its header flags a problem with the record. Read the comments in it.",
            SLIGHT,
        )
    vertical = (
        integers[_FROM_UP] in (0, 180)
        or is_vertical(header.stated_text(r"component *= *(\S+)", titles))
        or peer.names_vertical([line for _, line in comments])
    )
    return [Trace(values, dt, units, vertical, place=_STRUCTURES.get(round(integers[_STRUCTURE]), ""))]


def _units_of_unknown(path: Path, titles: Sequence[Line]) -> str | None:
    """Converted files are of kind 'unknown', and quote the header that they had."""
    quantity = other_quantity(header.stated_text(r"(\w+) time (?:history|series)", titles))
    if quantity:
        raise NotAccelerationError(path, quantity)
    return "cm/s2" if header.find(r"accel|pk acc", titles) else None
