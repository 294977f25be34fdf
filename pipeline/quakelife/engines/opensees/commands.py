"""Notes the commands that a script gives OpenSees, which cannot be asked afterwards. Runs in a worker process.

They give the model's digest, its load patterns and OpenSees's warnings about its materials.
"""

import hashlib
import io
import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from quakelife.common.digest import digest
from quakelife.engines.opensees.domain import Freedoms
from quakelife.engines.opensees.library import opensees

# What a script computes from `eigen` differs from build to build in its last digits, or is noise in place of 0.
DIGITS, NOISE = 7, 1e-12
_QUERIES_AND_OUTPUT = re.compile(
    r"(get|print|node|ele|section|basic)(?!Load$)[A-Z]\w*"
    r"|recorder|record|logFile|modalProperties|reactions|setNodeAccel|systemSize|version|OpenSeesError|_.*"
)

_said_once: dict[str, list[str]] = {}  # by material, the warnings that OpenSees gives only once in a process


@dataclass(frozen=True)
class Command:
    name: str
    arguments: tuple[Any, ...]
    result: Any
    printed: str
    """What OpenSees printed, if the command defines a material."""


class _Echo(io.StringIO):
    """A buffer that also passes its text on at once, since a material may end the process."""

    def write(self, text: str) -> int:
        os.write(2, text.encode(errors="replace"))
        return super().write(text)


# One list for the process: a module that imported the commands by name keeps those of an earlier build.
_noted: list[Command] = []


@contextmanager
def noted_commands() -> Iterator[list[Command]]:
    """When the block ends, the list has its commands since the last `wipe`, but for queries and output."""
    originals = {
        name: command
        for name, command in vars(opensees()).items()
        if callable(command) and not _QUERIES_AND_OUTPUT.fullmatch(name)
    }
    noting = {name: _noting(name, original) for name, original in originals.items()}
    # A script may import the platform's own package, such as openseespylinux.
    modules = [vars(module) for name, module in [*sys.modules.items()] if re.match(r"openseespy\w*\.", name)]
    commands: list[Command] = []
    _noted.clear()
    _swap(modules, originals, noting)
    try:
        yield commands
    finally:
        commands += _noted
        _swap(modules, noting, originals)


def digest_of(commands: Sequence[Command], folder: Path) -> str:
    """A digest that all builds of one model share. A file that a command names, from `folder`, counts by content."""
    lines, least = [], 0.0
    for command in commands:
        if command.name == "eigen":
            least = NOISE
        lines.append(" ".join([command.name, *(_spelled(value, least) for value in command.arguments)]))
    words = {value for command in commands for value in command.arguments if isinstance(value, str)}
    paths = [folder / word for word in sorted(words)]
    files = [path.read_bytes() for path in paths if os.path.isfile(path)]  # noqa: PTH113 (never raises)
    return digest("\n".join(lines), [hashlib.sha256(content).hexdigest() for content in files])


def _spelled(value: object, least: float) -> str:
    if isinstance(value, float):
        return f"{value:.{DIGITS}g}" if not abs(value) <= least else "0"
    return repr(value)


def _swap(modules: Sequence[dict[str, Any]], old: dict[str, Any], new: dict[str, Any]) -> None:
    """A command that the script itself replaced stays as it left it."""
    for module in modules:
        module.update({name: new[name] for name in old if module.get(name) is old[name]})


def _noting(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def command(*arguments: Any) -> Any:
        count, printed = len(_noted), ""
        if name in ("uniaxialMaterial", "nDMaterial"):
            with redirect_stderr(_Echo()) as echo:
                result = original(*arguments)
            printed = echo.getvalue()
        elif name.startswith("modalDamping"):
            result = original(*_per_modal_mass(arguments))
        else:
            result = original(*arguments)
        if name == "wipe":
            _noted.clear()
        elif len(_noted) == count:  # else a script's own wrapper leads to an earlier one of these
            _noted.append(Command(name, arguments, result, printed))
        return result

    return command


def _per_modal_mass(ratios: Sequence[float]) -> Sequence[float]:
    """OpenSees takes each modal mass to be 1. With mass on tied nodes, its full eigensolver gives others."""
    eigen = next((command for command in reversed(_noted) if command.name == "eigen"), None)
    if not eigen or "fullGenLapack" not in str(eigen.arguments):
        return ratios
    freedoms, count = Freedoms(), len(eigen.result)
    each = [*ratios] * count if len(ratios) == 1 else ratios[:count]
    return [ratio / (freedoms.modal_mass(number) or 1.0) for number, ratio in enumerate(each, 1)]


def material_warnings(commands: Sequence[Command], build_again: Callable[[], Sequence[Command]]) -> list[str]:
    """A warning for each kind of material. What only the first build prints is a credit, unless it says "warning"."""
    first = _printed(commands)
    repeated = _printed(build_again()) if first else {}
    for name, lines in first.items():
        once = [line for line in lines if line not in repeated.get(name, ()) and "warning" in line.lower()]
        _said_once.setdefault(name, []).extend(once)
    names = dict.fromkeys(command.arguments[0] for command in commands if command.name.endswith("Material"))
    return [
        f"OpenSees warns of the material {name}: {'; '.join(said[:3])}"
        for name in names
        if (said := [*_said_once.get(name, ()), *repeated.get(name, ())])
    ]


def _printed(commands: Sequence[Command]) -> dict[str, dict[str, None]]:
    """The distinct lines that OpenSees printed for each material, in order."""
    found: dict[str, dict[str, None]] = {}
    for command in commands:
        for line in filter(str.strip, command.printed.splitlines()):
            found.setdefault(command.arguments[0], {})[line.strip()] = None
    return found


@dataclass
class Pattern:
    tag: int
    kind: str = "unknown"
    """OpenSees's name for the type of pattern, such as Plain or UniformExcitation."""
    full_factor: float = math.nan
    """The load factor at time 1, under a Linear or Constant series. No other series has a full value."""
    axis: int | None = None
    """The direction of a uniform excitation."""
    loads: list[Command] = field(default_factory=list)
    imposes_displacement: bool = False
    is_analysed: bool = False
    """Whether an analysis came after the last of its loads."""

    @property
    def factor(self) -> float:
        """Where the last analysis left a set of loads; 0 if none reached it."""
        return opensees().getLoadFactor(self.tag)

    def is_lateral(self, vertical: int | None) -> bool:
        """Whether it only pushes nodes sideways, as for a pushover."""
        if not self.loads or any(load.name != "load" for load in self.loads):
            return False
        return vertical is None or not any(any(load.arguments[vertical:][:1]) for load in self.loads)


def read_patterns(commands: Sequence[Command]) -> list[Pattern]:
    full_factors: dict[int, float] = {}
    patterns: dict[int, Pattern] = {}
    latest = Pattern(0)
    for command in commands:
        match command.name, command.arguments:
            case "timeSeries", (kind, tag, *options):
                is_steady = kind.startswith(("Linear", "Constant"))
                full_factors[int(tag)] = _factor(options) if is_steady else math.nan
            case "pattern", (kind, tag, *options):
                latest = patterns[int(tag)] = _pattern(kind, int(tag), options, full_factors)
            case "load" | "eleLoad", _:
                latest.loads.append(command)
                latest.is_analysed = False
            case "sp", (_, _, value, *_):
                latest.imposes_displacement |= float(value) != 0
            case "analyze" | "reset", _:
                for pattern in patterns.values():
                    pattern.is_analysed = command.name == "analyze"
    return [patterns.get(tag, Pattern(tag, is_analysed=True)) for tag in opensees().getPatterns()]


def _pattern(kind: str, tag: int, options: list[Any], full_factors: dict[int, float]) -> Pattern:
    if kind == "Plain":
        return Pattern(tag, kind, full_factors.get(int(options[0]), math.nan) * _factor(options))
    if kind == "UniformExcitation":
        series = int(_option(options, ("-accel", "-acceleration"), -1))
        return Pattern(tag, kind, full_factors.get(series, math.nan) * _factor(options), int(options[0]))
    return Pattern(tag, kind)


def _factor(options: list[Any]) -> float:
    return _option(options, ("-fact", "-factor"), 1.0)


def _option(options: list[Any], flags: tuple[str, ...], default: float) -> float:
    return next((float(value) for flag, value in pairwise(options) if flag in flags), default)
