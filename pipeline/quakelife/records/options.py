"""What the user says of the files that do not say it themselves."""

from dataclasses import dataclass

from quakelife.common.errors import InputError
from quakelife.io.labels import ACCELERATION_UNITS, acceleration_scale

SHORTEST_STEP, LONGEST_STEP = 1e-5, 0.5  # s
UNITS_CURE = "--units, or `units` under [records] in a study"
STEP_CURE = "--dt, or `dt_s` under [records] in a study"
COLUMNS_CURE = "--columns, or `columns` under [records] in a study"
KNOWN_UNITS = ", ".join(ACCELERATION_UNITS)


@dataclass(frozen=True)
class Options:
    """`columns` count from 1. Without them, unlabelled columns are refused unless `every_column`."""

    dt: float | None
    units: str | None
    columns: tuple[int, ...]
    every_column: bool

    def __post_init__(self) -> None:
        if self.dt is not None:
            check_step(self.dt, f"The time step ({STEP_CURE})")
        if self.units is not None and acceleration_scale(self.units) is None:
            raise InputError(f"Unknown units {self.units!r} ({UNITS_CURE}). Use one of {KNOWN_UNITS}.")
        if min(self.columns, default=1) < 1 or len(set(self.columns)) < len(self.columns):
            raise InputError(
                f"The columns are {list(self.columns)}. Count them from 1, and give each once ({COLUMNS_CURE})."
            )


def check_step(dt: float, subject: str) -> None:
    if not SHORTEST_STEP <= dt <= LONGEST_STEP:
        raise InputError(
            f"{subject} is {dt:g} s. Give it in seconds, between {SHORTEST_STEP:g} and {LONGEST_STEP:g}."
        )
