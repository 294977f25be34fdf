"""Numbers in Fortran's fields of fixed width, which may run together."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.io.number_table import require_finite
from quakelife.io.rows import Dialect, Line, is_remark, not_numbers
from quakelife.records.formats.time_column import evenly_sampled
from quakelife.records.formats.trace import check_count

FIELD_WIDTH = r"\(\s*(?:\dp,?)?\d*[defgi]([1-9]\d?)(?:\.\d+)?\s*\)"  # the 10 of (8F10.5)

_SPACED = Dialect(" ", ".")


def read_fields(path: Path, lines: Sequence[Line], width: int) -> tuple[FloatArray, list[int]]:
    """The numbers on `lines`, and the line of each."""
    numbers: list[float] = []
    places: list[int] = []
    for place, line in lines:
        row = _row(line.rstrip(), width)
        if row is not None:
            numbers += row
            places += [place] * len(row)
        elif not is_remark(line):
            raise not_numbers(path, (place, line))
    values = np.array(numbers)
    require_finite(path, values, places)
    return values, places


def read_even(path: Path, lines: Sequence[Line], width: int, count: int) -> FloatArray:
    """The `count` samples that a header announces."""
    values, places = read_fields(path, lines, width)
    return _announced(path, lines, width, values, places, count)


def read_pairs(path: Path, lines: Sequence[Line], width: int, count: int) -> tuple[FloatArray, float]:
    """Even samples and their step, from `count` numbers that are times and samples in turn."""
    values, places = read_fields(path, lines, width)
    pairs = _announced(path, lines, width, values, places, count + count % 2)
    return evenly_sampled(path, pairs[::2], pairs[1::2], places[::2])


def _row(line: str, width: int) -> list[float] | None:
    if "." not in line:
        line = line.replace(",", ".")
    # Spaces come first, because an editor may have moved the fields.
    return _SPACED.row(line) or _SPACED.row(" ".join(line[i : i + width] for i in range(0, len(line), width)))


def _announced(
    path: Path, lines: Sequence[Line], width: int, values: FloatArray, places: list[int], count: int
) -> FloatArray:
    if 0 < count < len(values) and places[count] == places[-1]:  # writers fill up the last line
        if values[count:].any():
            notify(
                "input.left_out",
                f"{path}, line {places[-1]}: {len(values) - count} number(s) beyond the {count} that the "
                "header announces are left out.",
            )
        return values[:count]
    check_count(path, len(values), count)
    overhangs = [len(line.rstrip()) % width for _, line in lines if not is_remark(line)]
    if len(overhangs) > 2 and overhangs[-1] and not any(overhangs[:-1]):
        raise InputError(
            f"{path}, line {places[-1]}: the last number is cut short, so the file is truncated. Fetch it again."
        )
    return values
