"""Builds each kind of structure in OpenSees, and says how to read its response. Runs in a worker process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from quakelife.common.errors import InputError
from quakelife.common.units import KILO
from quakelife.engines.opensees.commands import noted_commands
from quakelife.engines.opensees.gravity import hold_gravity
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.script import ScriptModel, run_script
from quakelife.engines.opensees.supports import find_supports
from quakelife.engines.rules import material_of
from quakelife.engines.rules.motion import FORCE_TOLERANCE
from quakelife.structures.custom import CustomModel, Material, Script, Structure
from quakelife.structures.oscillator import Oscillator

GROUND, MASS = 1, 2  # nodes
SPRING = 1
DISPLACEMENT_TOLERANCE = 1e-7  # of the yield displacement
ITERATIONS = 25


@dataclass(frozen=True)
class Rig:
    """The model now in this process. `displacement` and `force` read it in its units, of `length` m and `unit` N."""

    displacement: Callable[[], float]
    force: Callable[[], float]
    set_up_solver: Callable[[], None]
    direction: int = 1
    length: float = 1.0
    unit: float = 1.0
    is_one_spring: bool = True
    notices: Sequence[str] = ()
    control_node: int = MASS

    def solver_commands(self) -> list[str]:
        """The names of the noted commands that set up the solver, a script's own included."""
        opensees().wipeAnalysis()
        with noted_commands() as commands:
            self.set_up_solver()
        return [command.name for command in commands]


def build(structure: Structure) -> Rig:
    """Replace the process's model with a new structure."""
    if isinstance(structure, Oscillator):
        return _on_spring(structure, material_of(structure), unit=1.0)
    if isinstance(structure.definition, Material):
        return _on_spring(structure, structure.definition, unit=KILO)
    return _from_script(structure, structure.definition, run_script(structure.definition))


def _on_spring(structure: Structure, material: Material, unit: float) -> Rig:
    ops = opensees()
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(GROUND, 0.0)
    ops.node(MASS, 0.0, "-mass", material.mass / unit)
    ops.fix(GROUND, 1)
    try:
        ops.uniaxialMaterial(material.name, SPRING, *material.arguments)
        ops.element("zeroLength", SPRING, GROUND, MASS, "-mat", SPRING, "-dir", 1)
    except ops.OpenSeesError:
        raise InputError(
            f"OpenSees refused the material {material.name}. Check its name and arguments."
        ) from None
    # Proportional to mass, since a zeroLength element ignores damping proportional to stiffness.
    ops.rayleigh(4 * np.pi * structure.damping / structure.period, 0.0, 0.0, 0.0)

    def set_up_solver() -> None:
        ops.constraints("Plain")
        ops.numberer("Plain")
        ops.system("ProfileSPD" if isinstance(structure, Oscillator) else "FullGeneral")
        yield_force = structure.stiffness * structure.yield_displacement / unit
        ops.test("NormUnbalance", FORCE_TOLERANCE * yield_force, ITERATIONS)

    return Rig(partial(ops.nodeDisp, MASS, 1), lambda: ops.basicForce(SPRING)[0], set_up_solver, unit=unit)


def _from_script(structure: CustomModel, script: Script, model: ScriptModel) -> Rig:
    ops, direction, height = opensees(), model.direction, sum(model.storey_heights)
    storeys = list(zip(model.storeys, model.storeys[1:], model.storey_heights, strict=False))

    def storey_drift() -> float:
        drifts = (
            (ops.nodeDisp(top, direction) - ops.nodeDisp(foot, direction)) / tall
            for foot, top, tall in storeys
        )
        return height * max(drifts, key=abs)

    def set_up_solver() -> None:
        ops.constraints(script.handler)
        ops.numberer("RCM")
        ops.system(script.solver)
        ops.test(
            "NormDispIncr", DISPLACEMENT_TOLERANCE * structure.yield_displacement / script.length, ITERATIONS
        )
        if model.solver:
            model.solver()

    roof = partial(ops.nodeDisp, model.control_node, direction)
    demand = roof if script.demand == "roof" else storey_drift
    force = find_supports(direction, model.vertical).base_shear
    notices = hold_gravity(script.path, model, set_up_solver)
    units = script.length, script.force
    return Rig(demand, force, set_up_solver, direction, *units, False, notices, model.control_node)
