"""From transition rates to a chain in calibration.json, with the study's extensions."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from quakelife.common.notices import MODEST, notify
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.chains.entry import AgedRates, Chain, Fragility, Matrix
from quakelife.reliability.markov import MarkovChain
from quakelife.reliability.markov_passages import worsening_lives
from quakelife.responses.capacities import FragilityFit, Rates
from quakelife.responses.fragility import Fragilities
from quakelife.responses.site_hazard import SiteHazard, Statistic, hazard_cells

NOTABLE_SHARE = 0.05  # of a rate
FACTOR_STEP = 0.05  # rates are straight between ages this close in capacity, to about 0.3 %


@dataclass(frozen=True)
class ChainSettings:
    states: Sequence[str]
    drifts: Sequence[float]
    years: float
    event_rate: float | None = None
    rate_factor: list[list[float]] | None = None
    capacity_factor: list[list[float]] | None = None
    degradation: Matrix | None = None
    repair: Matrix | None = None

    def chain(self, rates: Rates) -> MarkovChain:
        return MarkovChain(
            self.states,
            rates(1.0),
            rate_factor=[(age, factor) for age, factor in self.rate_factor or ()],
            aged_rates=[(age, rates(factor)) for age, factor in self._capacity_knots()],
            degradation=self.degradation,
            repair=self.repair,
        )

    def entry(self, rates: Rates) -> Chain:
        chain = self.chain(rates)
        return Chain(
            states=list(self.states),
            rates=chain.rates.tolist(),
            annual_matrix=chain.annual_matrix.tolist(),
            event_matrix=self._event_matrix(chain),
            mean_lifetime_years=life if math.isfinite(life := chain.mean_life()) else None,
            drifts=list(self.drifts) or None,
            rate_factor=self.rate_factor,
            aged_rates=[AgedRates(age=age, rates=aged.tolist()) for age, aged in chain.aged_rates] or None,
            degradation=self.degradation,
            repair=self.repair,
        )

    def statistic(self, method: str, rates: Callable[[SiteHazard], Rates]) -> Statistic:
        return lambda resamples: self.values(method, map(rates, resamples))

    def values(self, method: str, draws: Iterable[Rates]) -> list[dict[str, float]]:
        """For each draw, what gets an interval, by its place in calibration.json."""
        size = len(self.states)
        if self.rate_factor or self.capacity_factor or self.degradation or self.repair:
            chains = map(self.chain, draws)
            found = [(own.rates, own.failure_probability(self.years), own.mean_life()) for own in chains]
        else:  # all at once, which is ten times as quick
            rates = np.reshape([own(1.0) for own in draws], (-1, size, size))
            found = list(zip(rates, *worsening_lives(rates, self.years), strict=True)) if len(rates) else []
        pairs = list(combinations(range(size), 2))
        return [
            {
                f"failure_probability.{method}": float(failure),
                f"markov.{method}.mean_lifetime_years": float(life),
                **{f"markov.{method}.rates.{i}.{j}": float(own[i, j]) for i, j in pairs},
            }
            for own, failure, life in found
        ]

    def _event_matrix(self, chain: MarkovChain) -> Matrix | None:
        # A rate counted on a few short stays can pass that of all earthquakes.
        if self.event_rate is None or self.event_rate < -chain.rates.min():
            return None
        return chain.event_matrix(self.event_rate).tolist()

    def _capacity_knots(self) -> list[tuple[float, float]]:
        knots: list[tuple[float, float]] = []
        for (age, factor), (next_age, next_factor) in pairwise([[0.0, 1.0], *(self.capacity_factor or [])]):
            pieces = (
                math.ceil(abs(next_factor - factor) / min(factor, next_factor) / FACTOR_STEP)
                if next_age > age
                else 1
            )
            between = np.linspace((age, factor), (next_age, next_factor), max(pieces, 1) + 1)[1:]
            knots += [(at, value) for at, value in between.tolist() if at > 0]
        return knots


def listed_fragilities(found: FragilityFit, states: Sequence[str]) -> list[Fragility]:
    """The fragilities that lead anywhere, as calibration.json keeps them."""
    fitted, listed = found.fragilities, []
    for initial, state in np.argwhere(np.isfinite(fitted.median_g)).tolist():
        curves, censored = found.data.counts((initial, state))
        listed.append(
            Fragility(
                initial_state=states[initial],
                state=states[state],
                median_g=float(fitted.median_g[initial, state]),
                dispersion=float(fitted.dispersion[initial, state]),
                curves=curves,
                censored=censored,
            )
        )
    return listed


def warn_of_fragilities(
    hazard: HazardCurve,
    fragilities: Fragilities,
    names: Sequence[str],
    capacity_factor: Sequence[Sequence[float]] | None,
    initial_states: int | None = None,
) -> None:
    """Where the hazard curve starts too high for those from the first so many `initial_states`, or from all."""
    sa_g, rate = hazard_cells(hazard)
    weakest = min((factor for _, factor in capacity_factor or ()), default=1.0)
    at_start = fragilities.ordered(hazard.sa_g[:1] / weakest)[..., 0] * hazard.annual_rate[0]
    is_cut = at_start > NOTABLE_SHARE * (fragilities.ordered(sa_g / weakest) * rate).sum(axis=2)
    if pairs := [
        f"{names[initial]} to {names[state]}" for initial, state in np.argwhere(is_cut[:initial_states])
    ]:
        notify(
            "hazard.cut_off",
            f"Earthquakes below the hazard curve's first level, {hazard.sa_g[0]:g} g, are left out, but can take the "
            f"structure from {', '.join(pairs)}. Those rates are too low: extend the curve downwards.",
            MODEST,
            about=["drift"],
        )
