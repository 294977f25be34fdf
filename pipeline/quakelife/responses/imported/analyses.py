"""A user's table of analyses, read by its headings."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.numbers import listed
from quakelife.hazard.measures import find_measure
from quakelife.io.labels import ACCELERATION_UNITS, acceleration_scale, heading_units
from quakelife.io.named_table import NamedTable, plain, read_named_table
from quakelife.io.rows import parse_number
from quakelife.responses.imported.settings import ResponsesTable

_NUMBERS = ("intensity", "demand", "first_intensity", "first_demand", "energy", "first_energy")
_DIRECTIONS = ("component", "direction", "polarity")
_CONVERGED = "(is|has)?converged|convergence"
_USUAL = {  # plain headings that need no key
    "record": r"(record|rec|gm|gmr|groundmotion|motion|earthquake|eq)(name|id|no|number)?|rsn|"
    + "|".join(_DIRECTIONS),
    "collapse": r"(is|has)?collapsed?(flag)?(01|10|yn|yesno)?",
    "initial_state": r"initial(state|damagestate|ds)",
    "status": f"status|convindex|{_CONVERGED}",
}
_YES = {"yes", "y", "true", "t", "x", "*", "✓", "✔"}
_NO = {"no", "n", "false", "f"}
_FINE = {
    "",
    "-",
    "ok",
    "completed",
    "converged",
    "success",
    "successful",
    "nocollapse",
    "noncollapse",
    "stable",
}
_COLLAPSED = {"collapse", "collapsed", "c", "unstable", "inf", "infinity"}
_BROKEN = {
    "failed",
    "failure",
    "notconverged",
    "nonconverged",
    "nonconvergence",
    "diverged",
    "crashed",
    "timedout",
}
_FRACTILE = re.compile(r"\d+ ?%")
_SUMMARY = re.compile(r"((grand )?total|sum|mean|average|median|st(d|dev)|m(in|ax)(imum)?):?", re.I)
_LIKELY_G = 50.0


@dataclass(frozen=True, eq=False)
class Analyses:
    """One entry a row of the file."""

    path: Path
    lines: list[int]
    headings: dict[str, str]
    """By the study's key."""
    numbers: dict[str, FloatArray]
    """Likewise. Intensities are in g. A demand is infinite if its cell says collapse, and NaN if it is empty."""
    records: list[tuple[str, ...]] | None
    initial_states: list[str] | None
    collapsed: BoolArray
    lost: BoolArray
    """The analysis broke off, and is not called a collapse."""

    def refuse(self, rows: BoolArray, fault: str) -> None:
        if rows.any():
            more = f" (and {rows.sum() - 1} more)" * int(rows.sum() > 1)
            raise InputError(f"{self.path}, line {self.lines[int(rows.argmax())]}{more}: {fault}")


def read_analyses(path: Path, keys: ResponsesTable) -> Analyses:
    named = {
        key: getattr(keys, key) for key in (*_NUMBERS, "collapse", "initial_state") if getattr(keys, key)
    }
    wanted = {plain(heading) for heading in (*named.values(), *(keys.record or ()))}
    table = read_named_table(
        path,
        lambda cell: plain(cell) in wanted or plain(_without_units(cell)) in wanted,
        f"[responses] names {listed([repr(heading) for heading in named.values()])}.",
    )
    columns = {key: _column(table, key, heading) for key, heading in named.items()}
    records = [_column(table, "record", heading) for heading in keys.record or ()]
    taken = [*columns.values(), *records]
    if len(set(taken)) < len(taken):
        raise InputError(f"{path}: two keys of [responses] name one column. Give each its own.")
    for key in (key for key in _USUAL if not getattr(keys, key, None)):
        found = [
            n
            for n, cell in enumerate(table.headings)
            if n not in taken and re.fullmatch(_USUAL[key], plain(cell))
        ]
        if key == "record":  # an earthquake, its record and a direction together name a curve
            records = sorted(found, key=lambda column: plain(table.headings[column]) in _DIRECTIONS)
            records *= any(plain(table.headings[column]) not in _DIRECTIONS for column in records)
        elif found and not (key == "initial_state" and keys.first_demand):
            columns[key] = found[0]
    table, used = _without_summaries(table, records), {*columns.values(), *records}
    if unused := table.unused(used):
        notify("unused.column", f"{path}: no use is made of {listed(unused)}.")

    rows, numeric = list(table.rows.values()), [key for key in _NUMBERS if key in columns]
    parsed = list(table.numbers([columns[key] for key in numeric]).values())
    numbers = {
        key: np.array(
            [
                _number(table, line, columns[key], own[place])
                for line, own in zip(table.rows, parsed, strict=True)
            ]
        )
        for place, key in enumerate(numeric)
    }
    for key in (key for key in numeric if key.endswith("intensity")):
        numbers[key] = _in_g(path, table.headings[columns[key]], numbers[key], keys.intensity_units)
    collapsed, lost = np.zeros((2, len(rows)), bool)
    for key in (key for key in ("collapse", "status") if key in columns):
        marked = np.array([_is_marked(table, line, columns[key]) for line in table.rows])
        collapsed |= marked & [key == "collapse" or plain(row[columns[key]]) in _COLLAPSED for row in rows]
        lost |= marked
    return Analyses(
        path,
        list(table.rows),
        {key: table.headings[column] for key, column in columns.items()},
        numbers,
        [tuple(row[column] for column in records) for row in rows] if records else None,
        [row[columns["initial_state"]] for row in rows] if "initial_state" in columns else None,
        collapsed,
        lost & ~collapsed,
    )


def _without_units(heading: str) -> str:
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", heading)


def _column(table: NamedTable, key: str, heading: str) -> int:
    """As typed, or else in any case and spacing, or else without its units."""
    for form in (str, str.casefold, plain, lambda cell: plain(_without_units(cell))):
        typed = form(heading) if form in (str, str.casefold) else plain(heading)
        found = [column for column, own in enumerate(table.headings) if own and form(own) == typed]
        if len(found) == 1:
            return found[0]
        if found:
            break
    raise InputError(
        f"{table.path}: has {'several columns' if found else 'no column'} {heading!r}, which responses.{key} names. "
        f"Give the heading of one: {', '.join(repr(own) for own in table.headings[:40] if own)}."
    )


def _without_summaries(table: NamedTable, records: list[int]) -> NamedTable:
    """Spreadsheets hold them below the analyses, and so do the data of quakelife's own figures."""
    is_own = plain(table.headings[0]) in ("curve", "initialstate") and "curve" in map(plain, table.headings)
    rows = {
        line: row
        for line, row in table.rows.items()
        if not any(_SUMMARY.fullmatch(row[own]) for own in (0, *records))
        and not (is_own and any(map(_FRACTILE.fullmatch, row[:2])))
    }
    if len(rows) < len(table.rows):
        notify(
            "input.left_out",
            f"{table.path}: {len(table.rows) - len(rows)} row(s) of totals, means or fractiles are left out.",
        )
    if not rows:
        raise InputError(f"{table.path}: lists no analyses. Give each a row below the headings.")
    return replace(table, rows=rows)


def _number(table: NamedTable, line: int, column: int, value: float | None) -> float:
    cell = table.rows[line][column]
    if value is not None:
        return value
    if plain(cell) in _COLLAPSED or cell == "∞":
        return math.inf
    if plain(cell) in ("", "na", "nan", "none"):
        return math.nan
    raise InputError(
        f"{table.path}, line {line}: the column {table.headings[column]!r} holds {cell[:40]!r}. Give a number "
        "without units, or for a collapse the word collapse."
    )


def _is_marked(table: NamedTable, line: int, column: int) -> bool:
    """Whether the analysis collapsed or broke off. Under 'converged' and the like, that is a no."""
    heading, cell = table.headings[column], table.rows[line][column]
    number, word = parse_number(cell), plain(cell) or cell
    if word == "nc":  # no collapse, or no convergence
        return not re.search("collaps", heading, re.I)
    if word in _FINE | _COLLAPSED | _BROKEN:
        return word not in _FINE
    if not (word in _YES | _NO or (number is not None and not math.isnan(number))):
        raise InputError(
            f"{table.path}, line {line}: the column {heading!r} holds {cell[:40]!r}. Write completed, collapse, or "
            "failed for an analysis that broke off."
        )
    return (word in _YES or bool(number)) != bool(re.fullmatch(_CONVERGED, plain(heading)))


def _in_g(path: Path, heading: str, values: FloatArray, given: str | None) -> FloatArray:
    if (measure := find_measure(heading)) and not measure.is_acceleration:
        raise InputError(f"{path}: its intensity is {measure}. Give results in Sa, PGA or average Sa.")
    stated = heading_units(re.sub(r"\(t[^()]*\)", "", heading.lower()))  # Sa(T*) names a period
    scale = acceleration_scale(stated) if stated else None
    if stated and not (scale or given):
        raise InputError(
            f"{path}: the intensity {heading!r} is in {stated}, which is no known unit of acceleration. Name a "
            "column of Sa, PGA or average Sa, or give responses.intensity_units."
        )
    if scale and given and not math.isclose(scale, acceleration_scale(given) or 0):
        raise InputError(
            f"{path}: the intensity {heading!r} is in {stated}, but responses.intensity_units is {given!r}. "
            "Remove that key, or correct the heading."
        )
    if not (scale := scale or acceleration_scale(given or "")):
        raise InputError(
            f"{path}: the heading {heading!r} states no units. Give intensity_units under [responses], one of "
            f"{', '.join(ACCELERATION_UNITS)}, or put them in brackets after the heading."
        )
    values = values * (scale / ACCELERATION_UNITS["g"])
    if np.isfinite(values).any() and (middle := np.median(values[np.isfinite(values)])) > _LIKELY_G:
        raise InputError(
            f"{path}: half the values of {heading!r} are over {middle:.3g} g, which is implausible. Correct "
            "their units in the heading, or in responses.intensity_units."
        )
    return values
