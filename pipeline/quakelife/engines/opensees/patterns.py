"""The load patterns that a script leaves in its model, read from its commands. Runs in a worker process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from quakelife.engines.opensees.commands import Command
from quakelife.engines.opensees.library import opensees


@dataclass
class Pattern:
    tag: int
    kind: str = "unknown"
    """As OpenSees names it, such as Plain or UniformExcitation."""
    full_factor: float = math.nan
    """The load factor at time 1, under a Linear or Constant series. No other series has a full value."""
    axis: int | None = None
    """Of a uniform excitation."""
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
