"""Taiwan's CWB (now CWA): lines of '#Key: value', then time and three components, the vertical first."""

import re
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.io.rows import filled_lines, parse_number
from quakelife.records.formats import header
from quakelife.records.formats.components import read_components
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.time_column import check_rows, evenly_sampled
from quakelife.records.formats.trace import Trace, check_count
from quakelife.records.formats.wording import same_step

_SEQUENCE = r"^[^\w\n]*Data ?Sequence *:\W*Time\b(.*)"
_LENGTH_ROUNDING = 1.0  # s


def recognises(head: str) -> bool:
    return bool(re.search(_SEQUENCE, head, re.I | re.M))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    end, sequence = header.require(path, _SEQUENCE, lines, "its DataSequence")
    titles, directions = lines[:end], re.findall(r"[A-Z]\w*", sequence[1].upper())
    dt = 1 / header.positive(path, r"Sample ?Rate *\(Hz\) *:", titles, "SampleRate")
    (times, *columns), rows = read_components(path, text, lines[end][0], ["time", *directions])
    check_rows(path, times, rows)
    if not same_step(dt, step := evenly_sampled(path, times, times, rows)[1]):
        raise InputError(
            f"{path}: the header gives a step of {dt:g} s, but the time column one of {step:g} s. "
            "Correct the one that is wrong."
        )
    length = header.stated_number(r"Record ?Length *\(sec\) *:", titles)
    if length and abs(length - len(rows) * dt) > _LENGTH_ROUNDING:
        check_count(path, len(rows), round(min(length / dt, 1e12)))
    units = header.stated_text(r"Amplitude ?Unit *:\W*([^\s.,;(]+)", titles) or None
    traces = []
    for direction, values in zip(directions, columns, strict=True):
        extremes = header.stated_text(rf"Amplitude ?MAX\W*{direction} *:(.*)", titles).split("~")
        header.compare_peak(path, values, max(abs(parse_number(extreme) or 0) for extreme in extremes))
        traces.append(Trace(values, dt, units, is_vertical(direction), direction))
    return traces
