"""What the headings say in a table with a curve in each row."""

import re
from dataclasses import dataclass

from quakelife.common.units import GRAVITY
from quakelife.hazard.ordinates import kind_stated
from quakelife.io.labels import acceleration_scale
from quakelife.io.rows import parse_number

_NUMBER = r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?)"
_LEVEL = re.compile(
    rf"([a-z][a-z _]*?)??(?:[ _]?[-:@] ?|[ _])??{_NUMBER}[ _]?[(\[]?([a-z%][^()\[\]]*)?[)\]]?"
)
_ORDINATES = {
    "probability": re.compile(r"p_?(0?[.,]\d+(?:e-\d+)?|\d(?:[.,]\d+)?e-\d+)"),
    "return period": re.compile(
        r"(?:rp|tr)[ _=-]{0,3}(\d+)(?:[ _]?(?:y|yrs?|years?))?|(\d+)[ _-]?(?:yrs?|years?)"
    ),
}
_LONGEST = 80  # characters of a heading


@dataclass(frozen=True)
class Axis:
    """The numbers in the headings, by column: levels, or else ordinates, with the levels in the rows."""

    numbers: dict[int, float]
    heading: str  # what the ordinates are said to be
    are_levels: bool
    level_in_g: float | None = None


def find_axis(header: list[str]) -> Axis | None:
    """From lower-case headings such as 'poe-0.1', 'annual poe - 0.1 g', '0.1', 'p0.0021' or 'rp475'."""
    axes: dict[tuple[str, bool, float | None], dict[int, float]] = {}
    for column, heading in enumerate(header):
        if len(heading) <= _LONGEST and (found := _level(heading) or _ordinate(heading)):
            axes.setdefault(found[1:], {})[column] = found[0]
    # Levels that are named outrank bare numbers.
    ranked = sorted(axes.items(), key=lambda axis: (axis[0][0] == "poe", len(axis[1])), reverse=True)
    return next((Axis(numbers, *kind) for kind, numbers in ranked if kind[1] or len(numbers) > 1), None)


def seems_of_axis(heading: str) -> bool:
    return bool(re.match(r"poe|\d", heading) or _ordinate(heading[:_LONGEST]) or "poe" in heading.split())


def _level(heading: str) -> tuple[float, str, bool, float | None] | None:
    if (level := parse_number(heading.removeprefix("poe-"))) is not None:
        return level, "poe" if heading.startswith("poe-") else "", True, None
    match = _LEVEL.fullmatch(heading)
    # Without units, 'rate_84' would be a fractile.
    if not (match and (scale := acceleration_scale(match[3] or ""))) or (
        match[1] and not kind_stated(match[1])
    ):
        return None
    return abs(parse_number(match[2]) or 0), (match[1] or "").strip(" _"), True, scale / GRAVITY


def _ordinate(heading: str) -> tuple[float, str, bool, None] | None:
    for kind, spelling in _ORDINATES.items():
        if match := spelling.fullmatch(heading):
            return parse_number(match[match.lastindex or 1]) or 0, kind, False, None
    return None
