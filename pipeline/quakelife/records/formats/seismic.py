"""miniSEED and SAC, the binary formats of seismology, through the optional ObsPy."""

import io
import re
import warnings
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.messages import InputError
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.trace import NotAccelerationError, Trace, accelerations

_MINISEED = re.compile(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\7\10].|.[\7\10])", re.S)  # ends with a year
_SAC_VERSIONS = (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7")  # in either byte order
_SAC_TIME_SERIES, _SAC_ACCELERATION = 1, 8
_SAC_QUANTITIES = {6: "displacement", 7: "velocity", 50: "volts"}
# SAC defines acceleration in nm/s², but writers often mark other units so. No record of use is this weak.
_LEAST_PEAK_NM = 1e5


def format_of(start: bytes) -> str | None:
    """The format of a file that begins with `start`, if it is one of these."""
    if _MINISEED.match(start):
        return "mseed"
    return "sac" if start[304:308] in _SAC_VERSIONS else None


def read(path: Path, data: bytes, kind: str) -> list[Trace]:
    stream = _stream(path, data, kind)
    for channel, pieces in Counter(trace.id for trace in stream).items():
        if pieces > 1:
            raise InputError(
                f"{path}: channel {channel} has gaps or overlaps, and comes in {pieces} pieces. "
                "Give a continuous record."
            )
    return accelerations(path, list(stream), lambda trace: [_channel(path, trace)])


def _stream(path: Path, data: bytes, kind: str) -> Any:
    name = "SAC" if kind == "SAC" else "miniSEED"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            obspy = import_module("obspy")
        except ImportError:
            raise InputError(
                f"{path}: is {name}, which needs ObsPy. Run `pip install obspy`, or install quakelife with "
                "its extra: `pip install 'quakelife[obspy]'`."
            ) from None
        try:
            stream = obspy.read(io.BytesIO(data), format=kind).merge(method=-1)  # joins pieces that meet
        except Exception as error:  # ObsPy raises bare exceptions
            faults = [str(error)]
        else:
            faults = [str(w.message) for w in caught if w.category.__name__ == "InternalMSEEDWarning"]
            if kind == "MSEED" and len(data) % min((t.stats.mseed.record_length for t in stream), default=1):
                faults.append("it ends inside a block")
    if faults:
        cause = " ".join(faults[0].split())[:200]
        raise InputError(f"{path}: is truncated or damaged {name} ({cause}). Fetch it again.")
    return stream


def _channel(path: Path, trace: Any) -> Trace:
    sac, code = trace.stats.get("sac", {}), trace.stats.channel.upper()
    is_acceleration = sac.get("idep") == _SAC_ACCELERATION
    if sac.get("iftype", _SAC_TIME_SERIES) != _SAC_TIME_SERIES:
        raise NotAccelerationError(path, "a spectrum or a table")
    if sac.get("idep") in _SAC_QUANTITIES:
        raise NotAccelerationError(path, _SAC_QUANTITIES[sac["idep"]])
    if not is_acceleration and re.fullmatch(r"[A-Z][HP][ZNERT123]", code):  # a seismometer or a geophone
        raise NotAccelerationError(path, f"velocity (channel {code})")
    if trace.data.dtype.kind != "f":
        raise NotAccelerationError(path, "raw counts")
    values = np.asarray(trace.data, dtype=float)
    if not np.isfinite(values).all():
        raise InputError(f"{path}: channel {trace.id} holds NaN or infinity. Give a continuous record.")
    units = None
    if is_acceleration and np.abs(values).max(initial=0) > _LEAST_PEAK_NM:
        values, units = values * 1e-9, "m/s2"
    elif values.any() and (values == values.round()).all():
        raise NotAccelerationError(path, "raw counts")
    vertical = code.endswith("Z") or is_vertical(code)
    if not code.endswith(("N", "E")):  # some writers leave a zero for an unknown inclination
        vertical = vertical or sac.get("cmpinc") in (0, 180)
    return Trace(values, float(trace.stats.delta), units, vertical, trace.id.strip("."))
