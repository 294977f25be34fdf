"""Sequences of shocks on a structure in OpenSees. Runs in a worker process."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.rigs import MASS, Rig, build
from quakelife.engines.responses import History, Status
from quakelife.engines.swing import FORCE_KEPT, is_unloaded_between_shocks
from quakelife.records.shock import ShockSignal
from quakelife.structures.custom import Structure

PATTERN = 2_000_000_011  # clear of the tags in a user's model
RETRIES = [("KrylovNewton", 1), ("NewtonLineSearch", 1), ("Newton", 4), ("KrylovNewton", 16)]  # with substeps

Shocks = Sequence[tuple[int, float]]  # record and scale factor
Seen = TypeVar("Seen")


def prepare_shock(rig: Rig, signal: ShockSignal, scale: float) -> None:
    """Bring the structure to rest where it is, and set up the analysis of one shock from time 0."""
    ops = opensees()
    _clear_shaking()
    for node in ops.getNodeTags():
        for freedom in range(1, len(ops.nodeDisp(node)) + 1):
            ops.setNodeVel(node, freedom, 0.0, "-commit")
            ops.setNodeAccel(node, freedom, 0.0, "-commit")
    values = signal.acceleration.tolist()
    ops.timeSeries("Path", PATTERN, "-dt", signal.step, "-values", *values, "-factor", scale / rig.length)
    ops.pattern("UniformExcitation", PATTERN, rig.direction, "-accel", PATTERN)
    _new_analysis(rig, "Newton")


def run_shocks(
    structure: Structure,
    signals: Mapping[int, ShockSignal],
    shocks: Shocks,
    integrate: Callable[[Structure, Rig, ShockSignal], tuple[Seen, Status]],
) -> Iterator[tuple[Seen, Status]]:
    """Each shock in turn on one new structure, until one does not complete."""
    rig = build(structure)
    for record, scale in shocks:
        prepare_shock(rig, signals[record], scale)
        seen, status = integrate(structure, rig, signals[record])
        yield seen, status
        if status != Status.COMPLETED:
            return
        if is_unloaded_between_shocks(structure):
            _unload(rig)


def trace_sequence(structure: Structure, signals: Mapping[int, ShockSignal], shocks: Shocks) -> list[History]:
    every_step = partial(step_by_step, every_force=True)
    return [history for history, _ in run_shocks(structure, signals, shocks, every_step)]


def _clear_shaking() -> None:
    ops = opensees()
    ops.wipeAnalysis()
    ops.remove("loadPattern", PATTERN)
    ops.remove("timeSeries", PATTERN)
    ops.setTime(0.0)


def _unload(rig: Rig) -> None:
    """One static step on the spring's elastic stiffness."""
    ops, load = opensees(), FORCE_KEPT * rig.force()
    _clear_shaking()
    ops.timeSeries("Constant", PATTERN)
    ops.pattern("Plain", PATTERN, PATTERN)
    ops.load(MASS, load)
    rig.set_up_solver()
    ops.algorithm("Linear", "-initial")
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    ops.analyze(1)


def step_by_step(
    structure: Structure, rig: Rig, signal: ShockSignal, every_force: bool = False
) -> tuple[History, Status]:
    """Base shear is slow to read, so a model with many springs gives it only at the start, unless `every_force`."""
    analyze, read_displacement = opensees().analyze, rig.displacement
    read_force = rig.force if every_force or rig.is_one_spring else _unknown
    displacement, force = [read_displacement()], [rig.force()]
    status, limit = Status.COMPLETED, structure.unstable_displacement / rig.length
    for _ in range(len(signal.acceleration) - 1):
        # Some materials report convergence on NaN.
        if (analyze(1, signal.step) and not retry_step(rig, signal.step)) or math.isnan(
            now := read_displacement()
        ):
            status = Status.NOT_CONVERGED
            break
        displacement.append(now)
        force.append(read_force())
        if abs(now) >= limit:
            status = Status.UNSTABLE
            break
    time = np.arange(len(force), dtype=float) * signal.step
    return History(time, rig.length * np.array(displacement), rig.unit * np.array(force)), status


def _unknown() -> float:
    return math.nan


def _new_analysis(rig: Rig, algorithm: str) -> None:
    ops = opensees()
    ops.wipeAnalysis()
    rig.set_up_solver()
    ops.algorithm(algorithm)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")


def retry_step(rig: Rig, step: float) -> bool:
    """Get past the step that failed, with other algorithms and then smaller steps.

    Each try needs a new analysis. The Transformation handler moves a tied node by the change since the last trial.
    A failed step puts the nodes back but not that trial, so the old analysis would open every tie by as much.
    """
    ops = opensees()
    end = ops.getTime() + step
    for algorithm, substeps in RETRIES:
        _new_analysis(rig, algorithm)
        if ops.analyze(substeps, (end - ops.getTime()) / substeps) == 0:
            _new_analysis(rig, "Newton")
            return True
    return False
