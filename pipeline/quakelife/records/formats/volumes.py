"""Formats after Caltech's volumes: for each channel lines of text, integers and reals, then samples in fixed fields.

Volume 1 is uncorrected, 2 corrected and 3 spectra. Each quotes the first line of the one before.
"""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError, notify
from quakelife.io.cells import Line, filled_lines
from quakelife.records.formats import header, samples
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import Format, NotAccelerationError, Trace

_GEONET_START = r"^[^\w\n]*(?:un)?corrected accelerogram\b"
_CSMIP_V3 = r"^[^\w\n]*Response and Fourier amplitude spectra"
_CSMIP_V2 = r"^[^\w\n]*Corrected accelerogram\b.*\bChan"
_CSMIP_V1 = r"^[^\w\n]*Uncorrected accelerogram data"
_USC_V1 = r"OF UNCORRECTED ACCELEROGRAM DATA OF"
_USC_V2 = r"^[^\w\n]*CORRECTED ACCELEROGRAM\b"
_USC_V3 = r"^[^\w\n]*RESPONSE\b.*SPECTR"
_USC_END = r"^\s*/&|\bend of\b|points of (?:vel|dis)"
_BHRC_START = r"^[^\w\n]*VOL1DS\b"
_NUMERIC_LINES = 14  # of integers and reals, in volume 1
_FILM_WIDTH = 7  # of the times and samples digitised from film


def _geonet(path: Path, text: str) -> list[Trace]:
    """GeoNet (GNS) V1A and V2A: for each component 16 lines of text and 10 of numbers, then samples in mm/s²."""
    return [_geonet_component(path, lines) for lines in header.sections(filled_lines(text), _GEONET_START)]


def _geonet_component(path: Path, lines: Sequence[Line]) -> Trace:
    start, _ = header.require(path, r"^\s*-?\d+(?:\s+-?\d+){9}\s*$", lines, "its lines of integers")
    titles, data = lines[:start], lines[start + 10 :]
    numbers, _ = samples.read_fields(path, lines[start : start + 10], 8)
    if len(numbers) != 100:
        raise header.lacking(path, lines, "its 100 numbers")
    counts, step = numbers[33:36], float(numbers[65])  # of acceleration, velocity and displacement
    count = round(counts[0]) or round(header.positive(path, "number of points", titles, "the count"))
    blocks = [math.ceil(size / 10) for size in (count, *counts[1:])]  # ten samples to a line
    values = samples.read_even(path, data[: blocks[0]], 8, count)
    if len(data) not in (blocks[0], sum(blocks)):
        raise InputError(
            f"{path}, line {lines[-1][0]}: the component has {len(data)} lines of samples where its header "
            f"announces {sum(blocks)}, so the file is truncated or damaged. Fetch it again."
        )
    values = values * (header.stated_number("in units of", titles) or 1)
    header.compare_peak(path, values, header.stated_number(r"acceleration: *peak", titles), rounding=0.1)
    dt = step or header.positive(path, "(?:data at|intervals of)", titles, "the time step")
    units = header.stated_text(r"(?:in units of|acceleration: *peak) *[-\d.,]+ *(\S+)", titles) or "mm/s2"
    component = header.stated_text(r"^\s*component +(.*)", titles)
    return Trace(values, dt, units, is_vertical(component), component.partition(" ")[0].upper())


def _csmip(path: Path, text: str) -> list[Trace]:
    """CSMIP (CGS, CDMG) volumes 1 and 2: for each channel a header, then blocks of samples, then a line '/&'."""
    if re.search(_CSMIP_V3, text, re.I | re.M):
        raise NotAccelerationError(path, "a response spectrum")
    first_line = _CSMIP_V2 if re.search(_CSMIP_V2, text, re.I | re.M) else _CSMIP_V1
    return [_csmip_channel(path, lines) for lines in header.sections(filled_lines(text), first_line)]


def _csmip_channel(path: Path, lines: Sequence[Line]) -> Trace:
    numeric, _ = header.require(path, r"^[-\d ]{70,}$", lines, "its lines of integers")
    titles = lines[:numeric]
    if end := header.find(r"^\s*/&|end of data", lines):
        lines = lines[: end[0]]
    if block := header.find(r"^\s*(\d{1,9}) +(?:points of accel\w* data|accelerogram points)", lines):
        start, count = block[0], int(block[1][1])
        later = header.find(r"points of (?:vel|dis)", lines[start:])
        if later and not end:
            raise InputError(
                f"{path}, line {lines[-1][0]}: the channel has no 'End of data', so the file is truncated. "
                "Fetch it again."
            )
        values, dt, units = _csmip_block(path, lines[start : start + later[0] if later else None], count)
    else:  # digitised film
        units = header.require(
            path, r"units of uncor.* sec\w* and +([^\s,]+)", titles, "the units or the number of samples"
        )[1][1].rstrip(".")
        count = round(header.positive(path, r"no\. of points *=", titles, "the number of points"))
        values, dt = samples.read_pairs(path, lines[numeric + _NUMERIC_LINES :], _FILM_WIDTH, 2 * count)
    if units.lower() == "g/10":  # its peak is stated in g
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


def _csmip_block(path: Path, block: Sequence[Line], count: int) -> tuple[FloatArray, float, str]:
    title = block[:1]
    rate = header.stated_number(r"points at", title)
    dt = 1 / rate if rate else header.positive(path, "spaced at", title, "the time step")
    units = header.stated_text(r"(?:units *(?:of|:)|sec\W+in(?! units)) *([^\s,()]+)", title).rstrip(".")
    width = header.stated_text(samples.FIELD_WIDTH, title) or (9 if units.lower() == "g" else 10)
    return samples.read_even(path, block[1:], int(width), count), dt, units


def _usc(path: Path, text: str) -> list[Trace]:
    """USC: volume I has pairs of time and sample, and volume II even, corrected samples."""
    if re.search(_USC_V3, text, re.I | re.M):
        raise NotAccelerationError(path, "a response spectrum")
    is_corrected = bool(re.search(_USC_V2, text, re.I | re.M))
    sections = header.sections(filled_lines(text), _USC_V2 if is_corrected else _USC_V1)
    return [_usc_component(path, lines, is_corrected) for lines in sections]


def _usc_component(path: Path, lines: Sequence[Line], is_corrected: bool) -> Trace:
    start, _ = header.require(path, header.INTEGERS, lines, "its lines of integers")
    titles, rest = lines[:start], lines[start:]
    if is_corrected:
        start, size = header.require(path, r"^\s*(\d{1,9}) +POINTS OF ACC", rest, "the number of points")
        title = rest[start : start + 1]
        dt, units = header.positive(path, "SPACED AT", title, "the time step"), header.units(title)
        values = samples.read_even(path, header.before(_USC_END, rest[start + 1 :]), 10, int(size[1]))
        header.compare_peak(path, values, header.stated_number(r"PEAK ACCELERATION *=", titles))
    else:
        count = round(header.positive(path, r"NO\. OF POINTS *=", titles, "the number of points"))
        reals, _ = header.require(path, r"[.,]\d", rest, "its 7 lines of reals")
        # Each line opens with a blank, and times past 100 s touch the sample before them.
        data = [(n, line.removeprefix(" ")) for n, line in header.before(_USC_END, rest[reals + 7 :])]
        values, dt = samples.read_pairs(path, data, _FILM_WIDTH, 2 * count)
        units = header.units(titles)
    component = header.require(path, r"^\W*COMP +(\S+)", titles, "the component")[1][1].upper()
    return Trace(values, dt, units, is_vertical(component), component)


def _bhrc(path: Path, text: str) -> list[Trace]:
    """Iran's BHRC, volume 1: for each component 13 lines of text, 14 of numbers, samples in g/10 and a line '/&'."""
    return [_bhrc_component(path, lines) for lines in header.sections(filled_lines(text), _BHRC_START)]


def _bhrc_component(path: Path, lines: Sequence[Line]) -> Trace:
    start, _ = header.require(path, header.INTEGERS, lines, "its lines of integers")
    titles, numeric = lines[:start], header.before(r"^\s*/&", lines[start:])
    count = round(header.positive(path, r"NO\. OF POINTS *=", titles, "the number of points"))
    duration = header.positive(path, r"DURATION *=", titles, "the duration")
    values = samples.read_even(path, numeric[_NUMERIC_LINES:], 13, count)
    # The rate opens the second line of reals.
    rate = samples.read_fields(path, numeric[8:9], 13)[0][:1].sum() or count / duration
    if abs(count - rate * duration) > 2:
        raise header.lacking(path, lines, "a rate that fits the duration")
    component = header.require(path, r"^\W*COMP +(\w+)", titles, "the component")[1][1].upper()
    return Trace(values, 1 / float(rate), header.units(titles), is_vertical(component), component)


FORMATS = {
    "geonet": Format(
        _geonet, _GEONET_START, r"accelerogram .*\b(?:GNS|Nuclear Sciences)|^Component .*\s+Acceleration:"
    ),
    "csmip": Format(_csmip, f"{_CSMIP_V1}|{_CSMIP_V2}|{_CSMIP_V3}"),
    "usc": Format(_usc, _USC_V1),
    "bhrc": Format(_bhrc, _BHRC_START),
}
