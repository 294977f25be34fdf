"""A file's samples: across the page, in columns or in fixed fields, and made even if their times are not."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.messages import InputError, notify
from quakelife.io.cells import Line, cells_of_lines, check_last_number, is_remark, parse_number, split
from quakelife.io.table import not_a_number, number_block, number_table, require_finite
from quakelife.records.options import same_step

FIELD_WIDTH = r"\(\s*(?:\dp,?)?\d*[defgi]([1-9]\d?)(?:\.\d+)?\s*\)"  # the 10 of (8F10.5)

_JITTER = 0.02  # of a step; single-precision times stray this far in a long record
_FEW = 0.05  # of the steps: fewer odd ones are faults in an even record
_LONGEST_GAP = 1.0  # s
_RESAMPLED_STEP = 0.005  # s; records digitised at their turning points need more samples than they have


def read_samples(path: Path, lines: Sequence[Line], count: int) -> FloatArray:
    """The `count` samples that a header announces, written across `lines`."""
    values, places = number_block(path, lines).flat()
    require_finite(path, values, places)
    if 0 < count < len(values) and places[count - 1] == places[-1] and not values[count:].any():
        values = values[:count]  # zeros that fill the last line
    check_count(path, len(values), count)
    if lines:
        check_last_number(path, lines)
    return values


def check_count(path: Path, found: int, announced: int, source: str = "the header") -> None:
    if found != announced:
        cause = "it is truncated" if found < announced else "one of the two is wrong"
        raise InputError(
            f"{path}: {source} announces {announced} samples but the file holds {found}, so {cause}. "
            f"Fetch the file again, or correct {source}."
        )


def check_rough_count(path: Path, found: int, announced: int, source: str = "the header") -> None:
    """Like `check_count`, but a writer may miscount by a sample in a thousand."""
    if abs(found - announced) > announced // 1000:
        check_count(path, found, announced, source)
    if found != announced:
        notify(
            "input.header",
            f"{path}: {source} announces {announced} samples but the file holds {found}. All are read.",
        )


def cut_to_count(path: Path, values: FloatArray, count: int) -> FloatArray:
    if beyond := np.count_nonzero(values[count:]):
        notify(
            "input.left_out",
            f"{path}: {beyond} number(s) beyond the {count} that the header announces are left out.",
        )
    return values[:count]


def read_components(path: Path, lines: Sequence[Line], names: list[str]) -> tuple[FloatArray, IntArray]:
    """A column of samples for each of `names`, and the line of each row."""
    table = number_table(cells_of_lines(path, lines))
    columns = table.array()
    if len(columns) != len(names):
        raise InputError(
            f"{path}, line {table.lines[0]}: holds {len(columns)} columns under {len(names)} directions. "
            "Correct the line of directions."
        )
    for values in columns:
        require_finite(path, values, table.lines)
    return columns, np.array(table.lines)


def read_fields(path: Path, lines: Sequence[Line], width: int) -> tuple[FloatArray, IntArray]:
    """The numbers in Fortran's fields of this `width`, which may run together; and the line of each."""
    rows = {place: _fields(path, place, line, width) for place, line in lines if not is_remark(line)}
    values = np.array([value for row in rows.values() for value in row])
    places = np.array([place for place, row in rows.items() for _ in row], int)
    require_finite(path, values, places)
    return values, places


def read_even(path: Path, lines: Sequence[Line], width: int, count: int) -> FloatArray:
    """The `count` samples that a header announces, in fields of this `width`."""
    values, places = read_fields(path, lines, width)
    return _announced(path, lines, width, values, places, count)


def read_pairs(path: Path, lines: Sequence[Line], width: int, count: int) -> tuple[FloatArray, float]:
    """Even samples and their step, from `count` numbers that are times and samples in turn."""
    values, places = read_fields(path, lines, width)
    pairs = _announced(path, lines, width, values, places, count + count % 2)
    return evenly_sampled(path, pairs[::2], pairs[1::2], places[::2])


def _fields(path: Path, place: int, line: str, width: int) -> list[float | None]:
    # Spaces come first, because an editor may have moved the fields.
    if None in (row := list(map(parse_number, split(line, " ")))):
        cells = " ".join(line[start : start + width] for start in range(0, len(line), width)).split()
        if None in (row := list(map(parse_number, cells))):
            raise not_a_number(path, place, cells[row.index(None)])
    return row


def _announced(
    path: Path, lines: Sequence[Line], width: int, values: FloatArray, places: IntArray, count: int
) -> FloatArray:
    if 0 < count < len(values) and places[count] == places[-1]:  # writers fill up the last line
        return cut_to_count(path, values, count)
    check_count(path, len(values), count)
    overhangs = [len(line.rstrip()) % width for _, line in lines if not is_remark(line)]
    if len(overhangs) > 2 and overhangs[-1] and not any(overhangs[:-1]):
        raise InputError(
            f"{path}, line {places[-1]}: the last number is cut short, so the file is truncated. Fetch it again."
        )
    return values


def timed(
    path: Path, times: FloatArray, values: FloatArray, lines: IntArray, stated: list[float]
) -> tuple[FloatArray, float]:
    """Even samples and their step, from a column of `times` that must agree with a step `stated` in the header."""
    _check_rows(path, times, lines)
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


def is_time(values: FloatArray) -> bool:
    """Whether `values` rise often enough to be times, even if faulty ones."""
    steps = np.diff(values)
    return bool(steps.any() and (np.mean(steps > 0) >= 0.7 or (steps >= 0).all()))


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


def _check_rows(path: Path, times: FloatArray, lines: IntArray) -> None:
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


def _bad_step(path: Path, times: FloatArray, lines: IntArray, step: int) -> InputError:
    return InputError(
        f"{path}, line {lines[step + 1]}: time goes from {times[step]:g} to {times[step + 1]:g}, where the "
        f"usual step is {np.median(np.diff(times)):g}. Time must rise, in seconds and without gaps: "
        "correct it, or restore the missing rows."
    )
