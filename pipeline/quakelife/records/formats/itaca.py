"""ITACA's .cor.acc files: lines of 'Key : value', a line with the units, then five samples on each line."""

import re
from pathlib import Path

from quakelife.io.rows import filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.fields import read_even
from quakelife.records.formats.trace import NotAccelerationError, Trace, other_quantity

_SIGNATURE = re.compile(r"^[^\w\n]*Event Date & Time\s*:", re.I | re.M)


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    if header.find(r"^[^:]*\b(?:spectr|period|damping)", lines):
        raise NotAccelerationError(path, "a response spectrum")
    end, series = header.require(path, r"^[^\w\n]*(\w+) time series in +([^\s,;]+)", lines, "its units")
    if quantity := other_quantity(series[1]):
        raise NotAccelerationError(path, quantity)
    titles = lines[:end]
    dt = header.positive(path, r"Time Increment *\(s\)\s*:", titles, "Time Increment")
    count = header.positive(path, r"Number of Data\s*:", titles, "Number of Data")
    values = read_even(path, lines[end + 1 :], 14, round(count))
    header.compare_peak(path, values, header.stated_number(r"PGA *\(.*\)\s*:", titles))
    return [Trace(values, dt, series[2], is_vertical(header.stated_text(r"Orientation\s*:(.*)", titles)))]
