"""Even samples from a column of times, which are rounded as they were printed and may be uneven."""

import math
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify

_JITTER = 0.02  # of a step; single-precision times stray this far in a long record
_FEW = 0.05  # of the steps: fewer odd ones are faults in an even record
_LONGEST_GAP = 1.0  # s
_RESAMPLED_STEP = 0.005  # s; records digitised at their turning points need more samples than they have


def evenly_sampled(
    path: Path, times: FloatArray, values: FloatArray, lines: list[int]
) -> tuple[FloatArray, float]:
    """`values` and their step; resampled with a notice if `times`, which stand on `lines`, are uneven."""
    if len(times) < 2:
        raise InputError(f"{path}: holds fewer than two samples. Fetch it again.")
    if dt := even_step(times):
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


def even_step(times: FloatArray) -> float | None:
    """The roundest step that fits `times`; None if they are uneven."""
    intervals = len(times) - 1
    dt = float(times[-1] - times[0]) / intervals
    stray = float(np.abs(times - times[0] - dt * np.arange(len(times))).max())
    if dt <= 0 or stray > _allowance(times, dt):
        return None
    slack = max(2 * stray / intervals, 1e-12 * dt)
    roundings = (float(f"{dt:.{digits}g}") for digits in range(1, 18))
    return next(step for step in roundings if abs(step - dt) <= slack)


def check_rows(path: Path, times: FloatArray, lines: list[int]) -> None:
    """Refuse the lost, repeated or mistyped rows that resampling would hide."""
    if even_step(times):
        return
    steps = np.diff(times)
    usual = float(np.median(steps))
    odd = np.count_nonzero(np.abs(steps - usual) > 1.01 * _allowance(times, usual))
    if steps.min() <= 0:
        raise _bad_step(path, times, lines, int(steps.argmin()))
    if 0 < odd <= max(2, _FEW * len(steps)):
        raise _bad_step(path, times, lines, int(np.abs(steps - usual).argmax()))


def _allowance(times: FloatArray, dt: float) -> float:
    rounding = next((10.0**-n for n in range(9) if np.allclose(times, times.round(n), 0, 1e-11)), 0.0)
    return max(_JITTER * dt, rounding if rounding < 0.45 * dt else 0)


def _bad_step(path: Path, times: FloatArray, lines: list[int], step: int) -> InputError:
    return InputError(
        f"{path}, line {lines[step + 1]}: time goes from {times[step]:g} to {times[step + 1]:g}, where the "
        f"usual step is {np.median(np.diff(times)):g}. Time must rise, in seconds and without gaps: "
        "correct it, or restore the missing rows."
    )
