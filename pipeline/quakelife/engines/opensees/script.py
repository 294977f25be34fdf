"""Runs the user's function that builds a model. Runs in a worker process."""

import hashlib
import json
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager, nullcontext
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

from quakelife.common.errors import InputError
from quakelife.engines.opensees.commands import Command, noted_commands
from quakelife.engines.opensees.library import opensees
from quakelife.structures.custom import FileHashes, Script

_KEYS = ("control_node", "storeys", "storey_heights", "direction", "solver")
_EXAMPLE = '{"control_node": 3, "storeys": [1, 2, 3]}'


@dataclass(frozen=True)
class ScriptModel:
    """What the function returns. `storeys` has a node at the base and at each floor."""

    control_node: int
    storeys: list[int]
    storey_heights: list[float]
    direction: int
    solver: Callable[[], None] | None
    commands: list[Command]
    """Those that built it."""

    @property
    def vertical(self) -> int | None:
        """The axis, of those not shaken, along which the storeys rise; the last of them if they do not rise."""
        base, roof = map(opensees().nodeCoord, (self.storeys[0], self.storeys[-1]))
        axes = [axis for axis in range(len(roof), 0, -1) if axis != self.direction]
        return max(axes, key=lambda axis: abs(roof[axis - 1] - base[axis - 1]), default=None)


def run_script(script: Script) -> ScriptModel:
    """In place of the process's model."""
    opensees().wipe()  # loads the libraries too, which the script's own import would not find
    namespace: dict[str, Any] = {"__name__": "quakelife_model", "__file__": script.path}
    try:
        with _beside(Path(script.path).parent), noted_commands() as commands:
            exec(compile(script.source, script.path, "exec"), namespace)
            if callable(function := namespace.get(script.function)):
                answer = function(**json.loads(script.arguments_json))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == script.path
        ]
        place = f"{script.path}, line {lines[-1]}" if lines else script.path
        raise InputError(f"{place}: {type(error).__name__}: {error}. Mend the script.") from None
    finally:
        _refuse_changed(script.files_read)
    if not callable(function):
        raise InputError(
            f"{script.path}: has no function {script.function!r}. Name the right one in structure.function."
        )
    try:
        return _checked(answer, commands)
    except (ValueError, TypeError) as error:
        raise InputError(f"{script.path}: what {script.function}() returns is not usable: {error}.") from None


def files_read(script: Script) -> FileHashes:
    """The user's files that building the model reads but does not write. Leaves a hook behind, which is cheap."""
    opened: set[Path] = set()
    written: set[Path] = set()

    def note(event: str, arguments: tuple) -> None:
        if event == "open" and isinstance(arguments[0], str | Path):
            is_output = arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND)
            (written if is_output else opened).add(Path(arguments[0]).absolute())

    opensees()  # before the hook, since what it opens is not the user's
    sys.addaudithook(note)
    run_script(script)
    return tuple(
        (str(path), _sha256(path))
        for path in sorted(opened - written)
        if path.is_file() and not _is_installed(path) and path.suffix != ".pyc"
    )


def _refuse_changed(files: FileHashes) -> None:
    """Every build reads them afresh, so an edit would mix two models in one result."""
    for name, sha256 in files:
        if not (path := Path(name)).is_file() or _sha256(path) != sha256:
            raise InputError(
                f"{name}: the model reads this file, and it is no longer what it was when the run began. "
                "Run again, and leave it alone until the run ends. On a cluster, give every worker the same copy."
            ) from None


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_installed(path: Path) -> bool:
    roots = (sys.prefix, sys.base_prefix, Path(__file__).parents[2], "/proc", "/sys")
    return "site-packages" in path.parts or any(path.is_relative_to(root) for root in roots)


@contextmanager
def _beside(folder: Path) -> Iterator[None]:
    """As if the script were run in its folder. Its own modules are read afresh each time, so that edits count."""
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


def _checked(answer: object, commands: list[Command]) -> ScriptModel:
    ops = opensees()
    if not isinstance(answer, Mapping) or not {"control_node", "storeys"} <= set(answer):
        raise ValueError(f"return a dict such as {_EXAMPLE}")
    for key in set(answer).difference(_KEYS):
        raise ValueError(
            f"unknown key {key!r}; the nearest is {get_close_matches(str(key), _KEYS, 1, 0)[0]!r}"
        )
    control, storeys, direction = (
        int(answer["control_node"]),
        list(map(int, answer["storeys"])),
        answer.get("direction", 1),
    )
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
    return ScriptModel(control, storeys, heights, int(direction), answer.get("solver"), commands)
