"""A pushover curve, and how the steps of an analysis become one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, read_only
from quakelife.common.messages import MODEST, InputError, notify
from quakelife.common.units import GRAVITY, KILO

LARGEST_SD = 5.0  # m; beyond it, a unit is wrong
_AT_REST = 1e-3  # of the peak force
_ABSURD = 1e15  # m, N or m/s²
_MOVED = 1e-3  # m, kN or g; less is the noise of the gravity steps
_FINE_STEPS = 50
_YIELDED = 0.7  # of the largest secant stiffness

MOST_CORNERS = 5  # of an idealised curve
_STRAIGHT = 1e-4  # of the strength and the length


class Axes(NamedTuple):
    """What a curve holds, as messages and figures name it. A force is shown in `unit`, of `size` in SI."""

    displacement: str
    force: str
    unit: str
    size: float


OF_BUILDING = Axes("roof displacement", "base shear", "kN", KILO)
SPECTRAL = Axes("spectral displacement", "spectral acceleration", "g", GRAVITY)


@dataclass(frozen=True, eq=False)
class PushoverCurve:
    """Base shear in N against roof displacement in m, from (0, 0). Displacement never falls, but may repeat.

    A capacity curve has Sa in m/s² against Sd in m instead: the force on each kg of the equivalent structure.
    """

    path: Path
    displacement: FloatArray
    force: FloatArray
    axes: Axes = OF_BUILDING

    @property
    def is_spectral(self) -> bool:
        return self.axes == SPECTRAL

    def in_words(self, force: float) -> str:
        return f"{force / self.axes.size:.4g} {self.axes.unit}"

    @property
    def strength(self) -> float:
        return float(self.force.max())

    @property
    def end(self) -> float:
        return float(self.displacement[-1])

    @property
    def peak(self) -> int:
        """The last point at full strength."""
        return int(np.flatnonzero(self.force == self.strength)[-1])

    def corners(self) -> list[int]:
        """The points at which an idealised curve bends or ends, however many draw it. Empty for any other curve."""
        x, y, found = self.displacement / self.end, self.force / self.strength, [0, len(self.force) - 1]
        while len(found) - 1 <= MOST_CORNERS:
            side = np.searchsorted(found, np.arange(len(x))).clip(1)
            first, last = np.take(found, side - 1), np.take(found, side)
            run, rise = x[last] - x[first], y[last] - y[first]
            off = np.abs(rise * (x - x[first]) - run * (y - y[first])) / (np.hypot(run, rise) + 1e-300)
            if off.max() < _STRAIGHT:
                return found[1:]
            found = sorted([*found, int(np.argmax(off))])
        return []

    def rises_to(self, force: float) -> float:
        """The displacement at which `force`, up to the strength, is first reached."""
        return self._crossing(int(np.argmax(self.force >= force)), force)

    def falls_to(self, force: float) -> float:
        """The displacement past the peak at which only `force` is left; the end if more always is."""
        below = np.flatnonzero(self.force[self.peak :] <= force)
        return self._crossing(self.peak + int(below[0]), force) if below.size else self.end

    def energy(self, displacement: float) -> float:
        """The area under the curve up to `displacement`."""
        count = int(np.searchsorted(self.displacement, displacement))
        step = slice(count - 1, count + 1)
        last = np.interp(displacement, self.displacement[step], self.force[step])
        along = np.append(self.displacement[:count], displacement)
        return float(np.trapezoid(np.append(self.force[:count], last), along))

    def _crossing(self, point: int, force: float) -> float:
        (start, end) = self.displacement[point - 1 : point + 1]
        (before, after) = self.force[point - 1 : point + 1]
        return float(start + (end - start) * (force - before) / (after - before))


def monotonic_curve(
    path: Path, displacement: FloatArray, force: FloatArray, lines: Sequence[int], axes: Axes = OF_BUILDING
) -> PushoverCurve:
    """The curve of these steps, which stand on `lines`: made positive, started from rest, and never going back."""
    if len(force) < 3 or not np.ptp(force) or not np.ptp(displacement):
        raise InputError(f"{path}: holds no curve. Give three or more rows in which both columns change.")
    # Each has its own sign, since a sum of reactions opposes the push.
    displacement = displacement * _direction(displacement - displacement[0])
    force = force * _direction(force)
    not_from_rest = InputError(
        f"{path}, line {lines[0]}: the curve does not start from rest. Give the rows in the order of the push, "
        f"beginning with one of zero {axes.force}."
    )
    if abs(displacement[0]) > 0.5 * np.abs(displacement).max():
        raise not_from_rest
    if (turned := _has_turned_back(displacement, force)).any():
        raise InputError(
            f"{path}, line {lines[int(np.argmax(turned))]}: the push has turned back, as in cyclic loading or a "
            "second curve. Give one monotonic push, or the envelope of the cycles in one direction."
        )
    if not (rest := _rest(displacement, force)):
        raise not_from_rest
    first, origin = rest
    displacement, force = np.append(0, displacement[first:] - origin), np.append(0, force[first:])
    if abs(origin) > 0.01 * displacement.max():
        start = f"{abs(origin):.3g} m, where the {axes.force} is zero"
        notify("input.mended", f"{path}: displacements are measured from {start}.")
    onward = displacement >= np.maximum.accumulate(displacement)
    if not onward.all():
        notify(
            "input.left_out",
            f"{path}: left out {np.sum(~onward)} row(s) where the displacement goes back, the first on line "
            f"{lines[first + int(np.argmin(onward)) - 1]}. Any strength lost in a last snap-back is not in the fit.",
        )
    displacement, force = displacement[onward], force[onward]
    if not displacement[-1] > 0 < force.max():
        raise not_from_rest
    peak = int(np.argmax(force))
    spent = peak + np.flatnonzero(force[peak:] < 0)
    if spent.size:  # P-delta has taken all the strength
        last = spent[0]
        zero = np.interp(0, force[[last, last - 1]], displacement[[last, last - 1]])
        displacement, force = np.append(displacement[:last], zero), np.append(force[:last], 0)
    return PushoverCurve(path, read_only(displacement), read_only(force), axes)


def _direction(values: FloatArray) -> float:
    """The sign of the first large value."""
    return float(np.sign(values[np.argmax(np.abs(values) > 0.2 * np.abs(values).max())]))


def _has_turned_back(displacement: FloatArray, force: FloatArray) -> BoolArray:
    """The steps of a second cycle or a second curve, as against those of a snap-back."""
    span = np.ptp(displacement)
    behind = np.maximum.accumulate(displacement) - displacement > 0.01 * span
    retreat = np.cumsum(np.maximum(-np.diff(displacement, prepend=displacement[0]), 0))
    restarts = (displacement < displacement[0] + 0.1 * span) & (np.diff(displacement, append=-np.inf) > 0)
    return (behind & (restarts | (force < -0.3 * force.max()))) | (retreat > 1.5 * span)


def _rest(displacement: FloatArray, force: FloatArray) -> tuple[int, float] | None:
    """The first loaded step, and the displacement under gravity alone. None if the curve is never at rest."""
    first = int(np.argmax(np.abs(force) > _AT_REST * force.max()))
    if first:
        return first, float(displacement[first - 1])
    # A recorder starts after the first step; a straight start leads back to the missing one.
    run, rise = np.diff(displacement[:3]), np.diff(force[:3])
    is_straight = min(*run, *rise) > 0 and abs(rise[1] * run[0] / (rise[0] * run[1]) - 1) < 0.02
    if is_straight and force[0] < 0.5 * force.max():
        return 0, float(displacement[0] - force[0] * run[0] / rise[0])
    if abs(force[0]) < 0.02 * force.max():
        return 1, float(displacement[0])
    return (0, 0.0) if displacement[0] > 0 < force[0] else None


def sound_steps(
    path: Path, displacement: FloatArray, force: FloatArray, lines: Sequence[int], axes: Axes
) -> int:
    """How many steps come before the analysis diverged. A notice names any others."""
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


def _before_leap(displacement: FloatArray, force: FloatArray) -> int:
    """How many steps come before one that no structure could take. A curve of a few corners has long steps too."""
    reach, strength = np.maximum.accumulate(np.abs([displacement - displacement[0], force]), axis=1)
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
