"""K-NET and KiK-net ASCII: 17 lines of header, then counts that have a scale factor and an offset."""

import re
from pathlib import Path

from quakelife.io.rows import filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import Trace, read_samples

_SIGNATURE = re.compile(r"^[^\w\n]*Origin Time\s.*\s+Lat\.", re.I | re.M)
_BOREHOLE, _VERTICAL = ("1", "2", "3"), ("3", "6")  # KiK-net: N-S, E-W, U-D below, then at the surface


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    end, _ = header.require(path, r"^[^\w\n]*Memo\b", lines, "its last line, 'Memo.'")
    titles = lines[:end]
    rate = header.positive(path, r"Sampling Freq\(Hz\)", titles, "Sampling Freq")
    duration = header.positive(path, r"Duration Time\(s\)", titles, "Duration Time")
    full_scale = header.positive(path, "Scale Factor", titles, "Scale Factor")
    full_count = header.positive(path, r"Scale Factor.*\) */", titles, "Scale Factor")
    counts = read_samples(path, lines[end + 1 :], max(1, round(min(rate * duration, 1e12))))
    values = (counts - counts.mean()) * (full_scale / full_count)
    header.compare_peak(path, values, header.stated_number(r"Max\. Acc\. *\(gal\)", titles))
    units = header.stated_text(r"Scale Factor[^(]*\((.*?)\)", titles)
    direction = header.require(path, r"^[^\w\n]*Dir\.\s*(\S+)", titles, "the direction")[1][1]
    vertical = direction in _VERTICAL or is_vertical(direction)
    return [Trace(values, 1 / rate, units, vertical, place="a borehole" if direction in _BOREHOLE else "")]
