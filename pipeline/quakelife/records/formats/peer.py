"""PEER AT2 files: titles, a line with the count and the step, then samples across the page."""

import re
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.io.rows import filled_lines, parse_number
from quakelife.records.formats.directions import PROCESSING
from quakelife.records.formats.trace import (
    NotAccelerationError,
    Trace,
    other_quantity,
    read_samples,
)
from quakelife.records.formats.unit_wording import stated_units

_TITLE = re.compile(r"PEER .*DATABASE RECORD|PACIFIC ENGINEERING AND ANALYSIS", re.I)
_SIZE_LINES = (
    re.compile(r"^[^\w\n]*NPTS\s*=\s*(\d{1,9})[\s,;]+DT\s*=\s*([-+\d.,ED]+)", re.I | re.M),
    re.compile(r"^[^\S\n]*(\d{1,9})[ \t,;]+([-+\d.,ED]+)\s+NPTS\W+DT", re.I | re.M),
)
# The component ends the event's line, before any agency in brackets: UP, DWN, V, or a channel such as HNZ.
_END = rf"(?i:[-_ ]+(?:{PROCESSING}))*\s*(?:\(.*\))?[\s,;\"]*$"
_VERTICAL = re.compile(
    rf"(?:,\s*-?(?:Z?UP|DO?WN|DN|U-?D|V|VE?RT?|VT|VERTICAL|Z|[BEHS][HLNG]Z\d*)|\d/\d+/\d.*,\s*V\d){_END}",
    re.I,
)
_HORIZONTAL = re.compile(rf",\s*(?:\d{{1,3}}|[LTNSEW]\d?|[NS]-?\d*-?[NSEW]|E-?W|[BEHS][HLNG][NE12]){_END}")


def recognises(head: str) -> bool:
    return any(pattern.search(head) for pattern in (_TITLE, *_SIZE_LINES))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    sizes = ((index, form.match(line)) for index, (_, line) in enumerate(lines) for form in _SIZE_LINES)
    index, size = next(((index, match) for index, match in sizes if match), (0, None))
    dt = parse_number(size[2].rstrip(",")) if size else None
    if size is None or dt is None:
        raise InputError(
            f"{path}: this PEER header lacks a line like 'NPTS= 2000, DT= .0100 SEC'. Fetch the file again."
        )
    titles = [line for _, line in lines[:index]]
    for title in titles:
        quantity = other_quantity(title.strip().partition(" ")[0])
        if quantity and " TIME " in title.upper():
            raise NotAccelerationError(path, quantity)
    values = read_samples(path, lines[index + 1 :], int(size[1]))
    units = stated_units("\n".join([*titles, lines[index][1]]))
    undirected = not any(map(_HORIZONTAL.search, titles))
    return [Trace(values, dt, units, names_vertical(titles), undirected=undirected)]


def names_vertical(titles: list[str]) -> bool:
    return any(map(_VERTICAL.search, titles))
