"""Chooses the constraint handler and the linear solver of a script's model, by trying each on a light push.

Solvers differ in their last bits, which a collapsing model magnifies, so the choice must not follow the clock's
noise. The width of the matrix's band, which is exact, says whether to try any but the usual one. Time only rules
out a solver that is far behind. And the first choice for a model is recorded in the user's cache folder, and stands.
"""

import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import digest
from quakelife.common.messages import InputError, QuakelifeError
from quakelife.engines.opensees.domain import LARGEST_GAP, Freedoms, open_ties
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.rigs import Rig, build, rig_script
from quakelife.engines.opensees.script import ScriptModel, run_script
from quakelife.engines.opensees.shocks import prepare_shock
from quakelife.engines.opensees.workers import within_timeout
from quakelife.records.shock import STEPS_PER_PERIOD, ShockSignal
from quakelife.structures.custom import USUAL_HANDLER, USUAL_SOLVER, CustomModel, Handler, Script

NUDGE_STEPS = 8
PENALTY = 1e8  # times the stiffness that gives the whole mass the structure's period
PENALTY_GAP = 1e-4  # of the largest translation

# In order of preference. Not the symmetric solvers, which a light trial passes and a softening model defeats,
# nor Mumps, which crashes on a singular matrix.
SPARSE_SOLVERS = ("UmfPack", "SparseGeneral")
NARROW_BAND = 120  # equations from the diagonal; up to about this, no sparse solver is much quicker
FAR_BEHIND = 3.0  # times the quickest solver's step
AGREEMENT = 1e-5  # of the largest displacement

_UNUSABLE = (OSError, RuntimeError, UnicodeError)  # no such record, no home folder, or a damaged file


def _nudge(structure: CustomModel, rig: Rig) -> tuple[dict[int, FloatArray], float] | None:
    """Push lightly: how far each node moves, and the seconds of the least delayed step. None if a step fails."""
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
    return (moved, min(seconds)) if all(np.isfinite(motion).all() for motion in moved.values()) else None


def choose_handler(structure: CustomModel, script: Script) -> tuple[Script, Sequence[str]]:
    """The script with the handler that suits its ties, and the notices about its loads and solver."""
    return within_timeout(structure, _choose_handler, script)


def _choose_handler(structure: CustomModel, script: Script) -> tuple[Script, Sequence[str]]:
    """The script with the first handler that keeps its ties and its damping, and the notices about its model."""
    model = run_script(script)
    *preferred, last = _handlers(structure, model)
    for handler, gap in preferred:
        handled = replace(script, handler=handler)
        try:
            rig = rig_script(structure, handled, model)
        except InputError:  # under this handler, the ties may stop any analysis
            pass
        else:
            if _open_ties(structure, rig, gap) == []:
                return handled, rig.notices
        model = run_script(script)
    handled = replace(script, handler=last[0])
    rig = rig_script(structure, handled, model)
    # A push that does not converge shows in the next check.
    for retained, constrained in _open_ties(structure, rig, last[1]) or ():
        raise InputError(
            f"{script.path}: node {constrained} is tied to node {retained}, but does not follow it. The handler "
            "Transformation fails where a retained node is itself constrained, and Plain ignores rigid beams "
            'and diaphragms. Tie each node straight to one that is not constrained, or have "solver" set '
            "another handler, such as Auto."
        )
    return handled, rig.notices


def _handlers(structure: CustomModel, model: ScriptModel) -> list[tuple[Handler, float]]:
    """The handlers in order of preference, each with the gap that it may leave in a tie."""
    if not opensees().getConstrainedNodes():
        return [(USUAL_HANDLER, LARGEST_GAP)]
    freedoms = Freedoms()
    along = freedoms.along(model.direction)
    stiffness = along @ freedoms.inertia(along) * (2 * math.pi / structure.period) ** 2
    penalty = float(f"{PENALTY * stiffness:.1g}")
    # Auto's own penalties follow the elements. That suits rotations in any units, but beside a nearly rigid spring
    # they are too large for a step to converge.
    handlers: list[tuple[Handler, float]] = [
        (USUAL_HANDLER, LARGEST_GAP),
        (("Auto", "-userPenalty", penalty), PENALTY_GAP),
        (("Auto",), LARGEST_GAP),
    ]
    return [(handler, gap) for handler, gap in handlers if not model.spoils_modal_damping(handler[0])]


def _open_ties(structure: CustomModel, rig: Rig, gap: float) -> list[tuple[int, int]] | None:
    """The ties that a light push opens by more than `gap`. None if it does not converge."""
    if not (nudged := _nudge(structure, rig)):
        return None
    return list(open_ties(nudged[0], (structure.height or 0.0) / rig.length, gap))


@dataclass(frozen=True, eq=False)
class Trial:
    seconds: float
    displacements: FloatArray
    band: int
    script_sets_solver: bool


def choose_solver(structure: CustomModel, script: Script) -> str:
    if recorded := _recorded(script):
        return recorded
    usual = within_timeout(structure, _try_solver, script, USUAL_SOLVER)
    if usual is None or usual.script_sets_solver or usual.band <= NARROW_BAND:
        return USUAL_SOLVER
    trials = {}
    for solver in SPARSE_SOLVERS:
        with suppress(QuakelifeError):  # it crashed or hung its worker, or could not apply gravity
            if trial := within_timeout(structure, _try_solver, script, solver):
                trials[solver] = trial
    # Another run may have recorded its choice in the meantime.
    solver = _recorded(script) or preferred_solver(trials | {USUAL_SOLVER: usual})
    with suppress(*_UNUSABLE):
        _path(script).parent.mkdir(parents=True, exist_ok=True)
        _path(script).write_text(solver, encoding="ascii")
    return solver


def preferred_solver(trials: Mapping[str, Trial]) -> str:
    """The first solver that agrees with the usual one and is not far behind."""
    expected = trials[USUAL_SOLVER].displacements
    seconds = {
        solver: trial.seconds
        for solver, trial in trials.items()
        if np.abs(trial.displacements - expected).max() <= AGREEMENT * np.abs(expected).max()
    }
    return next(solver for solver in seconds if seconds[solver] <= FAR_BEHIND * min(seconds.values()))


def _try_solver(structure: CustomModel, script: Script, solver: str) -> Trial | None:
    """Push lightly with this solver; None if OpenSees lacks it, or it fails. Runs in a worker process."""
    try:
        rig = build(replace(structure, definition=replace(script, solver=solver)))
        if not (nudged := _nudge(structure, rig)):
            return None
    except opensees().OpenSeesError:
        return None
    sets_solver = any(command.name == "system" for command in rig.solver_commands)
    moved, seconds = nudged
    return Trial(seconds, np.concatenate(list(moved.values())), _band(), sets_solver)


def _band() -> int:
    """The farthest apart that the equations of one element are numbered."""
    ops = opensees()
    equations = (
        [number for node in ops.eleNodes(element) for number in ops.nodeDOFs(node) if number >= 0]
        for element in ops.getEleTags()
    )
    return max((max(numbers) - min(numbers) for numbers in equations if numbers), default=0)


def _recorded(script: Script) -> str | None:
    with suppress(*_UNUSABLE):
        if (solver := _path(script).read_text(encoding="ascii")) in (*SPARSE_SOLVERS, USUAL_SOLVER):
            return solver
    return None


def _path(script: Script) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(cache, "quakelife", "solvers", digest(script, version("openseespy")))
