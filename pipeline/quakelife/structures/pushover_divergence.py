"""The last steps of an analysis that diverged, which are no part of its curve."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.notices import MODEST, notify
from quakelife.structures.pushover_curve import LARGEST_SD, Axes

_OTHER_NAN = re.compile(
    r"nan\((?:ind|snan)\)|\b1[.,]#(?:inf|ind|[qs]nan)\w*(?:[+-]\d+)?|#num!|(?<![^\s,;])\*{4,}(?![^\s,;])",
    re.I,
)
_ABSURD = 1e15  # m, N or m/s²
_MOVED = 1e-3  # m, kN or g; less is the noise of the gravity steps
_FINE_STEPS = 50
_YIELDED = 0.7  # of the largest secant stiffness


def with_plain_nan(text: str) -> str:
    """Windows' C library, Fortran and spreadsheets each have their own way to write a failed number."""
    start = re.search(r"^[^\w\n]*\d", text, re.M)
    head = start.start() if start else len(text)  # a title may be ruled with stars
    return text[:head] + _OTHER_NAN.sub("nan", text[head:])


def sound_steps(
    path: Path, displacement: FloatArray, force: FloatArray, lines: Sequence[int], axes: Axes
) -> int:
    """How many steps come before the analysis diverged. A notice tells of any others."""
    is_number = (np.abs(displacement) < _ABSURD) & (np.abs(force) < _ABSURD)
    is_absurd = ~is_number & np.isfinite(displacement) & np.isfinite(force)
    steps = np.flatnonzero(is_number & ~np.logical_or.accumulate(is_absurd))
    if len(steps) < 3:
        return len(lines)
    count = int(steps[_before_leap(displacement[steps], force[steps] / axes.size) - 1]) + 1
    if count < len(lines):
        notify(
            "input.left_out",
            f"{path}, line {lines[count]}: the analysis diverged here, at a {axes.displacement} of "
            f"{displacement[count]:.3g} m and a {axes.force} of {force[count] / axes.size:.3g} {axes.unit}. The last "
            f"{len(lines) - count} row(s) are left out, so the curve ends at {abs(displacement[count - 1]):.4g} m.",
            MODEST,
        )
    return count


def plausible_steps(columns: FloatArray) -> int:
    """A rough count of the sound steps, for two columns of which it is not yet known which is which."""
    sizes = np.nan_to_num(np.abs(columns), nan=np.inf, posinf=np.inf)
    usual = np.quantile(sizes, 0.75, axis=1, keepdims=True, method="lower")
    is_wild = np.any(np.isinf(sizes) | ((sizes / 100 > usual) & (usual > 0)), axis=0)
    return max(1, int(np.argmax(np.append(is_wild, True))))


def _before_leap(displacement: FloatArray, force: FloatArray) -> int:
    """How many steps come before one that no structure could take. A curve of a few corners has long steps too."""
    reach, strength = (np.maximum.accumulate(np.abs(own)) for own in (displacement - displacement[0], force))
    secant, step = strength / np.maximum(reach, _MOVED), np.abs(np.diff(displacement))
    stiffness, before = np.maximum.accumulate(secant)[:-1], np.arange(1, len(force))
    growth, gain = reach[1:] / np.maximum(reach[:-1], _MOVED), np.diff(strength)
    # Gravity steps, with their noise, are no curve yet.
    is_curve = (reach[:-1] > 2 * _MOVED) & (strength[:-1] > 2 * abs(force[0]) + _MOVED) & (before >= 3)
    has_yielded, is_fine = secant[:-1] < _YIELDED * stiffness, np.cumsum(is_curve) >= _FINE_STEPS
    hardens = (gain > 2 * stiffness * step + 0.1 * strength[:-1]) | (is_fine & (gain > 0.5 * strength[:-1]))
    leaps = (has_yielded & (hardens | (is_fine & (growth > 4)))) | ((growth > 10) & (reach[1:] > LARGEST_SD))
    leaps &= is_curve & (is_fine | (before >= len(force) / 2))
    return int(before[np.argmax(leaps)]) if leaps.any() else len(force)
