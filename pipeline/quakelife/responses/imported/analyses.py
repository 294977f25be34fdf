"""The one long table of analyses, from a user's table in any layout."""

import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.messages import InputError, notify
from quakelife.hazard.measures import find_measure
from quakelife.io.cells import parse_number
from quakelife.io.table import Table, plain
from quakelife.io.units import ACCELERATION_UNITS, acceleration_scale, heading_units, in_percent
from quakelife.responses.imported.layouts import CONVERGED, FRACTILE, SUMMARY, Layout, warn_of_unused
from quakelife.responses.imported.settings import NUMBERS, ResponsesTable

_YES = {"yes", "y", "true", "t", "x", "*", "✓", "✔"}
_NO = {"no", "n", "false", "f"}
_FINE = re.compile("|-|ok|completed|converged|success(ful)?|non?collapse|stable")
_COLLAPSED = re.compile("collapsed?|c|unstable|inf(inity)?|∞")
_BROKEN = re.compile("fail(ed|ure)|no[nt]converged|nonconvergence|diverged|crashed|timedout")
_SINGLE = ("collapse", "status", "initial_state")  # of which only the first column is read
_LIKELY_G = 50.0
_MOST_FALLS = 0.1  # of the steps along one record's curve; a cloud's demand falls in nearly half


@dataclass(frozen=True, eq=False)
class Analyses:
    """One entry for each analysis."""

    path: Path
    headings: dict[str, str]
    """The heading of each column, by the study's key."""
    lines: IntArray
    numbers: dict[str, FloatArray]
    """By the study's key. Intensities are in g. A demand is infinite if its cell says collapse, and NaN if empty."""
    words: dict[str, list[tuple[str, ...]]]
    """The cells that name each one's record, storey and initial_state, where the table has them."""
    collapsed: BoolArray
    lost: BoolArray
    """The analysis broke off, and is not called a collapse."""

    def __getitem__(self, rows: IntArray) -> Self:
        return replace(
            self,
            lines=self.lines[rows],
            numbers={key: values[rows] for key, values in self.numbers.items()},
            words={key: [cells[row] for row in rows] for key, cells in self.words.items()},
            collapsed=self.collapsed[rows],
            lost=self.lost[rows],
        )

    def refuse(self, rows: BoolArray, fault: str) -> None:
        if rows.any():
            more = f" (and {rows.sum() - 1} more)" if rows.sum() > 1 else ""
            raise InputError(f"{self.path}, line {self.lines[rows.argmax()]}{more}: {fault}")


def read_analyses(layout: Layout, keys: ResponsesTable) -> Analyses:
    table = without_summaries(layout.table, layout.blocks[0].get("record", []))
    read = (found[: 1 if key in _SINGLE else None] for block in layout.blocks for key, found in block.items())
    warn_of_unused(table, used := set(chain(*read)))
    analyses = _stacked(replace(layout, table=table), keys)
    if len(layout.blocks) > 1:
        # Where all of an analysis's cells are empty there was none, as past a curve's end.
        is_filled = ~np.isnan(analyses.numbers["intensity" if keys.kind == "cloud" else "demand"])
        is_given, analysis = is_filled | analyses.collapsed | analyses.lost, _analysis_numbers(analyses)
        analyses = analyses[np.flatnonzero(np.bincount(analysis, is_given)[analysis])]
    if not len(analyses.lines):
        raise InputError(f"{table.path}: lists no analyses. Give each a row below the headings.")
    if "storey" in analyses.words:
        analyses = _worst_storeys(analyses, is_declared=bool(keys.storey or layout.demand))
    if keys.layout != "rows":
        _check_rows_are_analyses(analyses, keys.kind, table, set(range(len(table.headings))) - used)
    return analyses


def scale_to_g(path: Path, heading: str, units: str | None, section: str) -> float:
    """The factor that takes intensities to g, from their `heading` or the `intensity_units` of the `section`."""
    if (measure := find_measure(heading)) and not measure.is_acceleration:
        raise InputError(f"{path}: its intensity is {measure}. Give results in Sa, PGA or average Sa.")
    stated = heading_units(re.sub(r"\(t[^()]*\)", "", heading.lower()))  # Sa(T*) names a period
    scale, given = acceleration_scale(stated or ""), acceleration_scale(units or "")
    if scale and given and not math.isclose(scale, given):
        raise InputError(
            f"{path}: the intensity {heading!r} is in {stated}, but {section}.intensity_units is {units!r}. "
            "Remove that key, or correct the heading."
        )
    if known := scale or given:
        return known / ACCELERATION_UNITS["g"]
    fault = f"is in {stated}, which is no known unit of acceleration" if stated else "states no units"
    raise InputError(
        f"{path}: the intensity {heading!r} {fault}. Give intensity_units under [{section}], one of "
        f"{', '.join(ACCELERATION_UNITS)}, or put them in brackets after the heading."
    )


def numbered(keys: Iterable[Hashable]) -> IntArray:
    """A number for each distinct key, in the order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def without_summaries(table: Table, records: list[int]) -> Table:
    """Spreadsheets hold totals and means below the analyses, and the data of quakelife's figures hold fractiles."""
    is_ours = plain(table.headings[0]) in ("curve", "initialstate") and "curve" in map(plain, table.headings)
    lines = [
        line
        for line, row in table.rows.items()
        if not any(SUMMARY.fullmatch(row[column]) for column in (0, *records))
        and not (is_ours and any(map(FRACTILE.fullmatch, row[:2])))
    ]
    if not (left_out := len(table.lines) - len(lines)):
        return table
    notify("input.left_out", f"{table.path}: {left_out} row(s) of totals, means or fractiles are left out.")
    return replace(table, lines=lines)


def _stacked(layout: Layout, keys: ResponsesTable) -> Analyses:
    """The blocks, one below another."""
    table, blocks = layout.table, layout.blocks
    headings = {key: table.headings[found[0]] for key, found in blocks[0].items()}
    headings["demand"] = layout.demand or headings["demand"]
    numbers = {key: _numbers(layout, key, keys.intensity_units) for key in NUMBERS if key in headings}
    words: dict[str, list[tuple[str, ...]]] = {
        key: [tuple(row[n] for n in block[key]) for block in blocks for row in table.rows.values()]
        for key in ("record", "storey", "initial_state")
        if key in headings
    }
    if layout.records:
        words.setdefault("record", [(name,) for name in layout.records for _ in table.lines])
    if len(set(layout.records)) < len(layout.records):
        words.setdefault("storey", [(str(block),) for block in range(len(blocks)) for _ in table.lines])
    collapsed, lost = np.zeros((2, len(numbers["demand"])), bool)
    for key in headings.keys() & {"collapse", "status"}:
        places = [(line, block[key][0]) for block in blocks for line in table.lines]
        lost |= (marked := np.array([_is_marked(table, *place) for place in places], bool))
        is_said = [bool(_COLLAPSED.fullmatch(plain(table.rows[line][column]))) for line, column in places]
        collapsed |= marked & (key == "collapse" or np.array(is_said, bool))
    lines = np.tile(table.lines, len(blocks))
    return Analyses(table.path, headings, lines, numbers, words, collapsed, lost & ~collapsed)


def _numbers(layout: Layout, key: str, units: str | None) -> FloatArray:
    """The numbers under one key, from every block. Of several storeys' columns, the largest counts."""
    table, path, is_intensity = layout.table, layout.table.path, key.endswith("intensity")
    columns, places = np.unique([block[key] for block in layout.blocks], return_inverse=True)
    if len({in_percent(table.headings[column]) for column in columns}) > 1:
        raise InputError(f"{path}: only some columns of responses.{key} are in per cent. Give one unit.")
    if len(layout.blocks[0][key]) > 1 and not key.endswith("demand"):
        raise InputError(f"{path}: responses.{key} names several columns. Give the heading of one.")
    parsed, values = table.numbers(columns.tolist()), np.empty((len(columns), len(table.lines)))
    for place, column in enumerate(columns.tolist()):
        values[place] = [_number(table, line, column, row[place], key) for line, row in parsed.items()]
        if is_intensity:
            values[place] *= scale_to_g(path, table.headings[column], units, "responses")
    values = values[places.reshape(len(layout.blocks), -1)]  # by block, storey and row
    found = np.take_along_axis(values, _size(values).argmax(1, keepdims=True), 1).ravel()
    finite = found[np.isfinite(found)]
    if is_intensity and len(finite) and (middle := np.median(finite)) > _LIKELY_G:
        raise InputError(
            f"{path}: half the values of responses.{key} are over {middle:.3g} g, which is implausible. Correct "
            "their units in the heading, or in responses.intensity_units."
        )
    return found


def _number(table: Table, line: int, column: int, value: float | None, key: str) -> float:
    """The `value` that the table parsed; or else what a word means, or the largest in a list of storeys' demands."""
    if value is not None:
        return value
    cell = table.rows[line][column]
    if _COLLAPSED.fullmatch(plain(cell) or cell):
        return math.inf
    if plain(cell) in ("", "na", "nan", "none"):
        return math.nan
    # A comma between digits is a decimal mark if something else separates the list, and it has no points.
    has_decimal_commas = "." not in cell and re.search(r"\d,?[\s;|]+[-+]?\d", cell)
    listing = re.sub(r"(?<=\d),(?=\d)", ".", cell) if has_decimal_commas else cell
    parts = re.findall(r"[^\s,;|()\[\]{}]+", re.sub(r"np\.float\d+|array", "", listing))
    storeys = [number for number in map(parse_number, parts) if number is not None]
    is_list = cell[0] in "[({" or all("." in part for part in parts)
    may_be_decimal = re.search(r"\d,0\d|^\W0,\d+\W$", listing)  # as in [0,002]
    if key.endswith("demand") and is_list and len(storeys) == len(parts) and not may_be_decimal:
        return float(np.abs(storeys).max())
    raise InputError(
        f"{table.path}, line {line}: the column {table.headings[column]!r} holds {cell[:40]!r}. Give a number "
        "without units, a whole list of demands such as [0.01, 0.02], or for a collapse the word collapse."
    )


def _is_marked(table: Table, line: int, column: int) -> bool:
    """Whether the analysis collapsed or broke off. Under 'converged' and the like, that is a no."""
    heading, cell = table.headings[column], table.rows[line][column]
    number, word = parse_number(cell), plain(cell) or cell
    if word == "nc":  # no collapse, or no convergence
        return not re.search("collaps", heading, re.I)
    if any(words.fullmatch(word) for words in (_FINE, _COLLAPSED, _BROKEN)):
        return not _FINE.fullmatch(word)
    if not (word in _YES | _NO or (number is not None and not math.isnan(number))):
        raise InputError(
            f"{table.path}, line {line}: the column {heading!r} holds {cell[:40]!r}. Write completed, collapse, or "
            "failed for an analysis that broke off."
        )
    return (word in _YES or bool(number)) != bool(re.fullmatch(CONVERGED, plain(heading)))


def _size(demand: FloatArray) -> FloatArray:
    """To rank storeys by. An empty cell comes next to a collapse, since it may hide the largest demand."""
    return np.nan_to_num(np.abs(demand), nan=np.finfo(float).max, posinf=np.inf)


def _analysis_numbers(analyses: Analyses) -> IntArray:
    """The same number for rows of one record, initial state and intensity."""
    words = [cells for key, cells in analyses.words.items() if key != "storey"]
    levels = [np.nan_to_num(sa_g).tolist() for key, sa_g in analyses.numbers.items() if "intensity" in key]
    return numbered(zip(*words, *levels, strict=True))


def _worst_storeys(rows: Analyses, is_declared: bool) -> Analyses:
    """One entry from each analysis's rows, with the largest of their demands."""
    analysis = _analysis_numbers(rows)
    count = np.bincount(analysis)
    if count.mean() <= (1 if is_declared else 1.2):  # the column says which storey moved most
        return rows
    if "energy" in rows.numbers:
        raise InputError(
            f"{rows.path}: has a row for each storey. Give each pair one, with its whole energy."
        )
    place = numbered(zip(analysis.tolist(), rows.words["storey"], strict=True))
    rows.refuse(
        np.bincount(place)[place] > 1,
        f"has one {rows.headings.get('storey')!r} twice for one record and intensity. Under [responses], list the "
        "columns that tell analyses apart in record, and those that tell their parts apart in storey. If each row "
        'is a whole analysis, give layout = "rows".',
    )

    def worst(demand: FloatArray) -> IntArray:
        return np.lexsort((_size(demand), analysis))[count.cumsum() - 1]

    whole = rows[worst(rows.numbers["demand"])]
    if (first := rows.numbers.get("first_demand")) is not None:
        whole.numbers["first_demand"] = first[worst(first)]
    collapsed, lost = (np.bincount(analysis, marks) > 0 for marks in (rows.collapsed, rows.lost))
    whole.refuse(
        (count < np.median(count)) & ~(collapsed | lost | np.isinf(whole.numbers["demand"])),
        "its analysis has rows for fewer storeys than the others, and may lack its largest demand. Add the missing "
        "rows, or correct a mistyped name in them.",
    )
    return replace(whole, collapsed=collapsed, lost=lost & ~collapsed)


def _check_rows_are_analyses(analyses: Analyses, kind: str, table: Table, unused: set[int]) -> None:
    """Refuse rows that look like the storeys of analyses, or like the curve of one record."""
    if "first_demand" in analyses.numbers or "initial_state" in analyses.words:
        return
    if "record" in analyses.words:
        has_parts = _analysis_numbers(analyses).max() + 1 <= len(analyses.lines) / 2
    else:
        has_parts = any(_divides_evenly(table, n, analyses.numbers["intensity"], kind) for n in unused)
    if has_parts and kind != "ida":
        raise InputError(
            f"{analyses.path}: seems to have each record several times at one intensity. If those rows are parts of "
            "one analysis, name their column with responses.storey, and the records' with responses.record. If each "
            'is an analysis, give layout = "rows".'
        )
    demand = np.abs(analyses.numbers["demand"])
    demand, steps = demand[~np.isnan(demand)], np.diff(analyses.numbers["intensity"][~np.isnan(demand)])
    if "record" in analyses.words or len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return
    falls = demand[1:] < demand[:-1] if steps[0] > 0 else demand[1:] > demand[:-1]
    if falls.mean() <= _MOST_FALLS or np.allclose(steps, steps[0], rtol=0.01):
        raise InputError(
            f"{analyses.path}: {analyses.headings['demand']!r} follows the intensity row by row, like the curve of "
            "one record. One is too few, since failure depends on the scatter between records: add others. Or, "
            'under [responses], give layout = "columns" if each record has a column, or "blocks" if it has two; '
            'analyses if the rows count collapses; or layout = "rows" if each row of a cloud is another record.'
        )


def _divides_evenly(table: Table, column: int, sa_g: FloatArray, kind: str) -> bool:
    """Whether a column divides the rows of each intensity into equal groups, as storeys would."""
    cells = [row[column] for row in table.rows.values()]
    counts, levels = np.bincount(numbered(zip(sa_g.tolist(), cells, strict=True))), len(np.unique(sa_g))
    is_even = len(counts) > 1.5 * levels and (counts == np.median(counts)).mean() > 0.75
    return bool(is_even and (np.median(counts) > 1 or (kind == "cloud" and len(set(cells)) < levels)))
