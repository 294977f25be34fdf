"""What the headings of plain columns say: which is time, which are accelerations, and of which direction."""

import re
from dataclasses import replace

import numpy as np

from quakelife.io.labels import acceleration_scale, heading_units, integrated_quantity, words
from quakelife.io.number_table import Table
from quakelife.records.formats.directions import without_idioms
from quakelife.records.formats.layout import is_time
from quakelife.records.formats.trace import other_quantity
from quakelife.records.formats.unit_wording import in_symbols, stated_units

TIME = {"t", "time", "times", "seconds", "tempo", "tiempo", "temps", "zeit"}

_SPECTRAL = {"period", "periods", "frequency", "freq", "hz", "sa"}
_VERTICAL = re.compile(
    r"(?<![a-z])(?:(?:a|acc(?:el)?)?z|[behs][hlng]z|(?:acc(?:el)?)?(?:up|u-?d|do?wn|vrt|vert|verticale?))(?![a-z])"
    r"|^(?:acc[a-z]*?[ _-]?(?:v|vt|ver)|ver)(?: ?[(\[].*|_g|_gal)?$"
)
# Vertical beside two horizontals; alone, a velocity or a displacement.
_LETTER = re.compile(r"(?:a[a-z]*[ _-]|acc(?:el)?|a)?(?:[uv]\d?|vt|ver)(?: ?[(\[].*|_(?:g|gal|\w*m\S*2))?")
_DIRECTION = re.compile(
    r"[nsew]-?[nsew]|u-?d|[nez]|up|do?wn|north|east|vert|vertical|[beh][nlg][nez12]|h[12]|[ns]\d\d?[ew]"
)
_ACCELERATION = re.compile(r"(?<![a-z])(?:acc[a-z]*|a[gxyz]?)(?![a-z])")
_LABEL = re.compile(r"^\W*(?:component|channel|column|direction)(s?)\s*[:=]\s*(.*)", re.I)
_PROSE = {"in", "of", "the", "at", "from", "for", "is", "are", "="}


def headings_of(table: Table) -> list[str]:
    """For want of a line of them, from a title such as 'components: E N Z'."""
    own = _headings(replace(table, titles=[title for title in table.titles if not _LABEL.match(title)]))
    listed = _listed(table, len(own))
    if not all(map(_is_understood, own)):
        return listed or _headings(table)
    if listed and not any(heads_vertical(heading, own) for heading in own):
        return [f"{a} {b}" if _VERTICAL.search(b) else a for a, b in zip(own, listed, strict=True)]
    return own


def _headings(table: Table) -> list[str]:
    """None from a sentence of as many words as there are columns."""
    headings = table.headings()
    keys = [heading.endswith(":") for heading in headings]
    return [""] * len(headings) if _PROSE & set(headings) or any(keys) != all(keys) else headings


def _listed(table: Table, width: int) -> list[str]:
    """Those in a title, which may leave out time. 'Component: N 90' names one component, and not two columns."""
    titles = [match[2] for match in map(_LABEL.match, table.titles) if match and (match[1] or width > 2)]
    if titles and is_time(np.array([row[0] for row in table.rows.values()])):
        titles = [f"time{next((mark for mark in ',;' if mark in own), ' ')}{own}" for own in titles] + titles
    headings = replace(table, titles=titles).headings()
    return headings if any(headings) else []


def _is_understood(heading: str) -> bool:
    named = words(heading) & TIME or _DIRECTION.fullmatch(heading) or _LETTER.fullmatch(heading)
    return bool(named or is_acceleration(heading) or other_quantity(heading))


def accelerations_among(headings: list[str]) -> list[int]:
    named = [index for index, heading in enumerate(headings) if is_acceleration(heading)]
    others = [index for index, heading in enumerate(headings) if not words(heading) & TIME]
    directions = [index for index in others if _DIRECTION.fullmatch(headings[index])]
    if len(directions) > 1:
        directions = [i for i in others if i in directions or _LETTER.fullmatch(headings[i])]
    return named or (directions if len(directions) == len(others) > 1 else [])


def is_acceleration(heading: str) -> bool:
    named = _ACCELERATION.search(heading) or acceleration_scale(heading_units(heading) or "")
    return bool(named) and not other_quantity(heading)


def heads_vertical(heading: str, headings: list[str]) -> bool:
    is_third = len(headings) > 2 and sum(bool(_LETTER.fullmatch(other)) for other in headings) == 1
    return bool(_VERTICAL.search(without_idioms(heading)) or (is_third and _LETTER.fullmatch(heading)))


def is_line_of_headings(headings: list[str]) -> bool:
    """Surely so, and no title that happens to have as many parts as there are columns."""
    return len(headings) > 1 and all(map(_is_understood, headings))


def units_of(heading: str, headings: list[str], titles: str) -> str | None:
    is_sure = is_line_of_headings(headings) and not re.search(r"[:=]|\d ?g", heading)
    heading = in_symbols(heading)
    units = heading_units(heading)
    # Brackets in a line that is no heading may hold anything, such as a station's code.
    is_meant = units and (
        acceleration_scale(units) or integrated_quantity(units) or _ACCELERATION.search(heading)
    )
    if not (units and is_meant):
        return stated_units(titles)
    if is_sure or len(re.sub(r"[(\[].*[)\]]", "", heading).split()) <= 2:
        return units
    # A sentence may speak of a peak's units, or of those before a conversion.
    if "original" in heading and (stated := stated_units(titles)):
        return stated
    return stated_units(heading) or stated_units(titles) or (None if acceleration_scale(units) else units)


def spectrum_in(headings: list[str]) -> str | None:
    by_period = len(headings) > 1 and any(
        words(h) & _SPECTRAL and not re.search(r"\d *hz", h) for h in headings
    )
    return "a spectrum or a hazard curve" if by_period else None
