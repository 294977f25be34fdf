"""China's strong-motion network (CSMNC): 15 lines of text, then one component across the page."""

import re
from pathlib import Path

from quakelife.io.rows import filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import NotAccelerationError, Trace, other_quantity, read_samples
from quakelife.records.formats.unit_wording import stated_units

_SIZE = r"NO\. OF POINTS *: *(\d{1,9})\s+EQUALLY SPACED INTERVALS OF"
_ON_THE_GROUND = ("", "G", "GROUND")


def recognises(head: str) -> bool:
    return bool(re.search(_SIZE, head, re.I))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    at, size = header.require(path, _SIZE, lines, "the number of points")
    end = at + header.require(path, r"^[-+\d\s.,;E]+$", lines[at:], "any samples after it")[0]
    titles = lines[:end]
    if quantity := other_quantity(header.stated_text(r"(.*)\bUNITS? *:", titles)):
        raise NotAccelerationError(path, quantity)
    dt = header.positive(path, r"INTERVALS OF *:?", titles, "the time step")
    values = read_samples(path, lines[end:], int(size[1]))
    header.compare_peak(path, values, header.stated_number(r"PEAK VALUE *:", titles))
    units = stated_units("\n".join(line for _, line in titles))
    direction = header.require(path, r"^\W*COMP\b\W*(\S+)", titles, "the component")[1][1]
    place = header.stated_text(r"OBSERVING POINT *:(.*)", titles)
    return [
        Trace(
            values, dt, units, is_vertical(direction), place="" if place.upper() in _ON_THE_GROUND else place
        )
    ]
