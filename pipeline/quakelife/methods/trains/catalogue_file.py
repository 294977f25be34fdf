"""The rows of a user's own catalogue."""

import csv
import math
import re
from pathlib import Path
from typing import Any

from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.rows import parse_number
from quakelife.common.text import read_text

_NUMBERS = ("years", "magnitude", "distance_km", "scale")
_COLUMNS = (*_NUMBERS, "record", "cluster")
_OTHER_NAMES = {"scale_factor": "scale", "sf": "scale", "cluster_id": "cluster"}
_LARGEST_SCALE = 1000


def read_events(path: Path) -> list[dict[str, Any]]:
    """Each event's values by column; an empty cell is left out."""
    try:
        return _parse(path, read_text(path, words_matter=True).split("\n"))
    except csv.Error as error:
        raise InputError(f"{path}: is not a table ({error}). Look for a quote that is not closed.") from None


def _parse(path: Path, lines: list[str]) -> list[dict[str, Any]]:
    for start, line in enumerate(lines[:20]):
        delimiter = max(",;\t", key=line.count)
        headings = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]
        names = list(map(_column_name, headings))
        if {"years", "record"} <= set(names):
            lines[: start + 1] = [""] * (start + 1)
            break
    else:
        raise InputError(f"{path}: has no header with the columns years and record. Add one.")
    for name in (name for name in _COLUMNS if names.count(name) > 1):
        raise InputError(f"{path}: two columns give the {name}. Remove one.")
    rows = []
    for number, cells in enumerate(csv.reader(lines, delimiter=delimiter), 1):
        if not (
            row := {name: cell.strip() for name, cell in zip(names, cells, strict=False) if cell.strip()}
        ):
            continue
        if "".join(cells[len(names) :]).strip():
            raise InputError(
                f"{path}, line {number}: has more values than the header has columns. Give each column one."
            )
        for name in (name for name in ("years", "record") if name not in row):
            raise InputError(
                f"{path}, line {number}: the column {name} is empty. Fill it, or remove the row."
            )
        numbers = {name: parse_number(row[name]) for name in _NUMBERS if name in row}
        for name in (name for name, value in numbers.items() if value is None or not math.isfinite(value)):
            raise InputError(
                f"{path}, line {number}: the column {name} holds {row[name]!r}. Give a number without units, "
                "or remove the row."
            )
        if (scale := numbers.get("scale")) is not None and not 0 < abs(scale) <= _LARGEST_SCALE:
            raise InputError(
                f"{path}, line {number}: the scale is {scale:g}. Give the factor on the record, up to "
                f"{_LARGEST_SCALE}; a negative one reverses it."
            )
        rows.append(row | numbers)
    if not rows:
        raise InputError(f"{path}: lists no events. Add some.")
    filled = {name for row in rows for name in row}.difference(_COLUMNS)
    if unused := [repr(heading) for heading, name in zip(headings, names, strict=True) if name in filled]:
        notify(f"{path}: no use is made of {', '.join(unused)}. The columns read are {', '.join(_COLUMNS)}.")
    return rows


def _column_name(heading: str) -> str:
    name = "_".join(re.findall(r"\w+", heading.lower()))
    return _OTHER_NAMES.get(name, name)
