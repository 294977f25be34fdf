"""Static analyses of the model in this worker process, and the mode with the most mass in the shaken direction.

The mode is found by Lanczos's method on static solutions, which starts from the shaking itself. OpenSees's `eigen`
would have to be told how many modes to try, fails on few masses, starts at random, and mixes the directions of a
symmetric building.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.engines.opensees.domain import PATTERN, Freedoms, static_analysis
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.rigs import Rig, build
from quakelife.structures.custom import USUAL_SOLVER, CustomModel

TETHER = 1e-8  # of the stiffness that gives a mass the structure's period
GENERAL_SOLVERS = ("BandGeneral", "FullGeneral", "UmfPack", "SparseGeneral", "SuperLU")

_new_tags = itertools.count(PATTERN)

MOST_VECTORS = 30
AMPLITUDE = 1e-3  # of the yield displacement
SETTLING_STEPS = 4
NEGLIGIBLE = 1e-6
SAME_PERIOD = 0.02  # modes this close move as one in a damped structure


def build_for_statics(structure: CustomModel, handler: str | None) -> Rig:
    """Build the model with a solver that takes a negative stiffness. A `handler` overrules the model's."""
    rig, ops = build(structure), opensees()
    _tether_rotations(structure)
    systems = [command.arguments[0] for command in rig.solver_commands if command.name == "system"]

    def set_up_solver() -> None:
        ops.wipeAnalysis()
        rig.set_up_solver()
        if systems and systems[-1] not in GENERAL_SOLVERS:
            ops.system(USUAL_SOLVER)
        if handler:
            ops.constraints(handler)

    return replace(rig, set_up_solver=set_up_solver)


def _tether_rotations(structure: CustomModel) -> None:
    """Put a weak spring on each rotation that only its inertia holds in a shock, as at the end of a rigid bar.

    Not on every mass: a failed iteration could then come to rest on those springs, far away, and pass as converged.
    """
    ops = opensees()
    per_mass = TETHER * (2 * math.pi / structure.period) ** 2
    on_elements = {node for element in ops.getEleTags() for node in ops.eleNodes(element)}
    for node in sorted(set(ops.getConstrainedNodes()) - on_elements):
        rotations = list(enumerate(ops.nodeMass(node), 1))[len(ops.nodeCoord(node)) :]
        if springs := {freedom: per_mass * mass for freedom, mass in rotations if mass}:
            attach_node(node, springs)


def attach_node(node: int, springs: Mapping[int, float], free: int | None = None) -> int:
    """A new node at the same place, on springs of these stiffnesses by freedom, and fixed unless it is `free`."""
    ops = opensees()
    tag, count = next(_new_tags), len(ops.nodeDisp(node))
    ops.node(tag, *ops.nodeCoord(node), "-ndf", count)
    ops.fix(tag, *(int(index + 1 != free) for index in range(count)))
    materials = [next(_new_tags) for _ in springs]
    for material, stiffness in zip(materials, springs.values(), strict=True):
        ops.uniaxialMaterial("Elastic", material, stiffness)
    ops.element("zeroLength", tag, node, tag, "-mat", *materials, "-dir", *springs)
    return tag


@dataclass(frozen=True, eq=False)
class Mode:
    """A mode in the model's units, for a shape φ that is 1 at the control node."""

    period: float
    mass: float
    participation: float
    mass_share: float
    forces: FloatArray
    """Mφ over `mass`, at the `Freedoms`: they add up to 1 in the shaken direction."""
    handler: str | None
    """The constraint handler under which it was found, if not the model's."""


def first_mode(structure: CustomModel, handler: str | None) -> Mode:
    """The mode with the most mass in the shaken direction, on the tangent stiffness under gravity."""
    rig = build_for_statics(structure, handler)
    model = _Linearised(structure, rig)
    along = model.freedoms.along(rig.direction)
    forces = model.inertia(along)
    if not along @ forces > 0:
        raise InputError(f"the model has no mass in direction {rig.direction}. Give it some.")
    sway = model.deflection(forces)
    total = forces @ (along * (np.abs(sway) > NEGLIGIBLE * np.abs(along * sway).max()))  # not the supports'
    flexibilities, shapes = _modes(model, sway, forces, total)
    factors = shapes @ forces
    column = flexibilities[:, None]
    are_close = np.abs(flexibilities - column) <= 2 * SAME_PERIOD * np.abs(column)
    factors *= are_close[np.argmax(are_close @ factors**2)]
    flexibility, effective_mass = np.average(flexibilities, weights=factors**2), factors @ factors
    if not flexibility > 0:
        raise InputError("the model is not stable under its weight. Check its loads and stiffness.")
    shape = factors @ shapes
    participation = shape[model.freedoms.all.index((rig.control_node, rig.direction))]
    if not participation > 0.01:
        raise InputError(
            f"node {rig.control_node} does not move with the mass in the first mode. "
            'Give a node of the roof as "control_node".'
        )
    return Mode(
        period=2 * math.pi * math.sqrt(flexibility),
        mass=float(effective_mass / participation),
        participation=float(participation),
        mass_share=float(effective_mass / total),
        forces=model.inertia(shape) / effective_mass,
        handler=handler,
    )


class _Linearised:
    """The mass and the flexibility of the model, as they act on vectors."""

    def __init__(self, structure: CustomModel, rig: Rig) -> None:
        self.freedoms = Freedoms()
        amplitude = AMPLITUDE * structure.yield_displacement / rig.length
        self._light = amplitude * (2 * math.pi / structure.period) ** 2
        self._heavy = self._light / AMPLITUDE**2  # so that the rounding of gravity's reactions is lost in it
        rig.set_up_solver()
        static_analysis(["Linear", "-factorOnce"], "LoadControl", 0.0)

    def inertia(self, accelerations: FloatArray) -> FloatArray:
        return self.freedoms.inertia(self._heavy * accelerations) / self._heavy

    def deflection(self, inertia: FloatArray) -> FloatArray:
        """The displacements under the inertia of accelerations of about 1."""
        ops = opensees()
        failed = ops.analyze(SETTLING_STEPS)
        before = self.freedoms.displacements()
        self.freedoms.load(self._light * inertia, "Constant")
        failed = failed or ops.analyze(1)
        moved = self.freedoms.displacements() - before
        self.freedoms.unload()
        if failed or not np.isfinite(moved).all() or not moved.any():
            raise InputError(
                "the model cannot be solved under a light static push. Check that its supports and ties hold "
                "every node, and that no freedom has mass but no stiffness."
            )
        return moved / self._light


def _modes(
    model: _Linearised, sway: FloatArray, forces: FloatArray, total: float
) -> tuple[FloatArray, FloatArray]:
    """The 1/ω² of the modes that the shaking excites, and their shapes as rows, each of unit modal mass."""
    vectors, inertias, deflections = (np.empty((0, len(sway))) for _ in range(3))
    vector, size = sway / np.abs(sway).max(), math.sqrt(total)
    for _ in range(MOST_VECTORS):
        whole = vector @ model.inertia(vector)
        for _ in range(2):  # once leaves too much rounding
            vector = vector - (inertias @ vector) @ vectors
        inertia = model.inertia(vector)
        if vector @ inertia <= NEGLIGIBLE**2 * whole:
            break
        norm = math.sqrt(vector @ inertia)
        vectors, inertias = np.vstack([vectors, vector / norm]), np.vstack([inertias, inertia / norm])
        deflections = np.vstack([deflections, model.deflection(size * inertias[-1]) / size])
        vector = deflections[-1] / np.abs(deflections[-1]).max()
    projected = inertias @ deflections.T
    flexibilities, mixes = np.linalg.eigh((projected + projected.T) / 2)
    return flexibilities, mixes.T @ vectors
