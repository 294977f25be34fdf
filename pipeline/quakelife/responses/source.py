"""The one source of responses that the methods see: our own analyses, a table of them, or fragilities."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.interface import Engine
from quakelife.responses.analyses import fit_back_to_back, ida_on, warn_of_scale_factors
from quakelife.responses.back_to_back import BackToBackKeys
from quakelife.responses.capacities import FragilityFit
from quakelife.responses.case import AnalysisCase
from quakelife.responses.ida import DamageCurves, Ida
from quakelife.responses.imported.case import ImportedCase
from quakelife.responses.runner import AnalysisRunner
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.site_weights.weighting import Weighting
from quakelife.responses.twin.stored import model_scatter_of
from quakelife.store.responses_file import ResponsesWriter


class ResponseSource(ABC):
    case: AnalysisCase | ImportedCase
    store: ResponsesWriter

    @property
    def reused(self) -> list[str]:
        """The tables of shocks that came from an earlier run."""
        return []

    def analysed(self) -> "AnalysedResponses":
        """This source, for a method that runs shocks of its own. A study of imported results never plans one."""
        assert isinstance(self, AnalysedResponses)
        return self

    def at_site(self, site_hazard: SiteHazard) -> SiteHazard:
        """The hazard with the records' shares, and any model error, that these responses give it."""
        return site_hazard

    @abstractmethod
    def damage_curves(self, site_hazard: SiteHazard) -> DamageCurves:
        """Summed damage in one shock on the new structure, against intensity."""

    @abstractmethod
    def fragilities(self, site_hazard: SiteHazard, keys: BackToBackKeys, years: float) -> FragilityFit:
        """The fragilities from each state to each worse one, for a life of so many `years`."""

    @abstractmethod
    def failing(self, site_hazard: SiteHazard) -> Iterable[FloatArray]:
        """For each criterion, P[one shock fails the new structure] in each of the `hazard_cells`."""

    @abstractmethod
    def onset_sa_g(self, site_hazard: SiteHazard) -> float:
        """A typical intensity at which damage begins."""


@dataclass(eq=False)
class AnalysedResponses(ResponseSource):
    runner: AnalysisRunner

    def __post_init__(self) -> None:
        self.case: AnalysisCase = self.runner.case
        self.store = self.runner.store

    @property
    def reused(self) -> list[str]:
        return self.runner.reused

    @cached_property
    def ida(self) -> Ida:
        return ida_on(self.runner)

    @property
    def engine(self) -> Engine:
        """The building's engine for time histories, which no audit repeats."""
        return self.case.in_directions(self.runner.chosen.bare)

    def at_site(self, site_hazard: SiteHazard) -> SiteHazard:
        if self.case.states or self.case.summed:
            warn_of_scale_factors(self.case, self.ida)
        site_hazard = replace(site_hazard, model_scatter=model_scatter_of(self.case, self.ida))
        return self.weighted(site_hazard) if site_hazard.follows_site else site_hazard

    def weighted(self, site_hazard: SiteHazard) -> SiteHazard:
        """The hazard with the records weighted to the site's spectral shapes, by what the IDA shows."""
        assert site_hazard.shapes
        return replace(site_hazard, weighting=Weighting.of(self.case, self.ida, site_hazard.shapes.periods))

    def damage_curves(self, site_hazard: SiteHazard) -> DamageCurves:
        assert self.case.summed
        return DamageCurves.from_ida(self.ida, self.case.summed)

    def fragilities(self, site_hazard: SiteHazard, keys: BackToBackKeys, years: float) -> FragilityFit:
        return fit_back_to_back(self.runner, site_hazard, keys, years)

    def failing(self, site_hazard: SiteHazard) -> Iterable[FloatArray]:
        sa_g = hazard_cells(site_hazard.curve)[0]
        for demand in filter(None, (self.case.states, self.case.summed)):
            yield (site_hazard.shares(sa_g) * self.ida.fails(demand, sa_g)).sum(axis=0)

    def onset_sa_g(self, site_hazard: SiteHazard) -> float:
        return float(np.median(self.case.yield_sa_g))
