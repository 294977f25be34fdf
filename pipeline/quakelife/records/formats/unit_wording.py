"""The units of the samples in a header of free text, however they are worded."""

import math
import re

from quakelife.io.labels import acceleration_scale, heading_units
from quakelife.io.rows import parse_number
from quakelife.records.formats.wording import VALUE

_METRE = r"met(?:er|re|ro)s?"
_SECOND = r"(?:seconds?|segundos?|sec|s)"
_PER = r"(?: per | por | ?/ ?)"
_OF_G = r"(?: of)?(?: an?)?[ -]?g\b"
_SYMBOLS = [
    (re.compile(words, re.I), symbol)
    for words, symbol in (
        (rf"(?:\bper ?cent(?:age)?|\bhundredths?|(?<!\d)(?<!\d )%(?<!^%)(?<!\n%)){_OF_G}|\bg/100\b", "%g"),
        (r"(\bdt[ =:]+[\d.]+) +(?=(?:g|gal)\b|c?m/s)", r"\1 in "),  # which are not the step's
        (rf"\btenths?{_OF_G}", "g/10"),
        (rf"\b(?:thousandths?|milli){_OF_G}|\bg/1000\b", "mg"),
        (rf"\b(?:millionths?|micro){_OF_G}", "µg"),
        (
            r"(?<!be )\b(?:normali[sz]ed|divided) by (?:g|gravity)\b(?: \([^)]*\)| ?= ?[\d.]+)?(?: c?m/s\S+)?",
            "in g",
        ),
        (rf"\bcent[ií]{_METRE}(?={_PER})", "cm"),
        (rf"\bmill?[ií]{_METRE}(?={_PER})", "mm"),
        (rf"\b{_METRE}(?={_PER})", "m"),
        (rf"\binch(?:es)?(?={_PER})", "in"),
        (rf"\bf(?:ee|oo)t(?={_PER})", "ft"),
        (
            rf"{_PER}(?:{_SECOND}(?: squared| al cuadrado|{_PER}{_SECOND})|square(?:d)? second|second\^?2)\b",
            "/s2",
        ),
    )
]
_FACTOR = r" ?[x*×] ?\d[\d.e^+-]*"  # kept with the units, which are then unknown
_LABELLED = re.compile(
    r"(?:\b|(?<=amplitude)|(?<=acc)|(?<=_))units?\s*(?:of (?:the )?(?:acc|measur|data)\w*|of\b|are\b|in\b|[:=,;])"
    r"[\s:=\"]*(?:(?:in|is|are)\s+(?=\S))?(?:s(?:ec\w*)?(?: and +|, *))?[(\[]?"
    rf"([^\s,;()\[\]\"]+(?: / \S+| s\^?-2)?(?:{_FACTOR})?)",
    re.I,
)
_LENGTH_PER_SECONDS = (
    r"(?:[cmdnuµμ]?m|in|ft)s? ?(?:/ ?s(?:e[cg])?(?:\^2|\*\*2|[2²]|/s(?:e[cg])?)|[ .*·]?s\^?-2|_?s2)"
)
_SHORT = r"%?g(?:/10|'s)?|gals?"  # which may also be a name or a letter
_ENDED = rf"(?![\w/^]|-(?!unit)|[)\]]?(?:{_FACTOR}| *[:=] *[-+]?[\d.]))"
_UNLABELLED = [
    re.compile(pattern + _ENDED, re.I)
    for pattern in (
        rf"(?<![\w/])({_LENGTH_PER_SECONDS})",
        rf"\b(?:in|en|units?|unidad(?:es)?|unit[àeé]s?|einheit)[ \t:=]+({_SHORT})",
        r"(?:acc|acel|data\b|values\b).* [ie]n ([mµμ]g)",
        rf"\bconverted\b.*? (?:in)?to ({_SHORT})",
        rf"[(\[] *({_SHORT})(?= *[)\]])",
        rf"(?:acc|acel|data\b|values\b|amplitude).*?[ _:=]({_SHORT})(?! +[a-z]{{3}})",
    )
]
_MULTIPLE = re.compile(
    rf"\bin +\d[\d.e^/+-]* *(?:{_LENGTH_PER_SECONDS}|{_SHORT})\b|\b(?:{_LENGTH_PER_SECONDS}|{_SHORT}){_FACTOR}",
    re.I,
)
_CLAUSE_END = re.compile(r"(?<!max)[,;.] |\s{3}(?=[a-z]{2})|\d ?(?:g|gal|c?m/s\S+) (?=[a-z]{3})", re.I)
_STATISTIC = re.compile(
    r"\bpeak(?![a-z-])|pga|\b(?:max|min)(?:imum|imo|ima|acc\w*)?(?![a-z])|\brms|\bsa\b", re.I
)
_OF_ANOTHER_NUMBER = re.compile(
    r"trigger|threshold|full.?scale|\brange\b(?!.*acc)|sensitiv|resolution\b(?!.*acc)|scaled to\W*[\d.]*\W*$"
    r"|\bconvert\b|conversion|(?:be|not) converted|converted(?!.* (?:in)?to\b).* from\b"
    r"|multipl|divid|factor\W*(?:\w+\W+)?$"
    r"|[\s=:(^](?!(?:19|20)\d\d )[-+]?(?:[\d./]+(?:e[-+]?\d+)? *|\d*\.\d+ *[(\[])$",
    re.I,
)
_SCALED_BY = re.compile(r"\bscaled\b.*(?:factor|\bby|\bsf)(?: of)?[ :=]*[\d.]+ *[(\[]$", re.I)
_NAMED = re.compile(r"(?:(?:site|station) +|(?:class|type|category|zone)\W*)$", re.I)  # by the letter G
_FORMER = re.compile(r"original", re.I)
_CONVERTED = re.compile(r"converted\b.* (?:in)?to\b", re.I)


def in_symbols(text: str) -> str:
    """With 'percent of g' as %g, 'metres per second squared' as m/s2, and so on."""
    for words, symbol in _SYMBOLS:
        text = words.sub(symbol, text)
    return text


def stated_units(header: str) -> str | None:
    """The units of the samples, which may be unknown ones; None if several are stated."""
    header = in_symbols(header)
    labelled = list(filter(_is_of_samples, _LABELLED.finditer(header)))
    others = [match for pattern in _UNLABELLED for match in pattern.finditer(header) if _is_of_samples(match)]
    converted = [match for match in others if _CONVERTED.search(_clause(match)[0])]
    found = (
        converted + [match for match in labelled if not _FORMER.search(_clause(match)[0])]
        or [match for match in others if not _FORMER.search(_clause(match)[0])]
        or ([] if "converted" in header.lower() else labelled or others)
    )
    stated = [match[1].rstrip(".") for match in found]
    known = [units for units in stated if acceleration_scale(units)]
    if len(set(map(acceleration_scale, known))) > 1:
        return None
    return next(iter(known or stated), None)


def multiple_of_units(header: str) -> str | None:
    """Words such as 'in 0.001 g' or 'g x 100', for which no option can stand."""
    match = _MULTIPLE.search(header)
    return match[0] if match else None


def units_of_peak(header: str, peak: float) -> str | None:
    """Those in which `header` gives the very `peak` of the samples, so that they are the samples' too."""
    for line in re.findall(r"(?:peak|pga|\bmax)(?:(?![,;] ).)*", in_symbols(header.lower())):
        numbers = (abs(parse_number(match["value"]) or 0) for match in re.finditer(VALUE, line))
        units = heading_units(line)
        if (
            units
            and acceleration_scale(units)
            and any(math.isclose(own, peak, rel_tol=0.02) for own in numbers)
        ):
            return units
    return None


def _clause(match: re.Match[str]) -> tuple[str, str]:
    """The words before the units, and those after them."""
    before, after = match.string[: match.start(1)], match.string[match.end(1) :]
    return (
        _CLAUSE_END.split(before.rpartition("\n")[2])[-1],
        _CLAUSE_END.split(after.partition("\n")[0])[0],
    )


def _is_of_samples(match: re.Match[str]) -> bool:
    """Not so in 'PGA in g', 'scaled to 0.3 g' or 'converted from data in gal'."""
    before, after = _clause(match)
    if _SCALED_BY.search(match.string[: match.start(1)].rpartition("\n")[2]):
        return True
    if statistic := _STATISTIC.search(before):
        # 'Peak ground acceleration (g)' on the last line, with no number beside it, heads the samples.
        rest, is_last = before[statistic.end() :], "\n" not in match.string[match.end() :]
        if not is_last or "acc" not in rest.lower() or re.search(r"\d", rest + after):
            return False
    return not (_OF_ANOTHER_NUMBER.search(before) or (match[1] in "gG" and _NAMED.search(before)))
