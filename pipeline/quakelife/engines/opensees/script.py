"""Runs the user's function that builds a model, and leaves that standing under its weight, in a worker process."""

import json
import math
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, nullcontext
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from quakelife.common.digest import digest
from quakelife.common.messages import InputError
from quakelife.engines.opensees.commands import Command, Pattern, digest_of, noted_commands, read_patterns
from quakelife.engines.opensees.domain import static_analysis
from quakelife.engines.opensees.library import opensees
from quakelife.structures.custom import Script

_KEYS = ("control_node", "storeys", "storey_heights", "direction", "solver")
_EXAMPLE = '{"control_node": 3, "storeys": [1, 2, 3]}'

FIRST_TAG = 2_000_000_012  # clear of the tags in a user's model, and of the shock's
STEPS = 10
LARGEST_LEAN = 0.05  # of a weight's horizontal resultant over its vertical one; notional loads are far less
SAME_LOAD = 0.01  # of a pattern's full loads
_HINT = "Analyse it in the script, or remove it."


@dataclass(frozen=True)
class ScriptModel:
    """What the function returns. `storeys` has a node at the base and at each floor."""

    control_node: int
    storeys: list[int]
    storey_heights: list[float]
    direction: int
    solver: list[Command]
    """The commands of its function "solver"."""
    commands: list[Command]
    """The commands that built the model."""
    folder: Path

    @property
    def vertical(self) -> int | None:
        """The axis, of those not shaken, along which the storeys rise; the last of them if they do not rise."""
        base, roof = map(opensees().nodeCoord, (self.storeys[0], self.storeys[-1]))
        axes = [axis for axis in range(len(roof), 0, -1) if axis != self.direction]
        return max(axes, key=lambda axis: abs(roof[axis - 1] - base[axis - 1]), default=None)

    def digest(self) -> str:
        """The model's digest. It omits the loads of a pushover that never ran, whose sign a mode gives by chance."""
        lateral = [pattern for pattern in read_patterns(self.commands) if pattern.is_lateral(self.vertical)]
        idle = {id(load) for pattern in lateral if not pattern.factor for load in pattern.loads}
        building = [command for command in self.commands if id(command) not in idle]
        returned = self.control_node, self.storeys, self.storey_heights, self.direction
        return digest(digest_of(building, self.folder), digest_of(self.solver, self.folder), returned)

    def spoils_modal_damping(self, handler: object) -> bool:
        """Transformation misplaces the mode shapes of tied nodes, and Lagrange crashes on them."""
        if not any(command.name.startswith("modalDamping") for command in (*self.commands, *self.solver)):
            return False
        has_ties = bool(opensees().getConstrainedNodes())
        return handler == "Lagrange" or (handler == "Transformation" and has_ties)


def run_script(script: Script) -> ScriptModel:
    """Build the script's model, in place of the one that the process holds."""
    opensees().wipe()  # before the script's own import, which would open a port and miss a library
    namespace: dict[str, Any] = {"__name__": "quakelife_model", "__file__": script.path}
    with _beside(folder := Path(script.path).parent):
        with _users_code(script), noted_commands() as commands:
            exec(compile(script.source, script.path, "exec"), namespace)
            if callable(function := namespace.get(script.function)):
                answer = function(**json.loads(script.arguments_json))
        if not callable(function):
            raise InputError(
                f"{script.path}: has no function {script.function!r}. Name the right one in structure.function."
            )
        try:
            nodes = _checked(answer)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{script.path}: what {script.function}() returns is not usable: {error}."
            ) from None
        opensees().wipeAnalysis()
        with _users_code(script), noted_commands() as solver:
            if answer.get("solver"):
                answer["solver"]()
    model = ScriptModel(*nodes, solver, commands, folder)
    if script.model_digest and script.model_digest != model.digest():
        raise InputError(
            f"{script.path}: no longer builds the model that it built when the run began. Leave what it reads alone "
            "until the run ends, and seed any random numbers. On a cluster, give every worker the same files and "
            "environment variables."
        )
    return model


@contextmanager
def _users_code(script: Script) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == script.path]
        place = f"{script.path}, line {lines[-1]}" if lines else script.path
        raise InputError(f"{place}: {type(error).__name__}: {error}. Mend the script.") from None


def _is_installed(path: Path) -> bool:
    roots = (sys.prefix, sys.base_prefix, Path(__file__).parents[2])
    return "site-packages" in path.parts or any(path.is_relative_to(root) for root in roots)


@contextmanager
def _beside(folder: Path) -> Iterator[None]:
    """Run the script as if in its folder. Its modules are read afresh each time, so that edits count."""
    loaded, paths, cache = set(sys.modules), sys.path[:], (sys.pycache_prefix, sys.dont_write_bytecode)
    sys.path.insert(0, str(folder))
    try:
        with chdir(folder) if folder.is_dir() else nullcontext():
            sys.pycache_prefix, sys.dont_write_bytecode = str(folder / ".no-cache"), True
            yield
    finally:
        sys.path[:], (sys.pycache_prefix, sys.dont_write_bytecode) = paths, cache
        for name in set(sys.modules) - loaded:
            if (file := getattr(sys.modules[name], "__file__", None)) and not _is_installed(Path(file)):
                del sys.modules[name]


def _checked(answer: object) -> tuple[int, list[int], list[float], int]:
    """The control node, the storeys' nodes, their heights and the direction."""
    ops = opensees()
    if not isinstance(answer, Mapping) or not {"control_node", "storeys"} <= set(answer):
        raise ValueError(f"return a dict such as {_EXAMPLE}")
    for key in set(answer).difference(_KEYS):
        (nearest,) = get_close_matches(str(key), _KEYS, 1, 0)
        raise ValueError(f"unknown key {key!r}; the nearest is {nearest!r}")
    control, storeys = int(answer["control_node"]), list(map(int, answer["storeys"]))
    direction = answer.get("direction", 1)
    for node in {control, *storeys}.difference(ops.getNodeTags()):
        raise ValueError(f"the model has no node {node}")
    if direction not in range(1, len(ops.nodeCoord(control)) + 1):
        raise ValueError(f"direction is {direction}; give the number of a horizontal axis")
    levels = [ops.nodeCoord(node)[-1] for node in storeys]
    heights = [
        float(tall) for tall in answer.get("storey_heights", [top - foot for foot, top in pairwise(levels)])
    ]
    if not heights or len(heights) != len(storeys) - 1 or not min(heights) > 0:
        raise ValueError(
            '"storeys" must list a node at the base and one at each floor, upwards; if the last coordinate is not '
            'their height, add "storey_heights"'
        )
    return control, storeys, heights, int(direction)


def hold_gravity(path: str, model: ScriptModel, set_up_solver: Callable[[], None]) -> list[str]:
    """Hold the loads that the script analysed, and apply the weight that it only defined. Returns notices."""
    ops = opensees()
    analyses = [command for command in model.commands if command.name in ("analyze", "reset")]
    if analyses and analyses[-1].result:
        raise InputError(
            f"{path}: its last analysis did not converge, so the model does not carry its loads. "
            "Check them, or apply them in smaller steps."
        )
    ops.loadConst("-time", 0.0)
    notices, weights, is_settled = [], [], True
    for pattern in read_patterns(model.commands):
        name = f"load pattern {pattern.tag} of {Path(path).name}"
        if pattern.kind == "MultipleSupport":
            raise InputError(f"{name} moves the supports, which the shocks do. Remove it, and fix them.")
        if pattern.kind == "UniformExcitation":
            # Some scripts apply gravity as an acceleration of the ground.
            is_steady = not math.isnan(pattern.full_factor)
            if is_steady and not pattern.is_analysed:
                raise InputError(f"{name} is a steady acceleration that is not applied. {_HINT}")
            if not is_steady and not (pattern.is_analysed and pattern.axis == model.vertical):
                ops.remove("loadPattern", pattern.tag)
                notices.append(
                    f"The {name} is a ground motion, and is left out: the study's records are the shocks."
                )
        elif pattern.factor:
            is_settled &= pattern.is_analysed
            if abs(pattern.factor - pattern.full_factor) > SAME_LOAD * abs(pattern.full_factor):
                notices.append(
                    f"The {name} stays at {pattern.factor / pattern.full_factor:.6g} times its loads, where the "
                    "script's analysis left it. If that is not meant, analyse it to time 1 and then call loadConst."
                )
            elif pattern.is_lateral(model.vertical):
                notices.append(
                    f"The {name} has no vertical load, yet was analysed, so it stays on through the shocks. "
                    "If it is for a pushover, remove it."
                )
        elif pattern.kind != "Plain" or pattern.imposes_displacement:
            raise InputError(f"{name} is not applied, and is not a plain set of forces. {_HINT}")
        elif pattern.is_lateral(model.vertical):
            notices.append(f"The {name} is not applied and has no vertical load, so it is left out. {_HINT}")
        elif pattern.loads and math.isnan(pattern.full_factor):
            raise InputError(f"{name} is not applied, and its series is neither Linear nor Constant. {_HINT}")
        elif pattern.loads and pattern.full_factor:
            weights.append(pattern)
            notices.append(
                f"The {name} was defined but not analysed, so it is applied in full before the shocks."
            )
    if weights or not is_settled:
        _apply(path, model, weights, set_up_solver)
    return notices


def _apply(
    path: str, model: ScriptModel, weights: Sequence[Pattern], set_up_solver: Callable[[], None]
) -> None:
    """Apply the `weights` as copies that rise from nothing: a pattern held at 0 cannot be released."""
    ops = opensees()
    before = _total_load(model.control_node)
    for tag, pattern in enumerate(weights, FIRST_TAG):
        ops.timeSeries("Linear", tag, "-factor", pattern.full_factor)
        ops.pattern("Plain", tag, tag)
        for load in pattern.loads:
            getattr(ops, load.name)(*load.arguments)
    ops.wipeAnalysis()
    set_up_solver()
    static_analysis(["Newton"], "LoadControl", 1 / STEPS)
    if ops.analyze(STEPS):
        raise InputError(
            f"{path}: the model does not converge under the loads that the script defines but does not analyse. "
            'Check them, the supports, and that any handler that "solver" sets can keep the ties; or analyse them '
            "in the script."
        )
    ops.loadConst("-time", 0.0)
    added = {axis: total - before[axis] for axis, total in _total_load(model.control_node).items()}
    weight = abs(added.pop(model.vertical)) if model.vertical else 0.0
    if weights and math.hypot(*added.values()) > LARGEST_LEAN * weight:
        tags = " and ".join(str(pattern.tag) for pattern in weights)
        raise InputError(
            f"{path}: load pattern {tags} is not analysed, and its loads do not add up to a vertical weight. {_HINT}"
        )


def _total_load(node: int) -> dict[int, float]:
    """The sum of the loads along each axis of `node`, from that of all reactions, in which elements' forces cancel."""
    ops = opensees()
    ops.reactions()
    reactions = [ops.nodeReaction(tag) for tag in ops.getNodeTags()]
    return {
        axis: -sum(reaction[axis - 1] for reaction in reactions if len(reaction) >= axis)
        for axis in range(1, len(ops.nodeCoord(node)) + 1)
    }
