"""A table with a row for each record: its file, its step, and perhaps its units. II-DAP's has no headings."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import Notice, collect_notices, notify, pass_on
from quakelife.io.archive import without_sheet
from quakelife.io.labels import acceleration_scale
from quakelife.io.named_table import Headings, NamedTable, find_headings, table_under
from quakelife.io.rows import parse_number
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.wording import (
    COUNT_WORDS,
    LOOSE_STEP_WORDS,
    RATE_WORDS,
    STEP_WORDS,
    in_seconds,
)
from quakelife.records.lists.bare import STEPS
from quakelife.records.lists.listed import (
    Doubtful,
    Listed,
    Names,
    StepList,
    are_like_steps,
    are_usual_steps,
    file_name,
)
from quakelife.records.options import KNOWN_UNITS, check_step

HEAD_LINES = 20

_STEP = re.compile(
    rf"(?:(?:record|gm)[ _]?)?(?:{STEP_WORDS}|{LOOSE_STEP_WORDS}|(?P<rate>{RATE_WORDS}|fs))"
    r"(?:[ _]?(?:h?\d|[xy]|\(dt\)|dt|of (?:the )?record))?"
    r"(?:[ _(\[,]+(?:in )?(?P<unit>ms|s|secs?|seg|seconds|hz)\.?[)\]]?)?",
    re.I,
)
_UNITS = re.compile(r"(?:acc\w*[ _]?)?(?:units?|unidad(?:es)?|unità)(?:[ _(\[]+acc\w*[)\]]?)?", re.I)
_COUNT = re.compile(rf"{COUNT_WORDS}|samples|points|steps", re.I)
_DIRECTION = re.compile(r"comp(?:onent)?|dir(?:ection)?|orientation", re.I)
_FILE = re.compile(r"(?:(?:file|path|name|record|gm|ground|motion|id)s?[ _]?)+", re.I)
_SCALE = re.compile(r"scal|factor|\bsf", re.I)
_EXTENSION = re.compile(r"\S\.[a-z]\w{0,4}$", re.I)
_LOOSE_STEP = re.compile(rf"{LOOSE_STEP_WORDS}|fs", re.I)  # also a count, a displacement or a scale factor
_II_DAP = re.compile(r"gm[ _-]?data", re.I)
# Unlike 'weights' or 'PGA', these words leave open that the numbers are steps.
_NO_OTHER_QUANTITY = re.compile(
    rf"(?:[\W\d_]|{LOOSE_STEP_WORDS}|(?:gmr?|ground|motion|record|file|name|list|suite|data|info|value)s?"
    r"|valore?|^[a-z]$)*+",
    re.I,
)


@dataclass(frozen=True)
class _Columns:
    names: list[int]
    steps: list[int]
    units: list[int]


class TableList(StepList):
    def __init__(self, path: Path, lines: list[str], headings: Headings, columns: _Columns) -> None:
        super().__init__(path, [without_sheet(path)])
        self._lines, self._headings, self._columns = lines, headings, columns
        self.gives_steps = bool(columns.steps)

    def of(self, record: Path) -> list[Listed]:
        names, remarks = self._read
        with collect_notices() as missing:
            found = names.of(record)
        if found:
            pass_on((*remarks, *missing))
        return found

    def remedy(self, record: Path) -> str:
        return f"Give {record.name} a row there, with its step"

    @cached_property
    def _read(self) -> tuple[Names, list[Notice]]:
        with collect_notices() as remarks:
            table = table_under(self.path, self._lines, self._headings)
            if not any(table.headings) and self._headings.start:
                raise InputError(
                    f"{self.path}: seems to list the records' steps, but no heading says so. Head their column "
                    "'dt', and that of the names 'file'; or move this file away."
                )
            if not any(table.headings) and len(self._columns.steps) > 1:
                raise InputError(
                    f"{self.path}: has several columns that may be the records' steps. Add a line of headings, "
                    "with 'file' and 'dt' among them."
                )
            counts, directions = (_headed(table.headings, kind)[:1] for kind in (_COUNT, _DIRECTION))
            counts = [column for column in counts if column not in self._columns.steps]
            names = Names(self.path, _entries(table, self._columns, counts, directions))
            used = [*self._columns.names, *self._columns.steps, *self._columns.units, *counts, *directions]
            if unused := ", ".join(table.unused(used)):
                scales = " No scale factor is applied: records are read as they are." * bool(
                    _SCALE.search(unused)
                )
                notify(
                    "unused.column",
                    f"{self.path}: gives the records' steps, and these are not used: {unused}.{scales}",
                )
        return names, remarks


def table_list(path: Path, lines: list[str], present: set[str]) -> StepList | None:
    """The list in the `lines` of `path`, if it is one. `present` has the names of the files beside it."""
    return _with_headings(path, lines, present) or _without_headings(path, lines, present)


def _with_headings(path: Path, lines: list[str], present: set[str]) -> StepList | None:
    headings = find_headings(
        lines[:HEAD_LINES], lambda cell: any(kind.fullmatch(cell) for kind in (_STEP, _UNITS, _FILE))
    )
    if headings is None or any(parse_number(cell) is not None for cell in headings.cells):
        return None
    cells = headings.cells
    steps, units = _headed(cells, _STEP), _headed(cells, _UNITS)[:1]
    labelled = [column for column in steps if not _LOOSE_STEP.fullmatch(cells[column])]
    steps = labelled or steps
    if not (steps or (units and len(cells) == 2)):
        return None
    rows = _first_rows(path, lines, headings)
    if headings.separator == " " and not any(parse_number(row[column]) for row in rows for column in steps):
        return None  # a sentence
    others = [column for column in range(len(cells)) if column not in (*steps, *units)]
    names = _name_columns(rows, others, present)
    if not names and labelled:
        names = _headed(cells, _FILE)[:1]
    # A record may give its own name and step above its samples, or beside each.
    is_record = len(rows) > 3 and (
        all(sum(map(bool, row)) == 1 and parse_number(row[0]) is not None for row in rows[1:])
        or len({row[column] for row in rows for column in names}) == 1
    )
    if is_record or not names:
        return None
    if steps and not labelled:
        is_rate = cells[steps[0]].lower() == "fs"
        values = [str(in_seconds(parse_number(row[steps[0]]) or 0, "", is_rate)) for row in rows]
        if not (are_usual_steps(values) or (cells[steps[0]].lower() == "step" and are_like_steps(values))):
            return None if cells[steps[0]].lower() == "steps" else Doubtful(path, names_files=True)
    return TableList(path, lines, headings, _Columns(names, steps, units))


def _without_headings(path: Path, lines: list[str], present: set[str]) -> StepList | None:
    split = [re.findall(r'[^\s,;"]+', line) for line in lines[:HEAD_LINES]]
    is_row = (len(own) > 1 and any(file_name(word) in present for word in own[:2]) for own in split)
    is_numeric = (bool(re.search(r"(?<![\d.])0?[.,]\d", line)) for line in lines[:HEAD_LINES])
    start = next((index for index, signs in enumerate(zip(is_row, is_numeric, strict=True)) if any(signs)), 0)
    for separator in "\t;, ":
        *above, first = (line.split(separator.strip(" ") or None) for line in lines[: start + 1])
        has_headings = any(sum(map(bool, cells)) == len(first) for cells in above)
        headings = Headings([""] * len(first), separator, int(has_headings), start)
        rows = _first_rows(path, lines, headings)
        columns = dict(enumerate(zip(*rows, strict=True)))
        texts = [
            column for column, cells in columns.items() if all(parse_number(cell) is None for cell in cells)
        ]
        names = _name_columns(rows, texts, present)
        steps = [column for column, cells in columns.items() if are_like_steps(cells)]
        units = [column for column in texts if all(map(acceleration_scale, columns[column]))]
        if (
            names
            and steps
            and 2 * len(rows) >= sum(bool(line.strip()) for line in lines[start:][:HEAD_LINES])
        ):
            heads = [cells for cells in (*above, first) if len(cells) == len(first)]
            said = [
                cells[column] for cells in heads for column in steps if parse_number(cells[column]) is None
            ]
            if not _is_recognised(without_sheet(path).stem, said, [columns[column] for column in steps]):
                return Doubtful(path, names_files=True)
            return TableList(path, lines, headings, _Columns(names, steps, units[:1]))
    return None


def _is_recognised(name: str, headings: list[str], columns: list[tuple[str, ...]]) -> bool:
    """Whether numbers that no heading calls steps are steps: weights, drifts and scale factors look the same."""
    if _II_DAP.fullmatch(name) or STEPS.search(name):
        return True
    return all(map(_NO_OTHER_QUANTITY.fullmatch, [name, *headings])) and any(map(are_usual_steps, columns))


def _first_rows(path: Path, lines: list[str], headings: Headings) -> list[list[str]]:
    """Without faulty ones, which are refused when the list is asked."""
    rows: list[list[str]] = []
    for line in lines[headings.end : headings.end + HEAD_LINES]:
        with suppress(InputError):
            rows += table_under(path, [line], replace(headings, end=0)).rows.values()
    return rows


def _headed(headings: list[str], kind: re.Pattern[str]) -> list[int]:
    return [column for column, heading in enumerate(headings) if kind.fullmatch(heading)]


def _name_columns(rows: list[list[str]], columns: list[int], present: set[str]) -> list[int]:
    """Those with extensions are surest: a bare number may be a file's name by chance."""
    with_extension = [column for column in columns if any(_EXTENSION.search(row[column]) for row in rows)]
    hits = {column: sum(file_name(row[column]) in present for row in rows) for column in columns}
    best = max(hits, key=lambda column: (hits[column], column), default=0)
    return with_extension or ([best] if hits.get(best) else [])


def _entries(table: NamedTable, columns: _Columns, counts: list[int], directions: list[int]) -> list[Listed]:
    entries = []
    numbers = table.numbers([*columns.steps, *counts])
    for line, row in table.rows.items():
        place = f"{table.path}, line {line}"
        steps = [
            _step(place, row[column], value, table.headings[column])
            for column, value in zip(columns.steps, numbers[line], strict=False)
        ]
        units = next((row[column] for column in columns.units if row[column]), None)
        if units and not acceleration_scale(units):
            raise InputError(f"{place}: gives unknown units, {units!r}. Write one of {KNOWN_UNITS}.")
        count = numbers[line][-1] if counts else None
        for index, column in enumerate(columns.names):
            vertical = any(map(is_vertical, [table.headings[column], *(row[own] for own in directions)]))
            for step in [steps[index]] if len(steps) == len(columns.names) else steps or [None]:
                if row[column]:
                    whole = int(count) if count and count.is_integer() else None
                    entries.append(Listed(row[column], step, units, whole, vertical=vertical))
    return entries


def _step(place: str, cell: str, value: float | None, heading: str) -> float | None:
    if not cell:
        return None
    if value is None:
        raise InputError(f"{place}: the step is {cell!r}. Give a number alone, in seconds.")
    if match := _STEP.fullmatch(heading):
        value = in_seconds(value, match["unit"] or "", bool(match["rate"]))
    check_step(value, f"{place}: the step")
    return value
