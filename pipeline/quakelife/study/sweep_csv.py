"""A sweep's file of structures or of sites: named columns of numbers and words."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from quakelife.common.messages import InputError, notify
from quakelife.io.table import plain, read_table

Cells = dict[str, float | str | None]


def read_named_rows(
    path: Path, numbers: Sequence[str], words: Sequence[str], aliases: Mapping[str, str] | None = None
) -> dict[int, Cells]:
    """Each row's cells by key, by line. An empty cell is None, and one that is no number keeps its text."""
    known = {plain(key): key for key in (*words, *numbers)}
    series = (re.sub(r"(?<=_)\d+", "N", key) for key in known.values())
    choices = f"The columns may be {', '.join(dict.fromkeys(series))}."
    known |= aliases or {}
    table = read_table(path, lambda heading: plain(heading) in known, choices)
    columns = table.columns(known)
    for column, heading in enumerate(table.headings):
        if heading and column not in columns.values() and not table.is_index(column):
            raise InputError(f"{path}: the column {heading!r} is unknown. Rename or remove it. {choices}")
    if plain(table.rows[last := table.lines[-1]][0]) in ("total", "totals", "sum"):
        notify("input.left_out", f"{path}, line {last}: is left out as a row of totals, by its name.")
        table = replace(table, lines=table.lines[:-1])
    return table.named_rows(columns, numbers, choices)
