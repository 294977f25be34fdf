"""Where a table of responses has its analyses. Each layout is a list of blocks, which stack into one long table."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from quakelife.common.messages import InputError, listed, notify
from quakelife.io.cells import Cells, parse_number, read_cells
from quakelife.io.table import Table, find_headings, plain, read_table, table_under
from quakelife.io.units import heading_units
from quakelife.responses.imported.settings import ResponsesTable

CONVERGED = "(is|has|if)?(converged|finish(ed)?)|convergence"
SUMMARY = re.compile(r"((grand )?total|sum|mean|average|median|st(d|dev)|m(in|ax)(imum)?):?", re.I)
FRACTILE = re.compile(r"\d+ ?%")

_RECORD = "(?:eq|gm)?(?:record|rec|gm|gmr|groundmotion|motion|earthquake|eq)(?:name|id|no|number|file)?|rsn"
USUAL = {  # plain headings that need no key
    "record": _RECORD,
    "storey": "(storey|story|floor)(id|no|number|level)?",
    "collapse": "(is|has)?collapsed?(flag)?(01|10|yn|yesno)?",
    "initial_state": "initial(state|damagestate|ds)",
    "status": f"status|convindex|{CONVERGED}",
}
_PACT = ["intensity", "demandtype", "floor", "dir"]

Block = dict[str, list[int]]
"""By the study's key, the columns that give an analysis or a storey in each row. Several demands are storeys."""


@dataclass(frozen=True)
class Layout:
    table: Table
    blocks: list[Block]
    records: Sequence[str] = ()
    """The record of each block, if there are several. A column of records overrules it."""
    demand: str = ""
    """What to call the demand, if no one column's heading does."""


def read_layout(path: Path, keys: ResponsesTable) -> Layout:
    cells = read_cells(path, words_matter=True)
    if keys.layout != "rows" and (pact := _pact_blocks(cells)):
        return _pact(pact[0], pact[1], keys)
    named = [heading for headings in keys.headings.values() for heading in headings]
    wanted = f"[responses] names {listed([repr(heading) for heading in named])}."
    table = read_table(path, lambda cell: any(_matching([cell], heading) for heading in named), wanted)
    columns = _columns(table, keys)
    if keys.layout != "rows" and (records := _record_columns(table, columns, keys)):
        return _by_record(table, columns, records, keys)
    if len(columns["intensity"]) > 1:
        is_certain = keys.layout == "blocks" or (keys.kind == "ida" and "record" not in columns)
        return _side_by_side(table, columns, is_certain)
    if keys.layout == "blocks":
        raise InputError(f'{path}: responses.intensity names one column. Name every block\'s, as in "Sa*".')
    if len(columns["demand"]) > len(keys.demand) and "*" not in "".join(keys.demand):
        raise InputError(
            f"{path}: has several columns {keys.demand[0]!r}. Give responses.demand the whole heading of one, or end "
            "it with * to take the largest."
        )
    return Layout(table, [columns])


def find_columns(table: Table, key: str, heading: str) -> list[int]:
    """The columns that the `heading`, from the study's `key`, names. There is at least one."""
    if not (found := _matching(table.headings, heading)):
        raise InputError(
            f"{table.path}: has no column {heading!r}, which {key} names. Give the heading of one: "
            f"{', '.join(repr(other) for other in table.headings[:40] if other)}."
        )
    return found


def headed(table: Table, pattern: str) -> list[int]:
    """The columns whose `plain` headings match."""
    return [column for column, heading in enumerate(table.headings) if re.fullmatch(pattern, plain(heading))]


def unmerged(cells: Iterable[str]) -> list[str]:
    """Each empty cell filled with the one before it, which undoes how merged cells are saved."""
    last = ""
    return [last := cell or last for cell in cells]


def headings_above(table: Table) -> list[str]:
    above = table.cells[list(table.cells)[len(table.titles) - 1]] if table.titles else []
    return unmerged(above + [""] * len(table.headings))


def warn_of_unused(table: Table, used: Collection[int], *others: str) -> None:
    if unused := [*table.unused(used), *others]:
        notify("unused.column", f"{table.path}: no use is made of {listed(unused)}.")


def _matching(headings: Sequence[str], typed: str) -> list[int]:
    """The headings that match as typed, or else with * for any text, in any case and spacing, or without units."""
    pattern = re.compile(".*".join(map(re.escape, typed.split("*", 3))), re.I)
    for matches in (
        typed.__eq__,
        pattern.fullmatch,
        lambda heading: plain(heading) == plain(typed),
        lambda heading: plain(re.sub(r"[(\[][^()\[\]]*[)\]]$", "", heading)) == plain(typed),
    ):
        if found := [column for column, heading in enumerate(headings) if heading and matches(heading)]:
            return found
    return []


def _columns(table: Table, keys: ResponsesTable) -> Block:
    """By key, the columns that the study names or that have a usual heading."""
    named = keys.headings
    if keys.layout == "columns" and not _matching(table.headings, keys.demand[0]):
        named["demand"] = []  # it only names the quantity
    columns = {
        key: [column for typed in headings for column in find_columns(table, f"responses.{key}", typed)]
        for key, headings in named.items()
    }
    taken = {column for found in columns.values() for column in found}
    if len(taken) < sum(map(len, columns.values())):
        raise InputError(f"{table.path}: two keys of [responses] name one column. Give each its own.")
    usual = {key: [n for n in headed(table, pattern) if n not in taken] for key, pattern in USUAL.items()}
    if usual["record"]:  # an earthquake, its record and a direction together name a curve
        usual["record"] += [n for n in headed(table, "component|direction|polarity") if n not in taken]
    if keys.first_demand:
        del usual["initial_state"]
    if keys.layout == "rows":
        del usual["storey"]
    columns = {key: found for key, found in usual.items() if found} | columns
    storeys = [n for n in headed(table, USUAL["storey"]) if n in columns.get("record", [])[1:]]
    if storeys and keys.layout != "rows":
        notify("input.assumed", f"{table.path}: responses.record lists storeys, which are parts of analyses.")
        columns["record"] = [column for column in columns["record"] if column not in storeys]
        columns["storey"] = [*columns.get("storey", []), *storeys]
    return columns


def _stem(heading: str) -> str:
    return re.sub(r"\d+", "", plain(heading))


def _alike(table: Table, column: int) -> list[int]:
    """The columns whose headings differ from this one's only in their numbers."""
    stem = _stem(table.headings[column])
    return [other for other, heading in enumerate(table.headings) if heading and _stem(heading) == stem]


def _record_columns(table: Table, columns: Block, keys: ResponsesTable) -> list[int]:
    """The columns of demands, if each is a record's: as the study declares, or as headings such as GM1 show."""
    named = columns["demand"]
    alike = _alike(table, named[0]) if len(named) == 1 else named
    numbers = {
        column: found[1]
        for column, heading in enumerate(table.headings)
        if (found := re.match(rf"(?:{_RECORD})(\d+)", plain(heading)))
    }
    are_numbered = len(alike) > 2 and {numbers.get(column) for column in alike} == set(numbers.values())
    if keys.layout != "columns":
        return alike if are_numbered and not (keys.first_demand or "record" in columns) else []
    taken = {column for key in columns.keys() - {"demand"} for column in columns[key]}
    taken.update(_alike(table, columns["intensity"][0]))
    others = [column for column, heading in enumerate(table.headings) if heading and column not in taken]
    if "record" in columns or len(others) < 2:
        raise InputError(f"{table.path}: has no column for each of several records. Remove responses.layout.")
    if are_numbered or len(named) > 1 or len(alike) > 2 / 3 * len(others):
        return alike
    notify(
        "input.assumed",
        f"{table.path}: each of its {len(others)} other columns is taken as a record's. If some are not, list the "
        "records' in responses.demand.",
    )
    return others


def _by_record(table: Table, columns: Block, records: list[int], keys: ResponsesTable) -> Layout:
    """The layout with a column of demands for each record, which may have its column of intensities too."""
    first, last = (table.headings[records[end]] for end in (0, -1))
    label = f"{first} to {last}" if columns["demand"] else keys.demand[0]
    if len(alike := _alike(table, columns["intensity"][0])) == len(records):
        columns["intensity"] = alike
    if keys.kind == "cloud" and len(columns["intensity"]) == 1:
        raise InputError(
            f'{table.path}: has a column for each record (layout = "columns"), and they share their intensities, '
            'so it is no cloud. Give kind = "ida" if each column is one record scaled up, or else "stripes".'
        )
    return replace(_side_by_side(table, columns | {"demand": records}, is_certain=True), demand=label)


def _side_by_side(table: Table, columns: Block, is_certain: bool) -> Layout:
    """A block for each column of demands, but for those of means and fractiles."""
    repeats, count = len(columns["intensity"]), len(columns["demand"])
    if not is_certain or repeats not in (1, count):
        raise InputError(
            f"{table.path}: has {repeats} column(s) of intensity and {count} of demand. Name one of each; or, for "
            'blocks of one structure side by side, as many of each, as in "Sa*", with layout = "blocks".'
        )
    choices = ([row[n] for n in columns["demand"]] for row in (table.headings, headings_above(table)))
    names = next((names for names in choices if len(set(names)) == count), map(str, range(1, count + 1)))
    parts = {key: _by_block(table, key, found, count) for key, found in columns.items()}
    blocks = {
        name: {key: found[number] for key, found in parts.items()}
        for number, name in enumerate(names)
        if not (SUMMARY.fullmatch(name) or FRACTILE.fullmatch(name))
    }
    return Layout(table, list(blocks.values()) or [columns], list(blocks))


def _by_block(table: Table, key: str, columns: list[int], count: int) -> list[list[int]]:
    """Each block's part of the `columns`, if they repeat with the blocks. Otherwise the blocks share them."""
    repeats = [columns]
    if key not in ("intensity", "demand"):
        repeats = [_alike(table, n) for n in {_stem(table.headings[n]): n for n in columns}.values()]
    return np.transpose(repeats).tolist() if {*map(len, repeats)} == {count} else [columns] * count


def _pact_blocks(cells: Cells) -> list[Table]:
    """PACT's two tables, which begin with Intensity #, one below or beside the other. Nothing in any other file."""
    if not (found := find_headings(cells, lambda cell: plain(cell) in _PACT)):
        return []
    cells, tables = found[0], []
    corners = [
        (line, column)
        for line in cells
        if "#" in cells.text(line)
        for column, cell in enumerate(cells[line])
        if "#" in cell and plain(cell) == _PACT[0]
    ]
    for line, start in corners if len(corners) == 2 else []:
        end = start + len(list(takewhile(bool, cells[line][start:])))
        below = min((other for other, column in corners if other > line and column == start), default=np.inf)
        rows = {n: row for n in cells if line <= n < below and any(row := cells[n][start : end + 1])}
        tables.append(table_under(Cells(cells.path, rows), line))
    return tables


def _pact(levels: Table, demands: Table, keys: ResponsesTable) -> Layout:
    """PACT lists the intensities, in g, and then has a row for each demand, floor and direction at each."""
    path, types = levels.path, list(dict.fromkeys(row[1] for row in demands.rows.values() if row[1:]))
    if [*map(plain, demands.headings[:4])] != _PACT or len(demands.headings) < 6:
        raise InputError(
            f"{path}: looks like PACT's, but has no block headed Intensity #, Demand Type, Floor, Dir and a column "
            "for each record. Give its results of nonlinear analyses."
        )
    if others := sorted(keys.headings.keys() - {"intensity", "demand"}):
        raise InputError(f"{path}: PACT's table has no column for responses.{others[0]}. Remove that key.")
    if not (chosen := [types[number] for typed in keys.demand for number in _matching(types, typed)]):
        raise InputError(f"{path}: has no such Demand Type. Give responses.demand as one of {listed(types)}.")
    column = find_columns(levels, "responses.intensity", keys.intensity)[0]
    warn_of_unused(levels, {0, column}, *(repr(name) for name in types if name not in chosen))
    sa, heading = {parse_number(row[0]): row[column] for row in levels.rows.values()}, levels.headings[column]
    kept = {line: row for line, row in demands.rows.items() if row[1] in chosen}
    rows = {line: [sa.get(parse_number(row[0]), ""), *row[1:]] for line, row in kept.items()}
    headings = [heading if heading_units(heading) else f"{heading} [g]", *demands.headings[1:]]
    blocks = [{"intensity": [0], "storey": [1, 2, 3], "demand": [n]} for n in range(4, len(headings))]
    return Layout(Table(Cells(path, rows), list(rows), headings), blocks, headings[4:], chosen[0])
