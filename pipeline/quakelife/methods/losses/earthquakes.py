"""The earthquakes of a study's span: when each kind is expected, and the changes of state that it brings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.aftershocks import Aftershocks
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.methods.clusters.events import ClusterTransitions, condensed, whole_clusters
from quakelife.methods.memory.entry import one_event_of_each_kind, process_of, tied_magnitudes
from quakelife.reliability.aging import ChangingRate
from quakelife.reliability.kernel import count_table
from quakelife.reliability.renewal import RenewalProcess
from quakelife.responses.fragility import FragilitySource
from quakelife.responses.site_hazard import SiteHazard, hazard_cells

STEPS = 32  # even in age, and as many even in the discount factor
_FEWEST = 1e-12  # earthquakes of a fault in a span; fewer are rounding


@dataclass(frozen=True, eq=False)
class Span:
    """The years of a study, in steps that end at each of the `ages` after the first."""

    ages: FloatArray
    steady_years: FloatArray
    """By each age: the years at the site's steady rate that bring as many earthquakes."""
    discount_rate: float
    capacities: Sequence[tuple[float, float]] = ((0.0, 1.0),)
    """[age, factor] pairs on the intensity that each change of state needs."""

    @classmethod
    def of(
        cls,
        years: float,
        discount_rate: float,
        rate_factor: Sequence[Sequence[float]] = (),
        capacities: Sequence[tuple[float, float]] = (),
    ) -> Self:
        even, rate = np.linspace(0, 1, STEPS + 1), max(discount_rate, 1e-9)
        discounted = -np.log1p(even[:-1] * np.expm1(-rate * years)) / rate
        knots = [age for age, _ in (*rate_factor, *capacities) if age < years]
        ages = years * np.unique(np.r_[even, discounted / years, np.divide(knots, years)].round(6))
        steady = ChangingRate(rate_factor).steady_years(ages)
        return cls(ages, steady, discount_rate, [(0.0, 1.0), *capacities])

    @property
    def years(self) -> float:
        return float(self.ages[-1])

    @cached_property
    def discounts(self) -> FloatArray:
        """The mean discount factor in each step."""
        lengths = np.maximum(self.discount_rate * np.diff(self.ages), 1e-300)
        return np.exp(-self.discount_rate * self.ages[:-1]) * -np.expm1(-lengths) / lengths

    @cached_property
    def by_capacity(self) -> dict[float, FloatArray]:
        """For each factor on capacity that the span sees, its share of each step."""
        (ages, factors), middles = np.transpose(self.capacities), (self.ages[1:] + self.ages[:-1]) / 2
        shares = {factor: np.interp(middles, ages, factors == factor) for factor in set(factors.tolist())}
        return {factor: share for factor, share in sorted(shares.items()) if share.any()}


@dataclass(frozen=True, eq=False)
class Fault:
    """A source with memory, over one span."""

    process: RenewalProcess
    counts: FloatArray
    """The expected number of each kind of its earthquakes in each step."""
    how_many: FloatArray
    """The probability of no earthquake in the span, of one, and so on."""


@lru_cache(maxsize=64)
def fault_over(occurrence: Occurrence, span: Span) -> Fault:
    process, kinds = process_of(occurrence), len(tied_magnitudes(occurrence)) or 1
    counting = np.tile(np.eye(kinds + 1), (kinds, 1, 1))  # each kind adds 1 to an entry of the first row
    counting[np.arange(kinds), 0, np.arange(kinds) + 1] = 1
    so_far = first_row(process, span, counting, np.zeros((kinds + 1,) * 2))[:, 1:]
    counts = np.maximum(np.diff(so_far, axis=0), 0).T * (so_far[-1, :, None] > _FEWEST)
    return Fault(process, counts, count_table(process, span.steady_years[-1])[0])


def first_row(process: RenewalProcess, span: Span, events: FloatArray, between: FloatArray) -> FloatArray:
    """At each age, the first row of the expected product of the `events` and of what acts `between` them."""
    horizon = max(float(span.steady_years[-1]), 1e-9)
    rows = process.evolve(horizon, events[:, None], between[None])[:, 0, 0].real
    ages = np.linspace(0, horizon, len(rows))
    return np.transpose([np.interp(span.steady_years, ages, column) for column in rows.T])


@dataclass(frozen=True, eq=False)
class Earthquakes:
    """A row for each scenario and factor on capacity. Matrices are by the state left and the state entered."""

    span: Span
    counts: FloatArray
    """The expected number of such earthquakes in each step of the span."""
    mainshock: FloatArray
    """The probability of each change of state."""
    aftershocks: FloatArray
    """The expected number of each change in the whole sequence, if the structure stayed in the state left."""
    kind: IntArray
    """0 for the Poisson sources, and from 1 the kinds of the `fault`'s earthquakes."""
    fault: Fault | None = None
    law: Aftershocks | None = None

    @classmethod
    def of(cls, data: FragilitySource, site_hazard: SiteHazard, span: Span, onset_sa_g: float) -> Self:
        """Scenarios are merged by how often their shocks pass `onset_sa_g`, about where the first state begins."""
        site, scenarios, years = site_hazard.site, site_hazard.scenarios, np.diff(span.steady_years)
        fault, law = None, site.aftershocks if site else None
        if site and scenarios and (law or any(site.occurrences)):
            groups, timing = [scenarios], [years]
            if any(site.occurrences):
                number, occurrence = site.source_with_memory()
                fault, is_fault = fault_over(occurrence, span), scenarios.source == number
                own, others = (
                    replace(scenarios, rate=scenarios.rate * part) for part in (is_fault, ~is_fault)
                )
                groups, timing = [others, *one_event_of_each_kind(own, occurrence)], [years, *fault.counts]
            totals = np.maximum(np.sum(timing, axis=1), _FEWEST)
            groups = [
                replace(group, rate=group.rate * total / span.years)
                for group, total in zip(groups, totals, strict=True)
            ]
            if fault:  # the fragilities are to keep the rates of this span's earthquakes
                site_hazard = site_hazard.only(np.sum([group.rate for group in groups], axis=0))
            groups = [_merged(group, onset_sa_g) for group in groups]
            kind = np.repeat(np.arange(len(groups)), [len(group.rate) for group in groups])
            merged = Scenarios.joined(groups)
            counts = merged.rate[:, None] * span.years * (np.array(timing) / totals[:, None])[kind]
            moves = ClusterTransitions(merged).by_scenario(data, site_hazard)
        else:
            (sa_g, rate), kind = hazard_cells(site_hazard.curve), np.zeros(1, np.int64)
            counts = rate.sum() * years[None]

            def moves(factor: float) -> tuple[FloatArray, FloatArray]:
                chances = data.fit(site_hazard, factor).rates(sa_g, rate / rate.sum(), factor)[None]
                return chances, 0 * chances

        shares = span.by_capacity
        mainshock, aftershocks = (np.concatenate(each) for each in zip(*map(moves, shares), strict=True))
        counts = np.concatenate([counts * share for share in shares.values()])
        return cls(span, counts, mainshock, aftershocks, np.tile(kind, len(shares)), fault, law)

    @property
    def from_new(self) -> FloatArray:
        """By row: how many shocks would take a new structure to each state after the first."""
        return (self.mainshock + self.aftershocks)[:, 0, 1:]

    @cached_property
    def clusters(self) -> FloatArray:
        """The probability of each change of state in the mainshock and its aftershocks together."""
        return whole_clusters(self.mainshock, self.aftershocks)

    def mainshocks_only(self) -> Self:
        return replace(self, aftershocks=0 * self.aftershocks, law=None)

    def scaled(self, factors: FloatArray) -> Self:
        """With each state after the first, or a worse one, reached so many times as often."""

        def changed(moves: FloatArray, most: float) -> FloatArray:
            at_least = np.minimum(np.cumsum(moves[..., :0:-1], axis=-1) * factors[::-1], most)
            found = np.diff(np.maximum.accumulate(at_least, axis=-1), prepend=0.0)[..., ::-1]
            return np.triu(np.pad(found, ((0, 0), (0, 0), (1, 0))), 1)

        return replace(
            self, mainshock=changed(self.mainshock, 1.0), aftershocks=changed(self.aftershocks, np.inf)
        )


def _merged(scenarios: Scenarios, sa_g: float) -> Scenarios:
    """A few scenarios that stand for these; without aftershocks, one."""
    scenarios = scenarios[scenarios.rate > 0]
    if not len(scenarios.rate):
        return scenarios
    if scenarios.aftershocks is not None:
        return condensed(scenarios, sa_g)
    total = scenarios.rate.sum(keepdims=True)
    return replace(
        scenarios[np.arange(1)], rate=total, mainshock=(scenarios.rate / total)[None] @ scenarios.mainshock
    )
