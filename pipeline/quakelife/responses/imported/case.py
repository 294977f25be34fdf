"""Imported results, read and checked, and the analysis case that they stand for."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.measures import Measure
from quakelife.responses.fragility import FragilitySource
from quakelife.responses.ida import DamageCurves
from quakelife.responses.intensity import Intensity
from quakelife.responses.site_hazard import SiteHazard


@dataclass(frozen=True)
class ReportedDemand:
    """A demand that a column of a user's table reports. `limits` are in that column's unit."""

    words: str
    limits: tuple[float, ...]
    at_yield: float | None = None

    symbol, unit, accumulates, is_named = "demand", "", False, True


class GivenResults(FragilitySource):
    """Responses or fragilities from another tool: all that the fits need but the site."""

    path: Path
    measure: Measure | None
    """The intensity measure, if the file states it."""
    names: Sequence[str]
    """The states that the fragilities join, from the new one."""
    has_damaged: bool
    """Whether the results say anything of a damaged structure."""
    states: ReportedDemand | None = None
    summed: ReportedDemand | None = None
    record_names: Sequence[str] = ()
    records: int = 1
    """How many records, or else analyses, the bootstrap draws from."""
    resampled_names: Sequence[str] = ()
    """Their names, if the table gives any."""
    digest: str
    without_outcome: Mapping[str, str] = {}
    """In words, the analyses that have no outcome, by the key that the study lacks for them."""

    @property
    def has_chain(self) -> bool:
        """Whether there are fragilities from every state before failure, as there always are with two states."""
        return self.has_damaged or len(self.names) == 2

    def with_shares(self, site_hazard: SiteHazard) -> SiteHazard:
        """The hazard with the shares of the curves that the results hold, if they hold any."""
        return site_hazard

    def warn_at(self, site_hazard: SiteHazard) -> None:
        """Warn if the results do not cover the intensities that matter at this site."""

    def columns(self) -> dict[str, np.ndarray]:
        """The shocks as they were understood, for responses.h5."""
        return {}

    def damage_curves(self) -> DamageCurves:
        """Summed damage against intensity on the new structure, which only responses can give."""
        raise NotImplementedError

    @abstractmethod
    def described(self, hazard: HazardCurve) -> dict[str, Any]:
        """The keys of the entry in calibration.json that say what was read."""


@dataclass(frozen=True, eq=False)
class ImportedCase:
    """A structure that was analysed with another tool: as much of an `AnalysisCase` as its results give."""

    study: Path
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
