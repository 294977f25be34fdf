"""A list of time steps with a row for each record: which row is whose, and which column is the step."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from quakelife.common.messages import MODEST, InputError, notify
from quakelife.io.archive import identity, is_file, listing, read_bytes, without_sheet
from quakelife.io.cells import Cells, cells_of_text, holds_cells, is_remark, parse_number, read_cells
from quakelife.io.table import Table, table_under
from quakelife.io.text import read_text
from quakelife.io.units import acceleration_scale
from quakelife.io.workbook import sheets_in
from quakelife.records.formats import wording
from quakelife.records.formats.directions import is_vertical
from quakelife.records.options import KNOWN_UNITS, SHORTEST_STEP, check_step

# Also in camel case, as in GMTimeSteps. II-DAP calls its list GM Data.
STEPS_NAME = re.compile(rf"(?i:(?:(?<![a-z])|(?<=gm))(?:{wording.STEP_WORDS})|^steps$|^gm.?data$)(?![a-z])")
SUFFIXES = {"", ".csv", ".txt", ".tsv", ".dat", ".out", ".lst", ".list", ".prn", ".json", ".xlsx"}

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
_HEADING = re.compile("|".join(kind.pattern for kind in (_STEP, _UNITS, _FILE)), re.I)
# Unlike 'weights' or 'PGA', these words leave open only that small numbers are steps.
_NO_OTHER_QUANTITY = re.compile(
    r"(?:[\W\d_]|(?:all|gmr?|ground|motion|record|file|name|list|suite|set|data|info|step)s?)*+", re.I
)
_OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(?:(?:pg[avd]|p?s_?[avd]|cav|sf|hz)(?![a-z])|arias|peak|max|drift|disp|damping|period|freq|factor"
    rf"|weight|ratio|prob|{wording.NOT_CURRENT})|%|_g$|[(\[](?! *(?:in )?{wording.TIME_UNITS}|\d)",
    re.I,
)
_BARE_LIST = re.compile(r"(?:.{0,40}\n)?[\d\s.,;eE-]{3,20000}")
# EzGM and AutoSDA give each column a file: the start that their names share, and each ending's heading.
_SHARED_START = re.compile(r".*(?=_dts$)|gm(?=timesteps$)")
_COLUMN_FILES = {"_npts": "npts", "numpoints": "npts", "_durs": "durs", "_sf_used": "scale factors"}
_LARGEST_MB, _LARGEST_WORKBOOK_BYTES = 2, 250_000  # of a list that is not declared
_WRAPPER = re.compile(
    r"(?:ground.?)?motions|records|gms|suite|data|steps|dts", re.I
)  # a key around all the JSON
_WORD = re.compile(r"[a-z\d]+")
_LONGEST_UNHEADED_STEP = 0.05  # s
_HEAD = 100  # lines that show the shape

Rows = dict[int, list[tuple[int, Path]]]  # for each column of names, its records and the place of their rows


@dataclass(frozen=True)
class Listed:
    """What the list in `source` says of one `record`."""

    record: Path
    source: Path
    dt: float | None
    units: str | None = None
    count: int | None = None
    duration: float | None = None
    vertical: bool = False


class ListReader:
    """Reads lists of these `records`. Less must be evident in one that the user names, which `is_declared`."""

    def __init__(self, records: Sequence[Path], is_declared: bool = False) -> None:
        self.records, self.is_declared = records, is_declared
        self._first_words = {word for record in records for word in _WORD.findall(record.stem.casefold())[:1]}
        self._by_ending: dict[tuple[str, ...], dict[Path, None]] = defaultdict(dict)
        self._by_start: dict[str, list[Path]] = defaultdict(list)
        for record in records:
            for gap in re.finditer(r"[_ -]|$", record.stem):
                self._by_start[record.stem[: gap.start()].casefold()].append(record)
            *folders, name = (part.casefold() for part in record.absolute().parts)
            for parts in [*folders, name], [*folders, record.stem.casefold()], folders if is_declared else []:
                for start in range(len(parts)):
                    self._by_ending[tuple(parts[start:])][record] = None

    def may_be_list(self, path: Path) -> bool:
        """A quick look for a word of steps or a record's name, since every file near the records is asked."""
        with suppress(InputError):
            data = read_bytes(path, _LARGEST_MB) if path.suffix.lower() in SUFFIXES else b""
            if path.suffix.lower() == ".xlsx":
                return len(data) <= _LARGEST_WORKBOOK_BYTES
            text = data.replace(b"\0", b"").decode(errors="ignore")
            has_steps = text and (STEPS_NAME.search(path.stem) or STEPS_NAME.search(text[:1000]))
            has_steps = has_steps or _BARE_LIST.fullmatch(text)
            return bool(has_steps or self._first_words.intersection(_WORD.findall(text.casefold())))
        return False

    def expects_steps(self, path: Path) -> bool:
        return self.is_declared or bool(STEPS_NAME.search(path.stem))

    def tables(self, path: Path, beside: list[Path]) -> tuple[list[Path], list[Table]]:
        """The files of the list at `path`, and its table; a workbook has one on each sheet."""
        if self.expects_steps(path) and (joined := self._joined(path, beside)):
            return joined
        try:
            sheets = sheets_in(path) if path.suffix.lower() == ".xlsx" and holds_cells(path) else [path]
            found = [self._table(_json_cells(sheet) or _upright(read_cells(sheet))) for sheet in sheets]
            return [path], [table for table in found if table.rows]
        except InputError:
            if self.is_declared:
                raise
            return [], []

    def step_columns(self, table: Table) -> list[int]:
        """The columns headed as steps; or else the one that can only be them, in a file whose name allows it."""
        if headed := [column for column in _headed(table, _STEP) if _numbers(table, column)]:
            return headed
        if len(found := columns_of(table)) != 1:
            return []
        is_plain = _NO_OTHER_QUANTITY.fullmatch(f"{table.path.stem} {table.headings[found[0]]}")
        is_usual = found == columns_of(table, wording.is_usual_step)
        return found if self.expects_steps(table.path) or (is_plain and is_usual) else []

    def named_rows(self, table: Table, steps: list[int]) -> Rows:
        """The rows that name records. Every column of words may do so, but only the best column of numbers."""
        found, rank = {}, {}  # an index or a count may fit numbered files by chance
        for column, names in enumerate(zip(*table.rows.values(), strict=True)):
            if column not in steps and (places := self._places(names, without_sheet(table.path).parent)):
                found[column] = places
                rank[column] = not _numbers(table, column), len(places), column in _headed(table, _FILE)
        if self.is_declared and not found and len(steps) == 1:  # gm1 for gm1_x, or 953 under RSN for RSN953
            column, begun = [0, *_headed(table, _FILE)][-1], self._by_start
            for place, row in enumerate(table.rows.values()):
                name, heading = row[column].casefold(), table.headings[column].casefold()
                found.setdefault(column, []).extend((place, r) for r in begun[name] or begun[heading + name])
            return found if any(found.values()) else {}
        return {column: found[column] for column, fit in rank.items() if fit[0] or fit == max(rank.values())}

    def unnamed_rows(self, table: Table, steps: list[int], suites: list[list[Path]]) -> Rows:
        """The rows of a list without names, in the natural order of the first of `suites` that is as long."""
        count = len(table.rows)
        others = [_numbers(table, column) for column in range(len(table.headings)) if column not in steps]
        if any(len(numbers) < count or numbers != sorted(numbers) for numbers in others):
            return {}  # names or numbers of something else, in an order of their own
        for suite in (suite for suite in suites if len(suite) == count):
            # Files numbered from 1 are unambiguous, unless an alphabetical listing would put 10 before 2.
            numbers = [list(map(int, re.findall(r"\d+", file.stem))) for file in sorted(suite)]
            if self.is_declared or numbers == [[number + 1] for number in range(count)]:
                ordered = sorted(suite, key=_natural_order)
                notify(
                    "input.assumed",
                    f"{table.path}: names no records, so its steps are paired with them in natural order: "
                    f"{listing([f.name for f in ordered])}. If that is not its order, put each name before its step.",
                    MODEST,
                )
                return {steps[0]: list(enumerate(ordered))}
        is_one_for_all = self.is_declared and count == 1 and not others
        return {steps[0]: [(0, file) for file in suites[0]]} if is_one_for_all else {}

    def _find(self, written: str) -> tuple[int, list[Path]]:
        """How many last parts of a path fit, since it may be another computer's; and the records that they fit."""
        *folders, name = written.strip("'").replace("\\", "/").casefold().split("/")
        for last in [name, re.sub(r"\.[a-z]\w*$", "", name)] if self.is_declared else [name]:
            for start in range(max(0, len(folders) - 20), len(folders) + 1):
                if found := self._by_ending.get(ending := (*folders[start:], last)):
                    return len(ending), list(found)
        return 0, []

    def _places(self, names: Sequence[str], folder: Path) -> list[tuple[int, Path]]:
        """Each record, with the place of the names that fit it best in a list that lies in `folder`."""
        fits, best = [], Counter[Path]()
        for place, name in enumerate(names):
            parts, records = self._find(name)
            # A name that leads to a file is that file's, and not that of a namesake in another folder.
            if records and ("/" in name or not self.is_declared) and is_file(folder / name):
                records = [record for record in records if identity(record) == identity(folder / name)]
            for record in records:
                fits.append((place, record, parts))
                best[record] = max(best[record], parts)
        return [(place, record) for place, record, parts in fits if parts == best[record]]

    def _joined(self, path: Path, beside: list[Path]) -> tuple[list[Path], list[Table]] | None:
        """The files and the table of a list that has a file for each column, if any beside `path` holds names."""
        steps, shared = _lines(path), _SHARED_START.match(path.stem.casefold())
        # A single step may be that of one record, beside the names of others.
        if sum(parse_number(step) is not None for step in steps.values()) <= max(len(steps) / 2, not shared):
            return None
        start, headings = shared[0] if shared else "", {path: "dt"}
        others = (file for file in beside if file.suffix.lower() in SUFFIXES and file != path)
        for file in (file for file in others if not STEPS_NAME.search(file.stem)):
            stem = file.stem.casefold()
            if shared and stem.startswith(start) and stem[len(start) :] in _COLUMN_FILES:
                headings[file] = _COLUMN_FILES[stem[len(start) :]]
            elif stem.startswith(start) and any(self._find(line)[0] for line in _lines(file).values()):
                headings[file] = f"file {stem}"
        if not any(map(_FILE.match, headings.values())):
            return None
        columns = {file: _lines(file).values() for file in headings}
        for file in (file for file, column in columns.items() if len(column) != len(steps)):
            raise InputError(
                f"{path}: has {len(steps)} step(s), but {file.name} has {len(columns[file])} line(s). "
                "Give each record a line in both, in the same order."
            )
        rows = dict(zip(steps, map(list, zip(*columns.values(), strict=True)), strict=True))
        return list(headings), [Table(Cells(path, rows), list(steps), list(headings.values()))]

    def _table(self, cells: Cells) -> Table:
        """The rows that hold a name or a number, under any headings."""

        def fit(way: Cells) -> tuple[int, int]:
            head = [cell for row in islice(way.values(), _HEAD) for cell in row[:_HEAD]]
            numbers = [number for number in map(parse_number, head) if number is not None]
            return sum(map(_is_step, numbers)) + sum(bool(self._find(cell)[0]) for cell in head), len(numbers)

        cells = max(map(cells.split_at, (cells.separator.strip() or ";") + ";\t,|:= "), key=fit)
        rows = dict(cells)
        lines = [line for line in rows if not is_remark(cells.text(line))]
        lines = [n for n in lines if any(parse_number(c) is not None or self._find(c)[0] for c in rows[n])]
        width = Counter(len(rows[line]) for line in lines).most_common(1)[0][0] if lines else 0
        lines = [line for line in lines if len(rows[line]) == width]
        # A title may pass for the first row.
        above = [line for line in islice(rows, _HEAD) if lines and line < lines[:2][-1] and line != lines[0]]
        for line in reversed(above):
            if len(rows[line]) >= width and any(_HEADING.match(cell[:200]) for cell in rows[line]):
                table = table_under(cells, line)
                if cells.separator != " " or len(table.headings) == width:
                    return table
        headings = rows[above[-1]] if above else []
        return Table(cells, lines, headings if len(headings) == width else [""] * width)


def entries(table: Table, steps: list[int], rows: Rows) -> Iterator[Listed]:
    """What a table says of each record, given its columns of `steps`."""
    if not (rows and (steps or _headed(table, _UNITS))):
        return
    others = [next(iter(_headed(table, kind)), None) for kind in (_UNITS, _COUNT, _DURATION, _DIRECTION)]
    # Each component's column of names may have a column of steps.
    words = [column for column in range(len(table.headings)) if not _numbers(table, column)]
    paired = dict(zip(words, steps, strict=True)) if len(words) == len(steps) > 1 else {}
    if unused := ", ".join(table.unused([*rows, *paired, *steps, *(c for c in others if c is not None)])):
        notify(
            "unused.column",
            f"{table.path}: lists the records, and these are not used: {unused}. No scale factor is applied.",
        )
    for column in set(steps) - set(_headed(table, _STEP)):
        if not _NO_OTHER_QUANTITY.fullmatch(table.headings[column]) or len(table.headings) > len(words) + 1:
            taken = f"column {column + 1} ({table.headings[column] or 'no heading'}) is taken as the step"
            notify("input.assumed", f"{table.path}: {taken}. To be sure, head the steps 'dt'.", MODEST)
    for names, places in rows.items():
        columns = [paired[names]] if names in paired else steps
        for place, record in places:
            row, where = table.rows[table.lines[place]], f"{table.path}, line {table.lines[place]}"
            units, count, duration, direction = ("" if column is None else row[column] for column in others)
            if units and not acceleration_scale(units):
                raise InputError(f"{where}: gives unknown units, {units!r}. Write one of {KNOWN_UNITS}.")
            samples = int(count) if re.fullmatch(r"\d{1,9}", count) else None
            vertical = is_vertical(table.headings[names]) or is_vertical(direction)
            dts = [_step(where, row[column], table.headings[column]) for column in columns if row[column]]
            listed = Listed(record, table.path, None, units, samples, parse_number(duration), vertical)
            yield from [replace(listed, dt=dt) for dt in dts] or [listed]


def _natural_order(file: Path) -> list[int | str]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(file).casefold())]


def _upright(cells: Cells) -> Cells:
    """A single row of steps as a column; any other cells as they are."""
    row = [cell for row in cells.values() for cell in row if cell] if len(cells) == 1 else [""]
    is_row = all(_is_step(parse_number(cell) or 0) for cell in row)
    return cells_of_text(cells.path, "\n".join(row)) if is_row else cells


def _step(where: str, cell: str, heading: str) -> float:
    if (value := parse_number(cell)) is None:
        raise InputError(f"{where}: the step is {cell!r}. Give a number alone, in seconds.")
    if match := _STEP.match(heading):
        value = wording.in_seconds(value, match["unit"] or "", bool(match["rate"]))
    check_step(value, f"{where}: the step")
    return value


def _lines(file: Path) -> dict[int, str]:
    with suppress(InputError):
        cells = _upright(read_cells(file))
        return {line: cells.text(line).strip(" \t\"',;") for line in cells if not is_remark(cells.text(line))}
    return {}


def _json_cells(path: Path) -> Cells | None:
    """The cells of a JSON file of values, lists or objects, by name or in order; None for any other file."""
    with suppress(ValueError, TypeError, AttributeError, RecursionError):
        content = None if holds_cells(path) else json.loads(read_text(path))
        if isinstance(content, dict) and len(content) == 1 and _WRAPPER.fullmatch(key := next(iter(content))):
            content = content[key]
        if isinstance(content, dict | list):
            from pandas import DataFrame

            is_by_name = isinstance(content, dict) and not all(isinstance(v, list) for v in content.values())
            frame = DataFrame.from_dict(content, orient="index") if is_by_name else DataFrame(content)
            return cells_of_text(path, frame.to_csv(index=is_by_name, header=frame.columns.dtype != int))
    return None


def _headed(table: Table, kind: re.Pattern[str]) -> list[int]:
    return [column for column, heading in enumerate(table.headings) if kind.match(heading[:200])]


def _is_step(number: float) -> bool:
    return SHORTEST_STEP <= number <= _LONGEST_UNHEADED_STEP


def columns_of(table: Table, test: Callable[[float], bool] = _is_step) -> list[int]:
    """The columns in which most rows hold a number that passes `test`; by default, that could be a step."""
    labels = [heading or table.path.stem for heading in table.headings]
    columns = [column for column, label in enumerate(labels) if not _OTHER_QUANTITY.search(label)]
    return [column for column in columns if 2 * sum(map(test, _numbers(table, column))) > len(table.rows)]


def _numbers(table: Table, column: int) -> list[float]:
    return [number for row in table.rows.values() if (number := parse_number(row[column])) is not None]
