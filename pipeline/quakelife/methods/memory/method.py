"""Calibrates the models of a fault with memory."""

from dataclasses import dataclass

from quakelife.analyses.bench import Bench
from quakelife.analyses.shaking import Shaking
from quakelife.hazard.occurrence import LABELS, Occurrence
from quakelife.hazard.site import SiteModel
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.increments.method import IncrementsFit
from quakelife.methods.memory.entry import WITH_MEMORY, Renewal, Waits, process_of
from quakelife.methods.memory.fault import FaultAndBackground, source_with_memory
from quakelife.methods.method import Evidence, Findings, Fitted, Method, Section
from quakelife.study.schema import Study


@dataclass(frozen=True, eq=False)
class MemoryFit(Fitted):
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

    def section(self, evidence: Evidence) -> Section:
        from quakelife.methods.memory.charts import lifetime_chart, occurrence_charts

        charts = occurrence_charts(self.model, evidence.subject.intensity, self.years)
        return Section("memory", "a fault with memory", [*charts, lifetime_chart(evidence.calibration)])


class MemoryMethod(Method[MemoryFit]):
    rank = 60
    refits_quickly = True

    @staticmethod
    def is_wanted(study: Study) -> bool:
        return any(source.occurrence for source in study.hazard.sources or ())

    def fit(self, bench: Bench, shaking: Shaking, earlier: Findings) -> MemoryFit | None:
        return fit_memory(shaking, earlier, self.study.lifetime.years)


def fit_memory(shaking: Shaking, earlier: Findings, years: float) -> MemoryFit | None:
    found, chains, site = earlier.of(IncrementsFit), earlier.of(ChainsFit), shaking.site
    if not (site and shaking.scenarios and (found or (chains and chains.back_to_back))):
        return None
    source, fault = source_with_memory(site)
    split, damage, states = FaultAndBackground.of(shaking, source, fault), None, None
    if found:
        damage = split.increments(found.curves, found.table)
    if chains and chains.back_to_back:
        states = split.states(chains.settings, chains.back_to_back.data)
    entry = Renewal(source=site.names[source], waits=Waits.of(fault), increments=damage, back_to_back=states)
    return MemoryFit(entry, site, fault, years)
