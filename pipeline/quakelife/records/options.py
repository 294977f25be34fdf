"""What the user declares about files that do not say it themselves."""

import math
from dataclasses import dataclass

from quakelife.common.messages import InputError
from quakelife.io.units import ACCELERATION_UNITS, acceleration_scale

SHORTEST_STEP, LONGEST_STEP = 1e-5, 0.5  # s
KNOWN_UNITS = ", ".join(ACCELERATION_UNITS)


@dataclass(frozen=True)
class Options:
    """The keys of a study's [records] that say how files are read."""

    dt: float | None = None
    units: str | None = None
    columns: tuple[int, ...] = ()
    steps: str | None = None
    format: str | None = None
    header_lines: int | None = None
    every_column: bool = False
    """List unlabelled columns, which a study refuses."""
    study_files: frozenset[str] = frozenset()
    """The names of the study's other files, which are no lists of steps."""

    def __post_init__(self) -> None:
        if self.dt is not None:
            check_step(self.dt, f"The time step ({option('dt')})")
        if self.units is not None and acceleration_scale(self.units) is None:
            raise InputError(f"Unknown units {self.units!r} ({option('units')}). Use one of {KNOWN_UNITS}.")
        if self.header_lines is not None and self.format not in (None, "columns", "across"):
            raise InputError(
                f"The format {self.format!r} has its own header. Remove {option('header_lines')}."
            )
        if min(self.columns, default=1) < 1 or len(set(self.columns)) < len(self.columns):
            raise InputError(
                f"The columns are {list(self.columns)}. Count them from 1, and give each once ({option('columns')})."
            )


def option(name: str) -> str:
    """An option as a message names it: by its flag and by its key."""
    return f"--{name.replace('_', '-')}, or `{'dt_s' if name == 'dt' else name}` under [records] in a study"


def check_step(dt: float, subject: str) -> None:
    if not SHORTEST_STEP <= dt <= LONGEST_STEP:
        raise InputError(
            f"{subject} is {dt:g} s. Give it in seconds, between {SHORTEST_STEP:g} and {LONGEST_STEP:g}."
        )


def same_step(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=0.01)
