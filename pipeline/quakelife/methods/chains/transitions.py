"""The chain from sequences: transitions in Monte Carlo life cycles, over the time spent in each state."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.methods.chains.entry import Chain
from quakelife.methods.chains.settings import ChainSettings
from quakelife.methods.lives.method import LivesFit
from quakelife.models.intervals import CountingError
from quakelife.models.named import OF_THE_SITE, Feature
from quakelife.responses.capacities import Rates
from quakelife.responses.lives import Lives, Transitions
from quakelife.responses.site_hazard import SiteHazard, Statistic, hazard_cells
from quakelife.responses.source import AnalysedResponses

CELLS_PER_DOUBLING = 8
FEW_TRANSITIONS = 10
RETURNS_TO_SETTLE = 10  # of a fault with memory, before a life has its long-run rates


@dataclass(frozen=True, eq=False)
class Tally:
    """What one sample of lives shows. Matrices are by the state left and the state entered."""

    moves: Transitions
    weight: FloatArray
    """Of each move, such that those of a pair of states add up to their `count`."""
    count: FloatArray
    years: FloatArray
    """That they took. For weighted lives, the two are those of plain lives that would be as precise."""

    @classmethod
    def of(cls, lives: Lives, states: int, weight: FloatArray | None = None) -> "Tally":
        """A life of `weight` 0 is left out."""
        end = np.minimum(lives.ends.drift_failure_years, lives.ends.followed_years)
        moves = lives.transitions if weight is None else lives.transitions[weight[lives.transitions.life] > 0]
        # A stay lasts from entry to the life's end, less what is left of that when the state is left.
        years, left = np.zeros((len(end), states)), end[moves.life] - moves.years
        years[:, 0] = end
        years[moves.life, moves.to_state] += left
        years[moves.life, moves.from_state] -= left

        def summed(values: FloatArray) -> np.ndarray:
            cell = moves.from_state * states + moves.to_state
            return np.bincount(cell, values, states**2).reshape(states, states)

        if weight is None:
            ones = np.ones(len(moves))
            return cls(moves, ones, summed(ones), np.tile(years.sum(axis=0)[:, None], states))
        own, years = weight[moves.life], years * weight[:, None]
        count, spent = summed(own), years.sum(axis=0)[:, None]
        rate = _ratio(count, spent)
        # Of a ratio: the sum over lives of (moves - rate × years)². A life makes each move once at most.
        variance = summed(own**2) - 2 * rate * summed(own * years[moves.life, moves.from_state])
        variance += rate**2 * (years**2).sum(axis=0)[:, None]
        scale = _ratio(count, np.maximum(variance, summed(own**2) / 2))
        return cls(moves, own * scale[moves.from_state, moves.to_state], count * scale, spent * scale)


class TransitionData:
    """Each rate comes from the plain lives, or from whichever of the `tilted` samples is worth most transitions.

    Where shocks come in clusters, a damaged state is mostly left at once, so short lives would overstate its rates.
    A rate of few transitions is pooled with the `expected` one, which counts as `worth` transitions.
    """

    def __init__(
        self,
        lives: Lives,
        site_hazard: SiteHazard,
        expected: Rates,
        worth: float,
        tilted: Sequence[Tally] = (),
        is_clustered: bool = False,
    ) -> None:
        self._site_hazard, self._hazard = site_hazard.all_shocks(), site_hazard.with_model_error().curve
        self._expected, self._states = expected, len(expected(1.0))
        plain = Tally.of(lives, self._states)
        tallies = [plain, *tilted]
        counts = np.array([tally.count for tally in tallies])
        counts[1:] *= counts[1:] >= FEW_TRANSITIONS
        if is_clustered:
            counts[1:, 1:] = 0
        source = counts.argmax(axis=0)
        used = [
            source[own.moves.from_state, own.moves.to_state] == index for index, own in enumerate(tallies)
        ]
        self._moves = moves = Transitions.joined(
            own.moves[rows] for own, rows in zip(tallies, used, strict=True)
        )
        self._weight = np.concatenate([own.weight[rows] for own, rows in zip(tallies, used, strict=True)])
        self._cell = moves.from_state * self._states + moves.to_state
        self.plain_counts: IntArray = plain.count.astype(np.int64)
        self.years_in_state: FloatArray = plain.years[:-1, 0]
        self.is_tilted = bool(source.any())
        self.borrowed: FloatArray = worth * ((counts.max(axis=0) < FEW_TRANSITIONS) & (expected(1.0) > 0))
        self._borrowed_years = _ratio(self.borrowed, expected(1.0))
        years = np.take_along_axis(np.array([own.years for own in tallies]), source[None], 0)[0]
        self._years = np.triu(years + self._borrowed_years, 1)

    def counts(self, weight: FloatArray | float = 1.0) -> np.ndarray:
        return np.bincount(self._cell, self._weight * weight, self._states**2).reshape(self._states, -1)

    def rates(self, resample: SiteHazard | None = None) -> Rates:
        """Under any other shares of the records, taken to leave the time in each state as it was."""
        moves, site_hazard = self._moves, resample.all_shocks() if resample else self._site_hazard

        def at(factor: float) -> FloatArray:
            weight = site_hazard.weight_of(moves.record, moves.sa_g * factor) / self._drawn
            counts = self.counts(weight if factor == 1 else weight * self._likelihood(factor))
            return self._per_year(counts + self._borrowed_years * self._expected(factor))

        return cache(at)

    def rates_if(self, counts: FloatArray) -> Rates:
        """Had the same years held these counts."""
        seen, rates = self._seen, self._own_rates
        share, unseen = counts / np.where(seen, seen, 1), self._per_year(np.where(seen, 0.0, counts))
        return lambda factor: share * rates(factor) + unseen

    @cached_property
    def _seen(self) -> FloatArray:
        return self.counts() + self.borrowed

    @cached_property
    def _drawn(self) -> FloatArray:
        weight = self._site_hazard.weight_of(self._moves.record, self._moves.sa_g)
        return np.where(weight > 0, weight, np.inf)

    @cached_property
    def _own_rates(self) -> Rates:
        return self.rates()

    def _per_year(self, counts: FloatArray) -> FloatArray:
        return _ratio(counts, self._years)

    def _likelihood(self, capacity_factor: float) -> FloatArray:
        """How much oftener each shock's effect is seen when a shock this factor as strong has it."""
        first, last = self._hazard.sa_g[[0, -1]]
        cell = np.floor(CELLS_PER_DOUBLING * np.log2(self._moves.sa_g * (1 - 1e-12) / last)).astype(np.int64)
        edges = last * 2 ** (np.arange(cell.min(initial=-1), 0) / CELLS_PER_DOUBLING)
        aged, new = (
            -np.diff(self._hazard.rate(np.maximum(edges * scale, first)), append=0.0)
            for scale in (capacity_factor, 1)
        )
        return np.divide(aged, new, out=np.ones_like(new), where=new > 0)[cell]


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)


def counting_error(data: TransitionData, settings: ChainSettings, site_hazard: SiteHazard) -> CountingError:
    """Few lives leave Poisson noise in the counts."""

    def draws() -> tuple[list[dict[str, float]], list[dict[str, float]]]:
        generator, seen = np.random.default_rng([site_hazard.seed, 1]), data.counts() + data.borrowed
        # As in the exact Poisson interval: gamma of shape n for the lower bound, and of n + 1 for the upper.
        fewer = generator.gamma(seen, size=(site_hazard.resamples, *seen.shape))
        more = fewer + np.triu(generator.exponential(size=fewer.shape), 1)
        values = partial(settings.values, "sequences")
        return values(map(data.rates_if, fewer)), values(map(data.rates_if, more))

    return CountingError(settings.values("sequences", [data.rates()])[0], draws)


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
    tilted = _importance_tallies(lives, len(settings.states))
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


def _importance_tallies(lives: LivesFit, states: int) -> list[Tally]:
    """One for each horizon that is long enough to show the site's average rates."""
    if not (tilted := lives.importance_sampled):
        return []
    settled = max((RETURNS_TO_SETTLE / fault.occurrence.rate for fault in lives.plan.faults()), default=0)
    horizons = [horizon for horizon in np.unique(tilted.horizon) if horizon >= settled]
    return [Tally.of(tilted.lives, states, tilted.weight * (tilted.horizon == own)) for own in horizons]
