"""Mexico's ASA 2.0 (UNAM, CIRES, CENAPRED): lines of 'KEY : /a/b/c', then a column for each channel."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.arrays import FloatArray
from quakelife.common.notices import MODEST, SLIGHT, notify
from quakelife.io.rows import Line, filled_lines, parse_number
from quakelife.records.formats import header
from quakelife.records.formats.components import read_components
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import Trace, check_rough_count
from quakelife.records.formats.wording import same_step

_SIGNATURE = re.compile(r"ARCHIVO EST.NDAR DE ACELERACI.N", re.I)
_ROW = re.compile(r"[-+\d\s.,eE]+")
_FLAWED = r"(?<!sin )(?:incompleto|glitch|dudoso|no confiable|saturad)"


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    end, _ = header.require(path, r"^\W*DATOS DE ACELERACI.N", lines, "the line 'DATOS DE ACELERACION'")
    titles = lines[:end]
    directions = _by_channel("ORIENTACI.N", titles)
    steps, counts, peaks, durations, rates = (
        [parse_number(cell) or 0 for cell in _by_channel(key, titles)]
        for key in (
            "INTERVALO DE MUESTREO",
            r"NUM\. TOTAL",
            r"ACEL\. MAX\. ?\(",
            "DURACI.N DEL REGISTRO",
            r"VEL\. DE MUESTREO",
        )
    )
    if not 0 < len(directions) == len(steps) == len(counts) or not all(
        0 < n < 1e9 for n in (*steps, *counts)
    ):
        raise header.lacking(path, titles, "the direction, the step and the count of each channel")
    columns, rows = read_components(path, _padded(text, lines[end + 1 :], counts), lines[end][0], directions)
    is_decimated = header.stated_number(r"FACTOR DE DECIMACI.N *:", titles) not in (None, 0, 1)
    if is_decimated and not (durations and abs(steps[0] * counts[0] - durations[0]) < 1):
        raise header.lacking(path, titles, "a step that fits the duration of its decimated samples")
    quality = header.find(r"^\W*CALIDAD DEL ACELEROGRAMA", titles)
    if quality and header.find(_FLAWED, titles[quality[0] : quality[0] + 2]):
        notify(
            "input.doubtful",
            f"{path}: its header flags a problem with the record. Read CALIDAD DEL ACELEROGRAMA in it.",
            SLIGHT,
        )
    units = header.stated_text(r"UNIDADES DE LOS DATOS *: *([^\s(]+)", titles) or None
    check_rough_count(path, len(rows), round(max(counts)))
    traces = []
    for index, direction in enumerate(directions):
        peak, duration, rate = (own[index] if index < len(own) else 0 for own in (peaks, durations, rates))
        values, count = columns[index], round(counts[index])
        if counts[index] < max(counts):
            values = _shortened(path, values, count, direction)
        header.compare_peak(path, values, peak, rounding=0.01)
        dt = _step(path, steps[index], 0 if is_decimated else rate, duration, count)
        traces.append(Trace(values, dt, units, is_vertical(direction), direction.upper()))
    return traces


def _padded(text: str, lines: Sequence[Line], counts: list[float]) -> str:
    """With zeros in the cells that a channel leaves empty after its last sample."""
    if min(counts) == max(counts):
        return text
    padded = text.split("\n")
    split = (
        (number, re.findall(header.NUMBER, line, re.I)) for number, line in lines if _ROW.fullmatch(line)
    )
    shortest = sorted(range(len(counts)), key=counts.__getitem__)
    for row, (number, cells) in enumerate(own for own in split if own[1]):
        ended = shortest[: max(len(counts) - len(cells), 0)]
        if all(counts[channel] <= row for channel in ended):
            for channel in sorted(ended):
                cells.insert(channel, "0")
            padded[number - 1] = " ".join(cells)
    return "\n".join(padded)


def _shortened(path: Path, values: FloatArray, count: int, direction: str) -> FloatArray:
    if beyond := int((values[count:] != 0).sum()):
        notify(
            "input.left_out",
            f"{path}: {beyond} number(s) beyond the {count} announced for {direction} are left out.",
        )
    return values[:count]


def _step(path: Path, step: float, rate: float, duration: float, count: int) -> float:
    """The stated one, unless the rate and the duration agree on another. Either is 0 if it is not stated."""

    def fits(dt: float) -> bool:
        return math.isclose(count * dt, duration, rel_tol=0.01, abs_tol=1)

    if rate > 0 and not same_step(step, 1 / rate):
        is_outvoted = fits(1 / rate) and abs(count / rate - duration) < abs(count * step - duration)
        used = 1 / rate if is_outvoted else step
        notify(
            "input.header",
            f"{path}: its header gives a step of {step:g} s, but {rate:g} samples a second. It is read at "
            f"{used:g} s{', which fits its duration' * fits(used)}; correct the header if that is wrong.",
            MODEST,
        )
        return used
    if duration and not fits(step):
        notify(
            "input.header",
            f"{path}: lasts {count * step:g} s at its step of {step:g} s, but its header gives {duration:g} s. "
            "Check the step.",
            MODEST,
        )
    return step


def _by_channel(key: str, titles: Sequence[Line]) -> list[str]:
    """One line has channels 1 to 6, and another 7 to 12."""
    lists = (header.stated_text(rf"^\W*{key}[^:]*{part}[^:]*:(.*)", titles) for part in ("C1-C6", "C7-C12"))
    return [cell.strip() for cell in "/".join(lists).split("/") if cell.strip()]
