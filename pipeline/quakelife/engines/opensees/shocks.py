"""Runs sequences of shocks on a structure in OpenSees, and measures each as it ends. Runs in a worker process."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.interface import (
    END,
    ENERGY,
    MAXIMUM,
    MINIMUM,
    OFFSET,
    START,
    History,
    Measure,
    Status,
    Stop,
)
from quakelife.engines.opensees.domain import static_analysis
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.rigs import MASS, SPRING, Rig, build
from quakelife.engines.swing import FORCE_KEPT, is_unloaded_between_shocks
from quakelife.records.shock import ShockSignal
from quakelife.structures.custom import Structure
from quakelife.structures.oscillator import Oscillator

PATTERN = 2_000_000_011  # clear of the tags in a user's model
RETRIES = [("KrylovNewton", 1), ("NewtonLineSearch", 1), ("Newton", 4), ("KrylovNewton", 16)]  # with substeps

Shocks = Sequence[tuple[int, float]]  # record and scale factor
Seen = TypeVar("Seen")
_STEPS_AT_ONCE = 200  # too few for a structure that has run away to overflow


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
    static_analysis(["Linear", "-initial"], "LoadControl", 0.0)
    ops.analyze(1)


def step_by_step(
    structure: Structure, rig: Rig, signal: ShockSignal, every_force: bool = False
) -> tuple[History, Status]:
    """Base shear is slow to read, so a model with many springs gives it only at the start, unless `every_force`."""
    analyze, read_displacement = opensees().analyze, rig.displacement
    read_force = rig.force if every_force or rig.is_one_spring else lambda: math.nan
    displacement, force = [read_displacement()], [rig.force()]
    status, limit = Status.COMPLETED, structure.unstable_displacement / rig.length
    for _ in range(len(signal.acceleration) - 1):
        is_stuck = analyze(1, signal.step) and not retry_step(rig, signal.step)
        if is_stuck or math.isnan(now := read_displacement()):  # some materials report convergence on NaN
            status = Status.NOT_CONVERGED
            break
        displacement.append(now)
        force.append(read_force())
        if abs(now) >= limit:
            status = Status.UNSTABLE
            break
    time = np.arange(len(force), dtype=float) * signal.step
    return History(time, rig.length * np.array(displacement), rig.unit * np.array(force)), status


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


class Outline(NamedTuple):
    """The ends and the extremes of one shock."""

    start: float
    highest: float
    lowest: float
    end: float
    first_force: float
    last_force: float
    work: float
    origin: float
    """Where the shock's excursion is measured from: the start, unless another storey takes over."""


def outline(structure: Structure, rig: Rig, signal: ShockSignal, scratch: Path) -> tuple[Outline, Status]:
    if isinstance(structure, Oscillator):
        return _recorded(structure, rig, signal, scratch)
    if rig.storey_drifts:
        return _by_storey(structure, rig, signal, rig.storey_drifts)
    history, status = step_by_step(structure, rig, signal)
    u, f = history.displacement, history.force
    return Outline(u[0], u.max(), u.min(), u[-1], f[0], f[-1], float(np.trapezoid(f, u)), u[0]), status


def _by_storey(
    structure: Structure, rig: Rig, signal: ShockSignal, read_drifts: Callable[[], list[float]]
) -> tuple[Outline, Status]:
    """The excursion is the largest of any storey from its own start, whichever storey leans most."""
    rows = []

    def largest() -> float:
        rows.append(read_drifts())
        return max(rows[-1], key=abs)

    history, status = step_by_step(structure, replace(rig, displacement=largest), signal)
    u, f = history.displacement, history.force
    excursion, peak = rig.length * np.abs(np.subtract(rows[: len(u)], rows[0])).max(), u[np.argmax(np.abs(u))]
    # Where two storeys lean opposite ways, the largest drift changes sign without any such swing.
    highest, lowest = min(u.max(), peak + 2 * excursion), max(u.min(), peak - 2 * excursion)
    origin = min(highest - excursion, lowest + excursion, key=lambda point: abs(point - u[0]))
    return Outline(u[0], highest, lowest, u[-1], f[0], f[-1], math.nan, origin), status


def _recorded(structure: Oscillator, rig: Rig, signal: ShockSignal, scratch: Path) -> tuple[Outline, Status]:
    """The built-in materials sum their own work, so no step need be read, which is twice as quick."""
    ops, limit, status = opensees(), structure.unstable_displacement, Status.COMPLETED
    start, first_force, earlier_work = rig.displacement(), rig.force(), _work()
    ops.recorder("EnvelopeNode", "-file", str(scratch), "-precision", 17, "-node", MASS, "-dof", 1, "disp")
    while (left := len(signal.acceleration) - 1 - round(ops.getTime() / signal.step)) > 0:
        is_stuck = ops.analyze(min(left, _STEPS_AT_ONCE), signal.step)
        if abs(now := rig.displacement()) >= limit:
            break
        if math.isnan(now) or (is_stuck and not retry_step(rig, signal.step)):
            status = Status.NOT_CONVERGED
            break
    ops.remove("recorders")
    reached = [start, *map(float, scratch.read_text().split()[:2])]
    if max(map(abs, reached)) >= limit:
        status = Status.UNSTABLE
    ends = rig.displacement(), first_force, rig.force(), _work() - earlier_work
    return Outline(start, max(reached), min(reached), *ends, start), status


def _work() -> float:
    return opensees().eleResponse(SPRING, "material", "1", "energy")[0]


def measure_sequences(
    structure: Structure,
    signals: Mapping[int, ShockSignal],
    sequences: Sequence[Shocks],
    stop: Stop,
    measures: Sequence[Measure],
    journal: Path,
) -> None:
    """Append a row to `journal` as each shock ends, so that a crash loses only the shock in hand.

    A row has the `measures`, the status, and 1 if the sequence ends there.
    """
    integrate = partial(outline, scratch=journal.with_name("envelope"))
    onset, weights = stop.onset or structure.yield_displacement, stop.weights
    with journal.open("ab", buffering=0) as file:
        for shocks in sequences:
            peak = plastic_excursions = dissipated = 0.0
            for count, (seen, status) in enumerate(run_shocks(structure, signals, shocks, integrate), 1):
                if count == 1:
                    unloaded = seen.first_force  # a script may leave a lateral load on
                found = _measured(structure, seen, status, unloaded)
                highest, lowest, offset = found[MAXIMUM], found[MINIMUM], found[OFFSET]
                peak = max(peak, highest, -lowest)
                plastic_excursions += max(max(highest - offset, offset - lowest) - onset, 0.0)
                dissipated += np.nan_to_num(found[ENERGY])  # a model of many springs gives none
                past_yield = max(peak - structure.yield_displacement, 0.0)
                stops = (
                    peak + (weights[0] - 1) * past_yield + weights[1] * dissipated >= stop.peak
                    and weights[2] * plastic_excursions + weights[3] * dissipated >= stop.plastic_excursions
                )
                is_last = stops or status != Status.COMPLETED or count == len(shocks)
                file.write(np.array([*(found[measure] for measure in measures), status, is_last]).tobytes())
                if is_last:
                    break


def with_lost_shock(rows: FloatArray, measures: Sequence[Measure], status: Status) -> FloatArray:
    """A sequence's `rows`, and then one for a shock that crashed or timed out: it stands where it began."""
    start = rows[-1, measures.index(END)] if len(rows) else 0.0
    row = [start if measure in (START, MAXIMUM, MINIMUM, OFFSET) else math.nan for measure in measures]
    return np.vstack([rows, [*row, status]])


def _measured(structure: Structure, seen: Outline, status: Status, unloaded: float) -> dict[Measure, float]:
    found = {START: seen.start, OFFSET: seen.origin - (seen.first_force - unloaded) / structure.stiffness}
    if status == Status.UNSTABLE or (status == Status.NOT_CONVERGED and structure.unconverged_is_collapse):
        limit = structure.unstable_displacement
        return found | {MAXIMUM: limit, MINIMUM: -limit, END: math.nan, ENERGY: math.nan}
    stored = (seen.last_force**2 - seen.first_force**2) / (2 * structure.stiffness)
    return found | {MAXIMUM: seen.highest, MINIMUM: seen.lowest, END: seen.end, ENERGY: seen.work - stored}
