"""A table with a row for each level."""

import re
from functools import partial
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.units import GRAVITY
from quakelife.hazard.formats.offer import Offer, Points, check_size
from quakelife.hazard.measures import find_measure
from quakelife.hazard.ordinates import KINDS, Column, kind_stated
from quakelife.io.archive import listing
from quakelife.io.labels import acceleration_scale, heading_units, words
from quakelife.io.number_table import Table, read_table
from quakelife.io.rows import Line

_SA = {"sa", "psa"}
_LEVEL = _SA | {"im", "iml", "imls", "intensity", "level", "acceleration", "acc", "accel", "motion"}
_OF_SITE = re.compile(r"(?:lon|long|longitude|lat|latitude|f0|tc)(?![a-z])")  # F0 and Tc* are of Italy's code
_NOT_ACCELERATIONS = {"pgv", "pgd", "sd", "sv", "psv", "mmi", "velocity", "displacement"}


def read_columns(
    path: Path, text: str, lines: list[Line], said: Column | None, names: list[str]
) -> list[Offer]:
    """`names` are the file's own."""
    check_size(path, len(lines) - 1)
    table = read_table(path, text)
    headings = table.headings()
    pairs = _pairs(table, headings, said)
    _tell_unused(table, headings, pairs)
    # A header speaks for its own columns only, but a title of two words splits like one.
    titles = [title for title in table.titles if len(pairs) == 1 or not _is_header(title, headings)]
    if table.dialect.notes:  # such as a column that names the measure in each row
        titles.append(dict(lines)[table.lines[0]][:500])
    one_level = len({level for level, _ in pairs}) == 1
    offers = []
    for level, ordinate in pairs:
        own = [headings[ordinate], headings[level]] if one_level else [headings[level], headings[ordinate]]
        measure = find_measure(*own, *titles, *names)
        offers.append(Offer(own[0], measure, partial(_points, table, headings, level, ordinate)))
    return offers


def _tell_unused(table: Table, headings: list[str], pairs: list[tuple[int, int]]) -> None:
    """A column of words, of facts about the site, or of the same curve in other terms is no loss."""
    known = {*table.dialect.notes, *(column for pair in pairs for column in pair)}
    unused = [
        heading[:40]
        for column, heading in enumerate(headings)
        if column not in known and heading and not (kind_stated(heading) or _OF_SITE.match(heading))
    ]
    if unused:
        notify("unused.column", f"{table.path}: no use is made of the column(s) {listing(unused)}.")


def _is_header(title: str, headings: list[str]) -> bool:
    return all(words(heading.partition(" [")[0]) <= words(title) for heading in headings)


def _points(table: Table, headings: list[str], level: int, ordinate: int, _site: int) -> Points:
    columns = table.columns()
    places = [f"line {line}" for line in table.lines]
    return Points(
        columns[level],
        columns[ordinate],
        places,
        headings[ordinate],
        _level_in_g(table, headings[level]),
    )


def _is_level(heading: str) -> bool:
    return bool(words(heading) & (_LEVEL | _NOT_ACCELERATIONS) or find_measure(heading))


def _pairs(table: Table, headings: list[str], said: Column | None) -> list[tuple[int, int]]:
    """The column of levels and the column of ordinates, for each curve."""
    kinds = [kind_stated(heading) for heading in headings]
    levels = [
        index
        for index, heading in enumerate(headings)
        if _is_level(heading) and not kinds[index] and index not in table.dialect.notes
    ]
    named = [index for index in levels if words(headings[index]) & _SA or find_measure(headings[index])]
    best = said if said and said in kinds else next((kind for kind in KINDS if kind in kinds), None)
    ordinates = [index for index, kind in enumerate(kinds) if best and kind == best]
    if levels and not ordinates and not find_measure(headings[levels[0]]):  # iml, PGA, SA(1.0)
        levels, ordinates = levels[:1], [index for index in levels[1:] if find_measure(headings[index])]
    else:
        levels = named or levels
    if min(len(levels), len(ordinates)) == 1:
        return [(level, ordinate) for level in levels for ordinate in ordinates]
    if levels and ordinates == [level + 1 for level in levels]:
        return list(zip(levels, ordinates, strict=True))
    if len(headings) == 2 and len(ordinates) < 2:
        if ordinates == [0] or levels == [1]:
            # Two words of a title would split like a header, so only units confirm the reversal.
            if acceleration_scale(heading_units(headings[1]) or ""):
                return [(1, 0)]
            if find_measure(headings[1]) and not ordinates:
                return [(0, 1)]
        elif any(headings) or not table.titles or not _names_ordinate_first(table.titles[-1]):
            return [(0, 1)]
    raise InputError(
        f"{table.path}: has {len(headings)} column(s), and it is not clear which are Sa and its rate of "
        "exceedance. Give two columns under the header 'sa_g,annual_rate'."
    )


def _names_ordinate_first(title: str) -> bool:
    order = [bool(kind_stated(word)) for word in title.split() if kind_stated(word) or _is_level(word)]
    return bool(order) and order[0] and not order[-1]


def _level_in_g(table: Table, heading: str) -> float | None:
    path, units = table.path, heading_units(re.sub(r"\([\d.,]+ ?hz\)", "", heading))
    scale = acceleration_scale(units) if units else None
    if words(heading) & _NOT_ACCELERATIONS or (units and scale is None):
        raise InputError(
            f"{path}: the heading {heading!r} is not an acceleration in known units. Give the curve of Sa at "
            "the structure's period, under a heading such as 'sa_g' or 'Sa (m/s2)'."
        )
    return scale / GRAVITY if scale else None
