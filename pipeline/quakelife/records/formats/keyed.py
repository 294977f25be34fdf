"""Formats whose header is lines of keys and values: PEER, ESM, and the networks of Japan, Türkiye, Italy and others."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.messages import MODEST, notify
from quakelife.io.cells import Line, filled_lines, parse_number
from quakelife.records.formats import header, samples
from quakelife.records.formats.directions import is_vertical, peer_direction
from quakelife.records.formats.trace import Format, NotAccelerationError, Trace, other_quantity
from quakelife.records.options import same_step

_KIKNET_BOREHOLE, _KIKNET_VERTICAL = ("1", "2", "3"), ("3", "6")  # N-S, E-W, U-D below, then at the surface
_CWB_SEQUENCE = r"^[^\w\n]*Data ?Sequence *:\W*Time\b(.*)"
_CSMNC_SIZE = r"NO\. OF POINTS *: *(\d{1,9})\s+EQUALLY SPACED INTERVALS OF"
_JMA_DIRECTIONS = r'^(?:[ \t,;"]*(?:NS|EW|UD)){3}[ \t,;"]*$'
_ESM_ENTRY = re.compile(r"\s*([A-Z][\w/^]*)\s*:(.*)", re.I)
_PEER_SIZE = (
    r"^[^\w\n]*NPTS\s*=\s*(\d{1,9})[\s,;]+DT\s*=\s*([-+\d.,ED]+)"
    r"|^[^\S\n]*(\d{1,9})[ \t,;]+([-+\d.,ED]+)\s+NPTS\W+DT"
)
_ASA_ROW = re.compile(r"[-+\s.]*\d[-+\d\s.,eE]*")
_ASA_FLAWED = r"(?<!sin )(?:incompleto|glitch|dudoso|no confiable|saturad)"


def _knet(path: Path, text: str) -> list[Trace]:
    """K-NET and KiK-net ASCII: 17 lines of header, then counts that have a scale factor and an offset."""
    lines = filled_lines(text)
    end, _ = header.require(path, r"^[^\w\n]*Memo\b", lines, "its last line, 'Memo.'")
    titles = lines[:end]
    rate = header.positive(path, r"Sampling Freq\(Hz\)", titles, "Sampling Freq")
    duration = header.positive(path, r"Duration Time\(s\)", titles, "Duration Time")
    full_scale = header.positive(path, "Scale Factor", titles, "Scale Factor")
    full_count = header.positive(path, r"Scale Factor.*\) */", titles, "Scale Factor")
    counts = samples.read_samples(path, lines[end + 1 :], max(1, round(min(rate * duration, 1e12))))
    values = (counts - counts.mean()) * (full_scale / full_count)
    header.compare_peak(path, values, header.stated_number(r"Max\. Acc\. *\(gal\)", titles))
    units = header.stated_text(r"Scale Factor[^(]*\((.*?)\)", titles)
    direction = header.require(path, r"^[^\w\n]*Dir\.\s*(\S+)", titles, "the direction")[1][1]
    vertical = direction in _KIKNET_VERTICAL or is_vertical(direction)
    return [
        Trace(values, 1 / rate, units, vertical, place="a borehole" if direction in _KIKNET_BOREHOLE else "")
    ]


def _afad(path: Path, text: str) -> list[Trace]:
    """The text of Türkiye's national network (AFAD): lines of 'KEY : value', then a column for each component."""
    lines = filled_lines(text)
    end, heading = header.require(
        path, r"^[\s,;]*(?:[NSEWUD]-?[NSEWUD][\s,;]*)+$", lines, "the directions of the columns"
    )
    titles, directions = lines[:end], re.findall(r"\w-?\w", heading[0].upper())
    count = header.positive(path, r"NUMBER OF DATA\s*:", titles, "NUMBER OF DATA")
    dt = header.positive(path, r"SAMPLING INTERVAL *\(sec\)\s*:", titles, "SAMPLING INTERVAL")
    columns, rows = samples.read_components(path, lines[end + 1 :], directions)
    samples.check_count(path, len(rows), round(count))
    units = header.stated_text(r"PGA VALUES *\((.*?)\)", titles) or None
    traces = []
    for direction, values in zip(directions, columns, strict=True):
        header.compare_peak(path, values, header.stated_number(rf"PGA VALUES.*\({direction}\)", titles))
        traces.append(Trace(values, dt, units, is_vertical(direction), direction))
    return traces


def _itaca(path: Path, text: str) -> list[Trace]:
    """ITACA's .cor.acc files: lines of 'Key : value', a line with the units, then five samples on each line."""
    lines = filled_lines(text)
    if header.find(r"^[^:]*\b(?:spectr|period|damping)", lines):
        raise NotAccelerationError(path, "a response spectrum")
    end, series = header.require(path, r"^[^\w\n]*(\w+) time series in +([^\s,;]+)", lines, "its units")
    if quantity := other_quantity(series[1]):
        raise NotAccelerationError(path, quantity)
    titles = lines[:end]
    dt = header.positive(path, r"Time Increment *\(s\)\s*:", titles, "Time Increment")
    count = header.positive(path, r"Number of Data\s*:", titles, "Number of Data")
    values = samples.read_even(path, lines[end + 1 :], 14, round(count))
    header.compare_peak(path, values, header.stated_number(r"PGA *\(.*\)\s*:", titles))
    return [Trace(values, dt, series[2], is_vertical(header.stated_text(r"Orientation\s*:(.*)", titles)))]


def _cwb(path: Path, text: str) -> list[Trace]:
    """Taiwan's CWB (now CWA): lines of '#Key: value', then time and three components, the vertical first."""
    lines = filled_lines(text)
    end, sequence = header.require(path, _CWB_SEQUENCE, lines, "its DataSequence")
    titles, directions = lines[:end], re.findall(r"[A-Z]\w*", sequence[1].upper())
    dt = 1 / header.positive(path, r"Sample ?Rate *\(Hz\) *:", titles, "SampleRate")
    (times, *columns), rows = samples.read_components(path, lines[end + 1 :], ["time", *directions])
    samples.timed(path, times, times, rows, [dt])
    length = header.stated_number(r"Record ?Length *\(sec\) *:", titles)
    if length and abs(length - len(rows) * dt) > 1:  # it is rounded to seconds
        samples.check_count(path, len(rows), round(min(length / dt, 1e12)))
    units = header.stated_text(r"Amplitude ?Unit *:\W*([^\s.,;(]+)", titles) or None
    traces = []
    for direction, values in zip(directions, columns, strict=True):
        extremes = header.stated_text(rf"Amplitude ?MAX\W*{direction} *:(.*)", titles).split("~")
        header.compare_peak(path, values, max(abs(parse_number(extreme) or 0) for extreme in extremes))
        traces.append(Trace(values, dt, units, is_vertical(direction), direction))
    return traces


def _csmnc(path: Path, text: str) -> list[Trace]:
    """China's strong-motion network (CSMNC): 15 lines of text, then one component across the page."""
    lines = filled_lines(text)
    at, size = header.require(path, _CSMNC_SIZE, lines, "the number of points")
    end = at + header.require(path, r"^[-+\d\s.,;E]+$", lines[at:], "any samples after it")[0]
    titles = lines[:end]
    if quantity := other_quantity(header.stated_text(r"(.*)\bUNITS? *:", titles)):
        raise NotAccelerationError(path, quantity)
    dt = header.positive(path, r"INTERVALS OF *:?", titles, "the time step")
    values = samples.read_samples(path, lines[end:], int(size[1]))
    header.compare_peak(path, values, header.stated_number(r"PEAK VALUE *:", titles))
    direction = header.require(path, r"^\W*COMP\b\W*(\S+)", titles, "the component")[1][1]
    place = header.stated_text(r"OBSERVING POINT *:(.*)", titles)
    place = "" if place.upper() in ("G", "GROUND") else place
    return [Trace(values, dt, header.units(titles), is_vertical(direction), place=place)]


def _jma(path: Path, text: str) -> list[Trace]:
    """The CSV of the Japan Meteorological Agency: six lines of 'KEY= value', then columns NS, EW and UD."""
    lines = filled_lines(text)
    end, heading = header.require(path, _JMA_DIRECTIONS, lines, "the directions of the columns")
    titles, directions = lines[:end], re.findall(r"\w\w", heading[0].lower())
    rate = header.stated_number(r"SAMPLING RATE *=", titles)
    units = header.units(titles)
    columns, _ = samples.read_components(path, lines[end + 1 :], directions)
    return [
        Trace(values, 1 / rate if rate else None, units, is_vertical(direction), direction)
        for direction, values in zip(directions, columns, strict=True)
    ]


def _esm(path: Path, text: str) -> list[Trace]:
    """ESM, ITACA and AFAD files in DYNA 1.2 ASCII: lines of 'KEY: value', then one sample on each line."""
    lines = filled_lines(text)
    entries, start = {}, 0
    for index, (_, line) in enumerate(lines):
        if entry := _ESM_ENTRY.match(line):
            entries[entry[1].upper()], start = entry[2].strip(), index + 1
        elif entries and parse_number(line.split()[0]) is not None:
            break
    kind, stream, units = (entries.get(key, "") for key in ("DATA_TYPE", "STREAM", "UNITS"))
    quantity = other_quantity(kind)
    if quantity or (kind and "acc" not in kind.lower()):
        raise NotAccelerationError(path, quantity or repr(kind))
    count, dt = (
        header.positive(path, rf"^\W*{key}\s*:", lines[:start], key)
        for key in ("NDATA", "SAMPLING_INTERVAL_S")
    )
    vertical = stream.upper().endswith(("Z", "U")) or is_vertical(entries.get("COMPONENT", ""))
    values = samples.read_samples(path, lines[start:], round(count))
    header.compare_peak(path, values, parse_number(entries.get(f"PGA_{units.upper()}", "")))
    return [Trace(values, dt, units or None, vertical)]


def _peer(path: Path, text: str) -> list[Trace]:
    """PEER AT2: titles, a line with the count and the step, then samples across the page."""
    lines = filled_lines(text)
    size_line = "a line like 'NPTS= 2000, DT= .0100 SEC'"
    end, size = header.require(path, _PEER_SIZE, lines, size_line)
    count, step = filter(None, size.groups())
    if (dt := parse_number(step.rstrip(","))) is None:
        raise header.lacking(path, lines, size_line)
    titles = [line for _, line in lines[:end]]
    for title in titles:
        quantity = other_quantity(title.strip().partition(" ")[0])
        if quantity and " TIME " in title.upper():
            raise NotAccelerationError(path, quantity)
    values = samples.read_samples(path, lines[end + 1 :], int(count))
    return [Trace(values, dt, header.units(lines[: end + 1]), peer_direction(titles))]


def _asa(path: Path, text: str) -> list[Trace]:
    """Mexico's ASA 2.0 (UNAM, CIRES, CENAPRED): lines of 'KEY : /a/b/c', then a column for each channel."""
    lines = filled_lines(text)
    end, _ = header.require(path, r"^\W*DATOS DE ACELERACI.N", lines, "the line 'DATOS DE ACELERACION'")
    titles = lines[:end]
    directions = _asa_by_channel("ORIENTACI.N", titles)
    steps, counts, peaks, durations, rates = (
        [parse_number(cell) or 0 for cell in _asa_by_channel(key, titles)]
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
    columns, rows = samples.read_components(path, _asa_padded(lines[end + 1 :], counts), directions)
    is_decimated = header.stated_number(r"FACTOR DE DECIMACI.N *:", titles) not in (None, 0, 1)
    if is_decimated and not (durations and abs(steps[0] * counts[0] - durations[0]) < 1):
        raise header.lacking(path, titles, "a step that fits the duration of its decimated samples")
    quality = header.find(r"^\W*CALIDAD DEL ACELEROGRAMA", titles)
    if quality and header.find(_ASA_FLAWED, titles[quality[0] : quality[0] + 2]):
        header.warn_of_flag(path, "CALIDAD DEL ACELEROGRAMA")
    units = header.stated_text(r"UNIDADES DE LOS DATOS *: *([^\s(]+)", titles) or None
    samples.check_rough_count(path, len(rows), round(max(counts)))
    traces = []
    for index, direction in enumerate(directions):
        peak, duration, rate = (key[index] if index < len(key) else 0 for key in (peaks, durations, rates))
        values, count = columns[index], round(counts[index])
        if counts[index] < max(counts):
            values = samples.cut_to_count(path, values, count)
        header.compare_peak(path, values, peak, rounding=0.01)
        dt = _asa_step(path, steps[index], 0 if is_decimated else rate, duration, count)
        traces.append(Trace(values, dt, units, is_vertical(direction), direction.upper()))
    return traces


def _asa_padded(lines: Sequence[Line], counts: list[float]) -> Sequence[Line]:
    """The lines, with zeros in the cells that a channel leaves empty after its last sample."""
    if min(counts) == max(counts):
        return lines
    padded = dict(lines)
    shortest = sorted(range(len(counts)), key=counts.__getitem__)
    for row, number in enumerate([number for number, line in lines if _ASA_ROW.fullmatch(line)]):
        cells = re.findall(header.NUMBER, padded[number], re.I)
        ended = shortest[: max(len(counts) - len(cells), 0)]
        if all(counts[channel] <= row for channel in ended):
            for channel in sorted(ended):
                cells.insert(channel, "0")
            padded[number] = " ".join(cells)
    return list(padded.items())


def _asa_step(path: Path, step: float, rate: float, duration: float, count: int) -> float:
    """The stated step, unless the rate and the duration agree on another. Either is 0 if it is not stated."""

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


def _asa_by_channel(key: str, titles: Sequence[Line]) -> list[str]:
    """The values of a key. One line has channels 1 to 6, and another 7 to 12."""
    lists = (header.stated_text(rf"^\W*{key}[^:]*{part}[^:]*:(.*)", titles) for part in ("C1-C6", "C7-C12"))
    return [cell.strip() for cell in "/".join(lists).split("/") if cell.strip()]


FORMATS = {
    "knet": Format(_knet, r"^[^\w\n]*Origin Time\s.*\s+Lat\."),
    "afad": Format(_afad, r"STRONG GROUND MOTION RECORDS OF T|^[^\w\n]*RAW PGA VALUES"),
    "itaca": Format(_itaca, r"^[^\w\n]*Event Date & Time\s*:"),
    "esm": Format(_esm, r"^[^\w\n]*(?:EVENT_NAME|SAMPLING_INTERVAL_S)\s*:"),
    "asa": Format(_asa, r"ARCHIVO EST.NDAR DE ACELERACI.N"),
    "cwb": Format(_cwb, _CWB_SEQUENCE),
    "csmnc": Format(_csmnc, _CSMNC_SIZE),
    "jma": Format(_jma, r"^[^\w\n]*SITE CODE *=", _JMA_DIRECTIONS),
    "peer": Format(_peer, rf"PEER .*DATABASE RECORD|PACIFIC ENGINEERING AND ANALYSIS|{_PEER_SIZE}"),
}
