"""A list with a row for each record, in any ordinary shape: which row is whose, and which column is the step."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path

from quakelife.common.messages import MODEST, InputError, notify
from quakelife.io.archive import is_file, listing, read_bytes, without_sheet
from quakelife.io.cells import Cells, cells_of_text, holds_cells, is_remark, parse_number, read_cells
from quakelife.io.table import Table, table_under
from quakelife.io.text import read_text
from quakelife.io.units import acceleration_scale
from quakelife.io.workbook import sheets_in
from quakelife.records.formats import wording
from quakelife.records.formats.directions import is_vertical
from quakelife.records.options import KNOWN_UNITS, LONGEST_STEP, SHORTEST_STEP, check_step
from quakelife.records.paths import identity

# Also in camel case, as in GMTimeSteps. II-DAP calls its list GM Data.
STEPS_NAME = re.compile(rf"(?i:(?:(?<![a-z])|(?<=gm))(?:{wording.STEP_WORDS})|^steps$|^gm.?data$)(?![a-z])")

_STEP = re.compile(
    rf"(?!.*(?:{wording.NOT_CURRENT}))(?:.*[\W_])?(?:{wording.STEP_WORDS}|(?P<rate>{wording.RATE_WORDS})"
    rf"|step(?=[\W_]+{wording.TIME_UNITS}))(?![a-z])(?:.*(?<![a-z])(?P<unit>{wording.TIME_UNITS}))?",
    re.I,
)
_UNITS = re.compile(r"(?:acc\w*[ _]?)?(?:units?|unidad(?:es)?|unità)(?:[ _(\[]+acc\w*[)\]]?)?$", re.I)
_COUNT = re.compile(rf"(?:{wording.COUNT_WORDS}|samples|points|steps)$", re.I)
_DURATION = re.compile("durs$")  # EzGM's; other tables may mean the strong part alone
_DIRECTION = re.compile(r"(?:comp(?:onent)?|dir(?:ection)?|orientation)$", re.I)
_FILE = re.compile(r".*(?:file|name|record)", re.I)
# Unlike 'weights' or 'PGA', these words leave open only that small numbers are steps.
_NO_OTHER_QUANTITY = re.compile(
    r"(?:[\W\d_]|(?:all|gmr?|ground|motion|record|file|name|list|suite|set|data|info|step)s?)*+", re.I
)
SUFFIXES = {"", ".csv", ".txt", ".tsv", ".dat", ".out", ".lst", ".list", ".prn", ".json", ".xlsx"}
_LARGEST_MB, _LARGEST_WORKBOOK_BYTES = 2, 250_000  # of a list that is not declared
_WORD = re.compile(r"[a-z\d]+")
_LONGEST_USUAL_STEP = 0.05  # s
_HEAD = 100  # lines that show the shape

Rows = dict[int, list[tuple[int, Path]]]  # for each column of names, its records and the place of their rows


@dataclass(frozen=True)
class Listed:
    """What the list in `source` says of one record."""

    source: Path
    dt: float | None
    units: str | None = None
    count: int | None = None
    duration: float | None = None
    vertical: bool = False


class Names:
    """Finds records by the names in a list, whose paths may be those of another computer."""

    def __init__(self, records: Sequence[Path], is_declared: bool = False) -> None:
        """In a list that `is_declared`, a name may also have another extension, or be that of the record's folder."""
        self.is_declared = is_declared
        self.first_words = {word for record in records for word in _WORD.findall(record.stem.casefold())[:1]}
        self._records: dict[tuple[str, ...], dict[Path, None]] = defaultdict(dict)
        for record in records:
            *folders, name = (part.casefold() for part in record.absolute().parts)
            for parts in [*folders, name], [*folders, record.stem.casefold()], folders if is_declared else []:
                for start in range(len(parts)):
                    self._records[tuple(parts[start:])][record] = None

    def find(self, written: str) -> tuple[int, list[Path]]:
        """How many parts of a path fit, at most, and the records that they fit."""
        *folders, name = written.strip("'").replace("\\", "/").casefold().split("/")
        for parts in [(*folders, name), (*folders, re.sub(r"\.[a-z]\w*$", "", name))][: 1 + self.is_declared]:
            for start in range(max(0, len(parts) - 20), len(parts)):
                if found := self._records.get(parts[start:]):
                    return len(parts) - start, list(found)
        return 0, []

    def places(self, names: Sequence[str], folder: Path) -> list[tuple[int, Path]]:
        """Each record, with the place of the names that fit it best in a list that lies in `folder`."""
        fits, best = [], Counter[Path]()
        for place, name in enumerate(names):
            parts, records = self.find(name)
            # A name that leads to a file is that file's, and not that of a namesake in another folder.
            if records and ("/" in name or not self.is_declared) and is_file(folder / name):
                records = [record for record in records if identity(record) == identity(folder / name)]
            for record in records:
                fits.append((place, record, parts))
                best[record] = max(best[record], parts)
        return [(place, record) for place, record, parts in fits if parts == best[record]]


def may_be_list(path: Path, names: Names) -> bool:
    """A quick look for a word of steps or a record's name, since every file near the records is asked."""
    with suppress(InputError):
        data = read_bytes(path, _LARGEST_MB) if path.suffix.lower() in SUFFIXES else b""
        if path.suffix.lower() == ".xlsx":
            return len(data) <= _LARGEST_WORKBOOK_BYTES
        text = data.replace(b"\0", b"").decode(errors="ignore")
        has_steps = text and (STEPS_NAME.search(path.stem) or STEPS_NAME.search(text[:1000]))
        return bool(has_steps or names.first_words.intersection(_WORD.findall(text.casefold())))
    return False


def tables_in(path: Path, names: Names) -> list[Table]:
    """The table in a file of text or JSON, in a DataFrame, or on each sheet of a workbook."""
    try:
        sheets = sheets_in(path) if path.suffix.lower() == ".xlsx" and holds_cells(path) else [path]
        found = [_table(_json_cells(sheet) or read_cells(sheet), names) for sheet in sheets]
        return [table for table in found if table.rows]
    except InputError:
        if names.is_declared:
            raise
        return []


def step_columns(table: Table, is_declared: bool) -> list[int]:
    """The columns headed as steps; or else the one that can only be them, in a file whose name allows it."""
    if headed := [column for column in _headed(table, _STEP) if _numbers(table, column)]:
        return headed
    found = columns_of(table, is_step)
    if len(found) > 1:
        found = columns_of(table, lambda number: is_step(number) and number <= _LONGEST_USUAL_STEP)
    if len(found) != 1:
        return []
    is_plain = _NO_OTHER_QUANTITY.fullmatch(f"{table.path.stem} {table.headings[found[0]]}")
    is_sure = (
        is_declared
        or STEPS_NAME.search(table.path.stem)
        or (is_plain and found == columns_of(table, wording.is_usual_step))
    )
    return found if is_sure else []


def named_rows(table: Table, names: Names, steps: list[int]) -> Rows:
    """The rows that name records. Every column of words may do so, but only the best column of numbers."""
    found = {
        column: places
        for column, cells in enumerate(zip(*table.rows.values(), strict=True))
        if column not in steps and (places := names.places(cells, without_sheet(table.path).parent))
    }
    # An index or a count may fit numbered files by chance.
    rank = {
        column: (not _numbers(table, column), len(places), column in _headed(table, _FILE))
        for column, places in found.items()
    }
    return {
        column: places
        for column, places in found.items()
        if rank[column][0] or rank[column] == max(rank.values())
    }


def unnamed_rows(table: Table, steps: list[int], suites: list[list[Path]], is_declared: bool) -> Rows:
    """The rows of a list without names, in the natural order of the first of `suites` that is as long."""
    count = len(table.rows)
    others = [_numbers(table, column) for column in range(len(table.headings)) if column not in steps]
    if any(len(numbers) < count or numbers != sorted(numbers) for numbers in others):
        return {}  # names or numbers of something else, in an order of their own
    for suite in (suite for suite in suites if len(suite) == count):
        # Files numbered from 1 leave no doubt, unless an alphabetical listing would put 10 before 2.
        numbers = [list(map(int, re.findall(r"\d+", file.stem))) for file in sorted(suite)]
        if is_declared or numbers == [[number + 1] for number in range(count)]:
            ordered = sorted(suite, key=_natural_order)
            notify(
                "input.assumed",
                f"{table.path}: names no records, so its steps are paired with them in natural order: "
                f"{listing([file.name for file in ordered])}. If that is not its order, put each name before its step.",
                MODEST,
            )
            return {steps[0]: list(enumerate(ordered))}
    is_one_for_all = is_declared and count == 1 and not others
    return {steps[0]: [(0, file) for file in suites[0]]} if is_one_for_all else {}


def entries(table: Table, steps: list[int], rows: Rows) -> list[tuple[Path, Listed]]:
    """What a table says of each record, given its columns of `steps`."""
    others = [next(iter(_headed(table, kind)), None) for kind in (_UNITS, _COUNT, _DURATION, _DIRECTION)]
    if not (rows and (steps or _headed(table, _UNITS))):
        return []
    # Each component's column of names may have a column of steps.
    words = [column for column in range(len(table.headings)) if not _numbers(table, column)]
    paired = dict(zip(words, steps, strict=True)) if len(words) == len(steps) > 1 else {}
    if unused := ", ".join(table.unused([*rows, *paired, *steps, *(c for c in others if c is not None)])):
        notify(
            "unused.column",
            f"{table.path}: lists the records, and these are not used: {unused}. No scale factor is applied.",
        )
    found = []
    for names, places in rows.items():
        columns = [paired[names]] if names in paired else steps
        for place, record in places:
            row, where = table.rows[table.lines[place]], f"{table.path}, line {table.lines[place]}"
            units, count, duration, direction = ("" if column is None else row[column] for column in others)
            if units and not acceleration_scale(units):
                raise InputError(f"{where}: gives unknown units, {units!r}. Write one of {KNOWN_UNITS}.")
            samples = int(count) if re.fullmatch(r"\d{1,9}", count) else None
            vertical = is_vertical(table.headings[names]) or is_vertical(direction)
            listed = Listed(table.path, None, units or None, samples, parse_number(duration), vertical)
            dts = [_step(where, row[column], table.headings[column]) for column in columns if row[column]]
            found += [(record, replace(listed, dt=dt)) for dt in dts] or [(record, listed)]
    return found


def _natural_order(file: Path) -> list[int | str]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(file).casefold())]


def _step(where: str, cell: str, heading: str) -> float:
    if (value := parse_number(cell)) is None:
        raise InputError(f"{where}: the step is {cell!r}. Give a number alone, in seconds.")
    if match := _STEP.match(heading):
        value = wording.in_seconds(value, match["unit"] or "", bool(match["rate"]))
    check_step(value, f"{where}: the step")
    return value


def _table(cells: Cells, names: Names) -> Table:
    """The rows that hold a name or a number, under any headings."""

    def fit(way: Cells) -> tuple[int, int]:
        head = [cell for row in islice(way.values(), _HEAD) for cell in row[:_HEAD]]
        numbers = [number for number in map(parse_number, head) if number is not None]
        return sum(map(is_step, numbers)) + sum(bool(names.find(cell)[0]) for cell in head), len(numbers)

    cells = max(map(cells.split_at, (cells.separator.strip() or ";") + ";\t,|:= "), key=fit)
    rows = dict(cells)
    long_rows = [row for row in rows.values() if len(row) > max(2, len(rows))]
    if any(all(is_step(parse_number(cell)) for cell in row[1:]) for row in long_rows):
        # Each record has a column, in place of a row.
        rows = dict(enumerate(map(list, zip_longest(*rows.values(), fillvalue="")), 1))
        cells = Cells(cells.path, rows)
    lines = [
        line
        for line, row in rows.items()
        if not is_remark(cells.text(line))
        and any(parse_number(cell) is not None or names.find(cell)[0] for cell in row)
    ]
    width = Counter(len(rows[line]) for line in lines).most_common(1)[0][0] if lines else 0
    lines = [line for line in lines if len(rows[line]) == width]
    # A title may pass for the first row.
    above = [line for line in islice(rows, _HEAD) if lines and line < lines[:2][-1] and line != lines[0]]
    for line in reversed(above):
        is_headings = any(kind.match(cell[:200]) for cell in rows[line] for kind in (_STEP, _UNITS, _FILE))
        if is_headings and len(rows[line]) >= width:
            table = table_under(cells, line)
            if cells.separator != " " or len(table.headings) == width:
                return table
    return Table(cells, lines, rows[above[-1]] if above and len(rows[above[-1]]) == width else [""] * width)


def _json_cells(path: Path) -> Cells | None:
    """The cells of a JSON file of values, lists or objects, by name or in order; None for any other file."""
    with suppress(ValueError, TypeError, AttributeError, RecursionError):
        content = None if holds_cells(path) else json.loads(read_text(path))
        while isinstance(content, dict):  # the list may be an object's only part that is no plain value
            inner = [part for part in content.values() if isinstance(part, dict | list)]
            if len(inner) != 1:
                break
            content = inner[0]
        if isinstance(content, dict | list):
            import pandas

            is_named = isinstance(content, dict)
            frame = (
                pandas.DataFrame.from_dict(content, orient="index") if is_named else pandas.DataFrame(content)
            )
            return cells_of_text(path, frame.to_csv(index=is_named, header=frame.columns.dtype != int))
    return None


def _headed(table: Table, kind: re.Pattern[str]) -> list[int]:
    return [column for column, heading in enumerate(table.headings) if kind.match(heading[:200])]


def columns_of(table: Table, test: Callable[[float], bool]) -> list[int]:
    """The columns in which most rows hold a number that passes `test`."""
    return [
        column
        for column in range(len(table.headings))
        if 2 * sum(map(test, _numbers(table, column))) > len(table.rows)
    ]


def _numbers(table: Table, column: int) -> list[float]:
    return [number for row in table.rows.values() if (number := parse_number(row[column])) is not None]


def is_step(number: float | None) -> bool:
    return number is not None and SHORTEST_STEP <= number <= LONGEST_STEP
