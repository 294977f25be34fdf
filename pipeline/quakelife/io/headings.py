"""The headings of a table's columns, and the row of units that may stand below them."""

import re

from quakelife.io.cells import Cells, is_remark, parse_number, split
from quakelife.io.units import is_units

COMMENT_MARK = re.compile(r"\s*(?:#+|%+|//|!|\*+)(?![,;|\t]|$)")  # as numpy writes before its header

_SPACED_HEADING = re.compile(r'"((?:[^"]|"")*)"|(\S+(?:\s+[(\[][^()\[\]]*[)\]])*)')


def headings_on(cells: Cells, line: int, *below: int) -> tuple[list[str], list[str]]:
    """The names on `line`, and the row of units if the first of the two lines `below` is one."""
    names = _names(cells, line)
    while names and not names[-1]:
        names.pop()
    units = _unmarked(cells, below[0]) if below else []
    is_placed = len(units) == len(names) if cells.separator == " " else not any(units[len(names) :])
    if not (is_placed and _are_units(units)):
        return names, []
    values = [cell for unit, cell in zip(units, cells[below[1]] if below[1:] else [], strict=False) if unit]
    # A name such as "G" or "(baseline)" stands over other words.
    is_over_words = all(cell and parse_number(cell.rstrip("%")) is None for cell in values)
    return names, [] if is_over_words else units[: len(names)]


def headings_among(cells: Cells, lines: list[int], margin: int, width: int) -> tuple[list[str], list[str]]:
    """The names on the last of `lines` that has one for each column, and any row of units."""
    found = []
    # A remark serves as the header only for want of a plain line.
    for line in sorted(lines, key=lambda line: not is_remark(cells.text(line))):
        # An unnamed column, such as an index, keeps its place; padding does not.
        rows = (row for way in _splittings(cells, line) for row in (list(filter(None, way)), way[margin:]))
        fitting = (row[:width] for row in rows if len(row) >= width and not any(row[width:]))
        # A title fills only its first cell.
        if row := next((row for row in fitting if width == 1 or any(row[1:]) or _are_units(row)), None):
            found.append([cell.strip(" \t\"'") for cell in row])
    if len(found) > 1 and _are_units(found[-1]):
        return found[-2], found[-1]
    return found[-1] if found else [""] * width, []


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Each name with its units in brackets, unless it ends in them already."""
    headings = list(names)
    for column, unit in enumerate(unit.strip("()[] ") for unit in units):
        is_said = re.search(rf"(?:^|[\W_]){re.escape(unit)}\W*$", names[column], re.I)
        if not is_said and unit not in ("", "-", "–"):
            headings[column] += f" ({unit})"
    return headings


def _splittings(cells: Cells, line: int) -> list[list[str]]:
    """The ways to split a line, the likeliest first: a header may be separated otherwise than its rows."""
    if not cells.separator:
        return [_unmarked(cells, line)]
    ways = [_unmarked(cells.split_at(separator), line) for separator in cells.separator.strip(" ") + "\t;,"]
    wide_apart = re.split(r"\s{2,}", "\t".join(_unmarked(cells.split_at("\t"), line)))
    spaced = cells.split_at(" ")
    return [*ways, wide_apart, _names(spaced, line), *filter(_are_units, [_unmarked(spaced, line)])]


def _names(cells: Cells, line: int) -> list[str]:
    """The cells of a line of headings. Between spaces, brackets belong to the name before them."""
    if cells.separator != " ":
        return _unmarked(cells, line)
    return [bare or quoted for quoted, bare in _SPACED_HEADING.findall(_without_mark(cells.text(line)))]


def _unmarked(cells: Cells, line: int) -> list[str]:
    if cells.separator:
        return split(_without_mark(cells.text(line)), cells.separator)
    return [_without_mark(cells[line][0]).strip(), *cells[line][1:]]


def _without_mark(text: str) -> str:
    return text[mark.end() :] if (mark := COMMENT_MARK.match(text)) else text


def _are_units(row: list[str]) -> bool:
    return any(row) and all(is_units(cell) for cell in row if cell)
