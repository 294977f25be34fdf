"""CSMIP (CGS, CDMG) volumes 1 and 2: for each channel a header, then blocks of samples, then a line '/&'."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.io.rows import Line, filled_lines
from quakelife.records.formats import header
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.fields import FIELD_WIDTH, read_even, read_pairs
from quakelife.records.formats.trace import NotAccelerationError, Trace

_SPECTRA = re.compile(r"^[^\w\n]*Response and Fourier amplitude spectra", re.I | re.M)
# Volume 2 quotes the first line of volume 1 as its second.
_VOLUME_2 = re.compile(r"^[^\w\n]*Corrected accelerogram\b.*\bChan", re.I | re.M)
_VOLUME_1 = re.compile(r"^[^\w\n]*Uncorrected accelerogram data", re.I | re.M)
_BLOCK = r"^\s*(\d{1,9}) +(?:points of accel\w* data|accelerogram points)"
_END = r"^\s*/&|end of data"
_NUMERIC_HEADER_LINES = 14  # in volume 1


def recognises(head: str) -> bool:
    return any(pattern.search(head) for pattern in (_SPECTRA, _VOLUME_2, _VOLUME_1))


def read(path: Path, text: str) -> list[Trace]:
    if _SPECTRA.search(text):
        raise NotAccelerationError(path, "a response spectrum")
    first_line = _VOLUME_2 if _VOLUME_2.search(text) else _VOLUME_1
    return [_channel(path, lines) for lines in header.sections(filled_lines(text), first_line)]


def _channel(path: Path, lines: Sequence[Line]) -> Trace:
    numeric, _ = header.require(path, r"^[-\d ]{70,}$", lines, "its lines of integers")
    titles = lines[:numeric]
    if end := header.find(_END, lines):
        lines = lines[: end[0]]
    if block := header.find(_BLOCK, lines):
        start, count = block[0], int(block[1][1])
        later = header.find(r"points of (?:vel|dis)", lines[start:])
        if later and not end:
            raise InputError(
                f"{path}, line {lines[-1][0]}: the channel has no 'End of data', so the file is truncated. "
                "Fetch it again."
            )
        values, dt, units = _even(path, lines[start : start + later[0] if later else None], count)
    else:  # digitised film
        units = header.require(
            path, r"units of uncor.* sec\w* and +([^\s,]+)", titles, "the units or the number of samples"
        )[1][1].rstrip(".")
        count = round(header.positive(path, r"no\. of points *=", titles, "the number of points"))
        values, dt = read_pairs(path, lines[numeric + _NUMERIC_HEADER_LINES :], 7, 2 * count)
    if units.lower() == "g/10":
        values, units = values / 10, "g"
    peak = r"\bmax *=" if units.lower() == "g" else r"peak acceleration *="
    header.compare_peak(path, values, header.stated_number(peak, titles))
    length = header.stated_number(r"record length *=", titles)
    if length and abs(len(values) * dt - length) > 1 + 0.05 * length:
        notify(
            "input.header",
            f"{path}: the header gives a length of {length:g} s, but the samples last {len(values) * dt:g} s.",
        )
    channel = header.stated_text(r"^\s*(chan *\d+ *: *.*?)\s*(?:\(|location|$)", titles)
    place = header.stated_text(r"location *:(.*)", titles)
    return Trace(values, dt, units or None, is_vertical(channel), channel.lower().replace(":", ""), place)


def _even(path: Path, block: Sequence[Line], count: int) -> tuple[FloatArray, float, str]:
    title = block[:1]
    rate = header.stated_number(r"points at", title)
    dt = 1 / rate if rate else header.positive(path, "spaced at", title, "the time step")
    units = header.stated_text(r"(?:units *(?:of|:)|sec\W+in(?! units)) *([^\s,()]+)", title).rstrip(".")
    width = header.stated_text(FIELD_WIDTH, title) or (9 if units.lower() == "g" else 10)
    return read_even(path, block[1:], int(width), count), dt, units
