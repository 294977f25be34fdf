"""Calibrates the models of a fault with memory: what one of its earthquakes does, and the other sources in a year."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.occurrence import LABELS, Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.site import SiteModel
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.chains.settings import ChainSettings
from quakelife.methods.clusters.events import ClusterTransitions, event_damage
from quakelife.methods.increments.entry import Empirical
from quakelife.methods.increments.fits import fit_increments
from quakelife.methods.increments.method import IncrementsFit
from quakelife.methods.increments.settings import IncrementsTable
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
from quakelife.responses.capacities import FragilitySource
from quakelife.responses.ida import DamageCurves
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
        found, chains, site = earlier.of(IncrementsFit), earlier.of(ChainsFit), site_hazard.site
        if not (site and site_hazard.scenarios and (found or (chains and chains.back_to_back))):
            return None
        number, fault = site.source_with_memory()
        split, damage, states = FaultAndBackground.of(site_hazard, number, fault), None, None
        if found:
            damage = split.increments(found.curves, found.table)
        if chains and chains.back_to_back:
            states = split.states(chains.settings, chains.back_to_back.data)
        entry = Renewal(
            source=site.names[number], waits=Waits.of(fault), increments=damage, back_to_back=states
        )
        return MemoryFit(entry, site, fault, self.years)


@dataclass(frozen=True, eq=False)
class FaultAndBackground:
    kinds: list[SiteHazard]
    """Of the fault's earthquakes, each at one a year."""
    background: SiteHazard | None

    @classmethod
    def of(cls, site_hazard: SiteHazard, source: int, occurrence: Occurrence) -> Self:
        scenarios = _scenarios(site_hazard)
        own = scenarios.source == source
        kinds = one_event_of_each_kind(replace(scenarios, rate=scenarios.rate * own), occurrence)
        background = None if own.all() else site_hazard.only(scenarios.rate * ~own)
        return cls([site_hazard.only(kind.rate) for kind in kinds], background)

    def increments(self, curves: DamageCurves, table: IncrementsTable) -> RenewalDamage:
        def damage(site_hazard: SiteHazard) -> tuple[FloatArray, FloatArray]:
            return event_damage(
                curves,
                _scenarios(site_hazard.with_model_error()),
                table.given_intensity,
                table.aftershock_sum,
                site_hazard,
            )

        return RenewalDamage(
            events=[_fit(*damage(kind), most=1.0) for kind in self.kinds],
            background=_fit(*damage(self.background)) if self.background else None,
        )

    def states(self, settings: ChainSettings, data: FragilitySource) -> RenewalStates:
        def rates(site_hazard: SiteHazard) -> list[list[float]]:
            return ClusterTransitions(_scenarios(site_hazard)).under(data, site_hazard)(1.0).tolist()

        return RenewalStates(
            states=list(settings.states),
            degradation=None if settings.capacity_factor else settings.degradation,  # all aging, or none
            repair=settings.repair,
            events=[rates(kind) for kind in self.kinds],
            background=rates(self.background) if self.background else None,
        )


def _scenarios(site_hazard: SiteHazard) -> Scenarios:
    assert site_hazard.scenarios
    return site_hazard.scenarios


def _fit(damage: FloatArray, rate: FloatArray, most: float = np.inf) -> EventDamage:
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
