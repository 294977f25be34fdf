"""Calibrates the models of a fault with memory."""

from dataclasses import dataclass

from quakelife.hazard.occurrence import LABELS, Occurrence
from quakelife.hazard.site import SiteModel
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.increments.method import IncrementsFit
from quakelife.methods.memory.entry import WITH_MEMORY, Renewal, Waits, process_of
from quakelife.methods.memory.fault import FaultAndBackground, source_with_memory
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource


@dataclass(frozen=True, eq=False)
class MemoryFit(Fit):
    renewal: Renewal
    model: SiteModel
    fault: Occurrence
    years: float
    site = WITH_MEMORY

    @property
    def label(self) -> str:
        return LABELS[self.fault.model]

    def counts(self) -> list[float]:
        """The probabilities of no earthquake in `years`, of one, of two, and of more."""
        counts = process_of(self.fault).count_probabilities(self.years, 2)
        return [*counts, max(round(1 - counts.sum(), 12), 0.0)]

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        from quakelife.methods.memory.charts import occurrence_charts

        charts = occurrence_charts(self.model, source.case.intensity, self.years)
        return Section("memory", "a fault with memory", charts)


@dataclass
class MemoryMethod(Method):
    years: float

    refits_quickly = True

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> MemoryFit | None:
        found, chains, site = earlier.of(IncrementsFit), earlier.of(ChainsFit), site_hazard.site
        if not (site and site_hazard.scenarios and (found or (chains and chains.back_to_back))):
            return None
        number, fault = source_with_memory(site)
        split, damage, states = FaultAndBackground.of(site_hazard, number, fault), None, None
        if found:
            damage = split.increments(found.curves, found.table)
        if chains and chains.back_to_back:
            states = split.states(chains.settings, chains.back_to_back.data)
        entry = Renewal(
            source=site.names[number], waits=Waits.of(fault), increments=damage, back_to_back=states
        )
        return MemoryFit(entry, site, fault, self.years)
