"""Measures a custom structure's elastic behaviour, by a light push and the free vibration after it."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.engines.opensees.commands import OVERRULED
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.model import prepare_shock, trace_sequence
from quakelife.engines.opensees.rigs import Rig, build
from quakelife.engines.opensees.script import files_read, run_script
from quakelife.engines.opensees.supervision import START_UP
from quakelife.engines.opensees.ties import chained_ties, open_ties
from quakelife.engines.opensees.workers import Result, in_worker
from quakelife.records.record import Record
from quakelife.records.shock import STEPS_PER_PERIOD, ShockSignal
from quakelife.records.spectra import spectral_acceleration
from quakelife.structures.custom import HANDLERS, CustomModel, FileHashes, Script

CYCLES = 12
AMPLITUDE = 0.02  # of the yield displacement, roughly
NUDGE_STEPS = 8


@dataclass(frozen=True, eq=False)
class Nudge:
    moved: dict[int, FloatArray]
    """By node, in the model's units."""
    seconds: float
    """Of the quickest step, which other work on the machine delayed least."""


@dataclass(frozen=True)
class Vibration:
    period: float
    damping: float
    displacement_per_g: float
    """Peak demand over the pseudo-acceleration at the stated period and damping."""
    stiffness: float


def within_timeout(structure: CustomModel, function: Callable[..., Result], *arguments: object) -> Result:
    """Call `function(structure, *arguments)` in a worker process, and allow it the time of one shock."""
    deadline = time.monotonic() + structure.timeout + START_UP
    return in_worker(function, structure, *arguments, is_alive=lambda: time.monotonic() < deadline)


def inspect_script(structure: CustomModel, script: Script) -> tuple[float, FileHashes]:
    """The model's height in m, and the other files that it reads."""
    return within_timeout(structure, _inspect, script)


def check_script(structure: CustomModel, script: Script) -> tuple[Script, Sequence[str]]:
    """The script with the first handler that keeps its ties, and the notices about it."""
    for handler in HANDLERS:
        handled = replace(script, handler=handler)
        opened, notices = within_timeout(replace(structure, definition=handled), _check, handled)
        if not opened:
            return handled, notices
    retained, constrained = opened[0]
    raise InputError(
        f"{script.path}: node {constrained} is tied to node {retained}, but does not follow it. The handler "
        "Transformation fails where a retained node is itself constrained, and Plain ignores rigid beams "
        'and diaphragms. Tie each node straight to one that is not constrained, or have "solver" set '
        "another handler, such as Auto."
    )


def nudge(structure: CustomModel, rig: Rig) -> Nudge | None:
    """A few steps of a light push, on the model in this worker process. None if one fails."""
    ops, step = opensees(), structure.period / STEPS_PER_PERIOD
    push = structure.yield_displacement * (2 * math.pi / structure.period) ** 2
    prepare_shock(rig, ShockSignal(step, np.linspace(0, push, NUDGE_STEPS + 2)), 1.0)
    start, seconds = {node: ops.nodeDisp(node) for node in ops.getNodeTags()}, []
    for _ in range(NUDGE_STEPS):
        began = time.perf_counter()
        if ops.analyze(1, step):
            return None
        seconds.append(time.perf_counter() - began)
    moved = {node: np.subtract(ops.nodeDisp(node), before) for node, before in start.items()}
    return Nudge(moved, min(seconds)) if all(np.isfinite(motion).all() for motion in moved.values()) else None


def free_vibration(structure: CustomModel) -> Vibration:
    step, frequency = structure.period / STEPS_PER_PERIOD, 2 * math.pi / structure.period
    push = (
        np.sin(np.linspace(0, math.pi, STEPS_PER_PERIOD // 2 + 1)) ** 2
    )  # smooth, to spare the higher modes
    push *= AMPLITUDE * structure.yield_displacement * frequency**2
    signal = ShockSignal(step, np.append(push, np.zeros(CYCLES * STEPS_PER_PERIOD)))
    (history,) = within_timeout(structure, trace_sequence, {0: signal}, [(0, 1.0)])
    motion = history.displacement - history.displacement[0]
    free = motion[len(push) :]
    turns = np.flatnonzero((free[1:] > 0) != (free[:-1] > 0))
    swings = np.array([np.abs(part).max() for part in np.split(free, turns + 1)[1:-1]])
    swings = swings[: np.count_nonzero(swings > 1e-3 * swings.max(initial=0))]
    if len(motion) < len(signal.acceleration) or len(swings) < 2:
        raise InputError(
            f"after a light push the model does not converge, or does not vibrate near {structure.period:g} s. "
            "Check its masses, supports, ties and units."
        )
    crossings = (turns + free[turns] / (free[turns] - free[turns + 1]))[: len(swings) + 1] * step
    decay = -np.polyfit(np.arange(len(swings)), np.log(swings), 1)[0]
    damping = decay / math.hypot(math.pi, decay)
    sa_g = spectral_acceleration(Record("push", step, push), structure.period, structure.damping)
    largest = np.argmax(np.abs(motion))
    return Vibration(
        period=float(2 * np.diff(crossings).mean() * math.sqrt(1 - damping**2)),
        damping=float(damping),
        displacement_per_g=float(abs(motion[largest]) / sa_g),
        stiffness=float(abs((history.force[largest] - history.force[0]) / motion[largest])) or math.inf,
    )


def _inspect(structure: CustomModel, script: Script) -> tuple[float, FileHashes]:
    files = files_read(script)
    return sum(run_script(script).storey_heights) * script.length, files


def _check(structure: CustomModel, script: Script) -> tuple[list[tuple[int, int]], Sequence[str]]:
    """The ties that do not hold, and the notices. Under the first handler, a chain may stop any analysis."""
    has_next_handler = script.handler != HANDLERS[-1]
    try:
        rig = build(structure)
    except InputError:
        if has_next_handler and (chained := chained_ties()):
            return chained, ()
        raise
    notices = [*rig.notices]
    if overruled := [name for name in OVERRULED if name in rig.solver_commands()]:
        notices.append(
            f'In {Path(script.path).name}, "solver" sets the {" and ".join(overruled)} to no effect: shocks run '
            "with Newmark's average acceleration and Newton's method, and with other algorithms if a step fails."
        )
    if nudged := nudge(structure, rig):
        return list(open_ties(nudged.moved, (structure.height or 0.0) / script.length)), notices
    return chained_ties() if has_next_handler else [], notices  # else the free vibration says what is wrong
