"""A structure that was analysed elsewhere: as much of a `Specimen` as its results tell."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakelife.analyses.intensity import Intensity


@dataclass(frozen=True)
class ReportedDemand:
    """A column of a user's table. `limits` are in its own unit, as a `Demand`'s are."""

    words: str
    limits: tuple[float, ...]
    at_yield: float | None = None

    symbol, unit, accumulates, is_named = "demand", "", False, True


@dataclass(frozen=True, eq=False)
class Elsewhere:
    intensity: Intensity
    state_names: Sequence[str] = ()
    states: ReportedDemand | None = None
    """None if only fragilities are known."""
    summed: ReportedDemand | None = None
    record_names: Sequence[str] = ()
    """Of the IDA curves from new, if there are any."""
