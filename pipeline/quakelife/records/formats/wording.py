"""The step, the units and the count of samples in a header of free text, however they are worded."""

import math
import re

from quakelife.common.labels import acceleration_scale, heading_units
from quakelife.common.rows import parse_number
from quakelife.records.options import LONGEST_STEP, SHORTEST_STEP

_SAMPLING = r"sampl(?:e|es|ing)[ _-]?"
STEP_WORDS = (
    rf"d_?ts?|t_?step|delta[ _-]?t|[δ∆] ?t|time[ _-]?(?:step|incr(?:ement)?|interval|spacing)s?(?:[ _]size)?"
    rf"|step[ _-]?size|{_SAMPLING}(?:interval|period|time|step|spacing)|(?:intervalo|paso|passo) (?:de |di )?"
    r"(?:muestreo|tiempo|tempo|temporale|campionamento)|intervallo di campionamento|pas de temps|zeitschritt"
)
LOOSE_STEP_WORDS = r"steps?|delta|interval|increment|spacing|sampling|paso|passo"
RATE_WORDS = (
    rf"{_SAMPLING}(?:rate|freq(?:uency)?)|samples?[ _](?:per|/)[ _]s(?:ec(?:ond)?)?|s_?rate|fs(?! +\d)|sps"
    r"|frecuencia de muestreo|frequenza di campionamento"
)
COUNT_WORDS = (
    r"npts?|ndata|n_?(?:samples|points|steps)|(?:number|num\.?|no\.?)[ _]?(?:of[ _])?"
    r"(?:data[ _])?(?:points|samples|data|values)"
)

_VALUE = r"(?P<value>[-+]?\d*[.,]?\d+(?:[ed][-+]?\d+)?)(?:\.(?!\d))?(?: ?/ ?(?P<over>\d+))?(?![\d/]|\.\d)"
_UNIT = r"(?:ms(?:ecs?)?|milli\w*|s(?:ecs?|econds?|eg)?|k?hz|sps)(?![a-z])"
_AFTER_LABEL = (
    rf"(?:(?:[ _]|\s*[(\[]|,? in )(?P<before>{_UNIT})[)\]]?| ?\(dt\)|, dt| of (?:the )?\w{{4,}})?\.?"
    rf"[ \t\"]*(?:[=:,;]+|\b(?:of|is)\b)?[ \t\"]*{_VALUE}[ \t,;]*[(\[]?(?P<after>{_UNIT})?"
)
_PER_SECOND = r"(?:samples?|points|pts) ?(?:/|per) ?s(?:ec(?:ond)?)?\b|sps\b"
_NAMED_STEP = re.compile(rf"\b(?:dt|time[ _]?step|sampling[ _]interval){_AFTER_LABEL}", re.I)
_OTHER_STEPS = [  # each with whether a bare number is a rate
    (re.compile(pattern, re.I | re.M), is_rate)
    for pattern, is_rate in (
        (rf"(?<![a-z])(?:{STEP_WORDS}){_AFTER_LABEL}", False),
        (rf"(?:^[^\w\n]*|[,;(]\s*|\s\s|\d )(?:{LOOSE_STEP_WORDS}){_AFTER_LABEL}", False),
        (rf"\b(?:(?:spaced|sampled|points|samples) at|intervals of|steps of|every){_AFTER_LABEL}", False),
        (rf"\bat +{_VALUE} *(?P<after>{_UNIT})\.? +(?:time )?(?:interval|step|spacing|increment)", False),
        (rf"^[^\w\n.]*{_VALUE} *(?:(?P<after>{_UNIT}) +|= *)(?:{STEP_WORDS})\b", False),
        (rf"^[^\w\n]*(?:rate|frequency)(?=[ :=]+(?:[5-9]\d|\d{{3,}})\b){_AFTER_LABEL}", True),
        (rf"(?<![a-z])(?:{RATE_WORDS}){_AFTER_LABEL}", True),
        (rf"(?<![\w.]){_VALUE} *(?:{_PER_SECOND}|hz sampling)", True),
    )
]
_COUNT = re.compile(rf"(?<![a-z])(?:{COUNT_WORDS})[ \t\"]*[=:,;]?[ \t\"]*(\d{{1,9}})(?!\d|\.\d*[1-9])", re.I)

_FACTOR = r" ?[x*×] ?\d[\d.e^+-]*"  # kept with the units, which are then unknown
_LABELLED_UNITS = re.compile(
    r"(?:\b|(?<=amplitude)|(?<=acc)|(?<=_))units?\s*(?:of (?:the )?(?:acc|measur|data)\w*|of\b|are\b|in\b|[:=,;])"
    r"[\s:=\"]*(?:(?:in|is|are)\s+(?=\S))?(?:s(?:ec\w*)?(?: and +|, *))?[(\[]?"
    rf"([^\s,;()\[\]\"]+(?: / \S+| s\^?-2)?(?:{_FACTOR})?)",
    re.I,
)
_LENGTH_PER_SECONDS = r"(?:[cm]?m|in|ft)s? ?(?:/ ?s(?:ec)?(?:\^2|\*\*2|[2²]|/s(?:ec)?)|[ .*·]?s\^?-2|_?s2)"
_SHORT_UNITS = r"%?g(?:/10|'s)?|gals?"  # which may also be a name or a letter
_ENDED = rf"(?![\w/^]|-(?!unit)|[)\]]?(?:{_FACTOR}| *[:=] *[-+]?[\d.]))"
_UNLABELLED_UNITS = [
    re.compile(pattern + _ENDED, re.I)
    for pattern in (
        rf"(?<![\w/])({_LENGTH_PER_SECONDS})",
        rf"\b(?:in|en|units?|unidad(?:es)?|unit[àeé]s?|einheit)[ \t:=]+({_SHORT_UNITS})",
        rf"[(\[] *({_SHORT_UNITS})(?= *[)\]])",
        rf"(?:acc|acel|data\b|values\b|amplitude).*?[ _:=]({_SHORT_UNITS})(?! +[a-z]{{3}})",
    )
]
_OF_ANOTHER_NUMBER = re.compile(
    r"peak|pga|\bmax|\bmin\b|\brms|trigger|threshold|full.?scale|\brange|sensitiv|resolution|scaled to\W*[\d.]*\W*$"
    r"|convert|original|multipl|divid|factor\W*(?:\w+\W+)?$|(?:site|station|milli|micro)\W*$"
    r"|[\s=:(^][-+]?(?:[\d./]+ *|\d*\.\d+ *[(\[])$",
    re.I,
)


def named_step(header: str) -> float | None:
    """The step after 'dt', 'time step' or 'sampling interval', which leave no doubt; plausible or not."""
    match = _NAMED_STEP.search(header)
    return _step(match, is_rate=False) if match else None


def stated_steps(header: str) -> list[float]:
    """Each different step that `header` states, in s, the surest first."""
    current = re.sub(r"original[^,;\n]*", "", header, flags=re.I)  # of a record that was resampled
    others = (
        _step(match, is_rate) for pattern, is_rate in _OTHER_STEPS for match in pattern.finditer(current)
    )
    steps = [] if (named := named_step(header)) is None else [named]
    for step in others:
        if SHORTEST_STEP <= step < LONGEST_STEP and not any(same_step(step, known) for known in steps):
            steps.append(step)
    return steps


def same_step(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=0.01)


def in_seconds(value: float, unit: str, is_rate: bool) -> float:
    """The step that a number stands for. A 'rate' of 0.01 with no unit is a step."""
    unit = unit.lower()
    if unit in ("hz", "khz", "sps") or (is_rate and not unit and value > 1):
        return (0.001 if unit == "khz" else 1) / value if value else 0
    return value / 1000 if unit.startswith("m") else value


def _step(match: re.Match[str], is_rate: bool) -> float:
    parts = match.groupdict()
    value = (parse_number(parts["value"]) or 0) / (float(parts["over"] or 1) or math.inf)
    return in_seconds(value, parts.get("before") or parts.get("after") or "", is_rate)


def stated_count(header: str) -> int | None:
    match = _COUNT.search(header)
    return int(match[1]) if match else None


def stated_units(header: str) -> str | None:
    """The units of the samples. After the word 'units' they may be unknown ones; None if several are stated."""
    labelled = [match[1].rstrip(".") for match in _LABELLED_UNITS.finditer(header) if _is_of_samples(match)]
    known = [units for units in labelled if acceleration_scale(units)]
    if not labelled:
        found = [match for pattern in _UNLABELLED_UNITS for match in pattern.finditer(header)]
        known = [match[1] for match in found if _is_of_samples(match) and acceleration_scale(match[1])]
    if len(set(map(acceleration_scale, known))) > 1:
        return None
    return next(iter(known or labelled), None)


def units_of_peak(header: str, peak: float) -> str | None:
    """Those in which `header` gives the very `peak` of the samples, so that they are the samples' too."""
    for line in re.findall(r"(?:peak|pga|\bmax)(?:(?![,;] ).)*", header.lower()):
        numbers = (abs(parse_number(match["value"]) or 0) for match in re.finditer(_VALUE, line))
        units = heading_units(line)
        if (
            units
            and acceleration_scale(units)
            and any(math.isclose(own, peak, rel_tol=0.02) for own in numbers)
        ):
            return units
    return None


def _is_of_samples(match: re.Match[str]) -> bool:
    """Not so in 'PGA in g', 'scaled to 0.3 g' or 'converted from data in gal'."""
    line = match.string[: match.start(1)].rpartition("\n")[2]
    return not _OF_ANOTHER_NUMBER.search(re.split(r"(?<!max)[,;.] |\s{3}(?=[a-z]{2})", line, flags=re.I)[-1])
