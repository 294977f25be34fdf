"""The step and the count of samples in a header of free text, however they are worded."""

import math
import re
from collections.abc import Iterator

from quakelife.io.rows import parse_number
from quakelife.records.options import LONGEST_STEP, SHORTEST_STEP

_SAMPLING = r"(?:sampl(?:e|es|ing)|digiti[sz](?:ation|ing))[ _-]?"
_PER_SECOND = r"(?:samples?|points|pts|muestras)[ _]?(?:/|per|por)[ _]?s(?:ec(?:ond)?|eg(?:undo)?)?\b"
STEP_WORDS = (
    r"d_?ts?|t_?step|delta[ _-]?t|[δ∆] ?t|stats\.delta|step[ _-]?size"
    r"|time[ _-]?(?:step|incr(?:ement)?|interval|spacing|resolution)s?(?:[ _]size)?"
    rf"|{_SAMPLING}(?:interval|period|time|step|spacing)|(?:data|record)[ _](?:interval|step|spacing)"
    r"|(?:intervall?o|incremento|pass?o) (?:de |di )?(?:muestreo|tiempo|tempo|temporale?|campionamento)"
    r"|pas de temps|zeitschritt|时间间隔"
)
LOOSE_STEP_WORDS = r"steps?|delta|interval|increment|spacing|sampling|muestreo|pasos?|pass[oi]"
RATE_WORDS = (
    rf"{_SAMPLING}(?:rate|freq(?:uency)?)|{_PER_SECOND}|s_?rate|sps|abtastrate"
    r"|(?:frecuencia|tasa|velocidad) de muestreo|frequenza di campionamento"
)
COUNT_WORDS = (
    r"npts?|ndata|n_?(?:samples|points|steps)|(?:number|num\.?|no\.?)[ _]?(?:of[ _])?"
    r"(?:data[ _])?(?:points|samples|data|values)"
)
VALUE = r"(?P<value>[-+]?\d*[.,]?\d+(?:[ed][-+]?\d+)?)(?:\.(?!\d))?(?: ?/ ?(?P<over>\d+))?(?![\d/]|\.\d)"

_UNIT = r"(?:[muµμ]s(?:ecs?)?|(?:milli|micro)s\w*|s(?:ecs?|econds?|eg(?:undos)?)?|k?hz|[sm]ps)(?![a-z])"
_WITH_UNIT = rf"{VALUE} *(?P<after>{_UNIT})"
_QUALIFIER = (
    r"(?: ?\(dt\)|, dt| used| (?:of|between|for) (?:the |each |this )?(?:[a-z]+ )?"
    r"(?:record|sample|data|point|value|motion|signal|series|acc|file|history)[a-z]*)?"
)
_LINK = r"(?:[=-]>|[=:,;]+|[-–] |\b(?:(?:is )?equals?(?: to)?|of|is|was)\b)?"
_OTHER_UNIT = r"(?! ?(?:%|(?:min|g|gal|[ck]?m)\b))"
_AFTER_LABEL = (
    rf"{_QUALIFIER}(?:(?:_|,? ?|\s*[(\[])(?<![a-z])(?:in )?(?P<before>{_UNIT})\.?[)\]]?)?"
    rf"(?: ?\.{{2,}}|\.(?!\d))?[ \t\"']*{_LINK}[ \t\"']*{VALUE}{_OTHER_UNIT}"
    rf"[ \t,;]*[(\[]?(?P<after>{_UNIT})?"
)
_RESAMPLED = r"(?:re|down|up)-?sampled|interpolated|decimated"
_NAMED_STEP = re.compile(  # the samples' units may follow it
    r"\b(?:dt|time[ _]?step|sampling[ _]interval)" + _AFTER_LABEL.replace(_OTHER_UNIT, ""), re.I
)
_OTHER_STEPS = [  # each with whether a bare number is a rate
    (re.compile(pattern, re.I | re.M), is_rate)
    for pattern, is_rate in (
        (rf"(?<![a-z])(?:{STEP_WORDS}){_AFTER_LABEL}", False),
        (rf"(?:^[^\w\n]*|[,;(]\s*|\s\s|\d )(?:{LOOSE_STEP_WORDS}){_AFTER_LABEL}", False),
        (rf"\b(?:(?:spaced|sampled|digiti[sz]ed|points|samples) ?(?:at|@)|every){_AFTER_LABEL}", False),
        (
            rf"\b(?:(?:equal|constant|uniform) (?:{LOOSE_STEP_WORDS})|intervals of|steps of){_AFTER_LABEL}",
            False,
        ),
        (rf"\b(?:{_RESAMPLED})(?: from [^,;\n]{{1,20}}?)? (?:to|at) {_WITH_UNIT}", False),
        (rf"\bat +{_WITH_UNIT}\.? +(?:time )?(?:interval|step|spacing|increment)", False),
        (rf"^[^\w\n.]*{VALUE} *(?:(?P<after>{_UNIT}) +|= *)(?:{STEP_WORDS})\b", False),
        (rf"(?<![a-z])(?:{RATE_WORDS}){_AFTER_LABEL}", True),
        (rf"(?<![\w.]){VALUE} *(?:{_PER_SECOND}|sps\b|hz sampling)", True),
    )
]
# These also name a scale factor, a full scale or a filter, so the number must be a usual rate, and stand alone.
_LOOSE_RATE = re.compile(
    rf"(?:(?<![a-z])fs(?! +\d)|^[^\w\n]*(?:rate|frequency(?=\D*\d{{3}}))){_AFTER_LABEL}"
    r"(?![ \t]*[(\[]?(?:[a-z]+\b(?! *[=:])|[\d%]))",
    re.I | re.M,
)
_UNLABELLED = re.compile(rf"(?<![\w.-]){_WITH_UNIT}", re.I)
_OF_NO_SAMPLING = re.compile(
    r"filter|pass|cut|corner|notch|band|range|natural|period|peak|pga|max|sa\b", re.I
)
_FORMER = re.compile(r"original|\braw\b|\bold\b|analysis|integration|(?:sampled|ated) from", re.I)
_PRESENT = re.compile(rf"(?:{_RESAMPLED}|\b(?:new|final) (?=d|time|sampl))(?! from\D*$|.*original)", re.I)
_COUNT = re.compile(rf"(?<![a-z])(?:{COUNT_WORDS})[ \t\"]*[=:,;]?[ \t\"]*(\d{{1,9}})(?!\d|\.\d*[1-9])", re.I)
_SIZE_LABEL = rf"((?:{COUNT_WORDS}|{STEP_WORDS})(?: ?[(\[]{_UNIT}[)\]])?)"
_TWO_LABELS = re.compile(
    rf"(?<![a-z]){_SIZE_LABEL}[ \t,;]+{_SIZE_LABEL}[\s:=#%!/]+([\d.][\d.e+-]*)[ \t,;]+([\d.][\d.e+-]*)", re.I
)
_LONGEST_USUAL_STEP = 0.05  # s


def named_step(header: str) -> float | None:
    """The step after 'dt', 'time step' or 'sampling interval', which leave no doubt; plausible or not."""
    steps = (_step(match) for match in _NAMED_STEP.finditer(_paired(header)) if _age(match) <= 0)
    step = next(steps, None)
    return step if step == next(iter(stated_steps(header)), None) else None


def stated_steps(header: str) -> list[float]:
    """Each different step that `header` states, in s, the surest first."""
    header = _paired(header)
    named = [(_age(match), _step(match)) for match in _NAMED_STEP.finditer(header)]
    found = named[:1] + [own for own in (*named, *_others(header)) if SHORTEST_STEP <= own[1] < LONGEST_STEP]
    current = sorted((own for own in found if own[0] <= 0), key=lambda own: own[0])
    steps: list[float] = []
    for _, step in current or named[:1]:
        if not any(same_step(step, known) for known in steps):
            steps.append(step)
    return steps


def unlabelled_steps(header: str) -> dict[str, float]:
    """Numbers that may be the step or the rate although no label says so, by their wording."""
    lines = (line for line in header.split("\n") if not _OF_NO_SAMPLING.search(line))
    steps = {match[0]: _step(match) for line in lines for match in _UNLABELLED.finditer(line)}
    return {words: step for words, step in steps.items() if is_usual_step(step)}


def is_usual_step(step: float) -> bool:
    """That of a recorder's rate, such as 50, 128 or 200 a second."""
    return SHORTEST_STEP <= step <= _LONGEST_USUAL_STEP and any(
        math.isclose(round(1 / step / base) * base * step, 1, rel_tol=0.003) for base in (5, 32)
    )


def same_step(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=0.01)


def in_seconds(value: float, unit: str, is_rate: bool) -> float:
    """The step that a number stands for. A 'rate' of 0.01 with no unit is a step."""
    unit = unit.lower()
    if unit in ("hz", "khz", "sps", "mps") or (is_rate and not unit and value > 1):
        return (0.001 if unit == "khz" else 1) / value if value else 0
    if unit.startswith(("u", "µ", "μ", "micro")):
        return value / 1e6
    return value / 1000 if unit.startswith("m") else value


def stated_count(header: str) -> int | None:
    match = _COUNT.search(_paired(header))
    return int(match[1]) if match else None


def _paired(header: str) -> str:
    """With 'npts dt' above or before its two values as 'npts = 9, dt = 0.01'."""
    return _TWO_LABELS.sub(r"\1 = \3, \2 = \4", header)


def _others(header: str) -> Iterator[tuple[int, float]]:
    for pattern, is_rate in _OTHER_STEPS:
        yield from ((_age(match), _step(match, is_rate)) for match in pattern.finditer(header))
    for match in _LOOSE_RATE.finditer(header):
        is_factor = re.search(r"scal|factor", _lead(match), re.I)
        if is_usual_step(step := _step(match, is_rate=True)) and not is_factor:
            yield _age(match), step


def _lead(match: re.Match[str]) -> str:
    """The words before it, since the last number or clause."""
    return re.split(r"[\n,;\d]", match.string[: match.start()])[-1]


def _age(match: re.Match[str]) -> int:
    """-1 for the step after a resampling; 1 for that before it, or an analysis's; else 0."""
    words = _lead(match) + match.string[match.start() : match.start("value")]
    if _PRESENT.search(words):
        return -1
    return int(bool(_FORMER.search(words) or re.match(r" *\(?original\)", match.string[match.end() :], re.I)))


def _step(match: re.Match[str], is_rate: bool = False) -> float:
    parts = match.groupdict()
    value = (parse_number(parts["value"]) or 0) / (float(parts["over"] or 1) or math.inf)
    return in_seconds(value, parts.get("before") or parts.get("after") or "", is_rate)
