"""What one earthquake of a fault with memory does, and what the site's other sources do in a year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.site import SiteModel
from quakelife.methods.chains.chain import ChainSettings
from quakelife.methods.chains.fragility import Fragilities
from quakelife.methods.clusters.events import event_rates
from quakelife.methods.increments.entry import Empirical, Gamma, InverseGaussian
from quakelife.methods.increments.fits import moments
from quakelife.methods.memory.entry import EventDamage, RenewalDamage, RenewalStates, tied_magnitudes
from quakelife.reliability.damage import EmpiricalDamage

DamageOf = Callable[[Scenarios], tuple[FloatArray, FloatArray]]
"""Every positive damage of one whole event, and its annual rate."""

_BINS_MERGED = 4  # a fault may have dozens of magnitudes to store


def source_with_memory(site: SiteModel) -> tuple[int, Occurrence]:
    """A study allows one source to have an occurrence."""
    (found,) = [(source, occurrence) for source, occurrence in enumerate(site.occurrences) if occurrence]
    return found


def one_event_of_each_kind(fault: Scenarios, occurrence: Occurrence) -> list[Scenarios]:
    """The fault's scenarios by kind of earthquake, each kind scaled to one earthquake a year."""
    kinds = [fault[np.isclose(fault.magnitude, magnitude)] for magnitude in tied_magnitudes(occurrence)]
    return [replace(kind, rate=kind.rate / kind.rate.sum()) for kind in kinds or [fault]]


@dataclass(frozen=True, eq=False)
class FaultAndBackground:
    kinds: list[Scenarios]
    background: Scenarios | None

    @classmethod
    def of(cls, scenarios: Scenarios, source: int, occurrence: Occurrence) -> Self:
        own = scenarios.source == source
        return cls(one_event_of_each_kind(scenarios[own], occurrence), None if own.all() else scenarios[~own])

    def increments(self, damage_of: DamageOf) -> RenewalDamage:
        return RenewalDamage(
            events=[_fit(*damage_of(kind), most=1.0) for kind in self.kinds],
            background=_fit(*damage_of(self.background)) if self.background else None,
        )

    def states(self, settings: ChainSettings, fragilities: Fragilities) -> RenewalStates:
        return RenewalStates(
            states=list(settings.states),
            repair=settings.repair,
            events=[event_rates(fragilities, kind).tolist() for kind in self.kinds],
            background=event_rates(fragilities, self.background).tolist() if self.background else None,
        )


def _fit(damage: FloatArray, rate: FloatArray, most: float = np.inf) -> EventDamage:
    if not rate.any():
        return EventDamage(damaging=0.0)
    mean, variance = moments(damage, rate)
    bins = EmpiricalDamage.from_points(damage, rate).probabilities
    merged = np.append(bins[:-1].reshape(-1, _BINS_MERGED).sum(axis=1), bins[-1])
    return EventDamage(
        damaging=min(float(rate.sum()), most),
        empirical=Empirical(probabilities=np.minimum(merged, 1).tolist()),
        gamma=Gamma.of(mean, variance),
        inverse_gaussian=InverseGaussian.of(mean, variance),
    )
