"""Lines of text as rows of numbers, however they are separated."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from quakelife.common.errors import InputError

_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
# A space must follow the mark, or a spreadsheet's #N/A and Fortran's ***** would pass for comments.
_REMARK = re.compile(r'\s*"?(?:(?:#+|%+|//|!)(?:\s|$)|\*+ *[a-z]{3})', re.I)
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*\.)")  # fixed-width fields leave no room before a minus
_FULL_EXPONENT = re.compile(r"[ed][+-]\d\d+$", re.I)
_SAMPLED_LINES = 200
_MANY_FAULTS = 3
_LONGEST_QUOTED = 2000  # characters of a faulty line that are looked at
MAY_HAVE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
HAS_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:([.,' ])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+|([.,' ])\d{3}(?:\2\d{3})+)"
)

Line = tuple[int, str]  # its number, counted from 1, and its text


@dataclass(frozen=True)
class Dialect:
    """How a file writes a row. A `separator` of " " stands for any run of spaces and tabs.

    The columns in `notes` hold text, and keep their place in a row as NaN.
    """

    separator: str
    decimal: str
    notes: tuple[int, ...] = ()

    def cells(self, line: str) -> list[str]:
        if self.separator == " ":
            cells = _RUN_TOGETHER.sub(" ", line).split()
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip().strip("\"'").strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        if self.decimal == ",":
            if "." in cell:  # a thousands mark, or two conventions in one file
                return None
            cell = cell.replace(",", ".")
        return float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None

    def row(self, line: str) -> list[float] | None:
        """The line's numbers, without empty cells at its ends; None if it holds anything else."""
        cells = self.cells(line)
        if self.notes:
            others = [cell for index, cell in enumerate(cells) if index not in self.notes]
            if len(cells) - len(self.notes) < 2 or not any(others):
                return None
            cells = ["nan" if index in self.notes else cell for index, cell in enumerate(cells)]
        filled = [index for index, cell in enumerate(cells) if cell]
        if not filled:
            return None
        numbers = []
        for cell in cells[filled[0] : filled[-1] + 1]:
            number = self.number(cell)
            if number is None:
                return None
            numbers.append(number)
        return numbers


# The first wins a tie, so that a column of values like 0,25 is one column and not two of integers.
_DIALECTS = [Dialect(separator, decimal) for separator in " ;,|" for decimal in ".,"]


def filled_lines(text: str) -> list[Line]:
    """The lines that hold more than separators."""
    lines = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ").split("\n")
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t\f,;"')]


def parse_number(text: str) -> float | None:
    """One number of a header, with either decimal mark."""
    return _DIALECTS[0].number(text.strip().replace(",", "."))


def find_dialect(lines: Sequence[Line], *, notes: bool = False) -> Dialect:
    """The dialect in which most of `lines` are rows of numbers; `notes` admits columns of text."""
    sample = lines[:: max(1, len(lines) // _SAMPLED_LINES)]
    dialects = list(_DIALECTS)
    if notes:
        dialects += [_with_notes(Dialect(*marks), sample) for marks in product("\t;,", ".,")]
    return max(dialects, key=lambda dialect: sum(dialect.row(line) is not None for _, line in sample))


def _with_notes(dialect: Dialect, lines: Sequence[Line]) -> Dialect:
    """`dialect` with the columns that hold words, and never a number, beside two or more of numbers."""
    # Between commas, 0.5 is never a word, or a table's decimals would be notes beside its whole numbers.
    number = parse_number if dialect.separator == "," else dialect.number
    rows = [[(cell, number(cell) is not None) for cell in dialect.cells(line)] for _, line in lines]
    rows = [row for row in rows if sum(is_number for _, is_number in row) >= 2]
    notes = [
        index
        for index, column in enumerate(zip(*rows, strict=False))
        if not any(is_number for _, is_number in column) and any(cell for cell, _ in column)
    ]
    return replace(dialect, notes=tuple(notes))


def is_remark(line: str) -> bool:
    return bool(_REMARK.match(line))


def read_rows(path: Path, lines: Sequence[Line], dialect: Dialect) -> dict[int, list[float]]:
    """The numbers on each line, by line number. Any line that is neither numbers nor a remark is refused."""
    rows, others = {}, []
    for number, line in lines:
        row = dialect.row(line)
        if row is not None:
            rows[number] = row
        elif not is_remark(line):
            others.append((number, line))
            if len(others) == _MANY_FAULTS:
                break
    if others:
        raise not_numbers(path, others[0], dialect, is_one_of_many=len(others) == _MANY_FAULTS)
    return rows


def not_numbers(
    path: Path, line: Line, dialect: Dialect = _DIALECTS[0], is_one_of_many: bool = False
) -> InputError:
    """The refusal of a line among rows of numbers, with its own cause."""
    text = line[1].strip()[:_LONGEST_QUOTED]
    cells = [cell for index, cell in enumerate(dialect.cells(text)) if index not in dialect.notes]
    faulty = [cell for cell in cells if cell and dialect.number(cell) is None]
    if faulty and all(parse_number(cell) is not None or HAS_THOUSANDS.fullmatch(cell) for cell in faulty):
        fault = f"{faulty[0]} has other marks. Use one decimal mark throughout, and none for thousands"
    elif any(other.row(text) for other in _DIALECTS):
        fault = "its separators differ, or a cell is empty. Give every row the same cells and separators"
    elif not faulty:
        fault = "a cell is empty. Fill it, or remove the row"
    elif is_one_of_many and not any(dialect.number(cell) is not None for cell in cells[:1]):
        fault = (
            "more such lines follow, so the format is unknown. Give plain columns of numbers under one header"
        )
    else:
        fault = f"{faulty[0][:40]!r} is no number. Correct it, or begin a remark with '# '"
    return InputError(
        f"{path}, line {line[0]}: {text[:80]!r} is not a row of numbers like the others: {fault}."
    )


def check_last_number(path: Path, lines: Sequence[Line]) -> None:
    """Refuse a file cut inside its last number, where the loss of 'E-05' would leave a huge value."""
    *earlier, (number, last) = lines
    cell = re.split(r"[\s;]", last.strip())[-1]
    if (
        len(earlier) > 1
        and not is_remark(last)
        and not _FULL_EXPONENT.search(cell)
        and re.search("[1-9]", cell.rpartition(",")[2])
        and all(_FULL_EXPONENT.search(line.rstrip()) for _, line in earlier)
    ):
        raise InputError(
            f"{path}, line {number}: the last number lacks the exponent that the others have, so the file "
            "seems truncated. Fetch it again, or write the number in full."
        )
