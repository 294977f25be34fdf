"""Calibrates a chain on the simulated lives."""

from collections.abc import Set
from dataclasses import replace
from functools import cache

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.methods.chains.chain import ChainSettings
from quakelife.methods.chains.entry import Chain
from quakelife.methods.chains.transitions import Tally, TransitionData, counting_error
from quakelife.methods.lives.method import LivesFit
from quakelife.models.features import OF_THE_SITE, Feature
from quakelife.models.intervals import CountingError
from quakelife.responses.capacities import Rates
from quakelife.responses.site_hazard import SiteHazard, Statistic, hazard_cells
from quakelife.responses.source import AnalysedResponses

RETURNS_TO_SETTLE = 10  # of a fault with memory, before a life has its long-run rates


def sequences_chain(
    lives: LivesFit,
    site_hazard: SiteHazard,
    settings: ChainSettings,
    features: Set[Feature],
    expected: Rates,
    worth: float,
) -> tuple[Chain, Statistic, CountingError]:
    """Where the lives hold few transitions, the `expected` rates count as `worth` more."""
    if features & OF_THE_SITE:
        # Here a state's counted rates also tell how lately the ground shook, which no yearly matrix changes.
        # The chain takes all of the study's aging or none.
        capacity_factor = None if settings.degradation else settings.capacity_factor
        settings = replace(settings, capacity_factor=capacity_factor, degradation=None, repair=None)
    tilted = _tilted(lives, len(settings.states))
    data = TransitionData(lives.lives, site_hazard, cache(expected), worth, tilted, "aftershocks" in features)
    counted = {
        "transition_counts": data.plain_counts.tolist(),
        "years_in_state": data.years_in_state.tolist(),
        "effective_counts": data.counts().tolist() if data.is_tilted else None,
    }
    entry = settings.entry(data.rates()).model_copy(update=counted)
    return entry, settings.statistic("sequences", data.rates), counting_error(data, settings, site_hazard)


def rates_as_if_new(source: AnalysedResponses, site_hazard: SiteHazard) -> Rates:
    """Of a structure that answers every shock as the new one does."""
    ida, demand = source.ida, source.case.states
    assert demand
    sa_g, states = hazard_cells(site_hazard.curve)[0], len(demand.limits) + 1

    def rates(capacity_factor: float) -> FloatArray:
        reached = [np.interp(sa_g / capacity_factor, *curve) for curve in ida.curves(demand)]
        band = np.searchsorted(demand.thresholds, reached, side="right")
        return np.triu(
            np.tile([site_hazard.rate_of(band == state) for state in range(states)], (states, 1)), 1
        )

    return rates


def _tilted(lives: LivesFit, states: int) -> list[Tally]:
    """One for each horizon that is long enough to show the site's average rates."""
    if not (tilted := lives.tilted):
        return []
    settled = max((RETURNS_TO_SETTLE / fault.occurrence.rate for fault in lives.plan.faults()), default=0)
    horizons = [horizon for horizon in np.unique(tilted.horizon) if horizon >= settled]
    return [Tally.of(tilted.lives, states, tilted.weight * (tilted.horizon == own)) for own in horizons]
