"""One file to its components: the format is told by content, and what it gives is checked."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quakelife.common.digest import digest
from quakelife.common.errors import InputError
from quakelife.common.notices import MODEST, SLIGHT, Notice, collect_notices, notify, pass_on
from quakelife.io.archive import is_file, read_bytes
from quakelife.io.labels import ACCELERATION_UNITS, acceleration_scale, integrated_quantity
from quakelife.io.text import read_text
from quakelife.records.formats import (
    afad,
    asa,
    bhrc,
    columns,
    cosmos,
    csmip,
    csmnc,
    cwb,
    esm,
    geonet,
    itaca,
    jma,
    knet,
    peer,
    seismic,
    smc,
    unsupported,
    usc,
)
from quakelife.records.formats.directions import name_says_vertical
from quakelife.records.formats.trace import NotAccelerationError, Trace
from quakelife.records.options import KNOWN_UNITS, STEP_CURE, UNITS_CURE, Options, check_step
from quakelife.records.record import Record

_LIKELY_PEAK_G = 5.0
_LARGEST_PEAK_G = 1e4  # beyond any mix-up of units, and well short of overflow
_HEAD = 10_000  # characters that tell the format
_SMC_TITLES = 11 * 82  # bytes
# A converted file may quote the header that it had, so the formats that take comments come first.
_FORMATS = (
    unsupported,
    cosmos,
    smc,
    geonet,
    csmip,
    usc,
    bhrc,
    knet,
    afad,
    itaca,
    esm,
    asa,
    cwb,
    csmnc,
    jma,
    peer,
)
_RECORD_SUFFIXES = {".at2", ".asc", ".smc", ".v1", ".v2", ".v1a", ".v2a", ".v1c", ".v2c"}
_OR_LIST = "; or, if the records' steps differ, in a table of 'file,dt' beside them"
_MOST_PARSED = 128  # files
_PARSED: dict[object, tuple[list[Trace], list[Notice]]] = {}
_ON_THE_GROUND = re.compile(r"free.?field|ground surface", re.I)


def read_traces(path: Path, options: Options) -> list[Trace]:
    """The file's components as it states them, each named by its channel if there are several."""
    traces = _binary_traces(path) or _remembered(path, read_text(path), options)
    if len(traces) == 1:
        vertical = traces[0].vertical or (traces[0].undirected and name_says_vertical(path))
        traces = [replace(traces[0], channel="", vertical=vertical)]
    dead = [trace.channel for trace in traces if not trace.values.any()]
    if 0 < len(dead) < len(traces):
        notify("input.left_out", f"{path}: skipped {', '.join(dead)}, where every sample is zero.")
        traces = [trace for trace in traces if trace.values.any()]
    places = dict.fromkeys(t.place for t in traces if t.place and not _ON_THE_GROUND.search(t.place))
    if places:
        where = "; ".join(list(places)[:3]) + ("; and more" if len(places) > 3 else "")
        notify(
            "input.doubtful",
            f"{path}: may not be the motion of the ground's surface. Its header places the sensor at: {where}.",
            SLIGHT,
        )
    return traces


def _binary_traces(path: Path) -> list[Trace]:
    """Empty for a file that `read_text` should read, or refuse."""
    if not is_file(path):
        return []
    unsupported.refuse_hdf5(path)
    data = read_bytes(path)
    if seismic.format_of(data):
        return seismic.read(path, data)
    head = data[:_SMC_TITLES]
    if 0 < head.count(0) < len(head) / 4:  # SMC writers may pad their titles with zero bytes
        text = b"\n".join((head.replace(b"\0", b" ") + data[_SMC_TITLES:]).splitlines()).decode("latin-1")
        if smc.recognises(text[:_HEAD]):
            return smc.read(path, text)
    return []


def _remembered(path: Path, text: str, options: Options) -> list[Trace]:
    """Parsing is slow, and a notebook reads the same files in every call."""
    key = path, digest(text), options
    if key not in _PARSED:
        with collect_notices() as notices:
            _PARSED[key] = _text_traces(path, text, options), notices
        if len(_PARSED) > _MOST_PARSED:
            _PARSED.pop(next(iter(_PARSED)), None)
    traces, notices = _PARSED[key]
    pass_on(notices)
    return traces


def _text_traces(path: Path, text: str, options: Options) -> list[Trace]:
    head = text[:_HEAD]
    for family in _FORMATS:
        if family.recognises(head):
            return family.read(path, text)
    try:
        return columns.read(path, text, options)
    except NotAccelerationError:
        raise
    except InputError:
        wordy = len(re.findall(r"[^\W\d]", head)) > len(re.findall(r"\d", head))
        rows = sum(bool(re.fullmatch(r"[-+\d\s.,;eE]*\d\s*", line)) for line in head.split("\n"))
        if wordy and rows < 2 and path.suffix.lower() not in _RECORD_SUFFIXES:
            raise NotAccelerationError(path, "text without columns of numbers") from None
        raise


def checked_record(path: Path | str, trace: Trace, options: Options) -> Record:
    dt = options.dt if trace.dt is None else trace.dt
    units = trace.units or options.units
    if dt is None or units is None:
        lacking = [f"its units: give one of {KNOWN_UNITS} with {UNITS_CURE}"] if units is None else []
        lacking += [f"its time step: give it in seconds with {STEP_CURE}{_OR_LIST}"] if dt is None else []
        raise InputError(f"{path}: does not state {'; nor '.join(lacking)}.")
    scale = acceleration_scale(units)
    if scale is None:
        if quantity := integrated_quantity(units):
            raise NotAccelerationError(path, f"{quantity} in {units}")
        raise InputError(
            f"{path}: states unknown units, {units!r}. Write one of {KNOWN_UNITS} in its header."
        )
    check_step(dt, f"{path}: the time step")
    if len(trace.values) < 2 or not trace.values.any():
        fault = "holds fewer than two samples" if len(trace.values) < 2 else "every sample is zero"
        raise InputError(
            f"{path}: {fault}, so there is no motion to analyse. Fetch it again, or leave it out."
        )
    peak_g = float(np.abs(trace.values).max()) * scale / ACCELERATION_UNITS["g"]
    if peak_g > _LIKELY_PEAK_G:
        doubt = f"{path}: a peak of {peak_g:.3g} g is implausible. Check that its values are in {units}."
        if peak_g > _LARGEST_PEAK_G:
            raise InputError(doubt)
        notify("input.doubtful", doubt, MODEST)
    return Record(trace.channel, dt, trace.values * scale, trace.vertical)
