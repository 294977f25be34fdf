"""What an engine gives back."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Self

import numpy as np

from quakelife.common.arrays import BoolArray, Columns, FloatArray, IntArray

MEASURES = ("start", "maximum", "minimum", "end", "energy", "offset")
_ROUNDING = 1e-12


class Status(IntEnum):
    """How a shock ended. Any status but the first also ends its sequence."""

    COMPLETED = 0
    NOT_CONVERGED = 1  # the measures cover the shock as far as it got
    UNSTABLE = (
        2  # it reached `unstable_displacement`; the extremes stand at ± that, and end and energy are NaN
    )
    CRASHED = 3  # the worker process died; the extremes stand at the start
    TIMED_OUT = 4  # likewise


LOST = (Status.NOT_CONVERGED, Status.CRASHED, Status.TIMED_OUT)


@dataclass(frozen=True, eq=False)
class Responses(Columns):
    """One row a shock, by sequence and then by position in it. Displacements in m, energy in J."""

    sequence: IntArray
    position: IntArray
    record: IntArray
    scale: FloatArray
    start: FloatArray
    maximum: FloatArray
    minimum: FloatArray
    end: FloatArray
    energy: FloatArray
    """Work of the spring less the change in its elastic energy."""
    offset: FloatArray
    """Where the spring, as the shock found it, would carry no force."""
    status: IntArray
    by_direction: FloatArray = field(default_factory=lambda: np.empty(0))
    """By shock, direction and each of `MEASURES`. It has no directions where the structure has only one."""

    def __post_init__(self) -> None:
        if self.by_direction.ndim == 1:
            object.__setattr__(self, "by_direction", np.empty((len(self), 0, len(MEASURES))))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """An empty part may have any number of directions."""
        parts = list(parts)
        return super().joined([part for part in parts if len(part)] or parts[-1:])

    def directions(self) -> list[Self]:
        """The same shocks as each direction felt them."""
        return [
            replace(self, **dict(zip(MEASURES, measures, strict=True)), by_direction=np.empty(0))
            for measures in np.moveaxis(self.by_direction, 0, 2)
        ] or [self]

    @classmethod
    def none(cls) -> Self:
        whole, measured = np.empty(0, np.int64), np.empty(0)
        return cls(whole, whole, whole, measured, **dict.fromkeys(MEASURES, measured), status=whole)

    @property
    def lost(self) -> BoolArray:
        """Where the analysis broke off, so that its peak is only a lower bound."""
        return np.isin(self.status, LOST)

    @property
    def is_last(self) -> BoolArray:
        """Of its sequence."""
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
