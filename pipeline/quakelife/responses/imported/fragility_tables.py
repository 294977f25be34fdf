"""Fragilities in a table: pelicun's, medians and dispersions, counts of collapses, or probabilities."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.messages import LARGE, MODEST, InputError, listed, notify
from quakelife.common.units import GRAVITY
from quakelife.hazard.measures import Measure, find_measure
from quakelife.io.cells import parse_number
from quakelife.io.table import Table, plain, read_table
from quakelife.io.units import acceleration_scale, heading_units, in_percent
from quakelife.responses.imported.analyses import scale_to_g, without_summaries
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.layouts import (
    SUMMARY,
    USUAL,
    find_columns,
    headed,
    headings_above,
    unmerged,
    warn_of_unused,
)
from quakelife.responses.imported.published import (
    NEVER_G,
    Published,
    StripeCounts,
    by_pair,
    choose_function,
    lognormal,
    named_order,
    severity,
    tabulated,
)
from quakelife.responses.imported.settings import LARGEST_DISPERSION, OF_PLAIN_TABLES, FragilityKeys

_ANALYSED = "analyses|records|gms|groundmotions|motions|runs|simulations"
USUAL_TOTALS = f"n|total|(n|no|num|number|total)?(of)?({_ANALYSED})"
_USUAL = {  # plain headings that need no key
    "function": "function|(building)?(class|taxonomy|typology|type)",
    "initial_state": USUAL["initial_state"],
    "state": "(damage|limit)?state|(damage|performance)(level|grade)|ds|ls",
    "measure": "imt?|imtype|intensitymeasure(type)?",
    "units": "(iml?)?units?",
    "analyses": USUAL_TOTALS,
    "counts": "(n|no?of|num(ber)?(of)?)?(collapse[sd]?|failures|exceedances)(count)?",
}
_WORDS = {  # within a heading, beside the name of a state or the units
    "median": "(?<!log.)(?<!ln.)(median|theta|θ)",
    "dispersion": r"dispersion|beta|β|sigma(.?ln)?|σ|(log\w*|ln).?(sd|st(andar)?d(.?dev\w*)?)",
}
_OTHER_QUANTITIES = (  # in the heading of a median (0) or a dispersion (1), and how to convert them
    (0, r"^(?!.*exp).*(?<![a-z])(ln|log(?!.?normal))", "a logarithm. Give the median itself"),
    (1, r"(log|base)[\W_]*(10|₁₀)", "in base 10. Multiply it by 2.303"),
    (1, r"(\^|\*\*) ?2|²|squared|(?<![a-z])var(iance)?(?![a-z])", "a variance. Give its square root"),
)
_LIKELY_MEDIANS_G = (2.0, 10.0)  # the most for the mildest state and for the worst, if no units are stated
_MEASURE_OR_UNITS = re.compile(
    r"(?<![a-z])(pga|(avg)?sa( ?\([^()]*\))?|g|gal|[cm]?m/s\^?[2²])(?![a-z])", re.I
)
_OPENQUAKE_IMT = re.compile(r"PGA|AvgSA|(SA|AvgSA|Sa_avg[23])\([\d.,]+\)", re.I)
_NAME = "list the states in fragilities.names, from the new one to failure"
_MOST_ANALYSES = 100_000
_PELICUN = r"id|incomplete|weights|demand(type|unit|offset|directional)|ls\d+(family|theta[01])"
_PELICUN_UNITS = {"mps2": "m/s2", "inps2": "in/s2", "inchps2": "in/s2", "ftps2": "ft/s2", "cmps2": "cm/s2"}
_NOT_DIRECTIONAL = 1.2  # pelicun's factor on such a demand
_FORMATS = (
    "Give OpenQuake's NRML, pelicun's table, medians (not means) and logarithmic dispersions, or a column of "
    "intensities beside probabilities or counts. Name unusual headings with fragilities.columns, analyses and counts."
)


def read(path: Path, keys: FragilityKeys) -> Published:
    typed = [*(keys.columns or {}).values(), *(keys.counts or ())]
    declared = [f"{plain(heading)}.*" for heading in typed]  # which may leave out the units
    known, median = re.compile("|".join([_PELICUN, *_USUAL.values(), *declared])), _word(keys, "median")

    def is_heading(cell: str) -> bool:
        return bool(known.fullmatch(plain(cell)) or _is_levels(cell) or median.search(cell))

    table = read_table(path, is_heading, _FORMATS)
    if headed(table, "ls1theta0"):
        refuse_keys_of_plain_tables(path, keys)
        return _pelicun(table, keys.function)
    counts = [n for each in keys.counts or () for n in find_columns(table, "fragilities.counts", each)]
    counts = counts or _headed(table, keys, "counts")
    has_totals = keys.analyses or keys.counts or _headed(table, keys, "analyses")
    if not (keys.analyses or (has_totals and counts)) and any(map(median.search, table.headings)):
        return _lognormals(table, keys)
    usual = [column for column, heading in enumerate(table.headings) if _is_levels(heading)]
    if not (levels := _headed(table, keys, "intensity") or usual) or len(table.headings) < 2:
        raise InputError(f"{path}: is in no known format of fragilities. {_FORMATS}")
    if not has_totals:
        return _probabilities(table, levels[0], keys.intensity_units)
    if not counts or len(levels) > 1:
        raise InputError(
            f"{path}: counts analyses. Name the column of those that reached each state with fragilities.counts, "
            'and that of their intensity with columns = { intensity = "..." }.'
        )
    return read_counts(table, "fragilities", levels[0], counts, keys.analyses, keys.intensity_units)


def refuse_keys_of_plain_tables(path: Path, keys: FragilityKeys) -> None:
    for key in (key for key in OF_PLAIN_TABLES if getattr(keys, key)):
        raise InputError(f"{path}: its format sets its units and its layout. Remove fragilities.{key}.")


def read_counts(
    table: Table, section: str, level: int, counts: list[int], analyses: str | int | None, units: str | None
) -> Published:
    """Lognormals fitted to the `counts` of analyses that reached each state, at the intensities in `level`."""
    path, totals = table.path, [] if analyses else headed(table, USUAL_TOTALS)[:1]
    if isinstance(analyses, str):
        totals = find_columns(table, f"{section}.analyses", analyses)[:1]
    if not (totals or analyses):
        raise InputError(f"{path}: does not say how many analyses each stripe had. Give {section}.analyses.")
    columns = [level, *totals, *counts]
    table = without_summaries(table, [])
    warn_of_unused(table, columns)
    rows = np.array(list(table.numbers(columns).values()), float).reshape(-1, len(columns))
    sa_g = rows[:, 0] * scale_to_g(path, table.headings[level], units, section)
    numbers = rows[:, 1:] if totals else np.insert(rows[:, 1:], 0, analyses or 0, axis=1)
    are_counts = (numbers == numbers.round()).all(1) & (np.diff(numbers, append=0) <= 0).all(1)
    are_counts &= not any(in_percent(table.headings[column]) for column in counts)
    for row in np.flatnonzero(~(are_counts & (numbers[:, 0] > 0) & (sa_g > 0) & np.isfinite(sa_g))):
        raise InputError(
            f"{path}, line {table.lines[row]}: needs an intensity above 0 and whole counts, not %: of the stripe's "
            "analyses, and of those among them that reached each state or a worse one, from the mildest."
        )
    if numbers[:, 0].sum() > _MOST_ANALYSES:
        raise InputError(f"{path}: counts over {_MOST_ANALYSES:,} analyses. Give medians and dispersions.")
    found, curves = StripeCounts(sa_g, numbers[:, 0].astype(int), numbers[:, 1:].T.astype(int)), {}
    for state, column in enumerate(counts, 1):
        curve = found.fit(state, np.ones(found.analyses.sum()))
        if not curve or curve.dispersion > LARGEST_DISPERSION:
            raise InputError(
                f"{path}: {table.headings[column]!r} shows no fragility, which needs two stripes where a share of "
                "the analyses reached the state, and a share that rises. Add stripes."
            )
        curves[0, state] = curve
    states = ["no_damage", *(table.headings[column] for column in counts)]
    return Published(states, curves, [find_measure(table.headings[level])], counts=found)


def _is_levels(heading: str) -> bool:
    is_usual = re.fullmatch(r"(iml?|intensity|sa(t1?)?)(level)?g?", plain(re.sub(r"[(\[].*", "", heading)))
    return len(heading) < 40 and bool(find_measure(heading) or is_usual)


def _headed(table: Table, keys: FragilityKeys, role: Any) -> list[int]:
    """The columns that the study declares for a `role`, or else those with a usual heading."""
    if heading := (keys.columns or {}).get(role):
        return find_columns(table, f"fragilities.columns.{role}", heading)
    return headed(table, _USUAL[role]) if role in _USUAL else []


def _word(keys: FragilityKeys, role: Any) -> re.Pattern[str]:
    return re.compile(re.escape((keys.columns or {}).get(role, "")) or _WORDS[role], re.I)


def _probabilities(table: Table, level: int, units: str | None) -> Published:
    heading, filled = table.headings[level], np.array(list(table.rows.values())) != ""
    states = [n for n in np.flatnonzero(filled.any(0)).tolist() if n != level and not table.is_index(n)]
    sa, *chances = np.array(list(table.numbers([level, *states]).values()), float).T
    sa_g = sa * scale_to_g(table.path, heading, units, "fragilities")
    names = [table.headings[column] for column in states]
    curves = {
        (0, state): tabulated(f"{table.path}, column {name!r}", sa_g, chance)
        for state, (name, chance) in enumerate(zip(names, chances, strict=True), 1)
    }
    return Published(["no_damage", *names], curves, [find_measure(heading)])


def _lognormals(table: Table, keys: FragilityKeys) -> Published:
    """A row for each state, or a row for each class with columns for each state. Either may have initial states."""
    roles = {role: _headed(table, keys, role)[:1] for role in ("initial_state", "state", "measure", "units")}
    pairs = _parameter_columns(table, keys, bool(roles["state"]))
    numeric = [column for pair in pairs.values() for column in pair]
    for side, pattern, fault in _OTHER_QUANTITIES:
        for heading in (table.headings[pair[side]] for pair in pairs.values()):
            if re.search(pattern, heading, re.I):
                raise InputError(f"{table.path}: {heading!r} is {fault}, and correct the heading.")
    function, table = _chosen_rows(table, keys, roles, numeric)
    units = keys.intensity_units or (None if roles["units"] else _units_by_imt(table, numeric))
    names: dict[str, str] = {}  # as first written, in any letter case
    curves, measures = {}, []
    for line, values in table.numbers(numeric).items():
        row, numbers = table.rows[line], dict(zip(numeric, values, strict=True))
        place, cells = f"{table.path}, line {line}", {role: row[n[0]] for role, n in roles.items() if n}
        if SUMMARY.fullmatch(cells.get("state", "")) and "initial_state" not in cells:
            raise InputError(f"{place}: may sum up the others. Remove it, or rename that state.")
        for state, (median, dispersion) in pairs.items():
            if len(pairs) > 1 and not (row[median] + row[dispersion]).strip("-–"):
                continue  # a class may have fewer states
            ends = cells.get("initial_state", "no_damage"), cells.get("state", state)
            move = tuple(names.setdefault(name.casefold(), name) for name in ends)
            if move in curves or not all(move):
                raise InputError(f"{place}: names no state, or repeats a row. Give one row for each curve.")
            label = f"{table.headings[median]} {cells.get('measure', '')}".strip()
            label += f" [{cells['units']}]" if cells.get("units") else ""
            measures.append(find_measure(label))
            median_g = (numbers[median] or 0) * scale_to_g(table.path, label, units, "fragilities")
            curves[move] = lognormal(place, median_g, numbers[dispersion])
    starts, reached = ([move[side] for move in curves] for side in (0, 1))
    worst = (named_order(list(pairs)) or list(pairs))[-1]
    if len(pairs) > 1 and worst.casefold() not in names and not keys.names:
        raise InputError(f"{table.path}: {worst} is empty. Fill it in; or, to end at a milder one, {_NAME}.")
    # From the new structure there are the most rows, and from failure none.
    order = sorted(dict.fromkeys(starts + reached), key=lambda name: (name in reached, -starts.count(name)))
    for initial, state in curves:
        if order.index(state) <= order.index(initial):
            raise InputError(f"{table.path}: {initial} to {state} leads to no worse state. Remove that row.")
    by_number = {(order.index(initial), order.index(state)): c for (initial, state), c in curves.items()}
    return Published(order, by_number, measures, function)


def _units_by_imt(table: Table, numeric: list[int]) -> str | None:
    """A table that names its measures as OpenQuake does, under IMT, is in OpenQuake's g unless it names any units."""
    medians = [n for row in table.numbers(numeric[::2]).values() for n in row if n and n < NEVER_G] or [0.0]
    if min(medians) > _LIKELY_MEDIANS_G[0] or max(medians) > _LIKELY_MEDIANS_G[1]:
        return None
    imts = [row[column] for column in headed(table, "imt") for row in table.rows.values()]
    in_headings = any(heading_units(table.headings[column]) for column in numeric)
    in_titles = {acceleration_scale(heading_units(title) or "g") for title in table.titles} - {None, GRAVITY}
    if in_headings or in_titles or not (imts and all(map(_OPENQUAKE_IMT.fullmatch, imts))):
        return None
    notify(
        "input.assumed",
        f"{table.path}: states no units, so its medians are taken in g, as OpenQuake takes that measure. Give "
        "fragilities.intensity_units to say so, or to correct it.",
        LARGE,
    )
    return "g"


def _parameter_columns(table: Table, keys: FragilityKeys, has_state_rows: bool) -> dict[str, tuple[int, int]]:
    """The columns of the median and the dispersion, by the state that their headings or the row above them name."""
    headings, found = table.headings, []
    for word in (_word(keys, "median"), _word(keys, "dispersion")):
        rests = {n: word.sub(" ", heading) for n, heading in enumerate(headings) if word.search(heading)}
        if len(set(rests.values())) < len(rests):
            rests = {n: f"{headings_above(table)[n]} {rest}" for n, rest in rests.items()}
        rests = {n: _MEASURE_OR_UNITS.sub("", rest) for n, rest in rests.items()}
        names = {n: " ".join(re.findall(r"[^\W_]+", rest)) for n, rest in rests.items()}
        bare = {n: name for n, name in names.items() if not name}
        found.append(bare if has_state_rows and bare else names)
    medians, dispersions = found
    pairs = {}
    for column, name in medians.items():
        partners = [n for n, other in dispersions.items() if plain(other) == plain(name)]
        if len(dispersions) == 1 and (len(medians) == 1 or not any(dispersions.values())):
            partners = list(dispersions)  # one for all states
        if len(partners) != 1 or name in pairs or (has_state_rows and len(medians) > 1):
            raise InputError(
                f"{table.path}: needs one median and one dispersion for each state, beside {headings[column]!r}. "
                'Name their headings under [fragilities], as in columns = { median = "mu", dispersion = "s" }.'
            )
        pairs[name] = column, partners[0]
    unknown = [name for name in pairs if not (severity(name) or plain(name) in map(plain, keys.names or ()))]
    if len(pairs) > 1 and (unknown := [repr(name or headings[pairs[name][0]]) for name in unknown]):
        raise InputError(
            f"{table.path}: {listed(unknown)} may not be damage states. If they are, {_NAME}. Otherwise name the "
            'headings of one curve, as in columns = { median = "Median X", dispersion = "Beta X" }.'
        )
    return {f"DS{name}" if name.isdigit() else name or "failure": pair for name, pair in pairs.items()}


def _chosen_rows(
    table: Table, keys: FragilityKeys, roles: dict[str, list[int]], numeric: list[int]
) -> tuple[str | None, Table]:
    """The function's name and its rows. Names take as many of the other columns as tell the classes apart."""
    rows, classes = list(table.rows.values()), _headed(table, keys, "function")
    used = {*numeric, *(column for found in roles.values() for column in found)}
    others = [n for n in range(len(table.headings)) if n not in {*used, *classes} and not table.is_index(n)]
    others = [n for n in others if rows[0][n] and (parse_number(rows[0][n]) is None or not roles["state"])]
    others.sort(key=lambda column: parse_number(rows[0][column]) is not None)
    naming, candidates = classes, [*others, *roles["measure"]]

    def cells(columns: Iterable[int]) -> list[tuple[str, ...]]:
        filled = (unmerged(row[column] for row in rows) for column in columns)
        return list(zip(*filled, strict=True)) or [()] * len(rows)

    places = roles["initial_state"] + roles["state"]
    while candidates and (len(set(cells(naming + places))) < len(rows) or (keys.function and not naming)):
        naming = [*naming, candidates.pop(0)]
    if len(rows) > 1 and not (places or classes or keys.function) and len(numeric) == 2:
        raise InputError(
            f'{table.path}: its rows may be states or classes. Under [fragilities], give columns = {{ state = "..." }} '
            "with the heading of the states, or function with one class."
        )
    groups: dict[str, list[int]] = {}
    for line, parts in zip(table.lines, cells(naming), strict=True):
        groups.setdefault(" ".join(parts), []).append(line)
    name, chosen = choose_function(table.path, list(groups.items()), keys.function if naming else None)
    table = replace(table, lines=[line for lines in chosen.values() for line in lines])
    warn_of_unused(table, {*used, *naming})
    return name or None, table


def _pelicun(table: Table, function: str | None) -> Published:
    path, label = table.path, (headed(table, "id") or [0])[0]
    name, lines = choose_function(path, [(row[label], line) for line, row in table.rows.items()], function)
    table, headings = replace(table, lines=list(lines.values())), list(map(plain, table.headings))
    warn_of_unused(table, [label, *headed(table, _PELICUN)])
    numeric = headed(table, ".*theta.*|incomplete|demanddirectional")
    rows, measures, remarks = {}, [], ""
    for initial, (line, values) in zip(lines, table.numbers(numeric).items(), strict=True):
        place, cells = f"{path}, line {line}", defaultdict(str, zip(headings, table.rows[line], strict=True))
        numbers = {headings[column]: value for column, value in zip(numeric, values, strict=True)}
        measures.append(_pelicun_measure(place, cells["demandtype"]))
        rows[initial] = _pelicun_row(place, cells, numbers)
        remarks += cells["weights"]
    states = [f"DS{state}" for state in range(max(map(len, rows.values())) + 1)]
    return Published(states, by_pair(f"{path}, function {name!r}", rows), measures, name, remarks=remarks)


def _pelicun_row(place: str, cells: dict[str, str], numbers: dict[str, float | None]) -> list[Curve]:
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
    filled = (re.fullmatch(r"ls(\d+)(family|theta0)", heading) for heading, cell in cells.items() if cell)
    curves = []
    for limit in sorted({int(found[1]) for found in filled if found}):
        if (family := cells[f"ls{limit}family"].lower()) != "lognormal":
            raise InputError(f"{place}: LS{limit}-Family is {family!r}. Give lognormal curves.")
        median_g = (numbers.get(f"ls{limit}theta0") or 0) * scale / GRAVITY
        curves.append(lognormal(f"{place}, LS{limit}", median_g, numbers.get(f"ls{limit}theta1")))
    return curves


def _pelicun_measure(place: str, demand: str) -> Measure | None:
    words, _, period = (part.strip() for part in demand.lower().partition("|"))
    if words == "peak ground acceleration":
        return Measure("PGA")
    if not words.endswith("spectral acceleration"):
        raise InputError(
            f"{place}: Demand-Type is {demand!r}, which a site's hazard does not give. Choose a function of Peak "
            "Ground Acceleration or Spectral Acceleration."
        )
    return Measure("AvgSA") if period == "avg" else find_measure(f"SA({period})")
