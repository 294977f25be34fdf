"""Fragilities in a table: pelicun's, a row for each lognormal, or a column of probabilities for each state."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from quakelife.common.errors import InputError
from quakelife.common.notices import LARGE, MODEST, notify
from quakelife.common.numbers import listed
from quakelife.common.units import GRAVITY
from quakelife.hazard.measures import Measure, find_measure
from quakelife.io.labels import acceleration_scale, heading_units
from quakelife.io.named_table import NamedTable, plain, read_named_table
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.published import (
    Published,
    by_pair,
    checked_table,
    choose_function,
    lognormal,
)

_LISTED = ("initialstate", "state", "mediang", "dispersion")
_PELICUN = re.compile(r"id|demand(type|unit)|ls\d+(family|theta[01])")
_PELICUN_UNITS = {"mps2": "m/s2", "inps2": "in/s2", "inchps2": "in/s2", "ftps2": "ft/s2", "cmps2": "cm/s2"}
_NOT_DIRECTIONAL = 1.2  # pelicun's factor on such a demand


def read(path: Path, function: str | None) -> Published:
    table = read_named_table(
        path,
        lambda cell: bool(_PELICUN.fullmatch(plain(cell)) or plain(cell) in _LISTED or _is_levels(cell)),
        "Give OpenQuake's NRML, pelicun's table, or the columns initial_state, state, median_g and dispersion.",
    )
    columns = {plain(heading): column for column, heading in enumerate(table.headings)}
    if "ls1theta0" in columns:
        return _pelicun(table, columns, function)
    if function:
        raise InputError(f"{path}: holds one set of curves. Remove fragilities.function.")
    if columns.keys() >= set(_LISTED[1:]):
        if _LISTED[0] not in columns:  # all from new
            columns[_LISTED[0]] = len(table.headings)
            rows = {line: [*row, "no_damage"] for line, row in table.rows.items()}
            table = replace(table, headings=[*table.headings, "initial_state"], rows=rows)
        return _listed(table, [columns[key] for key in _LISTED])
    if _is_levels(table.headings[0]) and len(table.headings) > 1:
        return _probabilities(table)
    raise InputError(
        f"{path}: is in no known format of fragilities. Give OpenQuake's NRML, pelicun's table, the columns "
        "initial_state, state, median_g and dispersion, or a column of intensities beside one for each state."
    )


def _is_levels(heading: str) -> bool:
    return len(heading) < 40 and bool(find_measure(heading) or re.fullmatch(r"(iml?|sa)g?", plain(heading)))


def _name_unused(table: NamedTable, used: list[int]) -> None:
    if unused := table.unused(used):
        notify("unused.column", f"{table.path}: no use is made of {listed(unused)}.")


def _listed(table: NamedTable, columns: list[int]) -> Published:
    """As quakelife exports them. States are in the order in which the rows from the new structure reach them."""
    _name_unused(table, columns)
    scale = acceleration_scale(heading_units(table.headings[columns[2]].lower()) or "g") or GRAVITY  # or %g
    pairs = {line: (row[columns[0]], row[columns[1]]) for line, row in table.rows.items()}
    reached = [state.casefold() for _, state in pairs.values()]
    names = {name.casefold(): name for pair in reversed(pairs.values()) for name in pair}
    starts = [initial.casefold() for initial, _ in pairs.values()]
    order = sorted(
        dict.fromkeys([*starts, *reached]), key=lambda name: (name in reached, -starts.count(name))
    )
    curves = {}
    for line, (median, dispersion) in table.numbers(columns[2:]).items():
        initial, state = (order.index(name.casefold()) for name in pairs[line])
        if state <= initial or (initial, state) in curves or not all(pairs[line]):
            raise InputError(
                f"{table.path}, line {line}: does not lead from a state to a worse one, or repeats a row. Give one "
                "row for each such pair."
            )
        median_g = median and median * (scale / GRAVITY)
        curves[initial, state] = lognormal(f"{table.path}, line {line}", median_g, dispersion)
    return Published([names[name] for name in order], curves, None)


def _probabilities(table: NamedTable) -> Published:
    heading = table.headings[0]
    units = heading_units(heading.lower())
    if not (scale := acceleration_scale(units or "")):
        raise InputError(
            f"{table.path}: {heading!r} states no unit of acceleration. Add one, as in 'SA(0.5) [g]'."
        )
    sa_g, *chances = np.array(list(table.numbers(range(len(table.headings))).values()), float).T
    curves = {
        (0, state): checked_table(f"{table.path}, column {name!r}", sa_g * scale / GRAVITY, chance)
        for state, (name, chance) in enumerate(zip(table.headings[1:], chances, strict=True), 1)
    }
    return Published(["no_damage", *table.headings[1:]], curves, find_measure(heading))


def _pelicun(table: NamedTable, columns: dict[str, int], function: str | None) -> Published:
    limits = sorted(int(found[1]) for key in columns if (found := re.fullmatch(r"ls(\d+)theta0", key)))
    keys = [
        "demandtype",
        "demandunit",
        *(f"ls{n}{part}" for n in limits for part in ("family", "theta0", "theta1")),
    ]
    if missing := [key for key in keys if key not in columns]:
        raise InputError(f"{table.path}: looks like pelicun's table, but has no column {missing[0]}. Add it.")
    label = columns.get("id", 0)
    name, lines = choose_function(
        table.path, [(row[label], line) for line, row in table.rows.items()], function
    )
    own = NamedTable(
        table.path, table.headings, {line: table.rows[line] for line in lines.values()}, table.separator
    )
    known = [*keys, "incomplete", "demandoffset", "demanddirectional", "weights"]
    _name_unused(own, [label, *(columns[key] for key in known if key in columns)])
    numeric = [key for key in columns if "theta" in key or key in ("incomplete", "demanddirectional")]
    numbers, rows, measures = own.numbers([columns[key] for key in numeric]), {}, set()
    for initial, line in lines.items():
        cells = {key: table.rows[line][column] for key, column in columns.items()}
        place = f"{table.path}, line {line}"
        measures.add(_measure(place, cells["demandtype"]))
        rows[initial] = _pelicun_row(place, cells, dict(zip(numeric, numbers[line], strict=True)), limits)
    if len(measures) > 1:
        raise InputError(f"{table.path}: the rows of {name!r} differ in Demand-Type. Give them one.")
    curves = by_pair(f"{table.path}, function {name!r}", rows)
    states = [f"DS{state}" for state in range(len(next(iter(rows.values()))) + 1)]
    return Published(states, curves, measures.pop(), name)


def _pelicun_row(
    place: str, cells: dict[str, str], numbers: dict[str, float | None], limits: list[int]
) -> list[Curve]:
    if numbers.get("incomplete"):
        raise InputError(f"{place}: is marked Incomplete. Give its missing parameters, and clear the mark.")
    units = cells["demandunit"].lower()
    if not (scale := acceleration_scale(_PELICUN_UNITS.get(units, units))):
        raise InputError(f"{place}: Demand-Unit is {units!r}. Give g, {', '.join(_PELICUN_UNITS)}.")
    if numbers.get("demanddirectional") == 0:
        notify(
            "input.assumed",
            f"{place}: Demand-Directional is 0, so pelicun would by default multiply the intensity by "
            f"{_NOT_DIRECTIONAL:g}. Here the curves are taken as written.",
            MODEST,
        )
    if "for that site alone" in cells.get("weights", ""):
        notify(
            "hazard.other_site",
            f"{place}: says that its curves are weighted to one site, and hold for that site alone.",
            LARGE,
        )
    curves = []
    for limit in (limit for limit in limits if cells[f"ls{limit}family"] or cells[f"ls{limit}theta0"]):
        if (family := cells[f"ls{limit}family"].lower()) != "lognormal":
            raise InputError(f"{place}: LS{limit}-Family is {family!r}. Give lognormal curves.")
        median = numbers[f"ls{limit}theta0"]
        curves.append(
            lognormal(f"{place}, LS{limit}", median and median * scale / GRAVITY, numbers[f"ls{limit}theta1"])
        )
    return curves


def _measure(place: str, demand: str) -> Measure | None:
    words, _, period = (part.strip() for part in demand.lower().partition("|"))
    if words == "peak ground acceleration":
        return Measure("PGA")
    if not words.endswith("spectral acceleration"):
        raise InputError(
            f"{place}: Demand-Type is {demand!r}, which a site's hazard does not give. Choose a function of Peak "
            "Ground Acceleration or Spectral Acceleration."
        )
    return Measure("AvgSA") if period == "avg" else find_measure(f"SA({period})")
