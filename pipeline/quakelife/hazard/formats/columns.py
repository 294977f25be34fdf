"""A table with a row for each level."""

import re
from functools import partial

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError, notify
from quakelife.hazard.measures import find_measure
from quakelife.hazard.ordinates import KINDS, Column, Offer, Points, check_size, kind_stated
from quakelife.io.archive import listing
from quakelife.io.cells import Cells
from quakelife.io.table import Table, number_table
from quakelife.io.units import acceleration_scale, heading_units, words

_SA = {"sa", "psa"}
_LEVEL = _SA | {"im", "iml", "imls", "intensity", "level", "acceleration", "acc", "accel", "motion"}
_OF_SITE = re.compile(r"(?:lon|long|longitude|lat|latitude|f0|tc)(?![a-z])")  # F0 and Tc* are of Italy's code
_NOT_ACCELERATIONS = {"pgv", "pgd", "sd", "sv", "psv", "mmi", "velocity", "displacement"}


def read_columns(cells: Cells, said: Column | None, names: list[str]) -> list[Offer]:
    """`said` is what the user says that the values are, and `names` are those of the file."""
    check_size(cells.path, len(cells) - 1)
    table = number_table(cells)
    columns, headings = table.array(), [heading.lower() for heading in table.headings]
    pairs = _pairs(table, headings, said)
    # A column of words, of facts about the site, or of the same curve in other terms is no loss.
    known = {*table.notes, *(column for pair in pairs for column in pair)}
    others = [heading for column, heading in enumerate(headings) if heading and column not in known]
    if unused := [name[:40] for name in others if not (kind_stated(name) or _OF_SITE.match(name))]:
        notify("unused.column", f"{table.path}: no use is made of the column(s) {listing(unused)}.")
    # A header speaks for its own columns only, but a title of two words splits like one.
    in_header = words(" ".join(headings)) - words(" ".join(table.units))
    titles = [title for title in table.titles if len(pairs) == 1 or not in_header <= words(title)]
    if table.notes:  # such as a column that names the measure in each row
        titles.append(cells.text(table.lines[0])[:500])
    has_one_level = len({level for level, _ in pairs}) == 1
    offers = []
    for level, ordinate in pairs:
        labels = [headings[column] for column in ((ordinate, level) if has_one_level else (level, ordinate))]
        measure = find_measure(*labels, *titles, *names)
        offers.append(Offer(labels[0], measure, partial(_points, table, columns, level, ordinate)))
    return offers


def _points(table: Table, columns: FloatArray, level: int, ordinate: int, _site: int) -> Points:
    table.check_unscaled([level, ordinate])
    places = [f"line {line}" for line in table.lines]
    heading, units = table.headings[level], heading_units(table.headings[level])
    scale = acceleration_scale(units) if units else None
    if words(heading) & _NOT_ACCELERATIONS or (units and scale is None):
        raise InputError(
            f"{table.path}: the heading {heading!r} is not an acceleration in known units. Give the curve of Sa at "
            "the structure's period, under a heading such as 'sa_g' or 'Sa (m/s2)'."
        )
    heading = table.headings[ordinate].lower()
    return Points(columns[level], columns[ordinate], places, heading, scale, titles=table.titles)


def _is_level(heading: str) -> bool:
    return bool(words(heading) & (_LEVEL | _NOT_ACCELERATIONS) or find_measure(heading))


def _pairs(table: Table, headings: list[str], said: Column | None) -> list[tuple[int, int]]:
    """The column of levels and the column of ordinates, for each curve."""
    kinds = [kind_stated(heading) for heading in headings]
    levels = [n for n, name in enumerate(headings) if _is_level(name) and not (kinds[n] or n in table.notes)]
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
