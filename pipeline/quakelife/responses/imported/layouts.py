"""Where a table of responses has its analyses. Each layout is a list of blocks, which stack into one long table."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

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


@dataclass(frozen=True)
class Block:
    """The columns that give one analysis, or one storey of it, in each row."""

    columns: dict[str, list[int]]
    """By the study's key. Several columns of demands are storeys."""
    name: str = ""
    """The record, if no column names it."""


@dataclass(frozen=True)
class Layout:
    table: Table
    blocks: list[Block]
    demand: str = ""
    """What to call the demand, if no one column's heading does."""


def read_layout(path: Path, keys: ResponsesTable) -> Layout:
    cells = read_cells(path, words_matter=True)
    if keys.layout != "rows" and (pact := find_headings(cells, lambda cell: plain(cell) in _PACT)):
        corners = [
            (line, column) for line in cells if "#" in cells.text(line) for column in _corners(pact[0][line])
        ]
        if len(corners) == 2:
            return _pact(pact[0], corners, keys)
    named = [heading for headings in keys.headings.values() for heading in headings]
    table = read_table(
        path,
        lambda cell: any(_matching([cell], heading) for heading in named),
        f"[responses] names {listed([repr(heading) for heading in named])}.",
    )
    columns = _columns(table, keys)
    if keys.layout == "rows" or not (records := _record_columns(table, columns, keys)):
        return Layout(table, _blocks(table, columns, keys))
    first, last = (table.headings[records[end]] for end in (0, -1))
    label = f"{first} to {last}" if columns["demand"] else keys.demand[0]
    if len(alike := _alike(table, columns["intensity"][0])) == len(records):
        columns["intensity"] = alike
    return Layout(table, _blocks(table, columns | {"demand": records}, keys, are_records=True), label)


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


def _columns(table: Table, keys: ResponsesTable) -> dict[str, list[int]]:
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
        notify(
            "input.assumed",
            f"{table.path}: responses.record lists the storeys, but they are parts of one analysis.",
        )
        columns["record"] = [column for column in columns["record"] if column not in storeys]
        columns["storey"] = [*columns.get("storey", []), *storeys]
    return columns


def _stem(heading: str) -> str:
    return re.sub(r"\d+", "", plain(heading))


def _alike(table: Table, column: int) -> list[int]:
    """The columns whose headings differ from this one's only in their numbers."""
    stem = _stem(table.headings[column])
    return [other for other, heading in enumerate(table.headings) if heading and _stem(heading) == stem]


def _record_columns(table: Table, columns: dict[str, list[int]], keys: ResponsesTable) -> list[int]:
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
        raise InputError(
            f'{table.path}: has no column for each of several records. Remove layout = "columns".'
        )
    if are_numbered or len(named) > 1 or len(alike) > 2 / 3 * len(others):
        return alike
    notify(
        "input.assumed",
        f"{table.path}: each of its {len(others)} other columns is taken as a record's. If some are not, list the "
        "records' in responses.demand.",
    )
    return others


def _blocks(
    table: Table, columns: dict[str, list[int]], keys: ResponsesTable, are_records: bool = False
) -> list[Block]:
    """One block; or one for each column of demands, if those `are_records` or each has its column of intensities."""
    repeats, demands = len(columns["intensity"]), columns["demand"]
    is_certain = are_records or keys.layout == "blocks" or (keys.kind == "ida" and "record" not in columns)
    if (repeats > 1 and not (is_certain and repeats == len(demands))) or not demands:
        raise InputError(
            f"{table.path}: has {repeats} column(s) of intensity and {len(demands)} of demand. Name one of each; or, "
            'for blocks of one structure side by side, as many of each, as in "Sa*", with layout = "blocks".'
        )
    if repeats == 1 and not are_records:
        if keys.layout == "blocks":
            raise InputError(
                f'{table.path}: responses.intensity names one column. Name every block\'s, as in "Sa*".'
            )
        if len(demands) > len(keys.demand) and "*" not in "".join(keys.demand):
            raise InputError(
                f"{table.path}: has several columns {keys.demand[0]!r}. Give responses.demand the whole heading of "
                "one, or end it with * to take the largest."
            )
        return [Block(columns)]
    if keys.kind == "cloud" and repeats == 1:
        raise InputError(
            f'{table.path}: has a column for each record (layout = "columns"), and they share their intensities, '
            'so it is no cloud. Give kind = "ida" if each column is one record scaled up, or else "stripes".'
        )
    count, above = len(demands), headings_above(table)
    choices = ([row[column] for column in demands] for row in (table.headings, above))
    names = next((names for names in choices if len(set(names)) == count), map(str, range(1, count + 1)))
    parts = {key: _by_block(table, key, found, count) for key, found in columns.items()}
    return [
        Block({key: found[number] for key, found in parts.items()}, name)
        for number, name in enumerate(names)
        if not (SUMMARY.fullmatch(name) or FRACTILE.fullmatch(name))
    ] or [Block(columns)]


def _by_block(table: Table, key: str, columns: list[int], count: int) -> list[list[int]]:
    """Each block's part of the `columns`, if they repeat with the blocks. Otherwise the blocks share them."""
    if key in ("intensity", "demand"):
        return [[column] for column in columns] if len(columns) == count else [columns] * count
    repeats = [_alike(table, column) for column in {_stem(table.headings[n]): n for n in columns}.values()]
    return [
        [alike[number] for alike in repeats] if {*map(len, repeats)} == {count} else columns
        for number in range(count)
    ]


def _corners(row: list[str]) -> list[int]:
    """The columns at which one of PACT's blocks begins."""
    return [column for column, cell in enumerate(row) if plain(cell) == _PACT[0] and "#" in cell]


def _pact_block(cells: Cells, line: int, start: int) -> Table:
    end = start + len(list(takewhile(bool, cells[line][start:])))
    below = takewhile(lambda other: start not in _corners(cells[other]), (n for n in cells if n > line))
    rows = {other: row for other in (line, *below) if any(row := cells[other][start : end + 1])}
    return table_under(Cells(cells.path, rows), line)


def _pact(cells: Cells, corners: list[tuple[int, int]], keys: ResponsesTable) -> Layout:
    """PACT lists the intensities, in g, and then has a row for each demand, floor and direction at each."""
    levels, demands = (_pact_block(cells, *corner) for corner in corners)
    if [*map(plain, demands.headings[:4])] != _PACT or len(demands.headings) < 6:
        raise InputError(
            f"{cells.path}: looks like PACT's, but has no block headed Intensity #, Demand Type, Floor, Dir and a "
            "column for each record. Give its results of nonlinear analyses."
        )
    if others := sorted(keys.headings.keys() - {"intensity", "demand"}):
        raise InputError(
            f"{cells.path}: is PACT's, which has no column for responses.{others[0]}. Remove that key."
        )
    column = find_columns(levels, "responses.intensity", keys.intensity)[0]
    sa, heading = {parse_number(row[0]): row[column] for row in levels.rows.values()}, levels.headings[column]
    types = list(dict.fromkeys(row[1] for row in demands.rows.values()))
    chosen = [types[number] for typed in keys.demand for number in _matching(types, typed)]
    if not chosen:
        raise InputError(
            f"{cells.path}: has no such Demand Type. Give responses.demand as one of {listed(types)}."
        )
    warn_of_unused(levels, {0, column}, *(repr(name) for name in types if name not in chosen))
    kept = {line: row for line, row in demands.rows.items() if row[1] in chosen}
    rows = {line: [sa.get(parse_number(row[0]), ""), *row[1:]] for line, row in kept.items()}
    headings = [heading if heading_units(heading) else f"{heading} [g]", *demands.headings[1:]]
    blocks = [
        Block({"intensity": [0], "storey": [1, 2, 3], "demand": [record]}, headings[record])
        for record in range(4, len(headings))
    ]
    return Layout(Table(Cells(cells.path, rows), list(rows), headings), blocks, chosen[0])
