"""The rows of a user's own catalogue."""

import math
from pathlib import Path
from typing import Any

from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.io.named_table import plain, read_named_table

_NUMBERS = ("years", "magnitude", "distance_km", "scale")
_COLUMNS = (*_NUMBERS, "record", "cluster")
_NEEDED = ("years", "record")
_OTHER_NAMES = {
    "years": ("time (years)", "time (yr)", "years (yr)"),
    "magnitude": ("Mw", "magnitude (Mw)"),
    "scale": ("scale factor", "SF"),
    "cluster": ("cluster ID",),
}
_KNOWN = {plain(heading): name for name in _COLUMNS for heading in (name, *_OTHER_NAMES.get(name, ()))}
_LARGEST_SCALE = 1000


def read_events(path: Path) -> list[dict[str, Any]]:
    """Each event's values by column; an empty cell is left out."""
    wanted = f"It needs a header with the columns {' and '.join(_NEEDED)}."
    table = read_named_table(path, lambda heading: plain(heading) in _KNOWN, wanted)
    columns = table.columns(_KNOWN)
    for name in (name for name in _NEEDED if name not in columns):
        raise InputError(
            f"{path}: has no column {name} among {', '.join(map(repr, table.headings))}. {wanted}"
        )
    numeric = [name for name in columns if name in _NUMBERS]
    events = []
    for line, values in table.numbers([columns[name] for name in numeric]).items():
        cells = {name: cell for name, column in columns.items() if (cell := table.rows[line][column])}
        numbers = {name: value for name, value in zip(numeric, values, strict=True) if name in cells}
        _check(f"{path}, line {line}", cells, numbers)
        events.append(cells | numbers)
    if unused := table.unused(columns.values()):
        notify(
            "unused.column",
            f"{path}: no use is made of {', '.join(unused)}. The columns read are {', '.join(_COLUMNS)}.",
        )
    return events


def _check(place: str, cells: dict[str, str], numbers: dict[str, float | None]) -> None:
    for name in (name for name in _NEEDED if name not in cells):
        raise InputError(f"{place}: the column {name} is empty. Fill it, or remove the row.")
    for name in (name for name, value in numbers.items() if value is None or not math.isfinite(value)):
        raise InputError(
            f"{place}: the column {name} holds {cells[name][:80]!r}. Give a number without units, or remove the row."
        )
    if (scale := numbers.get("scale")) is not None and not 0 < abs(scale) <= _LARGEST_SCALE:
        raise InputError(
            f"{place}: the scale is {scale:g}. Give the factor on the record, up to {_LARGEST_SCALE}; "
            "a negative one reverses it."
        )
