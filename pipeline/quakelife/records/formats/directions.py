"""Which component a header, a heading or a file's name speaks of."""

import re
from collections.abc import Sequence
from pathlib import Path

from quakelife.common.messages import SLIGHT, notify
from quakelife.io.archive import is_folder, list_folder
from quakelife.io.cells import Line

_PROCESSED = r"acc(?:el\w*)?|(?:un)?scaled|matched|cor(?:r\w*)?|filt\w*"  # words that follow a component
_VERTICAL = re.compile(
    r"(?<![a-z])(?:z?up|u-?d|do?wn|dn|v|ve?rt?|verticale?|z|[bcehs][hlng][zu])(?![a-z])", re.I
)
_COMPONENT = re.compile(
    r"\b(?:comp(?:onente?)?|chan(?:nel)?|dir(?:ection)?|orientation)\b[ .:=,;\t]+(\S+)", re.I
)
_NO_DIRECTION = re.compile(
    r"(?<![a-z])(?:(?:set|scaled?|back|follow|clean|warm|ramp|look|made|cut|top|(?:sampl|round|speed|slow)(?:ed)?)"
    r"[-_. ](?:up|down)(?![a-z])|(?:up|down) (?:to|by) (?=[\d.]|a factor)"
    r"|(?:up-|down[-_ ])(?:sampl|hole|stream|hill|slope|dip|town|load)"
    r"|vertical (?:array|datum|fault|slip|offset|distance|profile)|from (?:the )?vertical|z *= *[-\d.])",
    re.I,
)
_SURELY_VERTICAL = re.compile(
    r"vertical (?:comp|acc|dir|ground|motion|record|chan)|[:=(] *vertical *(?:\)|$)", re.I | re.M
)
_SAID_HORIZONTAL = re.compile(
    r"\b(?:n-?s|e-?w|north.south|east.west|horizontal|[ns]\d\d[ew]|comp(?:onent)?\W+\d{2,3})\b", re.I
)
# PEER's component ends the event's line, before any agency in brackets.
_PEER_END = rf"(?i:[-_ ]+(?:{_PROCESSED}))*\s*(?:\(.*\))?[\s,;\"]*$"
_PEER_VERTICAL = re.compile(
    rf"(?:,\s*-?(?:Z?UP|DO?WN|DN|U-?D|V|VE?RT?|VT|VERTICAL|Z|[BEHS][HLNG]Z\d*)|\d/\d+/\d.*,\s*V\d){_PEER_END}",
    re.I,
)
_PEER_HORIZONTAL = re.compile(
    rf",\s*(?:\d{{1,3}}|[LTNSEW]\d?|[NS]-?\d*-?[NSEW]|E-?W|[BEHS][HLNG][NE12]){_PEER_END}"
)

# In a name, a mark is a word of its own, or ends a station's code as PEER writes it: ELCDWN, 65039UD.
_SURE_MARK = re.compile(
    r"(?<![^\W_])(?i:u-?d[12]?|dwn|vrt|vert|verticale?|up-?down|[behs][hlng]z)(?![^\W_])"
    r"|(?:(?<=[-_. ])(?:UP|DOWN|DN)|(?<=[A-Z\d])(?:DWN|VRT|[BEH][HLNG]Z)|(?<=[a-z\d])(?:UD[12]?|UP|DWN))(?![^\W_])"
    r"|(?<=[a-z\d])Vert(?:ical)?(?![a-z])"
)
_SURELY_HORIZONTAL = re.compile(
    r"(?:(?<![^\W_])(?:n-?s|e-?w|[ns]\d\d[ew]|[behs][hlng][ne12]|hor\w*)"
    r"|(?<!\d)(?<!\d\.|sn)(?:000|090|180|270|360))(?![^\W_])",
    re.I,
)
_HORIZONTAL_MARK = re.compile(
    rf"{_SURELY_HORIZONTAL.pattern}|(?<![^\W_])(?:[nexylt]|[hlt][1-3])(?![^\W_])", re.I
)
_PROCESSING = re.compile(rf"(?:[-_. ](?:sf[-_ ]?[\d.]*\d|{_PROCESSED}|at2|g))+$", re.I)
_NUMBERING = re.compile(r"(?:[-_ ](?:dt)?(?!(?:000|090|180|270|360)(?!\d))\d[\d.]*)+$", re.I)
_LAST_MARK = re.compile(r"(?:[-_. ]|^)(?:[Zz]|V|(?i:ver|up|down|acc?z))$|[A-Z]{3}--?V1$")
_NUMBERED_MARK = re.compile(r"[-_. ](?i:z|up)$|[A-Z]{3}\d*--?V1?$")  # 'V_2' or 'ver_2' may be a version
_PEER_MARK = re.compile(  # RSN<n>_EVENT_STATIONCOMP
    r"RSN\d+_[^_]+_[^_]*(?:(?:VER|UP)(?![-_. ](?:000|090|180|270|360))|VRT|DWN|UD\d?|[-\d][VZ]|-UP|-VT|(?<!\d{3})-V\d)"
    r"(?:[_. ]|$|-(?![A-Z]*\d{3}))"
)
_DOUBTFUL_MARK = re.compile(  # also a version, a volume, a velocity, a displacement or the end of a word
    r"(?<![^\W_])(?:V\d|(?i:[vuz]|ver|vt|up))(?![^\W_])|(?:(?<=[a-z\d])[VZ]|(?<=[A-Z]{3})(?:UP|VER)|dwn|(?<=\d)za)$"
)


def is_vertical(direction: str) -> bool:
    """Whether a field that holds a direction names the vertical. There a lone U is no displacement."""
    return direction.strip().upper() in ("U", "DU", "D-U") or bool(_VERTICAL.search(direction))


def without_idioms(text: str) -> str:
    """The text without 'scaled up', 'down-hole', 'vertical array' and the like, which give no direction."""
    return _NO_DIRECTION.sub("~", text)


def peer_direction(titles: Sequence[Line]) -> bool | None:
    """Whether PEER's titles name a vertical component; None if they name no component."""
    if any(_PEER_VERTICAL.search(title) for _, title in titles):
        return True
    return False if any(_PEER_HORIZONTAL.search(title) for _, title in titles) else None


def titles_say_vertical(path: Path, titles: str, is_marked: bool) -> bool:
    """Whether a file's only component is vertical. `is_marked` if the line that heads it has a word such as 'up'."""
    titles = without_idioms(titles)
    if _SURELY_VERTICAL.search(titles) or any(is_vertical(match[1]) for match in _COMPONENT.finditer(titles)):
        return True
    said, horizontal = re.search(r"(?<![a-z])verticale?(?![a-z])", titles), _SAID_HORIZONTAL.search(titles)
    if not (horizontal and (said or is_marked)):
        return bool(said or is_marked)
    vertical = bool(said and said.start() < horizontal.start())
    remedy = "remove the word 'vertical' from it" if vertical else "add the line '# component: UP' above it"
    notify(
        "input.assumed",
        f"{path}: is taken as {'vertical' if vertical else 'horizontal'}, though its header has both "
        f"{horizontal[0]!r} and a word for the vertical. If that is wrong, {remedy}.",
        SLIGHT,
    )
    return vertical


def name_says_vertical(path: Path) -> bool:
    """Whether a file's name marks it as vertical. The extensions .V1 and .V2 are volumes, and no marks."""
    name, stem = _in_name(path.name), _PROCESSING.sub("", _in_name(path.stem))
    if _PEER_MARK.search(name.upper() if name.islower() else name):
        return True
    # A mark that a horizontal's follows was a station's code.
    if any(not _HORIZONTAL_MARK.search(name, mark.end()) for mark in _SURE_MARK.finditer(name)):
        return True
    if _LAST_MARK.search(name) or _LAST_MARK.search(stem) or _NUMBERED_MARK.search(_NUMBERING.sub("", stem)):
        return True
    doubtful = [*_SURE_MARK.finditer(stem), *_DOUBTFUL_MARK.finditer(stem)]
    if not doubtful or _SURELY_HORIZONTAL.search(stem, doubtful[-1].end()):
        return False
    mark = doubtful[-1]
    if _has_horizontal(path.parent, stem[: mark.start()], stem[mark.end() :]):
        return True
    notify(
        "input.assumed",
        f"{path}: is taken as horizontal, though {mark[0]!r} in its name may mark a vertical. "
        "If it is one, end its name with _UP.",
        SLIGHT,
    )
    return False


def _in_name(name: str) -> str:
    """The name without idioms. Capitals, as in 'scaled_UP', still mark a component unless the name has another."""

    def kept(idiom: re.Match[str]) -> str:
        is_other = idiom[0].isupper() and _SURELY_HORIZONTAL.search(name)
        return idiom[0] if idiom[0].endswith(("UP", "DOWN")) and not is_other else "~"

    return _NO_DIRECTION.sub(kept, name)


def _has_horizontal(folder: Path, start: str, end: str) -> bool:
    """Whether a file there has the mark of a horizontal between the same `start` and `end`."""
    others = (_PROCESSING.sub("", other.stem) for other in (list_folder(folder) if is_folder(folder) else []))
    marks = (o[len(start) : len(o) - len(end)] for o in others if o.startswith(start) and o.endswith(end))
    return any(map(_HORIZONTAL_MARK.fullmatch, marks))
