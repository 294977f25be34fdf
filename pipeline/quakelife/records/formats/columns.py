"""Plain text and CSV: acceleration alone, time and acceleration, or more columns."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import MODEST, notify
from quakelife.io.labels import words
from quakelife.io.number_table import Table, read_table, require_finite
from quakelife.io.rows import check_last_number, filled_lines, find_dialect
from quakelife.records.formats.directions import titles_say_vertical
from quakelife.records.formats.headings import (
    TIME,
    accelerations_among,
    headings_of,
    heads_vertical,
    is_acceleration,
    is_line_of_headings,
    spectrum_in,
    units_of,
)
from quakelife.records.formats.layout import across_the_page, is_time
from quakelife.records.formats.roles import roles
from quakelife.records.formats.time_column import check_rows, evenly_sampled
from quakelife.records.formats.trace import NotAccelerationError, Trace, check_count, other_quantity
from quakelife.records.formats.unit_wording import multiple_of_units, units_of_peak
from quakelife.records.formats.wording import (
    named_step,
    same_step,
    stated_count,
    stated_steps,
    unlabelled_steps,
)
from quakelife.records.options import Options

_MOST_TITLES = 10  # more is the header of an unknown format, whose scale or layout would be missed


def read(path: Path, text: str, options: Options) -> list[Trace]:
    table, announced_dt, count = _without_size(_table(path, text))
    titles, headings = "\n".join(table.titles).lower(), headings_of(table)
    count = count or stated_count(titles)
    is_headed = len(accelerations_among(headings)) > 1 or bool(table.dialect.notes)
    if across := None if is_headed else across_the_page(table, count):
        columns, lines = across
        headings = [""] * len(columns)
    elif len(table.rows) < 2:
        raise InputError(f"{path}: holds a single row of numbers. Give each sample a row of its own.")
    else:
        columns, lines = table.columns(), table.lines
    if not text.endswith("\n"):
        check_last_number(path, filled_lines(text)[len(table.titles) :])
    time, components = roles(table, headings, columns, options, count)
    for index in components if time is None else [time, *components]:
        if index in table.dialect.notes:
            raise InputError(
                f"{path}, line {lines[0]}: column {index + 1} holds text. Give numbers alone, "
                "with their units in the heading."
            )
        require_finite(path, columns[index], lines)
    _refuse_other_quantities(table, headings, components, columns)
    if count not in (None, len(lines)):
        notify(
            "input.header",
            f"{path}: the header announces {count} samples but the file holds {len(lines)}. All are read.",
        )

    steps = stated_steps(titles) if announced_dt is None else [announced_dt]
    is_chosen = {index + 1 for index in components} == set(options.columns)
    traces = []
    for index in components:
        values, heading, dt = columns[index], headings[index], next(iter(steps), None)
        if time is not None:
            values, dt = _timed(path, columns[time], headings[time], values, lines)
        is_alone = len(components) == 1 and (len(columns) <= 2 or is_acceleration(heading))
        vertical = heads_vertical(heading, headings)
        if is_alone and not (vertical and (is_line_of_headings(headings) or " " not in heading)):
            vertical = titles_say_vertical(path, titles, vertical)
        traces.append(
            Trace(
                values,
                dt,
                units_of(heading, headings, titles) or units_of_peak(titles, float(np.abs(values).max())),
                vertical,
                heading or f"column {index + 1}",
                chosen=is_chosen,
                undirected=is_alone,
            )
        )
    _compare_steps(path, dt, steps, named_step(titles) if announced_dt is None else announced_dt)
    _doubt_options(path, titles, traces[0], options)
    return traces


def _table(path: Path, text: str) -> Table:
    try:
        table = read_table(path, text)
    except InputError:  # a header may hold rows of numbers too
        lines = filled_lines(text)
        dialect = find_dialect(lines, notes=True)
        if any(dialect.row(line) for _, line in lines):
            _refuse_long_header(
                path, [line for _, line in lines[: 20 * _MOST_TITLES] if not dialect.row(line)]
            )
        raise
    _refuse_long_header(path, table.titles)
    return table


def _refuse_long_header(path: Path, titles: list[str]) -> None:
    worded = [
        title for title in titles if title.lstrip()[0] not in "#%!/" and re.search(r"[^\W\d]{3}", title)
    ]
    if len(worded) > _MOST_TITLES:
        raise InputError(
            f"{path}: has the long header of an unknown format, which is not supported. Export the record as "
            "two columns under 'time (s), acceleration (g)'; or, if nothing but its samples follow the header, "
            "begin each header line with '# '."
        ) from None


def _without_size(table: Table) -> tuple[Table, float | None, int | None]:
    """The table without the count and the step that some programs put in its first row; and those two."""
    (_, first), *rest = table.rows.items()
    if not rest:
        return table, None, None
    numbers = sum(len(row) for _, row in rest)
    if len(first) == 3 and first[2] > 1 and all(row[1:] == [0, 0] for _, row in rest):
        # Sample, step and count, above samples and zeros; NaN pads the record to the length of others.
        rows = [(line, row[:1]) for line, row in table.rows.items()]
        while len(rows) > first[2] and math.isnan(rows[-1][1][0]):
            rows.pop()
        count, dt = first[2], first[1]
    elif len(first) == 2 and 0 < min(first) < 1 < max(first) and _is_size(first, [row for _, row in rest]):
        rows, count, dt = rest, max(first), min(first)
    elif first in ([len(rest)], [numbers]) and len(rest) > 1:
        return replace(table, rows=dict(rest)), None, round(first[0])
    else:
        return table, None, None
    require_finite(table.path, np.array([count]), table.lines)
    is_across = (
        len(rows[0][1]) > 1 and count > len(rows) and not is_time(np.array([row[0] for _, row in rows]))
    )
    check_count(table.path, numbers if is_across else len(rows), round(count))
    return replace(table, rows=dict(rows)), dt, round(count)


def _is_size(first: list[float], rest: list[list[float]]) -> bool:
    """Whether the first row is 'count step' rather than the first time and sample."""
    if not max(first).is_integer():
        return False
    if len(rest[0]) != 2 or len(rest) == 1:
        return len(rest[0]) != 2
    return not math.isclose(rest[0][0] - first[0], rest[1][0] - rest[0][0], rel_tol=0.5) and (
        first[0] > max(1, rest[0][0]) or first[1] == len(rest)
    )


def _refuse_other_quantities(
    table: Table, headings: list[str], components: list[int], columns: FloatArray
) -> None:
    quantity = spectrum_in(headings)
    if not any(is_acceleration(headings[index]) for index in components):
        titles = " ".join(table.titles)
        quantity = quantity or other_quantity(headings[components[0]])
        if "accel" not in titles.lower():
            quantity = quantity or other_quantity(f"{titles} {table.path.name}")
    values = columns[components[0]]
    if not quantity and len(values) > 2:
        if 0 < values.min() < values.max() and not words(" ".join(headings)) & (TIME - {"t"}):
            quantity = "only positive values, like a spectrum"
        elif len(columns) == 1 and (np.diff(values) > 0).all():
            quantity = "only rising values, like a column of times"
    if quantity:
        raise NotAccelerationError(table.path, quantity)


def _timed(
    path: Path, times: FloatArray, heading: str, values: FloatArray, lines: list[int]
) -> tuple[FloatArray, float]:
    check_rows(path, times, lines)
    if words(heading) & {"ms", "msec", "milliseconds"}:
        times = times / 1000
    return evenly_sampled(path, times, values, lines)


def _doubt_options(path: Path, titles: str, trace: Trace, options: Options) -> None:
    """What a header only hints at never overrules them."""
    if options.dt and trace.dt is None:
        for said, step in unlabelled_steps(titles).items():
            if not same_step(step, options.dt):
                notify(
                    "input.assumed",
                    f"{path}: its header has {said!r}, which is not labelled as a step and is not used. "
                    f"If it is the record's, add the line '# dt = {step:g}'.",
                    MODEST,
                )
    if options.units and trace.units is None and (multiple := multiple_of_units(titles)):
        notify(
            "input.assumed",
            f"{path}: its header says {multiple!r}, but no such factor is applied. "
            f"Check that its values are in {options.units}.",
            MODEST,
        )


def _compare_steps(path: Path, dt: float | None, stated: list[float], surest: float | None) -> None:
    """Only the `surest` is refused if it differs: a rate may be the instrument's, before resampling."""
    if dt is None:
        return
    if surest is not None and not same_step(dt, surest):
        raise InputError(
            f"{path}: the header gives a step of {surest:g} s, but the time column one of {dt:g} s. "
            "Correct the one that is wrong."
        )
    for step in stated:
        if not same_step(dt, step):
            notify(
                "input.header",
                f"{path}: is read at a step of {dt:g} s, though its header also speaks of {step:g} s.",
                MODEST,
            )
