"""Transition rates counted on simulated lives: transitions over the time spent in a state."""

from functools import cache, cached_property

import numpy as np

from quakelife.analyses.lives import Lives
from quakelife.analyses.shaking import Shaking
from quakelife.calibration.intervals import Bounds, ByPlace, percentile_bounds
from quakelife.common.arrays import FloatArray, IntArray
from quakelife.methods.chains.chain import ChainSettings, Rates

CELLS_PER_DOUBLING = 8


class TransitionData:
    """The lives of a study with `states` states. Its matrices cover the `kept` ones: those visited, and failure."""

    def __init__(self, lives: Lives, states: int, shaking: Shaking) -> None:
        self._moves = moves = lives.transitions
        self._shaking, self._hazard = shaking.all_shocks(), shaking.felt().hazard
        end = np.minimum(lives.ends.drift_failure_years, lives.ends.followed_years)
        # A stay lasts from entry to the life's end, less what is left of that when the state is left.
        years, left = np.zeros((len(end), states)), end[moves.life] - moves.years
        years[:, 0] = end
        years[moves.life, moves.to_state] += left
        years[moves.life, moves.from_state] -= left
        self.kept: IntArray = np.union1d([0, states - 1], moves.to_state)
        self.years_in_state: FloatArray = years[:, self.kept[:-1]].sum(axis=0)
        rank = np.searchsorted(self.kept, np.arange(states))
        self._cell = rank[moves.from_state] * len(self.kept) + rank[moves.to_state]

    def counts(self, weight: FloatArray | None = None) -> np.ndarray:
        return np.bincount(self._cell, weight, len(self.kept) ** 2).reshape(len(self.kept), -1)

    def rates(self, resample: Shaking | None = None) -> Rates:
        """Under any other shares of the records, taken to leave the time in each state as it was."""
        moves, shaking = self._moves, resample.all_shocks() if resample else self._shaking
        drawn = self._shaking.weight_of(moves.record, moves.sa_g)

        def at(factor: float) -> FloatArray:
            weight = shaking.weight_of(moves.record, moves.sa_g * factor) / np.where(drawn > 0, drawn, np.inf)
            return self._per_year(self.counts(weight if factor == 1 else weight * self._likelihood(factor)))

        return cache(at)

    def rates_if(self, counts: FloatArray) -> Rates:
        """Had the same years held these counts."""
        seen, rates = self.counts(), self._own_rates
        share, unseen = counts / np.maximum(seen, 1), self._per_year(np.where(seen, 0.0, counts))
        return lambda factor: share * rates(factor) + unseen

    @cached_property
    def _own_rates(self) -> Rates:
        return self.rates()

    def _per_year(self, counts: FloatArray) -> FloatArray:
        years = np.append(self.years_in_state, 0.0)[:, None]
        return np.divide(counts, years, out=np.zeros(counts.shape), where=years > 0)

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


def sequence_intervals(data: TransitionData, settings: ChainSettings, shaking: Shaking) -> Bounds:
    """Few lives leave Poisson noise in the counts. Resampling records resamples that too, so it is taken out again."""
    generator, seen = np.random.default_rng([shaking.seed, 1]), data.counts()
    # As in the exact Poisson interval: gamma of shape n for the lower bound, and n + 1, even if n is 0, for the upper.
    fewer = generator.gamma(seen, size=(shaking.resamples, *seen.shape))
    more = fewer + np.triu(generator.exponential(size=fewer.shape), 1)
    by_lives, by_more = (
        [settings.values("sequences", data.rates_if(counts)) for counts in draws] for draws in (fewer, more)
    )
    from_lives = _widest(percentile_bounds(by_lives), percentile_bounds(by_more))
    by_records = shaking.bootstrap(lambda resample: settings.values("sequences", data.rates(resample)))
    if not by_records:
        return Bounds(from_lives=from_lives)
    both, estimate, from_records = (
        percentile_bounds(by_records),
        settings.values("sequences", data.rates()),
        {},
    )
    total = _widest(both, from_lives)
    for place in total:
        noise, spread = (
            np.std([draw[place] for draw in draws if np.isfinite(draw[place])])
            for draws in (by_lives, by_records)
        )
        share = float(np.sqrt(max(1 - (noise / spread) ** 2, 0.0))) if spread else 0.0
        from_records[place] = [estimate[place] + share * (bound - estimate[place]) for bound in both[place]]
    return Bounds(total, from_lives, from_records)


def _widest(first: ByPlace, second: ByPlace) -> ByPlace:
    return {
        place: [min(low, second[place][0]), max(high, second[place][1])]
        for place, (low, high) in first.items()
        if place in second
    }
