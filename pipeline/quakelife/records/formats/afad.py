"""The text of Türkiye's national network (AFAD): lines of 'KEY : value', then a column for each component."""

import re
from pathlib import Path

from quakelife.io.rows import filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.components import read_components
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import Trace, check_count

_SIGNATURE = re.compile(r"STRONG GROUND MOTION RECORDS OF T|^[^\w\n]*RAW PGA VALUES", re.I | re.M)


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    end, heading = header.require(
        path, r"^[\s,;]*(?:[NSEWUD]-?[NSEWUD][\s,;]*)+$", lines, "the directions of the columns"
    )
    titles, directions = lines[:end], re.findall(r"\w-?\w", heading[0].upper())
    count = header.positive(path, r"NUMBER OF DATA\s*:", titles, "NUMBER OF DATA")
    dt = header.positive(path, r"SAMPLING INTERVAL *\(sec\)\s*:", titles, "SAMPLING INTERVAL")
    columns, rows = read_components(path, text, lines[end][0], directions)
    check_count(path, len(rows), round(count))
    units = header.stated_text(r"PGA VALUES *\((.*?)\)", titles) or None
    traces = []
    for direction, values in zip(directions, columns, strict=True):
        header.compare_peak(path, values, header.stated_number(rf"PGA VALUES.*\({direction}\)", titles))
        traces.append(Trace(values, dt, units, is_vertical(direction), direction))
    return traces
