"""The raw cells of a text file, a workbook's sheet or a DataFrame. `table.py` finds headings and rows in them."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from quakelife.common.given import held
from quakelife.common.messages import InputError
from quakelife.io.archive import names_sheet, sole_file
from quakelife.io.text import read_text
from quakelife.io.workbook import is_sheet, read_sheet

SEPARATORS = ";\t,| "  # a space stands for any run of spaces and tabs

Line = tuple[int, str]  # its number, counted from 1, and its text

_SAMPLED_LINES = 200
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|]) *+"(?:[^"]++|"")*+"(?= *(?:[\n,;\t|]|$))')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_ONLY_NUMBERS = re.compile(r"[\s\d.,eEdD+-]*")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*\.)")  # fixed-width fields leave no room before a minus
# A space must follow the mark, or a spreadsheet's #N/A and Fortran's ***** would pass for comments.
_REMARK = re.compile(r'\s*"?(?:(?:#+|%+|//|!)(?:\s|$)|\*+ *[a-z]{3})', re.I)
_FULL_EXPONENT = re.compile(r"[ed][+-]\d\d+$", re.I)


@dataclass(frozen=True, eq=False)
class Cells(Mapping[int, list[str]]):
    """Each row that holds anything, as a list of texts, by its line in the file. Rows may differ in length."""

    path: Path
    stored: Mapping[int, str | list[str]]
    """A line of text is split each time that it is asked for, so that a long file takes little memory."""
    separator: str = ""
    """Empty for a sheet or a DataFrame."""

    def __getitem__(self, line: int) -> list[str]:
        row = self.stored[line]
        return split(row, self.separator) if isinstance(row, str) else row

    def __iter__(self) -> Iterator[int]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)

    def text(self, line: int) -> str:
        """The line as it is written; of a sheet, its filled cells with tabs between."""
        row = self.stored[line]
        return row if isinstance(row, str) else "\t".join(filter(None, row))

    def part(self, lines: Iterable[int]) -> "Cells":
        return replace(self, stored={line: self.stored[line] for line in lines})

    def split_at(self, separator: str) -> "Cells":
        """The same text under another separator. The cells of a sheet stay as they are."""
        return replace(self, separator=separator) if self.separator else self

    def sample(self) -> list[list[str]]:
        """A few hundred rows, from all over the file."""
        return [self[line] for line in islice(self, 0, None, max(1, len(self) // _SAMPLED_LINES))]


def holds_cells(path: Path) -> bool:
    """Whether `path` names a workbook, a sheet or a DataFrame, and so has no text to read."""
    return held(path) is not None or is_sheet(path)


def names_of(path: Path) -> list[str]:
    """The names that may tell what a table holds, the nearest first: its sheet's, its file's, its archive's."""
    file = sole_file(path)
    if names_sheet(file):
        return [file.name, file.parent.stem]
    names = list(dict.fromkeys([file.stem, path.stem]))
    return [read_sheet(file).name, *names] if not held(path) and is_sheet(file) else names


def read_cells(path: Path, *, words_matter: bool = False) -> Cells:
    """The cells of any kind of file. Text is split at the separator that gives the most rows of numbers."""
    if not holds_cells(path):
        return cells_of_text(path, read_text(path, words_matter=words_matter))
    grid: list[list[str]] = held(path) or read_sheet(path).rows
    rows = {line: row for line, row in enumerate(grid, 1) if any(row)}
    if any(len(row) > 1 for row in rows.values()):
        return Cells(path, rows)
    # A single column may be the lines of a CSV file that was opened with another separator.
    return cells_of_lines(path, ((line, row[0]) for line, row in rows.items()))


def cells_of_text(path: Path, text: str) -> Cells:
    """A line break within quotes stays in its cell."""
    if not ('"' in text and any(line.count('"') % 2 for line in text.split("\n"))):
        return cells_of_lines(path, filled_lines(text))
    lines, breaks = [], 0
    for number, line in filled_lines(_QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\r"), text)):
        lines.append((number + breaks, line.replace("\r", "\n")))
        breaks += line.count("\r")
    return cells_of_lines(path, lines)


def cells_of_lines(path: Path, lines: Iterable[Line]) -> Cells:
    """The cells of some lines of a file, such as the block of samples below a header."""
    stored = dict(lines)
    # The first wins a tie, so that a column of values like 0,25 is one column and not two of integers.
    return max((Cells(path, stored, separator) for separator in " ;\t,|"), key=_fitness)


def _fitness(cells: Cells) -> float:
    """How well a separator splits the lines. Rows of numbers count most, and numbers beside words next."""
    rows = [trimmed(row) for row in cells.sample()]
    counts = [(sum(parse_number(cell) is not None for cell in row), len(row)) for row in rows]
    plain = sum(0 < numbers == width for numbers, width in counts)
    if cells.separator == " ":  # which splits any title
        return 2 * plain
    with_words = sum(2 <= numbers < width for numbers, width in counts)
    return plain + max(plain, with_words) or sum(width > 1 for _, width in counts) / (len(rows) + 1)


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        if '"' in line:
            return [
                (bare or quoted.replace('""', '"')).strip() for quoted, bare in _SPACED_CELL.findall(line)
            ]
        return (_RUN_TOGETHER.sub(" ", line) if _ONLY_NUMBERS.fullmatch(line) else line).split()
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):  # a cell that is far too long, or a line break under another separator
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def trimmed(row: list[str]) -> list[str]:
    """The row without the empty cells at its ends."""
    filled = [column for column, cell in enumerate(row) if cell]
    return row[filled[0] : filled[-1] + 1] if filled else []


def parse_number(text: str) -> float | None:
    """One number, with either decimal mark and perhaps Fortran's D for its exponent; None for anything else."""
    if "_" in text:  # Python would pass over it
        return None
    try:
        return float(text.replace(",", "."))
    except ValueError:
        with suppress(ValueError):
            return float(text.strip("'\" ").lower().replace(",", ".").replace("d", "e").replace("−", "-"))
    return None


def filled_lines(text: str) -> list[Line]:
    """The lines that hold more than separators."""
    lines = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ").split("\n")
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t\f,;|"')]


def is_remark(line: str) -> bool:
    return bool(_REMARK.match(line))


def check_last_number(path: Path, lines: Iterable[Line]) -> None:
    """Refuse a file cut inside its last number, where the loss of 'E-05' would leave a huge value."""
    *earlier, (number, last) = list(lines) or [(0, "")]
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
