"""Builds each kind of structure in OpenSees, and says how to read its response. Runs in a worker process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from quakelife.common.messages import InputError
from quakelife.common.units import KILO
from quakelife.engines.opensees.commands import Command
from quakelife.engines.opensees.domain import base_shear_reader
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.script import ScriptModel, hold_gravity, run_script
from quakelife.engines.rules import material_of
from quakelife.engines.rules.motion import FORCE_TOLERANCE
from quakelife.structures.custom import CustomModel, Material, Script, Structure
from quakelife.structures.oscillator import Oscillator

GROUND, MASS = 1, 2  # nodes
SPRING = 1
DISPLACEMENT_TOLERANCE = 1e-7  # of the yield displacement
ITERATIONS = 25
SOLVER_SETTINGS = ("constraints", "numberer", "system", "test")
OVERRULED = ("algorithm", "integrator")  # every analysis sets its own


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
    solver_commands: Sequence[Command] = ()
    """The commands by which a script sets up the solver."""
    storey_drifts: Callable[[], list[float]] | None = None
    """Reads each storey's drift times the total height, if `displacement` is the largest of those."""


def build(structure: Structure) -> Rig:
    """Replace the process's model with a new structure."""
    if isinstance(structure, Oscillator):
        return _on_spring(structure, material_of(structure), unit=1.0)
    if isinstance(structure.definition, Material):
        return _on_spring(structure, structure.definition, unit=KILO)
    return rig_script(structure, structure.definition, run_script(structure.definition))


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


def rig_script(structure: CustomModel, script: Script, model: ScriptModel) -> Rig:
    """Put gravity on the `model` that the script has just built, and say how to read it."""
    ops, direction, height = opensees(), model.direction, sum(model.storey_heights)
    solver_commands, unused = _usable_solver(script, model)

    def storey_drifts() -> list[float]:
        levels = [ops.nodeDisp(node, direction) for node in model.storeys]
        storeys = zip(levels, levels[1:], model.storey_heights, strict=False)
        return [height * ((top - foot) / tall) for foot, top, tall in storeys]

    def set_up_solver() -> None:
        ops.constraints(*script.handler)
        ops.numberer("RCM")
        ops.system(script.solver)
        tolerance = DISPLACEMENT_TOLERANCE * structure.yield_displacement / script.length
        ops.test("NormDispIncr", tolerance, ITERATIONS)
        for command in solver_commands:
            getattr(ops, command.name)(*command.arguments)

    roof, by_roof = partial(ops.nodeDisp, model.control_node, direction), script.demand == "roof"
    return Rig(
        roof if by_roof else lambda: max(storey_drifts(), key=abs),
        base_shear_reader(direction, model.vertical),
        set_up_solver,
        direction,
        script.length,
        script.force,
        is_one_spring=False,
        notices=[*hold_gravity(script.path, model, set_up_solver), *unused],
        control_node=model.control_node,
        solver_commands=solver_commands,
        storey_drifts=None if by_roof else storey_drifts,
    )


def _usable_solver(script: Script, model: ScriptModel) -> tuple[list[Command], list[str]]:
    """The commands of the script's "solver" that are followed, and notices of the others."""
    usable, notices, sets = [], [], f'In {Path(script.path).name}, "solver" sets the'
    for command in model.solver:
        if command.name == "constraints" and model.spoils_modal_damping(command.arguments[0]):
            notices.append(
                f"{sets} handler {command.arguments[0]}, which is not used: it spoils modal damping."
            )
        elif command.name in SOLVER_SETTINGS:  # any other has had its effect on the model
            usable.append(command)
    if overruled := [name for name in OVERRULED if any(command.name == name for command in model.solver)]:
        notices.append(
            f"{sets} {' and '.join(overruled)} to no effect: shocks run with Newmark's average acceleration and "
            "Newton's method, and with other algorithms if a step fails."
        )
    return usable, notices
