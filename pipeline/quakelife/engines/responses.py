"""What an engine gives back: a table of shocks, whose measures are named columns with units."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal, Self

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray

Unit = Literal["m", "J", "g", ""]  # the last is for a drift ratio
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Measure:
    """A number that an engine gives for each shock. As an attribute of `Responses`, it reads that column."""

    column: str
    unit: Unit

    def along(self, axis: str) -> "Measure":
        return Measure(f"{axis}_{self.column}", self.unit)

    def __get__(self, responses: "Responses", owner: type) -> FloatArray:
        return responses.measures[self]


START = Measure("start_m", "m")
MAXIMUM = Measure("max_m", "m")
MINIMUM = Measure("min_m", "m")
END = Measure("residual_m", "m")
ENERGY = Measure("hysteretic_energy_j", "J")  # the spring's work, less the change in its elastic energy
OFFSET = Measure("offset_m", "m")  # where the spring, as the shock found it, would carry no force
MEASURES = (START, MAXIMUM, MINIMUM, END, ENERGY, OFFSET)
"""Every engine gives these, and may give more."""


class Status(IntEnum):
    """How a shock ended. Any status but the first also ends its sequence."""

    COMPLETED = 0
    NOT_CONVERGED = 1  # the measures cover the shock as far as it got
    UNSTABLE = 2  # the extremes stand at ± `unstable_displacement`, and end and energy are NaN
    CRASHED = 3  # the worker process died; the extremes stand at the start
    TIMED_OUT = 4  # likewise


LOST = (Status.NOT_CONVERGED, Status.CRASHED, Status.TIMED_OUT)


@dataclass(frozen=True, eq=False)
class Responses:
    """One row a shock, by sequence and then by position in it."""

    sequence: IntArray
    position: IntArray
    record: IntArray
    scale: FloatArray
    status: IntArray
    measures: dict[Measure, FloatArray]

    start = START
    maximum = MAXIMUM
    minimum = MINIMUM
    end = END
    energy = ENERGY
    offset = OFFSET

    @classmethod
    def of(cls, columns: Mapping[str, np.ndarray], measures: Iterable[Measure]) -> Self:
        """The inverse of `columns`."""
        sequence, position, record, status = (
            np.asarray(columns[name], np.int64) for name in ("sequence", "position", "record", "status")
        )
        measured = {measure: np.asarray(columns[measure.column]) for measure in measures}
        return cls(sequence, position, record, np.asarray(columns["scale"]), status, measured)

    @classmethod
    def none(cls) -> Self:
        integers, floats = np.empty(0, np.int64), np.empty(0)
        return cls(integers, integers, integers, floats, integers, dict.fromkeys(MEASURES, floats))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """One part under another. All that have rows must have the same measures."""
        parts = list(parts)
        parts = [part for part in parts if len(part)] or parts[-1:]
        tables = [part.columns() for part in parts]
        columns = {name: np.concatenate([table[name] for table in tables]) for name in ChainMap(*tables)}
        return cls.of(columns, parts[0].measures)

    def __len__(self) -> int:
        return len(self.sequence)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> Self:
        return self.of({name: column[rows] for name, column in self.columns().items()}, self.measures)

    def columns(self) -> dict[str, np.ndarray]:
        """Every column, under the name that it is stored by."""
        shocks = {name: getattr(self, name) for name in ("sequence", "position", "record", "scale")}
        measured = {measure.column: values for measure, values in self.measures.items()}
        return {**shocks, **measured, "status": self.status}

    def by_sequence(self) -> Self:
        return self[np.argsort(self.sequence, kind="stable")]

    def directions(self) -> list[Self]:
        """The same shocks with each direction's measures; only these, if the structure has one direction."""
        if not (in_both := [measure for measure in self.measures if measure.along("x") in self.measures]):
            return [self]
        return [
            replace(self, measures={measure: self.measures[measure.along(axis)] for measure in in_both})
            for axis in "xy"
        ]

    @property
    def lost(self) -> BoolArray:
        """Where the analysis broke off, so that its peak is only a lower bound."""
        return np.isin(self.status, LOST)

    @property
    def is_last(self) -> BoolArray:
        """Whether each shock is the last of its sequence."""
        return np.diff(self.sequence, append=-1) != 0

    @property
    def peak(self) -> FloatArray:
        """The largest distance from the undeformed position. An unstable shock has passed where it was stopped."""
        peak = np.maximum(self.maximum, -self.minimum)
        return np.where(self.status == Status.UNSTABLE, (1 + _ROUNDING) * peak, peak)

    @property
    def excursion(self) -> FloatArray:
        """The largest distance from the plastic offset, so that a swing left by the last shock does not count."""
        return np.maximum(self.maximum - self.offset, self.offset - self.minimum)


@dataclass(frozen=True, eq=False)
class History:
    """One shock at every step: time in s from its start, displacement in m, spring force in N."""

    time: FloatArray
    displacement: FloatArray
    force: FloatArray
