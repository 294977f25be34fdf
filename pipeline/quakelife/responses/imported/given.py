"""Results from elsewhere, read and checked: all that the fits need but the site."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.measures import Measure
from quakelife.responses.capacities import FragilitySource
from quakelife.responses.site_hazard import SiteHazard


@dataclass(frozen=True)
class ReportedDemand:
    """A column of a user's table. `limits` are in its own unit, as a `Demand`'s are."""

    words: str
    limits: tuple[float, ...]
    at_yield: float | None = None

    symbol, unit, accumulates, is_named = "demand", "", False, True


class GivenResults(FragilitySource):
    path: Path
    measure: Measure | None
    """As far as the file says."""
    names: Sequence[str]
    """Of the states that the fragilities join."""
    has_chain: bool
    """Whether there are fragilities from every state."""
    states: ReportedDemand | None = None
    summed: ReportedDemand | None = None
    record_names: Sequence[str] = ()
    records: int = 1
    """That the bootstrap draws from."""
    digest: str
    doubts: Mapping[str, str] = {}
    """In words, the analyses that have no outcome, by the key that the study lacks for them."""

    def with_shares(self, site_hazard: SiteHazard) -> SiteHazard:
        """The hazard with the shares of the curves that the results hold, if they hold any."""
        return site_hazard

    def warn_at(self, site_hazard: SiteHazard) -> None:
        """Of results that do not cover the intensities that matter at this site."""

    def columns(self) -> dict[str, np.ndarray]:
        """The shocks as they were understood, for responses.h5."""
        return {}

    def demand_curves(self) -> Sequence[tuple[FloatArray, FloatArray]]:
        """Demand against intensity on the new structure, from zero."""
        return ()

    @abstractmethod
    def described(self, hazard: HazardCurve) -> dict[str, Any]:
        """Its keys of the entry in calibration.json."""
