"""Formats whose header is lines of keys and values: PEER, ESM, and the networks of Japan, Türkiye, Italy and others."""

import math
import re
from pathlib import Path

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import MODEST, notify
from quakelife.io.cells import parse_number
from quakelife.records.formats.block import NUMBER, Block, Format
from quakelife.records.formats.directions import is_vertical, peer_direction
from quakelife.records.formats.trace import MISCOUNT, NotAccelerationError, Trace, check_count, timed
from quakelife.records.formats.wording import other_quantity
from quakelife.records.options import same_step

_KIKNET_BOREHOLE, _KIKNET_VERTICAL = ("1", "2", "3"), ("3", "6")  # N-S, E-W, U-D below, then at the surface
_CWB_SEQUENCE = r"^[^\w\n]*Data ?Sequence *:\W*Time\b(.*)"
_CSMNC_SIZE = r"NO\. OF POINTS *: *(\d{1,9})\s+EQUALLY SPACED INTERVALS OF"
_AFAD_DIRECTIONS = r"^[\s,;]*(?:[NSEWUD]-?[NSEWUD][\s,;]*)+$"
_JMA_DIRECTIONS = r'^(?:[ \t,;"]*(?:NS|EW|UD)){3}[ \t,;"]*$'
_ITACA_SPECTRUM = r"^[^:]*\b(?:spectr|period|damping)"
_ESM_ENTRY = re.compile(r"\s*([A-Z][\w/^]*)\s*:(.*)", re.I)
_PEER_SIZE = (
    r"^[^\w\n]*NPTS\s*=\s*(\d{1,9})[\s,;]+DT\s*=\s*([-+\d.,ED]+)"
    r"|^[^\S\n]*(\d{1,9})[ \t,;]+([-+\d.,ED]+)\s+NPTS\W+DT"
)
_ASA_ROW = re.compile(r"[-+\s.]*\d[-+\d\s.,eE]*")
_ASA_NUMBERS = (
    "INTERVALO DE MUES",
    r"NUM\. TOTAL",
    r"ACEL\. MAX\. ?\(",
    "DURACI.N DEL REG",
    r"VEL\. DE MUES",
)
_ASA_FLAWED = r"(?<!sin )(?:incompleto|glitch|dudoso|no confiable|saturad)"


def _knet(file: Block) -> list[Trace]:
    """K-NET and KiK-net ASCII: 17 lines of header, then counts that have a scale factor and an offset."""
    titles, _, rest = file.split(r"^[^\w\n]*Memo\b", "its last line, 'Memo.'")
    rate = titles.positive(r"Sampling Freq\(Hz\)", "Sampling Freq")
    duration = titles.positive(r"Duration Time\(s\)", "Duration Time")
    full_scale = titles.positive("Scale Factor", "Scale Factor")
    full_count = titles.positive(r"Scale Factor.*\) */", "Scale Factor")
    counts = rest[1:].samples(max(1, round(min(rate * duration, 1e12))))
    values = (counts - counts.mean()) * (full_scale / full_count)
    file.compare_peak(values, titles.number(r"Max\. Acc\. *\(gal\)"))
    direction = titles.require(r"^[^\w\n]*Dir\.\s*(\S+)", "the direction")[1]
    vertical = direction in _KIKNET_VERTICAL or is_vertical(direction)
    place = "a borehole" if direction in _KIKNET_BOREHOLE else ""
    return [Trace(values, 1 / rate, titles.text(r"Scale Factor[^(]*\((.*?)\)"), vertical, place=place)]


def _afad(file: Block) -> list[Trace]:
    """The text of Türkiye's national network (AFAD): lines of 'KEY : value', then a column for each component."""
    titles, heading, rest = file.split(_AFAD_DIRECTIONS, "the directions of the columns")
    directions = re.findall(r"\w-?\w", heading[0].upper())
    dt = titles.positive(r"SAMPLING INTERVAL *\(sec\)\s*:", "SAMPLING INTERVAL")
    columns, rows = rest[1:].components(directions)
    check_count(file.path, len(rows), round(titles.positive(r"NUMBER OF DATA\s*:", "NUMBER OF DATA")))
    for direction, values in zip(directions, columns, strict=True):
        file.compare_peak(values, titles.number(rf"PGA VALUES.*\({direction}\)"))
    return _traces(columns, directions, dt, titles.text(r"PGA VALUES *\((.*?)\)"))


def _cwb(file: Block) -> list[Trace]:
    """Taiwan's CWB (now CWA): lines of '#Key: value', then time and three components, the vertical first."""
    titles, sequence, rest = file.split(_CWB_SEQUENCE, "its DataSequence")
    directions = re.findall(r"[A-Z]\w*", sequence[1].upper())
    dt = 1 / titles.positive(r"Sample ?Rate *\(Hz\) *:", "SampleRate")
    columns, rows = rest[1:].components(["time", *directions])
    timed(file.path, columns[0], columns[0], rows, [dt])
    length = titles.number(r"Record ?Length *\(sec\) *:")
    if length and abs(length - len(rows) * dt) > 1:  # it is rounded to seconds
        check_count(file.path, len(rows), round(min(length / dt, 1e12)))
    for direction, values in zip(directions, columns[1:], strict=True):
        extremes = titles.text(rf"Amplitude ?MAX\W*{direction} *:(.*)").split("~")
        file.compare_peak(values, max(abs(parse_number(extreme) or 0) for extreme in extremes))
    return _traces(columns[1:], directions, dt, titles.text(r"Amplitude ?Unit *:\W*([^\s.,;(]+)"))


def _jma(file: Block) -> list[Trace]:
    """The CSV of the Japan Meteorological Agency: six lines of 'KEY= value', then columns NS, EW and UD."""
    titles, heading, rest = file.split(_JMA_DIRECTIONS, "the directions of the columns")
    directions, rate = re.findall(r"\w\w", heading[0].lower()), titles.number(r"SAMPLING RATE *=")
    return _traces(rest[1:].components(directions)[0], directions, 1 / rate if rate else None, titles.units())


def _traces(columns: FloatArray, directions: list[str], dt: float | None, units: str | None) -> list[Trace]:
    return [Trace(columns[i], dt, units, is_vertical(name), name) for i, name in enumerate(directions)]


def _itaca(file: Block) -> list[Trace]:
    """ITACA's .cor.acc files: lines of 'Key : value', a line with the units, then five samples on each line."""
    titles, series, rest = file.split(r"^[^\w\n]*(\w+) time series in +([^\s,;]+)", "its units")
    file.refuse_other_quantity(series[1])
    dt = titles.positive(r"Time Increment *\(s\)\s*:", "Time Increment")
    values, _ = rest[1:].announced(14, round(titles.positive(r"Number of Data\s*:", "Number of Data")))
    file.compare_peak(values, titles.number(r"PGA *\(.*\)\s*:"))
    return [Trace(values, dt, series[2], is_vertical(titles.text(r"Orientation\s*:(.*)")))]


def _csmnc(file: Block) -> list[Trace]:
    """China's strong-motion network (CSMNC): 15 lines of text, then one component across the page."""
    _, size, rest = file.split(_CSMNC_SIZE, "the number of points")
    *_, data = rest.split(r"^[-+\d\s.,;E]+$", "any samples after it")
    titles = file[: -len(data)]
    file.refuse_other_quantity(titles.text(r"(.*)\bUNITS? *:"))
    dt = titles.positive(r"INTERVALS OF *:?", "the time step")
    values = data.samples(int(size[1]))
    file.compare_peak(values, titles.number(r"PEAK VALUE *:"))
    direction = titles.require(r"^\W*COMP\b\W*(\S+)", "the component")[1]
    place = titles.text(r"OBSERVING POINT *:(?! *G(?:ROUND)?\s*$)(.*)")
    return [Trace(values, dt, titles.units(), is_vertical(direction), place=place)]


def _esm(file: Block) -> list[Trace]:
    """ESM, ITACA and AFAD files in DYNA 1.2 ASCII: lines of 'KEY: value', then one sample on each line."""
    entries, start = {}, 0
    for index, (_, line) in enumerate(file.lines):
        if entry := _ESM_ENTRY.match(line):
            entries[entry[1].upper()], start = entry[2].strip(), index + 1
        elif entries and parse_number(line.split()[0]) is not None:
            break
    kind, stream, units = (entries.get(key, "") for key in ("DATA_TYPE", "STREAM", "UNITS"))
    if (quantity := other_quantity(kind)) or (kind and "acc" not in kind.lower()):
        raise NotAccelerationError(file.path, quantity or repr(kind))
    count, dt = (file[:start].positive(rf"^\W*{key}\s*:", key) for key in ("NDATA", "SAMPLING_INTERVAL_S"))
    vertical = stream.upper().endswith(("Z", "U")) or is_vertical(entries.get("COMPONENT", ""))
    values = file[start:].samples(round(count))
    file.compare_peak(values, parse_number(entries.get(f"PGA_{units.upper()}", "")))
    return [Trace(values, dt, units, vertical)]


def _peer(file: Block) -> list[Trace]:
    """PEER AT2: titles, a line with the count and the step, then samples across the page."""
    size_line = "a line like 'NPTS= 2000, DT= .0100 SEC'"
    titles, size, rest = file.split(_PEER_SIZE, size_line)
    count, step = filter(None, size.groups())
    if (dt := parse_number(step.rstrip(","))) is None:
        raise file.lacking(size_line)
    for _, title in titles.lines:
        file.refuse_other_quantity(title.split()[0] if " TIME " in title.upper() else "")
    units = file[: len(titles) + 1].units()
    return [Trace(rest[1:].samples(int(count)), dt, units, peer_direction(titles.lines))]


def _asa(file: Block) -> list[Trace]:
    """Mexico's ASA 2.0 (UNAM, CIRES, CENAPRED): lines of 'KEY : /a/b/c', then a column for each channel."""
    titles, _, rest = file.split(r"^\W*DATOS DE ACELERACI.N", "the line 'DATOS DE ACELERACION'")
    directions = _asa_by_channel("ORIENTACI.N", titles)
    steps, counts, peaks, durations, rates = (
        [parse_number(cell) or 0 for cell in _asa_by_channel(key, titles)] for key in _ASA_NUMBERS
    )
    is_whole = 0 < len(directions) == len(steps) == len(counts)
    if not (is_whole and all(0 < number < 1e9 for number in (*steps, *counts))):
        raise titles.lacking("the direction, the step and the count of each channel")
    columns, rows = _asa_padded(rest[1:], counts).components(directions)
    is_decimated = titles.number(r"FACTOR DE DECIMACI.N *:") not in (None, 0, 1)
    if is_decimated and not (durations and abs(steps[0] * counts[0] - durations[0]) < 1):
        raise titles.lacking("a step that fits the duration of its decimated samples")
    if any(quality[:2].find(_ASA_FLAWED) for quality in titles.sections(r"^\W*CALIDAD DEL ACELEROGRAMA")):
        file.warn_of_flag("CALIDAD DEL ACELEROGRAMA")
    units = titles.text(r"UNIDADES DE LOS DATOS *: *([^\s(]+)")
    check_count(file.path, len(rows), round(max(counts)), slack=MISCOUNT)
    traces = []
    for index, direction in enumerate(directions):
        peak, duration, rate = (key[index] if index < len(key) else 0 for key in (peaks, durations, rates))
        values, count = columns[index], round(counts[index])
        if counts[index] < max(counts):
            values = file.cut_to_count(values, count)
        file.compare_peak(values, peak, rounding=0.01)
        dt = _asa_step(file.path, steps[index], 0 if is_decimated else rate, duration, count)
        traces.append(Trace(values, dt, units, is_vertical(direction), direction.upper()))
    return traces


def _asa_padded(data: Block, counts: list[float]) -> Block:
    """The lines, with zeros in the cells that a channel leaves empty after its last sample."""
    padded = dict(data.lines)
    for row, number in enumerate([number for number, line in data.lines if _ASA_ROW.fullmatch(line)]):
        if ended := [channel for channel, count in enumerate(counts) if count <= row]:
            cells = re.findall(NUMBER, padded[number], re.I)
            for channel in sorted(sorted(ended, key=counts.__getitem__)[: max(len(counts) - len(cells), 0)]):
                cells.insert(channel, "0")
            padded[number] = " ".join(cells)
    return Block(data.path, list(padded.items()))


def _asa_step(path: Path, step: float, rate: float, duration: float, count: int) -> float:
    """The stated step, unless the rate and the duration agree on another. Either is 0 if it is not stated."""

    def fits(dt: float) -> bool:
        return math.isclose(count * dt, duration, rel_tol=0.01, abs_tol=1)

    other = 1 / rate if rate > 0 and not same_step(step, 1 / rate) else step
    dt = other if fits(other) and abs(count * other - duration) < abs(count * step - duration) else step
    if other != step or (duration and not fits(step)):
        notify(
            "input.header",
            f"{path}: its header's step of {step:g} s disagrees with its rate or its duration. It is read at "
            f"{dt:g} s, and so lasts {count * dt:g} s; correct the header if that is wrong.",
            MODEST,
        )
    return dt


def _asa_by_channel(key: str, titles: Block) -> list[str]:
    """The values of a key. One line has channels 1 to 6, and another 7 to 12."""
    lists = (titles.text(rf"^\W*{key}[^:]*{part}[^:]*:(.*)") for part in ("C1-C6", "C7-C12"))
    return [cell.strip() for cell in "/".join(lists).split("/") if cell.strip()]


FORMATS = {
    "knet": Format(_knet, r"^[^\w\n]*Origin Time\s.*\s+Lat\."),
    "afad": Format(_afad, r"STRONG GROUND MOTION RECORDS OF T|^[^\w\n]*RAW PGA VALUES"),
    "itaca": Format(_itaca, r"^[^\w\n]*Event Date & Time\s*:", spectrum=_ITACA_SPECTRUM),
    "esm": Format(_esm, r"^[^\w\n]*(?:EVENT_NAME|SAMPLING_INTERVAL_S)\s*:"),
    "asa": Format(_asa, r"ARCHIVO EST.NDAR DE ACELERACI.N"),
    "cwb": Format(_cwb, _CWB_SEQUENCE),
    "csmnc": Format(_csmnc, _CSMNC_SIZE),
    "jma": Format(_jma, r"^[^\w\n]*SITE CODE *=", _JMA_DIRECTIONS),
    "peer": Format(_peer, rf"PEER .*DATABASE RECORD|PACIFIC ENGINEERING AND ANALYSIS|{_PEER_SIZE}"),
}
