"""Which of a file's plain columns is time, and which are the accelerations to read."""

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.io.labels import words
from quakelife.io.number_table import Table
from quakelife.records.formats.headings import TIME, accelerations_among, spectrum_in
from quakelife.records.formats.layout import are_components, is_time
from quakelife.records.formats.trace import NotAccelerationError, other_quantity
from quakelife.records.options import COLUMNS_CURE, Options

Roles = tuple[int | None, list[int]]


def roles(
    table: Table, headings: list[str], columns: FloatArray, options: Options, count: int | None
) -> Roles:
    """The column of time, if there is one, and those of acceleration. `count` is that which the header states."""
    if len(columns) == 1:
        return None, [0]
    named = accelerations_among(headings)
    times = [i for i, heading in enumerate(headings) if words(heading) & TIME and i not in named]
    if table.dialect.notes and not times:
        raise NotAccelerationError(table.path, "a table with columns of text and none headed 'time'")
    is_timed = is_time(columns[0])
    if len(columns) == 2 and len(named) < 2:
        # Only a heading for each reverses the usual order: a title may happen to be two words long.
        if (times, named) == ([1], [0]):
            return 1, [0]
        if is_timed or times == [0]:
            return 0, [1]
    if named and len(times) <= 1:
        time = next(iter(times), None)
        unknown = [h for i, h in enumerate(headings) if i not in named and h and not other_quantity(h)]
        if time is not None or is_timed or not unknown:
            return time, named
        if not options.columns:
            notify(
                "input.left_out",
                f"{table.path}: left out {', '.join(map(repr, unknown))}, not headed as acceleration. "
                f"To read other columns, choose them by number ({COLUMNS_CURE}).",
            )
            return time, named
    if quantity := spectrum_in(headings) or (not named and other_quantity(" ".join(headings))):
        raise NotAccelerationError(table.path, quantity)
    if is_timed:
        return 0, _chosen(table, len(columns), 1, options)
    if not any(values.min() < 0 < values.max() for values in columns):
        raise NotAccelerationError(table.path, "columns that never change sign, like a spectrum's")
    if not (options.columns or count == len(table.rows) or are_components(columns)):
        raise InputError(
            f"{_doubt(table, len(columns))} acceleration, nor is the first one time. If each is a component, "
            f"{_remedy(0)} If they are one record that runs across the page, put the line "
            f"'npts = {columns.size}' above them."
        )
    return None, _chosen(table, len(columns), 0, options)


def _chosen(table: Table, width: int, first: int, options: Options) -> list[int]:
    """The columns from `first` on to take for acceleration, although any may be a vertical or a velocity."""
    if max(options.columns, default=0) > width:
        raise InputError(
            f"{table.path}: has no column {max(options.columns)}, only {width}. Choose among them."
        )
    if first in options.columns:
        raise InputError(f"{table.path}: Column 1 is time here. Choose among the others ({COLUMNS_CURE}).")
    if options.columns:
        return [column - 1 for column in options.columns]
    doubt = f"{_doubt(table, width)} horizontal acceleration"
    if not options.every_column:
        raise InputError(f"{doubt}. Find out from its source, and {_remedy(first)}")
    notify("input.assumed", f"{doubt}, so all are listed. A study needs to know: {_remedy(first)}")
    return list(range(first, width))


def _doubt(table: Table, width: int) -> str:
    return f"{table.path}, line {table.lines[0]}: holds {width} columns, and no header says which are"


def _remedy(first: int) -> str:
    """It names no column, since any may be the vertical."""
    return (
        f"give the numbers of the horizontal ones ({COLUMNS_CURE}; {'time' if first else 'the first'} is column 1), "
        f"or head each column with {'time or with ' * first}its direction, such as NS, EW or UD."
    )
