"""Notes what a script tells OpenSees, where OpenSees cannot be asked afterwards. Runs in a worker process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from quakelife.engines.opensees.library import opensees

OVERRULED = ("algorithm", "integrator")  # every shock sets its own
NOTED = ("wipe", "timeSeries", "pattern", "load", "eleLoad", "sp", "analyze", "reset", "system", *OVERRULED)


@dataclass(frozen=True)
class Command:
    name: str
    arguments: tuple[Any, ...]
    result: Any


# One list for the process: a module that imported the commands by name keeps those of an earlier build.
_noted: list[Command] = []


@contextmanager
def noted_commands() -> Iterator[list[Command]]:
    """When the block ends, the list has its `NOTED` commands since the last `wipe`."""
    ops = opensees()
    originals = {name: getattr(ops, name) for name in NOTED}
    noting = {name: _noting(name, original) for name, original in originals.items()}
    commands: list[Command] = []
    _noted.clear()
    vars(ops).update(noting)
    try:
        yield commands
    finally:
        commands += _noted
        # A command that the script itself replaced stays as it left it.
        vars(ops).update({name: originals[name] for name in NOTED if getattr(ops, name) is noting[name]})


def _noting(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def command(*arguments: Any) -> Any:
        count, result = len(_noted), original(*arguments)
        if name == "wipe":
            _noted.clear()
        elif len(_noted) == count:  # else a script's own wrapper leads to an earlier one of these
            _noted.append(Command(name, arguments, result))
        return result

    return command
