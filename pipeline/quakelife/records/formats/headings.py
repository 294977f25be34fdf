"""What the headings of plain columns say: which is time, which are accelerations, and of which direction."""

import re
from dataclasses import replace

from quakelife.common.labels import acceleration_scale, heading_units, integrated_quantity, words
from quakelife.common.table import Table
from quakelife.records.formats.trace import other_quantity
from quakelife.records.formats.wording import stated_units

TIME = {"t", "time", "times", "seconds", "tempo", "tiempo", "temps", "zeit"}

_SPECTRAL = {"period", "periods", "frequency", "freq", "hz", "sa"}
_VERTICAL = re.compile(r"(?<![a-z])(?:(?:a|acc)?z|[behs][hln]z|up|u-?d|do?wn|vert|vertical)(?![a-z])")
_LETTER = re.compile(
    r"(?:a[a-z]*[ _-])?[uv](?: ?[(\[].*)?"
)  # vertical beside two horizontals; alone, a velocity
_DIRECTION = re.compile(
    r"[nsew]-?[nsew]|u-?d|[nez]|up|do?wn|north|east|vert|vertical|[beh][nl][nez12]|h[12]|[ns]\d\d?[ew]"
)
_ACCELERATION = re.compile(r"(?<![a-z])(?:acc[a-z]*|a[gxyz]?)(?![a-z])")
_LABEL = re.compile(r"^\W*(?:components?|channels?|columns?|directions?)\s*[:=]\s*", re.I)
_PROSE = {"in", "of", "the", "at", "from", "for", "is", "are", "="}


def headings_of(table: Table) -> list[str]:
    """Also from a title such as 'components: E N Z'; and none from a sentence of as many words as columns."""
    labelled = replace(table, titles=[_LABEL.sub("", title) for title in table.titles if _LABEL.match(title)])
    if any(headings := labelled.headings()):
        return headings
    headings = table.headings()
    keys = [heading.endswith(":") for heading in headings]
    return [""] * len(headings) if _PROSE & set(headings) or any(keys) != all(keys) else headings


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
    return bool(_VERTICAL.search(heading) or (is_third and _LETTER.fullmatch(heading)))


def units_of(heading: str, titles: str) -> str | None:
    units = heading_units(heading)
    # Brackets in a line that is no heading may hold anything, such as a station's code.
    is_meant = units and (
        acceleration_scale(units) or integrated_quantity(units) or _ACCELERATION.search(heading)
    )
    if not (units and is_meant):
        return stated_units(titles)
    if len(re.sub(r"[(\[].*[)\]]", "", heading).split()) <= 2:
        return units
    # A sentence may speak of a peak's units.
    return stated_units(heading) or stated_units(titles) or (None if acceleration_scale(units) else units)


def spectrum_in(headings: list[str]) -> str | None:
    by_period = len(headings) > 1 and any(
        words(h) & _SPECTRAL and not re.search(r"\d *hz", h) for h in headings
    )
    return "a spectrum or a hazard curve" if by_period else None
