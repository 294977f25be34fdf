"""The CSV of the Japan Meteorological Agency: six lines of 'KEY= value', then columns NS, EW and UD."""

import re
from pathlib import Path

from quakelife.io.rows import filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.components import read_components
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import Trace
from quakelife.records.formats.unit_wording import stated_units

_SITE = re.compile(r"^[^\w\n]*SITE CODE *=", re.I | re.M)
_DIRECTIONS = r'^(?:[ \t,;"]*(?:NS|EW|UD)){3}[ \t,;"]*$'


def recognises(head: str) -> bool:
    return bool(_SITE.search(head) and re.search(_DIRECTIONS, head, re.I | re.M))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    end, heading = header.require(path, _DIRECTIONS, lines, "the directions of the columns")
    titles, directions = lines[:end], re.findall(r"\w\w", heading[0].lower())
    rate = header.stated_number(r"SAMPLING RATE *=", titles)
    units = stated_units("\n".join(line for _, line in titles))
    columns, _ = read_components(path, text, lines[end][0], directions)
    return [
        Trace(values, 1 / rate if rate else None, units, is_vertical(direction), direction)
        for direction, values in zip(directions, columns, strict=True)
    ]
