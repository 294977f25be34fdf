"""Formats after Caltech's volumes: for each channel lines of text, integers and reals, then samples in fixed fields.

Volume 1 is uncorrected, 2 corrected and 3 spectra. Each quotes the first line of the one before.
"""

import math

from quakelife.common.messages import InputError, notify
from quakelife.io.units import acceleration_scale
from quakelife.records.formats.block import FIELD_WIDTH, Block, Format
from quakelife.records.formats.directions import is_vertical, peer_direction
from quakelife.records.formats.trace import NotAccelerationError, Trace

_INTEGERS = r"^[-\d\s]{40,}$"  # a line of them
_NUMERIC_LINES = 14  # of integers and reals, in volume 1
_FILM_WIDTH = 7  # of the times and samples digitised from film

_GEONET = r"^[^\w\n]*(?:un)?corrected accelerogram\b"
_GEONET_NAME = r"accelerogram .*\b(?:GNS|Nuclear Sciences)|^Component .*\s+Acceleration:"
_CSMIP_V3 = r"^[^\w\n]*Response and Fourier amplitude spectra"
_CSMIP_V2 = r"^[^\w\n]*Corrected accelerogram\b.*\bChan"
_CSMIP_V1 = r"^[^\w\n]*Uncorrected accelerogram data"
_CSMIP_UNITS = r"units of uncor.* sec\w* and +([^\s,]+)"
_USC_V1 = r"OF UNCORRECTED ACCELEROGRAM DATA OF"
_USC_V2 = r"^[^\w\n]*CORRECTED ACCELEROGRAM\b"
_USC_V3 = r"^[^\w\n]*RESPONSE\b.*SPECTR"
_BHRC = r"^[^\w\n]*VOL1DS\b"

_COSMOS = r"\(Format v\d+[.,]\d+ with"
_TIMES_AND_G = 3
_UNITS = {2: "g", _TIMES_AND_G: "g", 4: "cm/s2", 7: "in/s2", 10: "gal", 11: "g", 12: "g"}  # by code
_FACTORS = {11: 1e-3, 12: 1e-6}
_OTHER_UNITS = {5: "velocity", 8: "velocity", 6: "displacement", 9: "displacement", 50: "raw counts"}
# Places in the COSMOS headers, counted from 1 as the format does.
_UNITS_CODE, _STATION_TYPE, _DIRECTION, _PROBLEM = 3, 19, 54, 76
_RAW_STEP_S, _STEP_MS, _PEAK = 34, 62, 64
_VERTICALS = (400, 401, 402)
_STRUCTURES = range(10, 21)
_UNKNOWN = -999

_SMC_KIND = (
    r"^[ \t]*[0-6] +((?:un)?corrected accelerogram|unknown|velocity|displacement|response spectra"
    r"|fourier amplitude spectr.*?)[ \t]*$"
)
_SMC_INTEGERS = r"^[ \t]*-?\d+(?:[ \t]+-?\d+){7}[ \t]*$"
# Places in the SMC headers, counted from 0.
_FROM_UP, _COUNT, _FLAG, _STRUCTURE, _PRECISION = 12, 16, 17, 18, 46
_RATE, _LARGEST, _SMALLEST = 1, 29, 31
_SMC_STRUCTURES = {1: "a building", 2: "a bridge", 3: "a dam"}
_UNKNOWN_REAL = 1e38  # and above


def _geonet(channel: Block) -> list[Trace]:
    """GeoNet (GNS) V1A and V2A: 16 lines of text and 10 of numbers, then samples in mm/s²."""
    titles, _, rest = channel.split(r"^\s*-?\d+(?:\s+-?\d+){9}\s*$", "its lines of integers")
    numbers, data = rest[:10].fields(8)[0], rest[10:]
    if len(numbers) != 100:
        raise channel.lacking("its 100 numbers")
    counts, step = numbers[33:36], float(numbers[65])  # of acceleration, velocity and displacement
    count = round(counts[0]) or round(titles.positive("number of points", "the count"))
    blocks = [math.ceil(size / 10) for size in (count, *counts[1:])]  # ten samples to a line
    values = data[: blocks[0]].announced(8, count)[0] * (titles.number("in units of") or 1)
    if len(data) not in (blocks[0], sum(blocks)):
        raise InputError(
            f"{channel.path}, line {channel.lines[-1][0]}: the component has {len(data)} lines of samples where its "
            f"header announces {sum(blocks)}, so the file is truncated or damaged. Fetch it again."
        )
    channel.compare_peak(values, titles.number(r"acceleration: *peak"), rounding=0.1)
    dt = step or titles.positive("(?:data at|intervals of)", "the time step")
    units = titles.text(r"(?:in units of|acceleration: *peak) *[-\d.,]+ *(\S+)") or "mm/s2"
    component = titles.text(r"^\s*component +(.*)")
    return [Trace(values, dt, units, is_vertical(component), component.partition(" ")[0].upper())]


def _csmip(channel: Block) -> list[Trace]:
    """CSMIP (CGS, CDMG) volumes 1 and 2: a header, then blocks of samples, then a line '/&'."""
    titles, _, rest = channel.split(r"^[-\d ]{70,}$", "its lines of integers")
    size = r"^\s*(\d{1,9}) +(?:points of accel\w* data|accelerogram points)"
    if (data := rest.before(r"^\s*/&|end of data")).find(size):
        _, count, block = data.split(size, "the number of points")
        title, samples = block[:1], block[1:].before(r"points of (?:vel|dis)")
        if len(samples) + 1 < len(block) and len(data) == len(rest):
            raise channel.lacking("the line 'End of data' after its last block")
        rate = title.number(r"points at")
        dt = 1 / rate if rate else title.positive("spaced at", "the time step")
        units = title.text(r"(?:units *(?:of|:)|sec\W+in(?! units)) *([^\s,()]+)").rstrip(".")
        width = title.text(FIELD_WIDTH) or (9 if units.lower() == "g" else 10)
        values, _ = samples.announced(int(width), int(count[1]))
    else:  # digitised film
        units = titles.require(_CSMIP_UNITS, "the units or the number of samples")[1].rstrip(".")
        values, dt = data[_NUMERIC_LINES:].pairs(_FILM_WIDTH, _points(titles))
    if units.lower() == "g/10":  # its peak is stated in g
        values, units = values / 10, "g"
    peak = r"\bmax *=" if units.lower() == "g" else r"peak acceleration *="
    channel.compare_peak(values, titles.number(peak))
    stated_length, length = titles.number(r"record length *="), len(values) * dt
    if stated_length and abs(length - stated_length) > 1 + 0.05 * stated_length:
        notify(
            "input.header",
            f"{channel.path}: the header gives a length of {stated_length:g} s, but the samples last {length:g} s.",
        )
    name = titles.text(r"^\s*(chan *\d+ *: *.*?)\s*(?:\(|location|$)").lower().replace(":", "")
    return [Trace(values, dt, units, is_vertical(name), name, titles.text(r"location *:(.*)"))]


def _usc(channel: Block) -> list[Trace]:
    """USC: volume I has pairs of time and sample, and volume II even, corrected samples."""
    titles, _, rest = channel.split(_INTEGERS, "its lines of integers")
    end = r"^\s*/&|\bend of\b|points of (?:vel|dis)"
    if titles.find(_USC_V2):
        _, size, block = rest.split(r"^\s*(\d{1,9}) +POINTS OF ACC", "the number of points")
        dt, units = block[:1].positive("SPACED AT", "the time step"), block[:1].units()
        values, _ = block[1:].before(end).announced(10, int(size[1]))
        channel.compare_peak(values, titles.number(r"PEAK ACCELERATION *="))
    else:
        *_, reals = rest.split(r"[.,]\d", "its 7 lines of reals")
        # Each line opens with a blank, and times past 100 s touch the sample before them.
        data = [(number, line.removeprefix(" ")) for number, line in reals[7:].before(end).lines]
        values, dt = Block(channel.path, data).pairs(_FILM_WIDTH, _points(titles))
        units = titles.units()
    component = titles.require(r"^\W*COMP +(\S+)", "the component")[1].upper()
    return [Trace(values, dt, units, is_vertical(component), component)]


def _bhrc(channel: Block) -> list[Trace]:
    """Iran's BHRC, volume 1: 13 lines of text, 14 of numbers, samples in g/10 and a line '/&'."""
    titles, _, rest = channel.split(_INTEGERS, "its lines of integers")
    count, duration = _points(titles), titles.positive(r"DURATION *=", "the duration")
    values, _ = rest.before(r"^\s*/&")[_NUMERIC_LINES:].announced(13, count)
    rate = float(rest[8:9].fields(13)[0][:1].sum()) or count / duration  # it opens the second line of reals
    if abs(count - rate * duration) > 2:
        raise channel.lacking("a rate that fits the duration")
    component = titles.require(r"^\W*COMP +(\w+)", "the component")[1].upper()
    return [Trace(values, 1 / rate, titles.units(), is_vertical(component), component)]


def _points(titles: Block) -> int:
    return round(titles.positive(r"NO\. OF POINTS *=", "the number of points"))


def _cosmos(channel: Block) -> list[Trace]:
    """COSMOS 1.20: lines of text, integers and reals known by their place, and comments; then the samples."""
    channel.refuse_other_quantity(channel[:1].text(r"^([^(]*)"))
    integers, reals = _cosmos_numbers(channel, "integer"), _cosmos_numbers(channel, "real")
    announcement = rf"^\s*(\d{{1,9}}) .*\b(?:pts|points)\b.*{FIELD_WIDTH}"
    titles, size, rest = channel.split(announcement, "the number of samples")
    count, width, data = int(size[1]), int(size[2]), rest[1:].before(r"end.of.data")
    code = _cosmos_units(rest[:1], integers)
    if code == _TIMES_AND_G:
        values, dt = data.pairs(width, count)
    else:
        values, dt = data.announced(width, count)[0], _cosmos_step(rest[:1], reals, count)
    channel.compare_peak(values, reals.get(_PEAK))
    if integers.get(_PROBLEM) == 2:
        channel.warn_of_flag("the comments")

    number = titles.text(r"^\s*sta cha\w* *:? *(\d+)")
    direction = titles.text(r"^\s*sta cha\w*[ :]*[\d?]* *:([^(]*?)(?:\(|location|$)")
    seed = titles.text(r"<SCNL> *\w*\.(\w+)")
    vertical = integers.get(_DIRECTION) in _VERTICALS or is_vertical(f"{direction} {seed}")
    name, place = seed or f"chan {number} {direction}".lower(), ""
    if integers.get(_STATION_TYPE) in _STRUCTURES:
        place = titles.text(r"^\s*sta cha.*location *:(.+)") or "a structure"
    return [Trace(values * _FACTORS.get(code, 1), dt, _UNITS[code], vertical, name, place)]


def _cosmos_numbers(channel: Block, kind: str) -> dict[int, float]:
    """The known values of the integer or the real header, by their place."""
    pattern = rf"^\s*(\d{{1,9}}) +{kind}.header values follow on +(\d{{1,9}}) lines.*{FIELD_WIDTH}"
    titles, size, rest = channel.split(pattern, f"its {kind} values")
    values, _ = rest[1 : 1 + int(size[2])].fields(int(size[3]))
    if len(values) != int(size[1]):
        raise channel.lacking(f"all {size[1]} of its {kind} values")
    unknown = (_UNKNOWN, titles.number(r"unknown/unspecified *:"))
    return {place: float(value) for place, value in enumerate(values, 1) if value not in unknown}


def _cosmos_units(title: Block, integers: dict[int, float]) -> int:
    code = int(title.text(r"units *=[^(]*\( *(\d{1,9})\)") or integers.get(_UNITS_CODE, 0))
    if not code:
        raise title.lacking("the code of its units")
    if code not in _UNITS:
        raise NotAccelerationError(title.path, _OTHER_UNITS.get(code, f"a quantity in COSMOS units {code}"))
    name = title.text(r"units *=([^(,]*)")
    if acceleration_scale(name) not in (None, acceleration_scale(_UNITS[code])):
        raise InputError(
            f"{title.path}, line {title.lines[0][0]}: the units are {name}, but their code {code} stands for others. "
            "Correct the one that is wrong."
        )
    return code


def _cosmos_step(title: Block, reals: dict[int, float], count: int) -> float:
    """The step of the series; the recorder's serves only where the duration confirms it."""
    steps = [reals.get(_STEP_MS, 0) / 1000]
    if duration := title.number("approx"):
        steps += [reals.get(_STEP_MS, 0), reals.get(_RAW_STEP_S, 0)]  # some writers give seconds
    for dt in steps:
        if dt > 0 and (not duration or abs(dt * count - duration) <= 1 + 0.05 * duration):
            return dt
    raise title.lacking("a time step that fits the duration")


def _smc(file: Block) -> list[Trace]:
    """USGS SMC: 11 lines of text, 48 integers, 50 reals and comments, then one component in cm/s²."""
    kind = file.text(_SMC_KIND)
    file.refuse_other_quantity(kind)
    above, _, rest = file.split(_SMC_INTEGERS, "its 48 integers")
    integers, reals = rest[:6].fields(10)[0], rest[6:16].fields(15)[0]
    if (len(integers), len(reals)) != (48, 50) or integers[_COUNT] <= 0:
        raise file.lacking("48 integers, with the number of samples, and 50 reals")
    comments = [line for line in rest[16:].lines if line[1].lstrip().startswith("|")]
    titles, data = Block(file.path, [*above.lines, *comments]), rest[16 + len(comments) :]
    if "accel" not in kind.lower():  # a converted file is of kind 'unknown', and quotes its old header
        file.refuse_other_quantity(titles.text(r"(\w+) time (?:history|series)"))
    units = "cm/s2" if titles.find(r"accel|pk acc") else None

    count, width = round(integers[_COUNT]), 14 if integers[_PRECISION] == 8 else 10
    if 0 < reals[_RATE] < _UNKNOWN_REAL:
        values, dt = data.announced(width, count)[0], 1 / float(reals[_RATE])
    else:  # the count is of pairs in some files, and of numbers in others
        counts_pairs = len(data) * (80 // width) >= 2 * count
        values, dt = data.pairs(width, count if counts_pairs else math.ceil(count / 2))
    peak = max(abs(reals[_LARGEST]), abs(reals[_SMALLEST]))
    file.compare_peak(values, peak if peak < _UNKNOWN_REAL else None)
    if integers[_FLAG] == 1:
        file.warn_of_flag("the comments")
    is_named = is_vertical(titles.text(r"component *= *(\S+)")) or bool(peer_direction(comments))
    place = _SMC_STRUCTURES.get(round(integers[_STRUCTURE]), "")
    return [Trace(values, dt, units, integers[_FROM_UP] in (0, 180) or is_named, place=place)]


FORMATS = {  # a converted file may quote the header that it had, so those that take comments come first
    "cosmos": Format(_cosmos, _COSMOS, channels=[_COSMOS]),
    "smc": Format(_smc, rf"{_SMC_KIND}|^\*\s*\n(?:{_SMC_INTEGERS}\s*\n){{6}}"),
    "geonet": Format(_geonet, _GEONET, _GEONET_NAME, channels=[_GEONET]),
    "csmip": Format(
        _csmip, f"{_CSMIP_V1}|{_CSMIP_V2}|{_CSMIP_V3}", channels=[_CSMIP_V2, _CSMIP_V1], spectrum=_CSMIP_V3
    ),
    "usc": Format(_usc, _USC_V1, channels=[_USC_V2, _USC_V1], spectrum=_USC_V3),
    "bhrc": Format(_bhrc, _BHRC, channels=[_BHRC]),
}
