"""Plain text, CSV and sheets: acceleration alone, time and acceleration, more columns, or samples across the page."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.messages import InputError, notify
from quakelife.io.cells import Cells
from quakelife.io.table import Table, number_table, require_finite
from quakelife.io.units import words
from quakelife.records.formats import wording
from quakelife.records.formats.directions import titles_say_vertical
from quakelife.records.formats.trace import NotAccelerationError, Trace, check_count, is_time, timed
from quakelife.records.formats.wording import other_quantity
from quakelife.records.options import Options, option, same_step

_SKIP_HEADER = f"give the number of lines above the samples ({option('header_lines')})"
_MOST_TITLES = 10  # more is the header of an unknown format, whose scale or layout would be missed
_LEAST_ROWS = 12  # to judge by smoothness
_SMOOTHER = 2.0  # the ratio of mean squared differences that decides
_MOST_COMPONENTS = 3  # a wider table with a short last row is no station's, cut short
_LEAST_SWINGS = 10  # for a single row to be a motion
_MOST_NUMBERS_ABOVE = 6  # in a header of numbers alone


def read(cells: Cells, options: Options) -> list[Trace]:
    path = cells.path
    table, values, lines = _numbers(cells, options)
    titles, headings = "\n".join(table.titles).lower(), wording.headings_of(table)
    values, lines, dt, count = _without_size(path, values, lines)
    steps, count = [dt] if dt else wording.stated_steps(titles), count or wording.stated_count(titles)
    is_headed = len(wording.accelerations_among(headings)) > 1 or bool(table.notes)
    rows, widths = np.unique(lines, return_counts=True)
    is_open = not (is_headed or options.format)
    if options.format == "across" or (is_open and _is_across(values, widths, count)):
        per_sample = 2 if _are_pairs(values, widths) else 1
        columns, rows, headings = values.reshape(-1, per_sample).T, lines[::per_sample], [""] * per_sample
        if not options.format and count != len(rows):
            what = "times and samples" if per_sample == 2 else "samples"
            notify(
                "input.assumed",
                f"{path}: is read as one record, whose {what} run across the page, {widths[0]} to a row.",
            )
    elif len(rows) < 2 and values.min() < 0:
        raise InputError(f"{path}: holds a single row of numbers. Give each sample a row of its own.")
    elif np.ptp(widths):
        columns = replace(table, lines=rows.tolist()).array()  # which names the odd row
    else:
        columns = values.reshape(len(rows), -1).T
        headings = headings if len(headings) == len(columns) else [""] * len(columns)

    time, components = _roles(table, headings, columns, options, count)
    for index in components if time is None else [time, *components]:
        if index in table.notes:
            raise InputError(
                f"{path}, line {rows[0]}: column {index + 1} holds text. Give numbers alone, "
                "with their units in the heading."
            )
        require_finite(path, columns[index], rows)
    _refuse_other_quantities(table, headings, components, columns)
    if len(columns) == 1 and options.header_lines is None and count != len(rows):
        _refuse_numeric_header(path, columns[0], rows)
    check_count(path, len(rows), len(rows) if count is None else count, slack=math.inf)
    if time is None and (others := [step for step in steps if not same_step(step, steps[0])]):
        raise InputError(
            f"{path}: the header gives steps of {steps[0]:g} and {others[0]:g} s. Remove the one that is wrong; "
            f"or {_SKIP_HEADER}, and the step."
        )

    is_chosen = {index + 1 for index in components} == set(options.columns)
    traces = []
    for index in components:
        values, heading, dt = columns[index], headings[index], next(iter(steps), None)
        if time is not None:
            in_ms = words(headings[time]) & {"ms", "msec", "milliseconds"}
            values, dt = timed(path, columns[time] / (1000 if in_ms else 1), values, rows, steps)
        vertical: bool | None = wording.heads_vertical(heading, headings)
        is_alone = len(components) == 1 and (len(columns) <= 2 or wording.is_acceleration(heading))
        if is_alone and not (vertical and (wording.is_line_of_headings(headings) or " " not in heading)):
            vertical = titles_say_vertical(path, titles, bool(vertical)) or None
        units = wording.units_of(heading, headings, titles)
        traces.append(Trace(values, dt, units, vertical, heading or f"column {index + 1}", chosen=is_chosen))
    return traces


def _numbers(cells: Cells, options: Options) -> tuple[Table, FloatArray, IntArray]:
    """The table below the header, its numbers in reading order, and the line of each."""
    try:
        table = number_table(cells.part(line for line in cells if line > (options.header_lines or 0)))
        values, lines = table.flat()
    except InputError as error:
        raise InputError(f"{error} If a header holds numbers too, {_SKIP_HEADER}.") from None
    titles = [title for title in table.titles if re.match(r"\s*+(?![#%!/]).*[^\W\d]{3}", title)]
    if len(titles) > _MOST_TITLES and not options.format:
        raise InputError(
            f"{cells.path}: has the long header of an unknown format, whose scale or layout would be missed. If plain "
            f"accelerations follow it, {_SKIP_HEADER}. If the format is an agency's, name it ({option('format')})."
        )
    return table, values, lines


def _without_size(
    path: Path, values: FloatArray, lines: IntArray
) -> tuple[FloatArray, IntArray, float | None, int | None]:
    """The numbers and their lines without the step and the count that some programs put first; and those two."""
    widths = np.unique(lines, return_counts=True)[1].tolist()
    if len(widths) < 3:
        return values, lines, None, None
    dt, count = sorted(values[:2].tolist())
    if set(widths) == {3} and values[2] > 1 and not (values[4::3].any() or values[5::3].any()):
        # Sample, step and count, above samples and zeros; NaN pads the record to the length of others.
        dt, count, values, lines = float(values[1]), float(values[2]), values[::3], lines[::3]
        end = len(np.trim_zeros(~np.isnan(values), "b"))
        values, lines = values[:end], lines[:end]
    elif widths[0] == 2 and 0 < dt < 1 < count and count.is_integer() and _is_size(values, widths):
        values, lines = values[2:], lines[2:]
    elif widths[:2] == [1, 1] and wording.is_usual_step(dt) and (values[0] == 1 or count == len(values) - 2):
        return values[2:], lines[2:], dt, len(values) - 2  # a line each; 1 counts the file's records
    elif widths[0] == 1 and values[0] in (len(widths) - 1, len(values) - 1):
        return values[1:], lines[1:], None, round(values[0])
    else:
        return values, lines, None, None
    require_finite(path, np.array([count]), lines)
    rows, starts = np.unique(lines, return_index=True)
    is_across = count > len(rows) and not is_time(values[starts])
    check_count(path, len(values) if is_across else len(rows), round(count))
    return values, lines, dt, round(count)


def _is_size(values: FloatArray, widths: list[int]) -> bool:
    """Whether the first row is a count and a step, and not a time and a sample like the rows below it."""
    if widths[1:3] != [2, 2]:
        return True
    first, second, third = values[0:6:2]
    is_count = first > max(1, second) or values[1] == len(widths) - 1
    return bool(is_count and not np.isclose(second - first, third - second, rtol=0.5))


def _refuse_numeric_header(path: Path, values: FloatArray, lines: IntArray) -> None:
    """A count, a step or a factor above one column would pass for samples, but stands far out from them."""
    for above in range(_MOST_NUMBERS_ABOVE, 0, -1):
        rest = np.abs(values[above:][values[above:] != 0])
        if len(rest) > 2 * _LEAST_ROWS:
            last = float(values[above - 1])
            is_round = last.is_integer() or wording.is_usual_step(last)
            if last > 3 * rest.max() or (is_round and last > 10 * rest[:_LEAST_ROWS].max()):
                raise InputError(
                    f"{path}, line {lines[above - 1]}: {last:g} stands far out from the samples below it, as a "
                    f"header's count or step would. To say which it is, {_SKIP_HEADER}: {lines[above - 1]} for a "
                    f"header, or {lines[0] - 1} for a sample."
                )


def _is_across(values: FloatArray, widths: IntArray, count: int | None) -> bool:
    """Whether rows of these `widths` continue one another. `count` is that which the header states."""
    width = widths[0]
    if width < 2 or widths[-1] > width or (widths[:-1] != width).any():
        return False
    if count == len(values) or _are_pairs(values, widths):
        return True
    if len(widths) == 1:
        return int(np.diff(values < 0).sum()) >= _LEAST_SWINGS
    rows = values[: len(values) // width * width].reshape(-1, width)
    down, along = _roughness(rows)
    if is_time(rows[:, 0]) or count == len(rows) or _SMOOTHER * down < min(along):
        return False
    return bool(down > _SMOOTHER * max(along) or (widths[-1] < width and width > _MOST_COMPONENTS))


def _are_pairs(values: FloatArray, widths: IntArray) -> bool:
    """Whether each row holds several pairs of time and sample."""
    is_even = len(widths) > 1 and widths[0] > 2 and not (widths % 2).any()
    return bool(is_even and len(values) > 2 * _LEAST_ROWS and (np.diff(values[::2]) > 0).all())


def _roughness(rows: FloatArray) -> tuple[float, list[float]]:
    """Mean squared differences down the columns; and along the rows, and from each row's end to the next's start.

    A motion changes little from one sample to the next, so the way that it runs is the smooth one.
    """
    if len(rows) < _LEAST_ROWS:
        return 0, [0]
    with np.errstate(all="ignore"):  # faulty values are refused later
        differences = np.diff(rows, axis=0), np.diff(rows, axis=1), rows[1:, 0] - rows[:-1, -1]
        down, *along = (float(np.mean(part**2)) for part in differences)
    return down, along


def _roles(
    table: Table, headings: list[str], columns: FloatArray, options: Options, count: int | None
) -> tuple[int | None, list[int]]:
    """The column of time, if there is one, and those of acceleration."""
    if len(columns) == 1:
        return None, [0]
    headed = wording.accelerations_among(headings)
    times = [i for i, heading in enumerate(headings) if words(heading) & wording.TIME and i not in headed]
    if table.notes and not times:
        raise NotAccelerationError(table.path, "a table with columns of text and none headed 'time'")
    is_timed = is_time(columns[0])
    # Only a heading for each reverses the usual order: a title may happen to be two words long.
    if len(columns) == 2 and len(headed) < 2 and (times, headed) != ([1], [0]) and (is_timed or times == [0]):
        return 0, [1]
    if headed and len(times) <= 1:
        unknown = [h for i, h in enumerate(headings) if i not in headed and h and not other_quantity(h)]
        if times or is_timed or not unknown:
            return next(iter(times), None), headed
        if not options.columns:
            notify(
                "input.left_out",
                f"{table.path}: left out {', '.join(map(repr, unknown))}, not headed as acceleration. "
                f"To read other columns, choose them by number ({option('columns')}).",
            )
            return None, headed
    if quantity := wording.spectrum_in(headings) or (not headed and other_quantity(" ".join(headings))):
        raise NotAccelerationError(table.path, quantity)
    if not any(values.min() < 0 < values.max() for values in columns):
        raise NotAccelerationError(table.path, "columns that never change sign, like a spectrum's")
    down, along = _roughness(columns.T)
    is_down = count == len(columns[0]) or _SMOOTHER * down < min(along)
    are_components = is_timed or is_down or bool(options.format)
    return 0 if is_timed else None, _chosen(table, len(columns), int(is_timed), options, are_components)


def _chosen(table: Table, width: int, first: int, options: Options, are_components: bool) -> list[int]:
    """The unlabelled columns, from `first` on, to take for acceleration. Any may be a vertical or a velocity."""
    for column in (column for column in options.columns if not first < column <= width):
        fault = "Column 1 is time here" if column == first else f"has no column {column}, only {width}"
        raise InputError(f"{table.path}: {fault}. Choose among the others ({option('columns')}).")
    if options.columns:
        return [column - 1 for column in options.columns]
    cause = f"{table.path}, line {table.lines[0]}: holds {width} columns, and no header says which are"
    remedy = (
        f"give the numbers of the horizontal ones ({option('columns')}; {'time' if first else 'the first'} is column "
        f"1), or head each column with {'time or with ' if first else ''}its direction, such as NS, EW or UD."
    )
    if not are_components:
        raise InputError(
            f"{cause} acceleration, nor is the first one time. If each is a component, {remedy} If they are one "
            f"record that runs across the page, give the format 'across' ({option('format')})."
        )
    if not options.every_column:
        raise InputError(f"{cause} horizontal acceleration. Find out from its source, and {remedy}")
    notify(
        "input.assumed",
        f"{cause} horizontal acceleration, so all are listed. A study needs to know: {remedy}",
    )
    return list(range(first, width))


def _refuse_other_quantities(
    table: Table, headings: list[str], components: list[int], columns: FloatArray
) -> None:
    quantity = wording.spectrum_in(headings)
    if not any(wording.is_acceleration(headings[index]) for index in components):
        titles = " ".join(table.titles)
        quantity = quantity or other_quantity(headings[components[0]])
        if "accel" not in titles.lower():
            quantity = quantity or other_quantity(f"{titles} {table.path.name}")
    values = columns[components[0]]
    if not quantity and values.min() > 0 and not words(" ".join(headings)) & (wording.TIME - {"t"}):
        quantity = "only positive values, like a spectrum or a list of steps"
    elif not quantity and len(columns) == 1 and len(values) > 2 and (np.diff(values) > 0).all():
        quantity = "only rising values, like a column of times"
    if quantity:
        raise NotAccelerationError(table.path, quantity)
