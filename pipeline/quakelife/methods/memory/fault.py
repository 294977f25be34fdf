"""What one earthquake of a fault with memory does, and what the site's other sources do in a year."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.site import SiteModel
from quakelife.methods.chains.chain import ChainSettings
from quakelife.methods.clusters.events import ClusterTransitions, event_damage
from quakelife.methods.increments.entry import Empirical
from quakelife.methods.increments.fits import fit_increments
from quakelife.methods.increments.settings import IncrementsTable
from quakelife.methods.memory.entry import EventDamage, RenewalDamage, RenewalStates, tied_magnitudes
from quakelife.responses.capacities import FragilitySource
from quakelife.responses.damage_curves import DamageCurves
from quakelife.responses.site_hazard import SiteHazard

_BINS_MERGED = 4  # a fault may have dozens of magnitudes to store


def source_with_memory(site: SiteModel) -> tuple[int, Occurrence]:
    """A study allows one source to have an occurrence."""
    (found,) = [(source, occurrence) for source, occurrence in enumerate(site.occurrences) if occurrence]
    return found


def one_event_of_each_kind(fault: Scenarios, occurrence: Occurrence) -> list[Scenarios]:
    """The fault's scenarios, at rates that make one earthquake of that kind a year."""
    rates = [fault.rate * np.isclose(fault.magnitude, magnitude) for magnitude in tied_magnitudes(occurrence)]
    return [replace(fault, rate=rate / rate.sum()) for rate in rates or [fault.rate]]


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
