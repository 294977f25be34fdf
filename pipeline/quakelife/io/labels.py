"""What the words of a heading or a title say: a quantity, and units of acceleration."""

import re

from quakelife.common.units import GRAVITY

ACCELERATION_UNITS = {  # in m/s²
    "g": GRAVITY,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "gal": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
    "%g": GRAVITY / 100,
}

_OTHER_SPELLINGS = {"g/10": GRAVITY / 10, "g's": GRAVITY, "gals": 0.01, "cms/s2": 0.01}
_PER_SECOND_SQUARED = re.compile(
    r"[/_p]?s(?:e[cg])?(?:(?:\^|\*\*|_)?[2²]|[/_]s(?:e[cg])?)$|[.*·]?s(?:\^?-2|⁻²)$"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BARE_UNITS = re.compile(
    r"(?<![^\s_,/])(?:%?g(?![^\s_,.])|(?:mg|gal|counts?)(?![a-z])"
    r"|(?:[cm]?m|in|ft)(?:[/_]s\S*|p?s2| ?s\^?-2|$))"
)
_NOT_UNITS = re.compile(  # a period and damping, a direction or a statistic
    r"(?:t\w?|[\d.,]+ ?(?:s|sec|%)?)(?:[,;] ?[\d.]+ ?%)?|.*=.*|[xyzh]\d?|[nsewud]-?[nsewud]|up|mean|median"
)


def integrated_quantity(units: str) -> str | None:
    """'velocity' or 'displacement', if `units` are theirs."""
    match = re.fullmatch(r"(?:[cm]?m|in|ft)(/s(?:ec)?)?", units, re.I)
    if match is None:
        return None
    return "velocity" if match[1] else "displacement"


def words(label: str) -> set[str]:
    """The runs of letters in `label`, in lower case."""
    return set(re.findall(r"[^\W\d_]+", label.lower()))


def acceleration_scale(units: str) -> float | None:
    """One of `units` in m/s², however they are spelt (cm/sec^2, cm/s/s, Gal); None if they are unknown."""
    spelling = re.sub(r"\s", "", units.lower())
    return (ACCELERATION_UNITS | _OTHER_SPELLINGS).get(_PER_SECOND_SQUARED.sub("/s2", spelling))


def heading_units(heading: str) -> str | None:
    """The units in a lower-case heading such as 'acc (g)', 'sa(0.5 s) [m/s2]' or 'sa_g', known or not."""
    stated = [part.strip() for part in _BRACKETED.findall(heading)]
    stated = [part.removeprefix("in ") for part in stated if part and not _NOT_UNITS.fullmatch(part)]
    stated += _BARE_UNITS.findall(_BRACKETED.sub("", heading))
    known = [units for units in stated if acceleration_scale(units)]
    return next(iter(known or stated), None)
