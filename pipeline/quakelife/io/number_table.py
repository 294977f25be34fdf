"""A text file of columns of numbers, under any title lines and headings."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.io.rows import Dialect, Line, filled_lines, find_dialect, is_remark, not_numbers, read_rows

_LONGEST_TITLE = 500  # characters looked at
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|s|sec|ms|g|gal|%|-|years?|\S+/\S+")
_SPOILT_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,;+-]*\w?[\d.,;+-]*|#[\w/]+[!?]|#?n/?a|#nv|null|\*+", re.I)


@dataclass(frozen=True)
class Table:
    """`rows` by line number, and the lines of text above them."""

    path: Path
    titles: list[str]
    rows: dict[int, list[float]]
    dialect: Dialect

    @property
    def lines(self) -> list[int]:
        return list(self.rows)

    def columns(self) -> FloatArray:
        """The numbers, indexed [column, row]; every row must be as long as the others."""
        width = self._width()
        for line, row in self.rows.items():
            if len(row) != width:
                raise InputError(
                    f"{self.path}, line {line}: holds {len(row)} value(s) where other rows hold {width}. "
                    "Correct the row, or fetch a truncated file again."
                )
        return np.array(list(self.rows.values())).T

    def headings(self) -> list[str]:
        """A lower-case heading for each column, joined to any row of units; empty where there is none."""
        width = self._width()
        # A remark serves as the header only for want of a plain line.
        found = [
            cells
            for line in sorted(self.titles, key=is_remark, reverse=True)
            if (cells := self._split(line, width))
        ]
        if len(found) > 1 and all(_UNIT_CELL.fullmatch(cell) for cell in found[-1]):
            return [f"{name} [{unit.strip('()[]')}]" for name, unit in zip(*found[-2:], strict=True)]
        return found[-1] if found else [""] * width

    def _width(self) -> int:
        return Counter(map(len, self.rows.values())).most_common(1)[0][0]

    def _split(self, line: str, width: int) -> list[str]:
        line = line.lower().lstrip("#%!/ ")
        ways = [
            Dialect(separator, ".").cells(line)
            for separator in (self.dialect.separator, *"\t;,")
            if separator != " "
        ]
        ways += [re.split(r"\s{2,}", line), re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])*', line)]
        for cells in ways:
            cells = [cell.strip(" \t\"'") for cell in cells]
            # An unnamed column, such as an index, keeps its place; padding does not.
            for choice in (list(filter(None, cells)), cells):
                if len(choice) == width:
                    return choice
        return []


def read_table(path: Path, text: str) -> Table:
    """The table in `text`, the content of `path`. Below the first row, a bad line is an error."""
    lines = filled_lines(text)
    dialect = find_dialect(lines, notes=True)
    start = next((index for index, (_, line) in enumerate(lines) if dialect.row(line)), None)
    if start is None:
        raise InputError(
            f"{path}: holds no rows of numbers, so its format is unknown. Give columns of numbers, without units "
            "or thousands marks in the cells, separated by commas, semicolons, tabs or spaces."
        )
    rows = read_rows(path, lines[start:], dialect)
    if start and _is_spoilt_row(lines[start - 1], dialect, len(rows[lines[start][0]])):
        raise not_numbers(path, lines[start - 1], dialect)
    return Table(path, [line[:_LONGEST_TITLE] for _, line in lines[:start]], rows, dialect)


def require_finite(path: Path, values: FloatArray, lines: list[int]) -> None:
    """Refuse NaN and infinity in `values`, which stand on `lines`."""
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        value = "NaN" if np.isnan(values[bad[0]]) else "infinite"
        raise InputError(
            f"{path}, line {lines[bad[0]]}: a value is {value}. Put the right number in its place."
        )


def _is_spoilt_row(line: Line, dialect: Dialect, width: int) -> bool:
    """Whether the line above the numbers is a damaged first row rather than a title."""
    cells = list(filter(None, dialect.cells(line[1][:_LONGEST_TITLE])))
    if not cells or is_remark(line[1]):
        return False
    if len(cells) == width > 1 and dialect.separator != " " and dialect.number(cells[-1]) is not None:
        return True
    if dialect.notes and len(cells) > 2 and any(dialect.number(cell) is not None for cell in cells):
        return True
    return len(cells) <= width and bool(_SPOILT_NUMBER.fullmatch(cells[0]))
