"""What a push of a material or a script's model finds."""

from dataclasses import dataclass
from enum import StrEnum

from quakelife.common.arrays import FloatArray


class Ending(StrEnum):
    REACHED = "reached"
    LOST_STRENGTH = "lost_strength"
    NOT_CONVERGED = "not_converged"


@dataclass(frozen=True, eq=False)
class Trace:
    """The steps of a push, from 0 where the model stands under its weight."""

    roof: FloatArray
    """The control node's displacement, in m."""
    demand: FloatArray
    """In m: the roof's displacement again, or the largest storey drift times the height."""
    shear: FloatArray
    """The base shear, in N."""
    ending: Ending


@dataclass(frozen=True, eq=False)
class Push:
    """The first mode is that with the most mass in the shaken direction. Its shape φ is 1 at the control node."""

    period: float
    mass: float
    """m* = Σ m φ, in kg."""
    participation: float
    """Γ = m* / Σ m φ²."""
    mass_share: float
    """Γ m* over all the mass that is free to sway."""
    monotonic: Trace
    cyclic: Trace | None
