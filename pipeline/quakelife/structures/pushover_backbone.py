"""Straight lines in place of a pushover curve, in the building's own displacement and force.

The elastic branch meets the curve at 60 % of the yield force (UFC 3-310-03A, chapter 5), and the yield force
gives the lines the same energy as the curve.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from quakelife.common.errors import InputError
from quakelife.structures.pushover_curve import PushoverCurve

SECANT = 0.6  # of the yield force
ULTIMATE_LOSS = 0.2  # of the strength
LEAST_RESIDUAL = 0.01  # of the strength: the pinching rule needs some
_LEAST_LOSS = 0.01  # of the strength; less is no falling branch
_STEEPEST_FALL = 10.0  # times the elastic stiffness: half of what the engines can follow
_LEAST_FULLNESS = 0.55  # of the rectangle around the curve; a straight line fills half
_TRIAL_FORCES = 200


class Point(NamedTuple):
    displacement: float
    force: float


def ultimate_displacement(curve: PushoverCurve) -> float:
    return curve.falls_to((1 - ULTIMATE_LOSS) * curve.strength)


def require_yielding(curve: PushoverCurve) -> None:
    ultimate = ultimate_displacement(curve)
    if not curve.rises_to(0.1 * curve.strength) > 0:
        raise InputError(
            f"{curve.path}: the {curve.axes.force} rises with no displacement. "
            "Export the displacements with more digits."
        )
    if curve.energy(ultimate) < _LEAST_FULLNESS * curve.strength * ultimate:
        raise InputError(
            f"{curve.path}: the curve shows no yielding before it ends or fails, at {ultimate:.3g} m. Push the "
            "structure further, and check that the headings are over the right columns."
        )


def elastic_plastic(curve: PushoverCurve) -> Point:
    """The yield point that gives the curve's energy at its ultimate displacement."""
    ultimate = ultimate_displacement(curve)
    return _balance(curve, ultimate, lambda point: point.force * (ultimate - point.displacement / 2))


def trilinear(curve: PushoverCurve) -> tuple[Point, Point, Point]:
    """Yield, the cap at the curve's strength, and the residual point."""
    cap, residual = _falling_branch(curve)
    chord = cap.force * cap.displacement / 2
    if curve.energy(cap.displacement) < 1.02 * chord:  # straight up to the cap, so any yield force balances
        yielding = _on_secant(curve, cap.force)
    else:
        yielding = _balance(
            curve,
            cap.displacement,
            lambda point: chord + (point.force * cap.displacement - cap.force * point.displacement) / 2,
        )
    stiffness = yielding.force / yielding.displacement
    # Each branch needs some length, even where the curve has a corner or a sheer drop.
    cap = Point(max(cap.displacement, 1.01 * cap.force / stiffness), cap.force)
    shortest = max((cap.force - residual.force) / (_STEEPEST_FALL * stiffness), 0.01 * yielding.displacement)
    return yielding, cap, Point(max(residual.displacement, cap.displacement + shortest), residual.force)


def _falling_branch(curve: PushoverCurve) -> tuple[Point, Point]:
    """The line through the points where a quarter and three quarters of the loss of strength have come.

    Unlike the peak itself, they hardly move with ripples on a plateau.
    """
    strength, least = curve.strength, float(curve.force[curve.peak :].min())
    loss = strength - least
    if loss < _LEAST_LOSS * strength:
        return Point(curve.end, strength), Point(curve.end, strength)
    early, late = curve.falls_to(strength - loss / 4), curve.falls_to(least + loss / 4)
    # A line that would start before the peak is turned about its middle, which keeps its energy.
    cap = max(early - (late - early) / 2, float(curve.displacement[curve.peak]))
    bottom = min(early + late - cap, curve.end)
    residual = max(least, LEAST_RESIDUAL * strength)
    return Point(cap, strength), Point(cap + (bottom - cap) * (strength - residual) / loss, residual)


def _on_secant(curve: PushoverCurve, force: float) -> Point:
    return Point(curve.rises_to(SECANT * force) / SECANT, force)


def _balance(curve: PushoverCurve, displacement: float, area: Callable[[Point], float]) -> Point:
    """The lowest yield point whose `area` is the curve's up to `displacement`; or the nearest within its strength."""
    energy = curve.energy(displacement)

    def excess(force: float) -> float:
        return area(_on_secant(curve, force)) - energy

    forces = np.linspace(curve.strength / 6, curve.strength, _TRIAL_FORCES)
    excesses = np.array([excess(force) for force in forces])
    crossings = np.flatnonzero((excesses[:-1] < 0) & (excesses[1:] >= 0))
    if not crossings.size:
        return _on_secant(curve, float(forces[np.argmin(np.abs(excesses))]))
    return _on_secant(curve, brentq(excess, *forces[crossings[0] : crossings[0] + 2]))
