"""One file to its components: the format is declared or detected by content, and what it gives is checked."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from quakelife.common.messages import MODEST, SLIGHT, InputError, Notice, collect_notices, notify, pass_on
from quakelife.io.archive import first_few, read_bytes
from quakelife.io.cells import cells_of_text, check_last_number, filled_lines, holds_cells, read_cells
from quakelife.io.text import read_text
from quakelife.io.units import ACCELERATION_UNITS, acceleration_scale, integrated_quantity
from quakelife.records.formats import columns, keyed, seismic, volumes, wording
from quakelife.records.formats.directions import name_says_vertical
from quakelife.records.formats.trace import NotAccelerationError, Trace
from quakelife.records.options import KNOWN_UNITS, Options, check_step, option, same_step
from quakelife.records.record import Record

_AGENCIES = volumes.FORMATS | keyed.FORMATS
_FORMATS = (*sorted(_AGENCIES), "mseed", "sac", "columns", "across")

_LIKELY_PEAK_G = 5.0
_LARGEST_PEAK_G = 1e4  # beyond any mix-up of units, and well short of overflow
_HEAD = 10_000  # characters that show the format
_SMC_TITLES = 11 * 82  # bytes
_MOST_SHOWN = 20  # lines of a header
_RECORD_SUFFIXES = {".at2", ".asc", ".smc", ".v1", ".v2", ".v1a", ".v2a", ".v1c", ".v2c"}
_EXPORT = "Export its accelerations as miniSEED, as SAC, or as columns under 'time (s), acceleration (g)'."
_HDF5_SUFFIXES = {".h5", ".hdf5", ".asdf"}


def read_traces(path: Path, options: Options) -> list[Trace]:
    """The file's components as it states them, each named by its channel if there are several."""
    traces = _traces(path, options)
    if quantity := integrated_quantity(units := traces[0].units or ""):
        raise NotAccelerationError(path, f"{quantity} in {units}")
    if len(traces) == 1:
        vertical = name_says_vertical(path) if traces[0].vertical is None else traces[0].vertical
        traces = [replace(traces[0], channel="", vertical=vertical)]
    dead = [trace.channel for trace in traces if not trace.values.any()]
    if 0 < len(dead) < len(traces):
        notify("input.left_out", f"{path}: skipped {', '.join(dead)}, where every sample is zero.")
        traces = [trace for trace in traces if trace.values.any()]
    places = dict.fromkeys(trace.place for trace in traces if trace.place)
    if others := [place for place in places if not re.search(r"free.?field|ground surface", place, re.I)]:
        notify(
            "input.doubtful",
            f"{path}: may not be the motion of the ground's surface. Its header places the sensor at: "
            f"{first_few(others, '; ')}.",
            SLIGHT,
        )
    return traces


def _traces(path: Path, options: Options) -> list[Trace]:
    if (kind := options.format) not in (None, *_FORMATS):
        raise InputError(f"Unknown format {kind!r} ({option('format')}). Use one of {', '.join(_FORMATS)}.")
    if path.suffix.lower() in _HDF5_SUFFIXES:
        raise InputError(f"{path}: is HDF5, such as an ASDF workspace, which is not supported. {_EXPORT}")
    if holds_cells(path):
        return columns.read(read_cells(path), options)
    data = read_bytes(path)
    if (kind := options.format or seismic.format_of(data)) in ("mseed", "sac"):
        return seismic.read(path, data, kind.upper())
    head = data[:_SMC_TITLES]
    if 0 < head.count(0) < len(head) / 4:  # SMC writers may pad their titles with zero bytes
        text = b"\n".join((head.replace(b"\0", b" ") + data[_SMC_TITLES:]).splitlines()).decode("latin-1")
        if _detected(text) == "smc":
            return _AGENCIES["smc"].read(path, text)
    traces, notices = _parsed(path, read_text(path), options)
    pass_on(notices)
    return traces


def _detected(text: str) -> str | None:
    return next((name for name, agency in _AGENCIES.items() if agency.fits(text[:_HEAD])), None)


@lru_cache(maxsize=128)  # parsing is slow, and a notebook reads the same files in every call
def _parsed(path: Path, text: str, options: Options) -> tuple[list[Trace], list[Notice]]:
    head = text[:_HEAD]
    if re.search("Time Series Search Report", head, re.I):
        raise NotAccelerationError(path, "a PEER search report")
    is_declared = options.format or options.header_lines
    if not is_declared and re.search(r"^TIMESERIES .* samples", head, re.I | re.M):  # it may be a vertical
        raise InputError(f"{path}: the SLIST and TSPAIR formats are not supported. {_EXPORT}")
    with collect_notices() as notices:
        agency = _AGENCIES.get(options.format or (options.header_lines is None and _detected(text)) or "")
        traces = agency.read(path, text) if agency else _plain(path, text, options)
    header = [
        line.strip()[:100]
        for number, line in filled_lines(head)
        if number <= (options.header_lines or 0)
        or re.search(r'[^-+\d\s.,;|"de]', line.lower().replace("nan", ""))
    ]
    shown = "".join(f"\n    {line}" for line in header[:_MOST_SHOWN])
    return [replace(trace, header=shown) for trace in traces], notices


def _plain(path: Path, text: str, options: Options) -> list[Trace]:
    try:
        traces = columns.read(cells_of_text(path, text), options)
    except NotAccelerationError:
        raise
    except InputError:
        head = text[:_HEAD]
        is_wordy = len(re.findall(r"[^\W\d]", head)) > len(re.findall(r"\d", head))
        rows = sum(bool(re.fullmatch(r"[-+\d\s.,;eE]*\d\s*", line)) for line in head.split("\n"))
        has_negatives = re.search(r"(?<![\w.])-[\d.]", text)
        if (is_wordy or not has_negatives) and rows < 2 and path.suffix.lower() not in _RECORD_SUFFIXES:
            raise NotAccelerationError(path, "text without columns of numbers") from None
        raise
    if not text.endswith("\n"):
        check_last_number(path, filled_lines(text)[-len(traces[0].values) :])
    return traces


def checked_record(path: Path | str, trace: Trace, options: Options) -> Record:
    """The trace in m/s², with the options for a step or units that it lacks."""
    dt = options.dt if trace.dt is None else trace.dt
    units = trace.units or options.units
    header = trace.header and f" Its header is:{trace.header}"
    if dt is None or units is None:
        lacking = [f"its units: give one of {KNOWN_UNITS} with {option('units')}"] if units is None else []
        if dt is None:
            lacking += [f"its time step: give seconds with {option('dt')}, or a list of steps with --steps"]
        raise InputError(f"{path}: does not state {'; nor '.join(lacking)}.{header}")
    for step in () if trace.dt else wording.stated_steps(re.sub(r"(?<=\D0)p", ".", Path(path).name)):
        if 0 < step <= 0.05 and not same_step(step, dt):  # a larger one may number the file
            remedy = "List the steps under the headings 'file,dt', and name the list with --steps"
            raise InputError(f"{path}: is named for a step of {step:g} s, but --dt is {dt:g} s. {remedy}.")
    if (scale := acceleration_scale(units)) is None:
        raise InputError(f"{path}: states unknown units, {units!r}. Write one of {KNOWN_UNITS} in it.")
    check_step(dt, f"{path}: the time step")
    if len(trace.values) < 2 or not trace.values.any():
        fault = "holds fewer than two samples" if len(trace.values) < 2 else "every sample is zero"
        raise InputError(f"{path}: {fault}, so there is no motion. Fetch it again, or leave it out.")
    peak_g = float(np.abs(trace.values).max()) * scale / ACCELERATION_UNITS["g"]
    if peak_g > _LIKELY_PEAK_G:
        fault = f"{path}: a peak of {peak_g:.3g} g is implausible. Check that its values are in {units}."
        if peak_g > _LARGEST_PEAK_G:
            raise InputError(fault)
        notify("input.doubtful", fault, MODEST)
    return Record(trace.channel, dt, trace.values * scale, bool(trace.vertical))
