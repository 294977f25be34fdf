"""Columns without time may be several components, or one record written across the page. This tells which."""

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.notices import notify
from quakelife.io.number_table import Table

_LEAST_ROWS = 12  # to judge by smoothness
_SMOOTHER = 2.0  # the ratio of mean squared differences that decides
_MOST_COMPONENTS = 3  # a wider table with a short last row is no station's, cut short
_LEAST_SWINGS = 10  # for a single row to be a motion
_RISING = 0.7  # of the steps; with fewer, a column is not even a faulty time


def is_time(values: FloatArray) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and (np.mean(steps > 0) >= _RISING or (steps >= 0).all()))


def across_the_page(table: Table, count: int | None) -> tuple[FloatArray, list[int]] | None:
    """If the rows continue one another: the samples as a column, after one of any times; and the line of each.

    `count` is that which the header states.
    """
    *full, last = table.rows.values()
    width = len(full[0] if full else last)
    if width < 2 or len(last) > width or any(len(row) != width for row in full):
        return None
    values = np.concatenate([*full, last])
    if full and width > 2 and width % 2 == len(last) % 2 == 0 and _are_pairs(values):
        per_sample = 2
    elif _continue(values, width, count):
        per_sample = 1
    else:
        return None
    if count != len(values) // per_sample:
        what = "times and samples" if per_sample == 2 else "samples"
        notify(
            "input.assumed",
            f"{table.path}: is read as one record, whose {what} run across the page, {width} to a row.",
        )
    lines = [line for line, row in table.rows.items() for _ in row]
    return values.reshape(-1, per_sample).T, lines[::per_sample]


def are_components(columns: FloatArray) -> bool:
    """Whether each column is plainly a motion of its own."""
    down, within, between = _roughness(columns.T)
    return _SMOOTHER * down < min(within, between)


def _are_pairs(values: FloatArray) -> bool:
    return len(values) > 2 * _LEAST_ROWS and bool((np.diff(values[::2]) > 0).all())


def _continue(values: FloatArray, width: int, count: int | None) -> bool:
    if len(values) == width:
        return count == width or int(np.diff(values < 0).sum()) >= _LEAST_SWINGS
    rows = values[: len(values) // width * width].reshape(-1, width)
    if count == len(values):
        return True
    if is_time(rows[:, 0]) or count == len(rows) or are_components(rows.T):
        return False
    down, within, between = _roughness(rows)
    return down > _SMOOTHER * max(within, between) or (rows.size < len(values) and width > _MOST_COMPONENTS)


def _roughness(rows: FloatArray) -> tuple[float, float, float]:
    """Mean squared differences: down the columns, along the rows, and from each row's end to the next one's start.

    A motion changes little from one sample to the next, so the way that it runs is the smooth one.
    """
    if len(rows) < _LEAST_ROWS:
        return 0, 0, 0
    with np.errstate(all="ignore"):  # faulty values are refused later
        differences = np.diff(rows, axis=0), np.diff(rows, axis=1), rows[1:, 0] - rows[:-1, -1]
        down, within, between = (float(np.mean(part**2)) for part in differences)
    return down, within, between
