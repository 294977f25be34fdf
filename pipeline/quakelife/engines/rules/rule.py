"""What a rule gives the compiled engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import QuakelifeError
from quakelife.engines.rules.motion import unload_elastically


@dataclass(frozen=True, eq=False)
class Rule:
    """One spring, in yield displacements and yield forces. Its functions are marked `compiled`."""

    advance: Callable[[FloatArray, FloatArray, int, FloatArray], None]
    """Given the lane table, the ground's acceleration, a number of steps and the `parameters`."""
    parameters: FloatArray
    memory: Sequence[float] = ()
    """Its own rows of the table, from `ROWS` on, for a new spring."""
    unload: Callable[[FloatArray, float, FloatArray], None] = unload_elastically
    is_perfectly_plastic: bool = False
    """Then the engine jumps over the stretches in which it stays elastic."""
    advance_few: Callable[[FloatArray, FloatArray, int, FloatArray], None] | None = None
    """The same as `advance`, if another way is quicker where the lanes are few."""


class UnmatchedError(QuakelifeError):
    """The compiled rule is not known to match OpenSees for these parameters."""


def require(is_met: bool, need: str) -> None:
    if not is_met:
        raise UnmatchedError(f"its compiled rule needs {need}")
