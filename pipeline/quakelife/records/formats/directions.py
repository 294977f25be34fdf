"""Which component a header, a heading or a file's name speaks of."""

import re
from pathlib import Path

from quakelife.common.archive import is_folder, list_folder
from quakelife.common.notices import notify

_VERTICAL = re.compile(r"(?<![a-z])(?:up|u-?d|do?wn|dn|v|ve?rt?|vertical|z|[bcehs][hlng][zu])(?![a-z])", re.I)
_COMPONENT = re.compile(
    r"\b(?:comp(?:onent)?|chan(?:nel)?|dir(?:ection)?|orientation)\b[ .:=,;\t]+(\S+)", re.I
)

# In a name, a mark is a word of its own, or ends a station's code as PEER writes it: ELCDWN, 65039UD.
_SURE_MARK = re.compile(
    r"(?<![^\W_])(?i:u-?d[12]?|dwn|vrt|vert|vertical|[behs][hlng]z)(?![^\W_])|(?<=[-_. ])(?:UP|DOWN|DN)(?![^\W_])"
    r"|(?:(?<=[A-Z\d])(?:DWN|[BEH][HLNG]Z)|(?<=[a-z\d])(?:UD[12]?|UP|DWN))(?![^\W_])"
)
_HORIZONTAL_MARK = re.compile(
    r"(?<![^\W_])(?:n-?s|e-?w|[nexylt]|[hlt][1-3]|[behs][hlng][ne12]|000|090|180|270|360|hor\w*)(?![^\W_])",
    re.I,
)
_PROCESSING = re.compile(
    r"(?:[-_. ](?:sf[-_ ]?[\d.]*\d|acc(?:el\w*)?|(?:un)?scaled|matched|cor(?:r\w*)?|filt\w*|at2|g))+$", re.I
)
_LAST_MARK = re.compile(r"(?:[-_. ]|^)(?:[Zz]|V|(?i:ver|up|down|acc?z))$|[A-Z]{3}--?V1$")
_NO_MARK = re.compile(
    r"(?:set|scaled?|back|follow|clean|warm|ramp|look|made|cut|top)[-_. ](?:up|down)$", re.I
)
_DOUBTFUL_MARK = re.compile(
    r"(.*[-_. ])(V\d|[vUu])"
)  # also a version, a volume, a velocity or a displacement


def is_vertical(direction: str) -> bool:
    return bool(_VERTICAL.search(direction))


def titles_say_vertical(titles: str) -> bool:
    named = (match[1] for match in _COMPONENT.finditer(titles))
    return bool(re.search(r"(?<![a-z])vertical(?![a-z])", titles, re.I)) or any(map(is_vertical, named))


def name_says_vertical(path: Path) -> bool:
    """For a file whose content gives no direction. The extensions .V1 and .V2 are volumes, and no marks."""
    marks = list(_SURE_MARK.finditer(path.name))
    if marks and not _HORIZONTAL_MARK.search(path.name, marks[-1].end()):  # or it was a station's code
        return True
    stem = _PROCESSING.sub("", path.stem)
    if any(_LAST_MARK.search(name) and not _NO_MARK.search(name) for name in (path.name, stem)):
        return True
    doubtful = _DOUBTFUL_MARK.fullmatch(stem)
    if not doubtful:
        return False
    if stem.startswith("RSN") and "-V" in stem[-3:]:
        return True
    beside = list_folder(path.parent) if is_folder(path.parent) else []
    others = (_PROCESSING.sub("", other.stem) for other in beside)
    if any(o.startswith(doubtful[1]) and _HORIZONTAL_MARK.fullmatch(o, len(doubtful[1])) for o in others):
        return True
    notify(
        f"{path}: is taken as horizontal, though {doubtful[2]!r} in its name may mark a vertical. "
        "If it is one, end its name with _UP."
    )
    return False
