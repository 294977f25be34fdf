"""Structures given in OpenSees's own terms: any uniaxial material, or the user's own model."""

from dataclasses import dataclass
from typing import Literal

from quakelife.structures.oscillator import Oscillator

FileHashes = tuple[tuple[str, str], ...]  # each path, with the SHA-256 of its content
USUAL_SOLVER = "BandGeneral"
HANDLERS = ("Transformation", "Auto")  # the second for chains of ties, which the first garbles


@dataclass(frozen=True)
class Material:
    """A `mass` in kg on a spring of this OpenSees material, whose arguments are in kN and m."""

    name: str
    arguments: tuple[int | float | str, ...]
    mass: float


@dataclass(frozen=True)
class Script:
    """A Python function that builds an OpenSeesPy model, in units of `length` m and `force` N."""

    path: str
    source: str
    function: str
    arguments_json: str
    length: float
    force: float
    demand: Literal["roof", "storey_drift"]
    files_read: FileHashes = ()
    """The other files that building the model reads."""
    solver: str = USUAL_SOLVER
    """OpenSees's `system` of equations, unless the script sets its own."""
    handler: str = HANDLERS[0]
    """Likewise, of `constraints`."""


@dataclass(frozen=True)
class CustomModel:
    """Its attributes mean what an `Oscillator`'s do. For storey drift, a displacement is drift times height."""

    definition: Material | Script
    period: float
    damping: float
    height: float | None
    yield_displacement: float
    yield_acceleration_g: float
    stiffness: float
    unstable_displacement: float
    """Far past failure. An analysis stops here, since a softening model may run away or never converge."""
    unconverged_is_collapse: bool
    timeout: float
    """Seconds that one shock may take."""
    is_elastic_perfectly_plastic: bool = False

    @property
    def yield_force(self) -> float:
        return self.stiffness * self.yield_displacement


Structure = Oscillator | CustomModel
