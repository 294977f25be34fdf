"""Users' names as the identifiers that other tools accept."""

import re
import unicodedata
from collections.abc import Collection

from quakelife.common.notices import notify

_LONGEST = 70  # OpenQuake takes 75 characters, and a repeated name gets a number


def identifier(name: str, tool: str, *, marks: str, fallback: str, taken: Collection[str] = ()) -> str:
    """`name` in ASCII letters, digits, _ and `marks`, and unlike those `taken` in any letter case."""
    letters = "".join(part for part in unicodedata.normalize("NFKD", name) if not unicodedata.combining(part))
    runs = re.findall(rf"[\w{re.escape(marks)}]+", letters, re.ASCII)
    stem = "_".join(runs)[:_LONGEST].strip(marks) or fallback
    legal, number, used = stem, 1, {other.lower() for other in taken}
    while legal.lower() in used:
        number += 1
        legal = f"{stem}_{number}"
    if legal != name:
        notify("export.name", f"The name {name!r} is written as {legal!r}, which {tool} accepts.")
    return legal
