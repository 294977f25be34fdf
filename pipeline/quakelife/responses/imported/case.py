"""A structure that was analysed with another tool: as much of an `AnalysisCase` as its results tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from quakelife.responses.imported.given import GivenResults, ReportedDemand
from quakelife.responses.intensity import Intensity


@dataclass(frozen=True, eq=False)
class ImportedCase:
    study: Path
    """For messages."""
    given: GivenResults
    intensity: Intensity
    state_names: Sequence[str]
    """Empty for a study of summed damage alone."""

    @property
    def states(self) -> ReportedDemand | None:
        return self.given.states

    @property
    def summed(self) -> ReportedDemand | None:
        return self.given.summed

    @property
    def record_names(self) -> Sequence[str]:
        return self.given.record_names

    def hashes(self) -> dict[str, str]:
        return {"results": self.given.digest}
