"""Keeps the solver that was chosen for a model in the user's cache folder, for every later run of that model."""

import os
from collections.abc import Collection
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from quakelife.common.digest import digest
from quakelife.structures.custom import Script

_UNUSABLE = (OSError, RuntimeError, UnicodeError)  # no such record, no home folder, or a damaged file


def recorded_solver(script: Script, solvers: Collection[str]) -> str | None:
    with suppress(*_UNUSABLE):
        if (solver := _path(script).read_text(encoding="ascii")) in solvers:
            return solver
    return None


def record_solver(script: Script, solver: str, solvers: Collection[str]) -> str:
    """The solver that stands: this one, unless another run recorded its own in the meantime."""
    if earlier := recorded_solver(script, solvers):
        return earlier
    with suppress(*_UNUSABLE):
        path = _path(script)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(solver, encoding="ascii")
    return solver


def _path(script: Script) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(cache, "quakelife", "solvers", digest(script, version("openseespy")))
