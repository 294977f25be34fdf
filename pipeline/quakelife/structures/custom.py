"""Structures given in OpenSees's own terms, any uniaxial material or the user's model, and what a push of one finds."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import UNDIGESTED
from quakelife.structures.oscillator import Oscillator

Handler = tuple[str | float, ...]  # the arguments of OpenSees's `constraints`
USUAL_SOLVER = "BandGeneral"
USUAL_HANDLER = ("Transformation",)


@dataclass(frozen=True)
class Material:
    """A `mass` in kg on a spring of this OpenSees material, whose arguments are in kN and m."""

    name: str
    arguments: tuple[int | float | str, ...]
    mass: float


@dataclass(frozen=True)
class Script:
    """A Python function that builds an OpenSeesPy model, in units of `length` m and `force` N.

    Stored analyses depend on what it builds, and not on its text or its place.
    """

    path: str = field(metadata=UNDIGESTED)
    source: str = field(metadata=UNDIGESTED)
    function: str = field(metadata=UNDIGESTED)
    arguments_json: str = field(metadata=UNDIGESTED)
    length: float
    force: float
    demand: Literal["roof", "storey_drift"]
    model_digest: str = ""
    """The digest of the commands that it gives OpenSees and of what it returns, once it has run."""
    solver: str = USUAL_SOLVER
    """OpenSees's `system` of equations, unless the script sets its own."""
    handler: Handler = USUAL_HANDLER
    """OpenSees's handler of `constraints`, unless the script sets its own."""


@dataclass(frozen=True)
class CustomModel:
    """A material or a script, with an `Oscillator`'s attributes. Storey drift counts times the `height`."""

    definition: Material | Script
    period: float
    damping: float
    height: float | None
    yield_displacement: float
    yield_acceleration_g: float
    stiffness: float
    unstable_displacement: float
    """An analysis stops here, far past failure, since a softening model may run away or never converge."""
    unconverged_is_collapse: bool
    timeout: float
    """Seconds that one shock may take."""
    is_elastic_perfectly_plastic: bool = False

    @property
    def yield_force(self) -> float:
        return self.stiffness * self.yield_displacement


Structure = Oscillator | CustomModel


def is_script(structure: Structure) -> bool:
    return isinstance(structure, CustomModel) and isinstance(structure.definition, Script)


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
    """The demand in m: the roof's displacement again, or the largest storey drift times the height."""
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
