"""Mexico's ASA 2.0 (UNAM, CIRES, CENAPRED): lines of 'KEY : /a/b/c', then a column for each channel."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.notices import notify
from quakelife.common.rows import Line, filled_lines, parse_number
from quakelife.records.formats import header
from quakelife.records.formats.components import read_components
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import Trace, check_rough_count

_SIGNATURE = re.compile(r"ARCHIVO EST.NDAR DE ACELERACI.N", re.I)
_FLAWED = r"(?<!sin )(?:incompleto|glitch|dudoso|no confiable|saturad)"


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    end, _ = header.require(path, r"^\W*DATOS DE ACELERACI.N", lines, "the line 'DATOS DE ACELERACION'")
    titles = lines[:end]
    directions = _by_channel("ORIENTACI.N", titles)
    steps, counts, peaks, durations = (
        [parse_number(cell) or 0 for cell in _by_channel(key, titles)]
        for key in ("INTERVALO DE MUESTREO", r"NUM\. TOTAL", r"ACEL\. MAX\. ?\(", "DURACI.N DEL REGISTRO")
    )
    if not 0 < len(directions) == len(steps) == len(counts) or not all(
        0 < n < 1e9 for n in (*steps, *counts)
    ):
        raise header.lacking(path, titles, "the direction, the step and the count of each channel")
    columns, rows = read_components(path, text, lines[end][0], directions)
    if header.stated_number(r"FACTOR DE DECIMACI.N *:", titles) not in (None, 0, 1) and not (
        durations and abs(steps[0] * counts[0] - durations[0]) < 1
    ):
        raise header.lacking(path, titles, "a step that fits the duration of its decimated samples")
    quality = header.find(r"^\W*CALIDAD DEL ACELEROGRAMA", titles)
    if quality and header.find(_FLAWED, titles[quality[0] : quality[0] + 2]):
        notify(f"{path}: its header flags a problem with the record. Read CALIDAD DEL ACELEROGRAMA in it.")
    units = header.stated_text(r"UNIDADES DE LOS DATOS *: *([^\s(]+)", titles) or None
    for values, peak in zip(columns, peaks, strict=False):
        header.compare_peak(path, values, peak, rounding=0.01)
    for count in set(counts):
        check_rough_count(path, len(rows), round(count))
    return [
        Trace(values, dt, units, is_vertical(direction), direction.upper())
        for values, dt, direction in zip(columns, steps, directions, strict=True)
    ]


def _by_channel(key: str, titles: Sequence[Line]) -> list[str]:
    """One line has channels 1 to 6, and another 7 to 12."""
    lists = (header.stated_text(rf"^\W*{key}[^:]*{part}[^:]*:(.*)", titles) for part in ("C1-C6", "C7-C12"))
    return [cell.strip() for cell in "/".join(lists).split("/") if cell.strip()]
