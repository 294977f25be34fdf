"""What the words of a plain header say: a labelled step, units or count, and what each column holds."""

import re

from quakelife.io.cells import parse_number
from quakelife.io.table import Table
from quakelife.io.units import acceleration_scale, heading_units, integrated_quantity, words
from quakelife.records.formats.directions import without_idioms

STEP_WORDS = (
    r"d_?ts?|t_?step|delta[ _-]?t|[δ∆] ?t|step[ _-]?size|time[ _-]?(?:step|incr(?:ement)?|interval)s?"
    r"|sampl(?:e|ing)[ _-]?(?:interval|period|step)|intervall?o d[ei] (?:muestreo|campionamento)"
)
RATE_WORDS = r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)"
COUNT_WORDS = (
    r"npts?|ndata|n_?(?:samples|points|steps)|(?:number|num\.?|no\.?)[ _]?(?:of[ _])?(?:points|samples|data)"
)
TIME_UNITS = r"(?:m?s(?:ecs?|econds?|eg)?|milliseconds?|k?hz)(?![a-z])"
NOT_CURRENT = r"original|\braw\b|analysis|integration"  # the step or the units of something else

_STEP = re.compile(
    rf"(?<![a-z])(?:{STEP_WORDS}|(?P<rate>{RATE_WORDS}|resampled\b.{{0,30}}?\b(?:to|at)))"
    rf"(?:[ _,(\[]+(?:in )?(?P<before>{TIME_UNITS})[)\].]*)?[ \t=:,;\"]*(?:of |is |_(?=0\.))?"
    rf"(?P<value>\d*[.,]?\d+(?:[ed][-+]?\d+)?)(?![\d/]|\.\d)[ \t,;(\[]*(?P<after>{TIME_UNITS})?",
    re.I,
)
_COUNT = re.compile(rf"(?<![a-z])(?:{COUNT_WORDS})[ \t=:,;\"]*(\d{{1,9}})(?!\d|\.\d*[1-9])", re.I)
_FACTOR = r" ?[x*×] ?\d[\d.e^+-]*"  # kept with the units, which are then unknown
_SYMBOL = (
    r"(?:[cm]?m|in|ft)s? ?(?:/ ?s(?:e[cg])?(?:\^2|\*\*2|[2²]|/s(?:e[cg])?)|[ .*·]?s\^?-2|_?s2)"
    r"|(?:% ?|m|\w+ of )?g(?:/\d+|'s)?|gals?"
)
_UNITS = (  # the surer first
    re.compile(rf"\bconverted\b.{{0,30}}? (?:in)?to +({_SYMBOL})(?![\w/^-])", re.I),
    re.compile(
        r"(?<![a-z])units?[ \t]*(?:of acc\w*|of\b|are\b|in\b|[:=,;])[ \t:=\"]*(?:in +)?(?:s(?:ec\w*)?(?: and +|, *))?"
        rf"[(\[]?((?:(?:{_SYMBOL})(?![\w/])|[^\s,;()\[\]\"]+)(?:{_FACTOR})?)",
        re.I,
    ),
    re.compile(
        rf"(?:\b(?:[ie]n|units?|acc\w*\.?) +|[(\[] *)((?:{_SYMBOL})(?:{_FACTOR})?)(?![\w/^-])",
        re.I,
    ),
)
_OF_ANOTHER_NUMBER = (
    r"\bpeak(?![a-z-])|pga|\b(?:max|min|rms|sa\b)|trigger|threshold|full.?scale|range|sensitiv|resolution|multipl"
    r"|divid|factor|\bbe\b|convert\w* from|\btime\W*$"
)

TIME = {"t", "time", "times", "seconds", "tempo", "tiempo", "temps", "zeit"}

_OTHER_QUANTITIES = {
    "a response spectrum": r"spectr(?:um|a|al)|psa|psv",
    "velocity": r"(?<!wave )velocity|vel|vt2",
    "displacement": r"displacement|displ?|dt2",
    "raw counts": r"counts",
}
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
_LISTED = re.compile(r"^\W*(?:component|channel|column|direction)s?\s*[:=](.*)", re.I)
_PROSE = {"in", "of", "the", "at", "from", "for", "is", "are", "="}


def stated_steps(header: str) -> list[float]:
    """Each step that `header` states, in s."""
    steps = _statements(_STEP, header, NOT_CURRENT)
    resampled = [step for step in steps if "resampled" in (_opening(step) + step[0]).lower()]
    return [
        in_seconds(parse_number(m["value"]) or 0, m["before"] or m["after"] or "", bool(m["rate"]))
        for m in resampled or steps
    ]


def stated_units(header: str) -> str | None:
    """The units of the samples, which may be unknown ones; None if the header states none, or several."""
    for pattern in _UNITS:
        matches = _statements(pattern, header, f"{NOT_CURRENT}|{_OF_ANOTHER_NUMBER}")
        if stated := [match[1].rstrip(".") for match in matches]:
            known = {acceleration_scale(units): units for units in stated if acceleration_scale(units)}
            return None if len(known) > 1 else next(iter(known.values()), stated[0])
    return None


def stated_count(header: str) -> int | None:
    match = _COUNT.search(header)
    return int(match[1]) if match else None


def in_seconds(value: float, unit: str, is_rate: bool) -> float:
    """The step that a number stands for. A 'rate' of 0.01 with no unit is a step."""
    unit = unit.lower()
    if unit.endswith("hz") or (is_rate and not unit and value > 1):
        return (0.001 if unit == "khz" else 1) / value if value else 0
    return value / 1000 if unit.startswith("m") else value


def is_usual_step(step: float) -> bool:
    """Whether a recorder would use this step, of 20 to 2,000 whole samples a second."""
    return 0.0005 <= step <= 0.05 and round(1 / step, 1).is_integer()


def headings_of(table: Table) -> list[str]:
    """The headings in lower case, with any directions from a title such as 'components: E N Z'."""
    headings = [heading.lower() for heading in table.headings]
    keys = [heading.endswith(":") for heading in headings]
    if _PROSE & set(headings) or any(keys) != all(keys):  # a sentence of as many words as there are columns
        headings = [""] * len(headings)
    if any(heads_vertical(heading, headings) for heading in headings):
        return headings
    for title in filter(None, map(_LISTED.match, table.titles)):
        listed = [word for word in re.findall(r'[^\s,;"]+', title[1].lower()) if word not in TIME]
        if len(listed) > 1 and len(headings) - len(listed) in (0, 1) and all(map(_is_understood, listed)):
            listed = ["time", *listed][-len(headings) :]
            return [
                f"{old} {new}" if is_acceleration(old) else new
                for old, new in zip(headings, listed, strict=True)
            ]
    return headings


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
    """Whether these are surely headings, and no title that has as many parts as there are columns."""
    return len(headings) > 1 and all(map(_is_understood, headings))


def units_of(heading: str, headings: list[str], titles: str) -> str | None:
    """The units in a column's heading, or else in the titles."""
    units = heading_units(heading) or ""
    # A sentence may speak of a peak's units, and its brackets may hold anything, such as a station's code.
    is_short = len(re.sub(r"[(\[].*[)\]]", "", heading).split()) <= 2
    is_heading = (is_short or is_line_of_headings(headings)) and not re.search(r"[:=]|\d g", heading)
    is_meant = acceleration_scale(units) or integrated_quantity(units) or _ACCELERATION.search(heading)
    return units if units and is_heading and is_meant else stated_units(titles)


def other_quantity(label: str) -> str | None:
    """The quantity other than acceleration that `label` names, if any."""
    for quantity, pattern in _OTHER_QUANTITIES.items():
        if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", label, re.I):
            return quantity
    return None


def spectrum_in(headings: list[str]) -> str | None:
    is_spectral = any(words(h) & _SPECTRAL and not re.search(r"\d *hz", h) for h in headings)
    return "a spectrum or a hazard curve" if is_spectral and len(headings) > 1 else None


def _statements(pattern: re.Pattern[str], header: str, excluded: str) -> list[re.Match[str]]:
    return [match for match in pattern.finditer(header) if not re.search(excluded, _opening(match), re.I)]


def _opening(match: re.Match[str]) -> str:
    """The words of its clause that come before a match."""
    return re.split(r"[\n,;]|\. |\s{3}", match.string[max(0, match.start() - 200) : match.start()])[-1]
