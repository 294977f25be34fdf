"""One component as its file gives it: whole, of acceleration, and made even if its times are not."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.messages import InputError, notify
from quakelife.records.options import same_step

Channel = TypeVar("Channel")

MISCOUNT = 0.001  # of the samples, by some writers

_JITTER = 0.02  # of a step; single-precision times stray this far in a long record
_FEW = 0.05  # of the steps: fewer odd ones are faults in an even record
_LONGEST_GAP = 1.0  # s
_RESAMPLED_STEP = 0.005  # s; records digitised at their turning points need more samples than they have


@dataclass(frozen=True)
class Trace:
    """Samples in the file's own units. `dt` and `units` are None or empty where the file does not state them."""

    values: FloatArray
    dt: float | None
    units: str | None
    vertical: bool | None = None  # None if the content gives no direction, so that only the file's name can
    channel: str = ""  # sets apart the components of one file
    place: str = ""  # of a sensor that may not be on the ground
    chosen: bool = False  # by the option `columns`
    header: str = ""  # to show where an option stands in for it


class NotAccelerationError(InputError):
    """A file that is no accelerogram: refused when named, and skipped when it lies in a folder."""

    def __init__(self, path: Path | str, content: str) -> None:
        super().__init__(f"{path}: holds {content}, not ground acceleration. Give an acceleration record.")
        self.content = content


def accelerations(
    path: Path, channels: Sequence[Channel], read: Callable[[Channel], list[Trace]]
) -> list[Trace]:
    """The `channels` that hold acceleration; others are skipped with a notice, or refused if there are no more."""
    traces, others = [], []
    for channel in channels:
        try:
            traces += read(channel)
        except NotAccelerationError as error:
            others.append(error.content)
    contents = " and ".join(dict.fromkeys(others))
    if not traces:
        raise NotAccelerationError(path, contents or "no samples")
    if others:
        notify("input.left_out", f"{path}: skipped {len(others)} channel(s) of {contents}.")
    return traces


def check_count(path: Path, found: int, announced: int, source: str = "the header", slack: float = 0) -> None:
    """Refuse a count of samples that is off by over this share of the one announced; else warn if it differs."""
    fault = f"{path}: {source} announces {announced} samples but the file holds {found}"
    if abs(found - announced) > slack * announced:
        cause = "it is truncated" if found < announced else "one of the two is wrong"
        raise InputError(f"{fault}, so {cause}. Fetch the file again, or correct {source}.")
    if found != announced:
        notify("input.header", f"{fault}. All are read.")


def timed(
    path: Path, times: FloatArray, values: FloatArray, lines: IntArray, stated: list[float]
) -> tuple[FloatArray, float]:
    """Even samples and their step, from a column of `times` that must agree with a step `stated` in the header."""
    if not even_step(path, times):  # resampling would hide lost, repeated or mistyped rows
        steps = np.diff(times)
        usual = float(np.median(steps))
        odd = np.count_nonzero(np.abs(steps - usual) > 1.01 * _allowance(times, usual))
        if steps.min() <= 0:
            raise _bad_step(path, times, lines, int(steps.argmin()))
        if 0 < odd <= max(2, _FEW * len(steps)):
            raise _bad_step(path, times, lines, int(np.abs(steps - usual).argmax()))
    values, dt = evenly_sampled(path, times, values, lines)
    if stated and not any(same_step(step, dt) for step in stated):
        raise InputError(
            f"{path}: the header gives a step of {stated[0]:g} s, but the time column one of {dt:g} s. "
            "Correct the one that is wrong."
        )
    return values, dt


def evenly_sampled(
    path: Path, times: FloatArray, values: FloatArray, lines: IntArray
) -> tuple[FloatArray, float]:
    """`values` and their step; resampled with a notice if `times`, which stand on `lines`, are uneven."""
    if dt := even_step(path, times):
        return values, dt
    steps = np.diff(times)
    faults = np.flatnonzero((steps < 0) | (steps > _LONGEST_GAP))
    if faults.size or not steps.any():
        raise _bad_step(path, times, lines, int(faults[0]) if faults.size else 0)
    duration = float(times[-1] - times[0])
    count = int(np.clip(math.ceil(duration / _RESAMPLED_STEP) + 1, len(times), 20 * len(times)))
    dt = duration / (count - 1)
    # The grid is shifted, by half a step at most, so that a sample falls on the peak.
    peak = int(np.abs(values).argmax())
    at = round((times[peak] - times[0]) / dt)
    even = np.interp(times[peak] + dt * (np.arange(count) - at), times, values)
    even[at] = values[peak]  # its time may be printed twice
    notify(
        "input.mended",
        f"{path}: is unevenly sampled, and was interpolated linearly at {dt:.3g} s, keeping its peak.",
    )
    return even, dt


def is_time(values: FloatArray) -> bool:
    """Whether `values` rise often enough to be times, even if faulty ones."""
    steps = np.diff(values)
    return bool(steps.any() and (np.mean(steps > 0) >= 0.7 or (steps >= 0).all()))


def even_step(path: Path, times: FloatArray) -> float | None:
    """The roundest step that fits `times`; None if they are uneven."""
    if (intervals := len(times) - 1) < 1:
        raise InputError(f"{path}: holds fewer than two samples. Fetch it again.")
    dt = float(times[-1] - times[0]) / intervals
    stray = float(np.abs(times - times[0] - dt * np.arange(len(times))).max())
    if dt <= 0 or stray > _allowance(times, dt):
        return None
    slack = max(2 * stray / intervals, 1e-12 * dt)
    roundings = (float(f"{dt:.{digits}g}") for digits in range(1, 18))
    return next(step for step in roundings if abs(step - dt) <= slack)


def _allowance(times: FloatArray, dt: float) -> float:
    """How far even times may stray. Two roundings by half a digit add up to a whole one, or a hair more."""
    rounding = next((10.0**-n for n in range(9) if np.allclose(times, times.round(n), 0, 1e-11)), 0.0)
    return max(_JITTER * dt, 1.001 * rounding if rounding < 0.45 * dt else 0)


def _bad_step(path: Path, times: FloatArray, lines: IntArray, step: int) -> InputError:
    return InputError(
        f"{path}, line {lines[step + 1]}: time goes from {times[step]:g} to {times[step + 1]:g}, where the "
        f"usual step is {np.median(np.diff(times)):g}. Time must rise, in seconds and without gaps: "
        "correct it, or restore the missing rows."
    )
