"""A table whose columns are known by their headings, and whose cells may hold words."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.io.rows import HAS_THOUSANDS, MAY_HAVE_THOUSANDS, parse_number
from quakelife.io.text import read_text

_SEPARATORS = ";\t,| "  # the first wins a tie; a space stands for any run of spaces and tabs
_LINES_SEARCHED = 100  # for the headings
_MOST_LINES_IN_HEADINGS = 30
_MARK = re.compile(r"\s*(?:#+|%+|//|!|\*+)")
_REMARK = re.compile(r"\s*(?:#+|%+|//|!)(?: |$)")
_SPACE_AFTER_QUOTE = re.compile(r'(?<=") +(?=[,;|\t]|$)')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_SPACED_HEADING = re.compile(r'"((?:[^"]|"")*)"|(\S+(?:\s+[(\[][^()\[\]]*[)\]])*)')
_UNIT = re.compile(
    r"[(\[][^()\[\]]*[)\]]|[-–%°]|s|sec|ms|g|gal|deg|rad|y|yrs?|years?|days?|[kcm]?m|in|ft|[km]?n|kips?|t|kg"
    r"|(?:1|[kcm]?m|in|ft)/(?:s|sec|y|yr|year|m)(?:\^?[2²])?",
    re.I,
)


def plain(heading: str) -> str:
    """The form in which headings are compared, so that "Period (s)" is period_s."""
    return re.sub(r"[\W_]+", "", heading).casefold()


@dataclass(frozen=True)
class NamedTable:
    path: Path
    headings: list[str]
    """As written, with the units from a row below them in brackets. An unnamed column has an empty one."""
    rows: dict[int, list[str]]
    """By the line on which each starts, with a cell for each heading."""
    separator: str = ","

    def numbers(self, columns: Sequence[int]) -> dict[int, list[float | None]]:
        """By line; None for a cell that is empty or no number. 1,250 is a decimal only if other numbers say so."""
        cells = [(line, row[column]) for line, row in self.rows.items() for column in columns]
        usual = (
            _decimal_marks(cell for _, cell in cells)
            or _decimal_marks(chain(*self.rows.values()))
            or {"," if self.separator == ";" else "."}
        )
        for line, cell in cells:
            if HAS_THOUSANDS.fullmatch(cell) or (MAY_HAVE_THOUSANDS.fullmatch(cell) and usual != {cell[-4]}):
                raise InputError(
                    f"{self.path}, line {line}: {cell} may have a thousands mark. Use none, and one decimal mark "
                    "throughout; if this is a decimal, add a 0 to its end."
                )
        return {line: [_number(row[column]) for column in columns] for line, row in self.rows.items()}

    def columns(self, names: Mapping[str, str]) -> dict[str, int]:
        """The column of each name that the table has, given the name for each `plain` heading. None is in percent."""
        found: dict[str, int] = {}
        for column, heading in enumerate(self.headings):
            if (name := names.get(plain(heading))) is None:
                continue
            if "%" in heading:
                raise InputError(
                    f"{self.path}: {heading!r} is in percent. Give fractions, and remove the % sign."
                )
            if found.setdefault(name, column) != column:
                first = self.headings[found[name]]
                raise InputError(
                    f"{self.path}: {name} is there twice, as {first!r} and {heading!r}. Remove one."
                )
        return found

    def is_index(self, column: int) -> bool:
        """Whether it only counts the rows, as pandas and R write."""
        is_unnamed = column == 0 and plain(self.headings[0]) in ("", "unnamed0")
        return is_unnamed and all(row[0].isdigit() for row in self.rows.values())

    def unused(self, used: Collection[int]) -> list[str]:
        """The other columns that hold anything, as a message names them."""
        return [
            repr(heading) if heading else f"column {column + 1}, which has no heading"
            for column, heading in enumerate(self.headings)
            if column not in used
            and not self.is_index(column)
            and any(row[column] for row in self.rows.values())
        ]


def read_named_table(path: Path, is_heading: Callable[[str], bool], wanted: str) -> NamedTable:
    """The headings are on the line, and have the separator, that give the most cells for which `is_heading` holds.

    `wanted` ends the error if there are none.
    """
    lines = read_text(path, words_matter=True).replace("\N{NO-BREAK SPACE}", " ").split("\n")
    found = find_headings(lines, is_heading)
    if found is None:
        first = next(line for line in lines if line.strip())[:500]
        cells = _cells([first], max(_SEPARATORS[:-1], key=first.count))[0]
        raise InputError(
            f"{path}: has no line of headings that is understood. Its first line has "
            f"{', '.join(repr(cell[:40]) for cell in cells[:20])}. {wanted}"
        )
    table = table_under(path, lines, found)
    if not table.rows:
        raise InputError(f"{path}: has a line of headings and no rows below it. Add some.")
    return table


@dataclass(frozen=True)
class Headings:
    cells: list[str]
    separator: str
    start: int
    """How many lines are above them."""
    end: int
    """How many lines are above the rows."""


def find_headings(lines: list[str], is_heading: Callable[[str], bool]) -> Headings | None:
    best, best_rank = None, (False, 0, False, False)
    for start in islice(
        (index for index, line in enumerate(lines) if line.strip(' \t,;|"')), _LINES_SEARCHED
    ):
        is_parted = False
        for separator in _SEPARATORS:
            if separator == " " and is_parted:  # the spaces are within headings
                break
            names, found = _headings_at(lines, start, separator)
            known = sum(
                bool(name) and (is_heading(name) or (cell != name and is_heading(cell)))
                for name, cell in zip(names, found.cells, strict=False)
            )
            # The words of a title, or of the headings themselves, split at spaces as cells do.
            is_parted |= bool(known) and len(names) > 1
            rank = (separator != " " and known > 1, known, len(names) > 1, not _MARK.match(lines[start]))
            if known and rank > best_rank:
                best, best_rank = found, rank
    return best


def table_under(path: Path, lines: list[str], headings: Headings) -> NamedTable:
    width, separator = len(headings.cells), headings.separator
    rows = {}
    for number, cells in _rows(path, lines, headings):
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: has more cells than there are headings. Give each column a heading, and "
                f"put quotes round any cell that holds {separator!r}."
            )
        if separator == " " and len(cells) < width:
            raise InputError(
                f"{path}, line {number}: has {len(cells)} cell(s) under {width} headings, and spaces do not show "
                "which is empty. Separate the cells with commas."
            )
        rows[number] = (cells + [""] * (width - len(cells)))[:width]
    return NamedTable(path, headings.cells, rows, separator)


def _headings_at(lines: list[str], start: int, separator: str) -> tuple[list[str], Headings]:
    """The names alone, and with their units."""
    names, end = _heading_cells(lines, start, separator)
    while names and not names[-1]:
        names.pop()
    units, after = _heading_cells(lines, end, separator, _SPACED_CELL) if end < len(lines) else ([], end)
    is_placed = len(units) == len(names) if separator == " " else not any(units[len(names) :])
    below = _cells([next((line for line in islice(lines, after, None) if line.strip()), "")], separator)[0]
    is_over_words = any(units) and all(  # as a name such as "G" or "(baseline)" would be
        cell and _number(cell) is None for unit, cell in zip(units, below, strict=False) if unit
    )
    if is_over_words or not (
        is_placed and any(units) and all(_UNIT.fullmatch(unit) for unit in units if unit)
    ):
        return names, Headings(names, separator, start, end)
    joined = [
        _with_unit(name, unit) for name, unit in zip(names, chain(units, [""] * len(names)), strict=False)
    ]
    return names, Headings(joined, separator, start, after)


def _heading_cells(
    lines: list[str], start: int, separator: str, spaced: re.Pattern[str] = _SPACED_HEADING
) -> tuple[list[str], int]:
    first = lines[start]
    if (mark := _MARK.match(first)) and not first[mark.end() :].startswith(tuple(_SEPARATORS[:-1])):
        first = first[mark.end() :]  # as numpy writes its header
    cells, taken = _cells([first, *lines[start + 1 : start + _MOST_LINES_IN_HEADINGS]], separator, spaced)
    return cells, start + taken


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    is_said = re.search(rf"(?:^|[\W_]){re.escape(unit)}\W*$", name, re.I)
    return name if is_said or unit in ("", "-", "–") else f"{name} ({unit})"


def _rows(path: Path, lines: list[str], headings: Headings) -> Iterator[tuple[int, list[str]]]:
    index, remarks = headings.end, []
    while index < len(lines):
        line, number = lines[index], index + 1
        if _REMARK.match(line):
            cells, taken = [line.strip("#%/! \t")], 1
        else:
            cells, taken = _cells((lines[at] for at in range(index, len(lines))), headings.separator)
        if not cells and line.strip():
            raise InputError(
                f"{path}, line {number}: a quote is not closed, or a cell is far too long. Correct the line."
            )
        index += taken
        if not any(cells):
            continue
        is_full = sum(map(bool, cells)) >= len(headings.cells) and headings.separator != " "
        is_data = is_full or any(_number(cell) is not None for cell in cells[1:])
        if _REMARK.match(line) or (_MARK.match(cells[0]) and not is_data):
            remarks.append(f"{number} ({line.strip()[:40]!r})")
        else:
            yield number, cells
    if remarks:
        more = f" and {len(remarks) - 5} more" if len(remarks) > 5 else ""
        notify("input.left_out", f"{path}: left out as remarks: line {', '.join(remarks[:5])}{more}.")


def _cells(
    lines: Iterable[str], separator: str, spaced: re.Pattern[str] = _SPACED_CELL
) -> tuple[list[str], int]:
    """Of the row that `lines` start with, and how many lines it takes. There are none if its quotes are faulty."""
    lines = iter(lines)
    first = next(lines)
    if separator == " ":
        return [(bare or quoted.replace('""', '"')).strip() for quoted, bare in spaced.findall(first)], 1
    try:
        # Only a row that runs past its line is held to the rules: there a stray quote would swallow other rows.
        reader = csv.reader([first, ""], delimiter=separator, skipinitialspace=True)
        cells = next(reader)
        if reader.line_num > 1:
            ended = (_SPACE_AFTER_QUOTE.sub("", line) + "\n" for line in chain([first], lines))
            reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
            cells = next(reader)
    except csv.Error:
        return [], 1
    return [cell.strip() for cell in cells], reader.line_num


def _number(cell: str) -> float | None:
    return parse_number(cell.replace("\N{MINUS SIGN}", "-").strip("'"))


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that cannot be thousands marks."""
    sure = (cell for cell in cells if not MAY_HAVE_THOUSANDS.fullmatch(cell) and _number(cell) is not None)
    return {mark for cell in sure for mark in ".," if mark in cell}
