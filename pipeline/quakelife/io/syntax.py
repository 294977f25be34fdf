"""JSON and TOML as people type them: a fault is quoted, with its likely cause."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from quakelife.common.messages import InputError

_TEXT = re.compile(r'"[^"]*"')
# tomllib's time and memory grow with the square of the parts in a dotted key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}""")
_CAUSES_ANYWHERE = {
    r'"[^"]*[^\x00-\x7f]\\': "Save the file as UTF-8, and write / in paths in place of each backslash.",
    r'"[^"]*\\': "Write / in paths, in place of each backslash.",
}
_CAUSES_OUTSIDE_TEXT = {
    r"[“”„‘’]": 'Use straight quotes ("), not curly ones.',
    r"[−–—]": "Write a plain hyphen for the minus sign.",
    r"[\xa0\u2000-\u200f\u202f\u3000\ufeff]": "It holds a no-break or invisible space: type the line again.",
    r"^\s*(?://|/\*|%|;|!)|\s//": "Remove the comment; only a study may have one, after #.",
    r"[=:]\s*[+-]?\d+,\d": "Write a point for decimals, and no mark for thousands.",
    r"\d\.?[dD][+-]?\d": "Write the exponent with e, as in 1.5e-3.",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "Write a digit on each side of the point, as in 0.5.",
    r"\b(?:True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"\d ?%": "Write a fraction, as in 0.05 for 5 %.",
    r";": "Use commas between values, and no semicolons.",
    r"^\s*[^\W\d][^=:]*$": "Remove a title line; only a study may have one, after #.",
}


def parse_json(path: Path, text: str) -> Any:
    def once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
        content = dict(pairs)
        if len(content) < len(pairs):
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: {repeated!r} is given twice. Remove one.")
        return content

    try:
        return json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        remedy = "Use straight double quotes and decimal points, and put no comma before a closing bracket."
        if error.pos >= len(text.rstrip()):
            remedy = "The file ends early: close its brackets, or fetch it again."
        raise _fault(path, text, error.lineno, error.colno, f"not JSON ({error.msg})", remedy) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise _beyond_reason(path) from None


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise _beyond_reason(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        line, column = map(int, re.findall(r"\d+", place) or (text.rstrip().count("\n") + 1, 1))
        remedy = (
            "Write each setting once, as key = value, with text in straight quotes and numbers without units."
        )
        raise _fault(path, text, line, column, f"not TOML ({reason})", remedy) from None
    except (RecursionError, ValueError):
        raise _beyond_reason(path) from None


def _fault(path: Path, text: str, line: int, column: int, reason: str, remedy: str) -> InputError:
    shown = text.split("\n")[line - 1][max(0, column - 60) : column + 40]
    bare = _TEXT.sub('""', shown).partition("#")[0]
    causes = [cause for sign, cause in _CAUSES_ANYWHERE.items() if re.search(sign, shown)]
    causes += [cause for sign, cause in _CAUSES_OUTSIDE_TEXT.items() if re.search(sign, bare)]
    return InputError(
        f"{path}, line {line}, column {column}: {reason}: {shown.strip()!r}. {causes[0] if causes else remedy}"
    )


def _beyond_reason(path: Path) -> InputError:
    return InputError(
        f"{path}: is nested too deeply, or has a number of thousands of digits. Check that it is the right file."
    )
