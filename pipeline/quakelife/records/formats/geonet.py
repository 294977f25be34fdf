"""GeoNet (GNS) V1A and V2A: for each component 16 lines of text and 10 of numbers, then samples in mm/s²."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.io.rows import Line, filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.fields import read_even, read_fields
from quakelife.records.formats.trace import Trace

_FIRST_LINE = re.compile(r"^[^\w\n]*(?:un)?corrected accelerogram\b", re.I | re.M)
_SIGNATURE = re.compile(
    r"accelerogram .*\b(?:GNS|Nuclear Sciences)|^Component .*\s+Acceleration:", re.I | re.M
)
_WIDTH, _PER_LINE = 8, 10
_COUNTS, _STEP = slice(33, 36), 65  # of acceleration, velocity and displacement; places counted from 0


def recognises(head: str) -> bool:
    return bool(_FIRST_LINE.search(head) and _SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    return [_component(path, lines) for lines in header.sections(filled_lines(text), _FIRST_LINE)]


def _component(path: Path, lines: Sequence[Line]) -> Trace:
    start, _ = header.require(path, r"^\s*-?\d+(?:\s+-?\d+){9}\s*$", lines, "its lines of integers")
    titles, data = lines[:start], lines[start + 10 :]
    numbers, _ = read_fields(path, lines[start : start + 10], _WIDTH)
    if len(numbers) != 100:
        raise header.lacking(path, lines, "its 100 numbers")
    count = round(numbers[_COUNTS][0]) or round(
        header.positive(path, "number of points", titles, "the count")
    )
    blocks = [math.ceil(size / _PER_LINE) for size in (count, *numbers[_COUNTS][1:])]
    values = read_even(path, data[: blocks[0]], _WIDTH, count)
    if len(data) not in (blocks[0], sum(blocks)):
        raise InputError(
            f"{path}, line {lines[-1][0]}: the component has {len(data)} lines of samples where its header "
            f"announces {sum(blocks)}, so the file is truncated or damaged. Fetch it again."
        )
    values = values * (header.stated_number("in units of", titles) or 1)
    header.compare_peak(path, values, header.stated_number(r"acceleration: *peak", titles), rounding=0.1)
    dt = float(numbers[_STEP]) or header.positive(path, "(?:data at|intervals of)", titles, "the time step")
    units = header.stated_text(r"(?:in units of|acceleration: *peak) *[-\d.,]+ *(\S+)", titles) or "mm/s2"
    component = header.stated_text(r"^\s*component +(.*)", titles)
    return Trace(values, dt, units, is_vertical(component), component.partition(" ")[0].upper())
