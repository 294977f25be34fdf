"""Calibrates the models of a fault with memory: what one of its earthquakes does, and the other sources in a year."""

from dataclasses import dataclass, replace

import numpy as np

from quakelife.hazard.occurrence import LABELS, Occurrence
from quakelife.hazard.site import SiteModel
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.clusters.events import ClusterTransitions
from quakelife.methods.clusters.method import cluster_damage
from quakelife.methods.increments.entry import Empirical
from quakelife.methods.increments.fits import fit_increments
from quakelife.methods.increments.method import IncrementsFit
from quakelife.methods.memory.entry import (
    WITH_MEMORY,
    EventDamage,
    Renewal,
    RenewalDamage,
    RenewalStates,
    Waits,
    one_event_of_each_kind,
    process_of,
)
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.responses.fragility import FragilitySource
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource

_BINS_MERGED = 4  # a fault may have dozens of magnitudes to store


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
        increments, chains = earlier.of(IncrementsFit), earlier.of(ChainsFit)
        site, scenarios = site_hazard.site, site_hazard.scenarios
        if not (site and scenarios and (increments or (chains and chains.back_to_back))):
            return None
        number, fault = site.source_with_memory()
        of_fault = scenarios.source == number
        kinds = one_event_of_each_kind(replace(scenarios, rate=scenarios.rate * of_fault), fault)
        events = [site_hazard.only(kind.rate) for kind in kinds]
        background = None if of_fault.all() else site_hazard.only(scenarios.rate * ~of_fault)
        damage, states = None, None
        if increments:
            damage = RenewalDamage(
                events=[_damage(increments, event, most=1.0) for event in events],
                background=_damage(increments, background) if background else None,
            )
        if chains and chains.back_to_back:
            settings, data = chains.settings, chains.back_to_back.data
            states = RenewalStates(
                states=list(settings.states),
                degradation=None if settings.capacity_factor else settings.degradation,  # all aging, or none
                repair=settings.repair,
                events=[_rates(data, event) for event in events],
                background=_rates(data, background) if background else None,
            )
        entry = Renewal(
            source=site.sources[number].name, waits=Waits.of(fault), increments=damage, back_to_back=states
        )
        return MemoryFit(entry, site, fault, self.years)


def _rates(data: FragilitySource, site_hazard: SiteHazard) -> list[list[float]]:
    """Annual transition rates under this hazard. At one earthquake a year, they are probabilities."""
    assert site_hazard.scenarios
    return ClusterTransitions(site_hazard.scenarios).under(data, site_hazard)(1.0).tolist()


def _damage(increments: IncrementsFit, site_hazard: SiteHazard, most: float = np.inf) -> EventDamage:
    """The damage of one earthquake of this hazard, and how many damage in a year, up to `most`."""
    assert site_hazard.scenarios
    damage, rate = cluster_damage(increments, site_hazard.scenarios, site_hazard).points(site_hazard)
    if not rate.any():
        return EventDamage(damaging=0.0)
    fits = fit_increments(damage, rate)
    assert fits.empirical
    bins = np.array(fits.empirical.probabilities)
    merged = np.append(bins[:-1].reshape(-1, _BINS_MERGED).sum(axis=1), bins[-1])
    return EventDamage(
        **{name: fit for name, fit in fits if name in EventDamage.model_fields and name != "empirical"},
        damaging=min(fits.damaging_rate, most),
        empirical=Empirical(probabilities=np.minimum(merged, 1).tolist()),
    )
