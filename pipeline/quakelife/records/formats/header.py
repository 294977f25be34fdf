"""What the agencies' headers have in common: sections, stated numbers, directions and peaks."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import SLIGHT, InputError, notify
from quakelife.io.cells import Line, parse_number
from quakelife.records.formats.wording import stated_units

NUMBER = r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?)"
INTEGERS = r"^[-\d\s]{40,}$"  # a line of them

_PEAK_TOLERANCE = 0.02  # a header may give the peak between samples, or before the last filter


def find(pattern: str, lines: Sequence[Line]) -> tuple[int, re.Match[str]] | None:
    """The index of the first line that holds `pattern`, in any letter case, and the match."""
    search = re.compile(pattern, re.I).search
    return next(((index, match) for index, (_, line) in enumerate(lines) if (match := search(line))), None)


def require(path: Path, pattern: str, lines: Sequence[Line], what: str) -> tuple[int, re.Match[str]]:
    found = find(pattern, lines)
    if found is None:
        raise lacking(path, lines, what)
    return found


def lacking(path: Path, lines: Sequence[Line], what: str) -> InputError:
    place = f", from line {lines[0][0]}" if lines else ""
    return InputError(
        f"{path}{place}: the header does not give {what}, so it is truncated or damaged. Fetch the file again."
    )


def stated_text(pattern: str, lines: Sequence[Line]) -> str:
    """The first group of `pattern`, with single spaces; empty if no line holds it."""
    found = find(pattern, lines)
    return " ".join(found[1][1].split()) if found else ""


def stated_number(label: str, lines: Sequence[Line]) -> float | None:
    """The number that follows the pattern `label`."""
    return parse_number(stated_text(rf"{label}\s*{NUMBER}", lines))


def positive(path: Path, label: str, lines: Sequence[Line], what: str) -> float:
    value = stated_number(label, lines)
    if value is None or not 0 < value < math.inf:
        raise lacking(path, lines, f"a positive number for {what}")
    return value


def units(lines: Sequence[Line]) -> str | None:
    return stated_units("\n".join(line for _, line in lines))


def sections(lines: Sequence[Line], first_line: str) -> list[Sequence[Line]]:
    """The channels of a file, each from a line that matches `first_line`."""
    search = re.compile(first_line, re.I).search
    starts = [index for index, (_, line) in enumerate(lines) if search(line)] or [0]
    return [lines[start:end] for start, end in zip(starts, [*starts[1:], len(lines)], strict=False)]


def before(pattern: str, lines: Sequence[Line]) -> Sequence[Line]:
    """The lines above the first that holds `pattern`, or all of them."""
    found = find(pattern, lines)
    return lines[: found[0]] if found else lines


def compare_peak(path: Path, values: FloatArray, stated: float | None, rounding: float = 0.001) -> None:
    """Warn if the peak that a header states, in the units of `values`, is not theirs."""
    if not stated or not values.size:
        return
    peak = float(np.abs(values).max())
    if not math.isclose(peak, abs(stated), rel_tol=_PEAK_TOLERANCE, abs_tol=rounding):
        notify(
            "input.header",
            f"{path}: the header gives a peak of {abs(stated):.4g}, but the samples one of {peak:.4g}. "
            "The samples are used; check that they have not been scaled or damaged.",
            SLIGHT,
        )


def warn_of_flag(path: Path, where: str) -> None:
    notify(
        "input.doubtful", f"{path}: its header flags a problem with the record. Read {where} in it.", SLIGHT
    )
