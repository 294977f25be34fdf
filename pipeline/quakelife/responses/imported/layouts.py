"""Where a table of responses has its analyses. Each layout is a list of blocks, which stack into one long table."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from quakelife.common.messages import SLIGHT, InputError, listed, notify
from quakelife.io.cells import Cells, parse_number, read_cells
from quakelife.io.table import Table, find_headings, plain, read_table, table_under
from quakelife.io.units import heading_units, words
from quakelife.responses.imported.settings import ResponsesTable

CONVERGED = "(is|has|if)?(converged|finish(ed)?)|convergence"
SUMMARY = re.compile(r"((grand )?total|sum|mean|average|median|st(d|dev)|m(in|ax)(imum)?|percentile):?", re.I)
FRACTILE = re.compile(r"\d+ ?%")

_RECORD = "(?:eq|gm)?(?:record|rec|gm|gmr|groundmotion|motion|earthquake|eq)(?:name|id|no|number|file)?|rsn"
USUAL = {  # plain headings that need no key
    "record": _RECORD,
    "storey": "(storey|story|floor)(id|no|number|level)?",
    "collapse": "(is|has)?collapsed?(flag)?(01|10|yn|yesno)?",
    "initial_state": "initial(state|damagestate|ds)",
    "status": f"status|convindex|{CONVERGED}",
}
_DIRECTION = re.compile(r"(?<![a-z])((dir(ection)?|comp(onent)?|h)[\W_]*\d|[xy]|ns|ew|f[np])(?![a-z])", re.I)
_BLOCKS = 'layout = "blocks", with every block\'s columns, as in intensity = "*Sa (g)" and demand = "*drift"'
_PACT = ["intensity", "demandtype", "floor", "dir"]

Block = dict[str, list[int]]
"""By the study's key, the columns that give an analysis or a storey in each row. Several demands are storeys."""


@dataclass(frozen=True)
class Layout:
    table: Table
    blocks: list[Block]
    records: Sequence[str] = ()
    """The record of each block, if there are several; its storeys repeat it. A column of records overrules it."""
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
        raise InputError(f"{path}: responses.intensity names one column. Give {_BLOCKS}.")
    if len(columns["demand"]) > len(keys.demand) and not re.search("[*:]", "".join(keys.demand)):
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
    """The headings in a range A:B, or that match: as typed, with * for any text, in any case, or without units."""
    first, _, last = typed.partition(":")
    if typed not in headings and first in headings and last in headings:
        return [n for n in range(headings.index(first), headings.index(last) + 1) if headings[n]]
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
    if keys.layout == "columns" and keys.storey and re.search(_storeys(keys), "\t".join(table.headings)):
        del named["storey"]  # it is a part of the records' headings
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


def _storeys(keys: ResponsesTable) -> str:
    """The pattern of a storey within a heading."""
    return rf"(?i)({'|'.join(map(re.escape, keys.storey or ())) or 'storey|story|floor'})[\W_]*\d+"


def _stem(heading: str) -> str:
    return re.sub(r"\d+", "", plain(heading))


def _alike(table: Table, column: int) -> list[int]:
    """The columns whose headings differ from this one's only in their numbers."""
    stem = _stem(table.headings[column])
    return [other for other, heading in enumerate(table.headings) if heading and _stem(heading) == stem]


def _record_columns(table: Table, columns: Block, keys: ResponsesTable) -> list[int]:
    """The columns of demands, if they are records': those that the study names, or else that are headed alike."""
    named = columns["demand"]
    alike = _alike(table, named[0]) if len(named) == 1 else named
    taken = {n for key in columns.keys() - {"demand"} for n in columns[key] + _alike(table, columns[key][0])}
    others = [column for column, heading in enumerate(table.headings) if heading and column not in taken]
    matches = {n: re.match(rf"(?:{_RECORD})(\d+)", plain(table.headings[n])) for n in others}
    numbers = {column: found[1] for column, found in matches.items() if found}
    are_numbered = len(alike) > 2 and {numbers.get(column) for column in alike} == set(numbers.values())
    is_declared = keys.layout == "columns" or (keys.layout and len(named) > 1 == len(columns["intensity"]))
    if not is_declared and (not are_numbered or keys.first_demand or "record" in columns):
        return []
    if "record" in columns or len(others) < 2:
        raise InputError(f"{table.path}: has no column for each of several records. Remove responses.layout.")
    found = named if len(named) > 1 else list(numbers or _column_names(table, others))
    if len(named) < 2 and (len(found) < 2 or found != _alike(table, (named or found)[0])):
        raise InputError(
            f"{table.path}: its headings do not show which columns are records. Give them all, and no others, in "
            'responses.demand: as a list, a pattern such as "GM*", or a range such as "Kobe:Landers".'
        )
    return found


def _column_names(table: Table, columns: list[int]) -> dict[int, str]:
    """A distinct name for each of the `columns`, but for those of means and fractiles."""
    above = headings_above(table)
    choices = (table.headings, above, [" ".join(pair) for pair in zip(above, table.headings, strict=False)])
    row = next((row for row in choices if len({row[n] for n in columns}) == len(columns)), None)
    names = {column: row[column] if row else str(place) for place, column in enumerate(columns, 1)}
    shared = set.intersection(*map(words, names.values()))  # such as the max of "max drift"
    summaries = {name for name in names.values() if any(map(SUMMARY.fullmatch, words(name) - shared))}
    return {n: name for n, name in names.items() if not (name in summaries or FRACTILE.fullmatch(name))}


def _by_record(table: Table, columns: Block, demands: list[int], keys: ResponsesTable) -> Layout:
    """The layout with columns of demands for each record, which may have its column of intensities too."""
    span = " to ".join(table.headings[demands[end]] for end in (0, -1))
    if len(alike := _alike(table, columns["intensity"][0])) == len(demands):
        columns["intensity"] = alike
    layout = _side_by_side(table, columns | {"demand": demands}, is_certain=True)
    records = [re.sub(f"{_storeys(keys)}|roof", "", name) for name in layout.records]
    # A word of the intensity's heading that recurs, but not in every demand's, marks the records' own intensities.
    marks = words(table.headings[alike[0]]) - set.intersection(*(words(table.headings[n]) for n in demands))
    marked = sum(bool(words(heading) & marks - {"g", "m", "cm", "s"}) for heading in table.headings)
    if len(columns["intensity"]) == 1 and marked > max(2, len(set(records)) / 2):
        raise InputError(f"{table.path}: each record seems to have its own intensities. Give {_BLOCKS}.")
    if len(set(records)) < 2 or (keys.layout != "blocks" and _have_parts(records)):
        raise InputError(
            f"{table.path}: {span} seem to be several columns for a record. If those are storeys, give "
            'layout = "columns" and the text before their numbers, as in storey = "drift". If they are other '
            'quantities, narrow responses.demand. If each is a record, give layout = "blocks".'
        )
    if keys.kind == "cloud" and len(columns["intensity"]) == 1:
        raise InputError(
            f'{table.path}: has a column for each record (layout = "columns"), and they share their intensities, '
            'so it is no cloud. Give kind = "ida" if each column is one record scaled up, or else "stripes".'
        )
    if keys.layout:
        notify("input.assumed", f"{table.path}: its {len(set(records))} records are {span}.", SLIGHT)
    return replace(layout, records=records, demand=span if columns["demand"] else keys.demand[0])


def _have_parts(names: Iterable[str]) -> bool:
    """Whether, directions apart, the names join each of several beginnings to each of several endings."""
    split = {tuple(re.findall(r"\d+|[^\W\d_]+", _DIRECTION.sub(" ", name))) for name in names}
    sizes = [(len({name[:-n] for name in split}), len({name[-n:] for name in split})) for n in range(1, 5)]
    return any(min(size) > 1 and len(split) > 0.75 * size[0] * size[1] for size in sizes)


def _side_by_side(table: Table, columns: Block, is_certain: bool) -> Layout:
    """A block for each column of demands, but for those of means and fractiles."""
    repeats, count = len(columns["intensity"]), len(columns["demand"])
    if not is_certain or repeats not in (1, count):
        raise InputError(
            f"{table.path}: has {repeats} column(s) of intensity and {count} of demand. Name one of each; or, for "
            f"blocks of one structure side by side, with as many of each, give {_BLOCKS}."
        )
    names = _column_names(table, columns["demand"])
    parts = {key: _by_block(table, key, found, count) for key, found in columns.items()}
    blocks = [{key: parts[key][n] for key in parts} for n in range(count) if columns["demand"][n] in names]
    return Layout(table, blocks or [columns], list(names.values()))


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
