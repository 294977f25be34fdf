"""Iran's BHRC, volume 1: for each component 13 lines of text, 14 of numbers, samples in g/10 and a line '/&'."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.io.rows import Line, filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.fields import read_even, read_fields
from quakelife.records.formats.trace import Trace
from quakelife.records.formats.unit_wording import stated_units

_FIRST_LINE = re.compile(r"^[^\w\n]*VOL1DS\b", re.I | re.M)
_WIDTH = 13
_NUMERIC_LINES, _RATE_LINE = 14, 8  # the rate opens the second line of reals


def recognises(head: str) -> bool:
    return bool(_FIRST_LINE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    return [_component(path, lines) for lines in header.sections(filled_lines(text), _FIRST_LINE)]


def _component(path: Path, lines: Sequence[Line]) -> Trace:
    start, _ = header.require(path, header.INTEGERS, lines, "its lines of integers")
    titles, numeric = lines[:start], header.before(r"^\s*/&", lines[start:])
    count = round(header.positive(path, r"NO\. OF POINTS *=", titles, "the number of points"))
    duration = header.positive(path, r"DURATION *=", titles, "the duration")
    values = read_even(path, numeric[_NUMERIC_LINES:], _WIDTH, count)
    rate = read_fields(path, numeric[_RATE_LINE : _RATE_LINE + 1], _WIDTH)[0][:1].sum() or count / duration
    if abs(count - rate * duration) > 2:
        raise header.lacking(path, lines, "a rate that fits the duration")
    component = header.require(path, r"^\W*COMP +(\w+)", titles, "the component")[1][1].upper()
    units = stated_units("\n".join(line for _, line in titles))
    return Trace(values, 1 / float(rate), units, is_vertical(component), component)
