"""Simulates plain lives, and then importance-sampled ones until the failure probability in the span is precise."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.interface import Responses
from quakelife.methods.lives.entry import Observed
from quakelife.methods.lives.observed import (
    Weighted,
    aging_draws,
    failure_with_aging,
    observe,
    sampled_aging_draws,
    sharpened,
)
from quakelife.reliability.aging import Aging
from quakelife.responses.demand import Demand
from quakelife.responses.ida import Ida
from quakelife.responses.importance_sampling import (
    MOST_SHOCKS,
    RARE,
    ImportanceSample,
    LifeSequences,
    Tilts,
    draw_importance_sample,
)
from quakelife.responses.life_outcomes import (
    Criteria,
    Ends,
    ExtendedLives,
    FirstShocks,
    LifeExtensions,
    Lives,
    Transitions,
    run_lives,
)
from quakelife.responses.lives import RandomLives
from quakelife.responses.runner import AnalysisRunner
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ida_on

SHOCKS, TRANSITIONS, ENDS = "lives", "transitions", "life_ends"
SAMPLED = "tilted_"  # before the name of each
AGED = "with aging"
PRECISION = 0.03
"""Half the 95 % interval, over the value. A model within 5 % of such lives is then seldom refuted by chance."""
MOST_FOR_EACH_PLAIN_LIFE = 100

FEW_FAILURES = 20
STEPS = (10.0, 3.0, 1.8, 1.35)  # from one horizon to the next
MOST_GROWTH = 100.0  # of the failure probability in a step, lest its first years see no failure
MOST_HORIZONS = 12
FIRST_IF_COMMON = 12_000  # lives, which are usually about enough
LATER_EFFORT = 0.25  # for each horizon past the span


@dataclass(frozen=True, eq=False)
class WeightedLives:
    """Over the lives of one `horizon`, the sum of any outcome times `weight` estimates its mean."""

    lives: Lives
    weight: FloatArray
    horizon: FloatArray


@dataclass(frozen=True, eq=False)
class Sample:
    plan: RandomLives
    observed: dict[str, Observed]
    """The failure curves by criterion, and under `AGED`."""
    lives: Lives
    weighted: WeightedLives | None = None


@dataclass(frozen=True, eq=False)
class Sampler:
    """Runs the lives of a `plan`, in years at the site's steady rate. Its tables' names begin with `prefix`."""

    runner: AnalysisRunner
    site_hazard: SiteHazard
    plan: RandomLives
    years: float
    wanted: Mapping[str, Demand]
    """The criteria to observe, and `AGED` if there is `aging`, each with its demand."""
    aging: Aging | None
    extensions: LifeExtensions
    prefix: str

    @property
    def criteria(self) -> Criteria:
        return Criteria(self.runner.case.states, self.runner.case.summed)

    @cached_property
    def _first_shocks(self) -> FirstShocks:
        assert self.criteria.states
        return FirstShocks.of(ida_on(self.runner), self.criteria.states, self.site_hazard)

    def sample(self, may_tilt: bool, is_compiled: bool) -> Sample:
        """Where only OpenSees can run the structure, lives are added for rare failures alone, and only once."""
        runner, plan, ida = self.runner, self.plan, ida_on(self.runner)
        shocks = plan.expected_shocks(runner.case.yield_sa_g, ida.failing_sa_g(runner.case.demand))

        def simulate() -> None:
            self._store(self.prefix, self._run(plan, self.prefix, shocks, 0))

        lives = self._reused_or(simulate, self.prefix, plan)
        failures = self._failure_years(lives, self.prefix, aging_draws(plan.seed, plan.count))
        followed = lives.ends.followed_years
        plain = {key: observe(ages, followed, self.years, self._knots) for key, ages in failures.items()}
        until = {key: rare_until(ages) for key, ages in failures.items()}
        rough = {
            key: seen
            for key, seen in plain.items()
            if until[key] > self.years or (is_compiled and _shortfall([seen]) > 1)
        }
        span = self._steady(self.years)
        guides = {self.wanted[key]: self._steady(until[key]) for key in reversed(rough)}
        if not (may_tilt and rough and span):
            return Sample(plan, plain, lives)
        tilts, parts = plan_importance_samples(plan, ida, guides, span, shocks)
        if not parts:
            return Sample(plan, plain, lives)
        weighted = self._importance_sampled(
            tilts, parts, rough, MOST_FOR_EACH_PLAIN_LIFE * plan.count * is_compiled
        )
        return Sample(plan, plain | self._sharpened(rough, weighted), lives, weighted)

    def _importance_sampled(
        self, tilts: Tilts, parts: list[ImportanceSample], rough: dict[str, Observed], most: int
    ) -> WeightedLives:
        """Run the `parts`, of which the first has the span; then more of the span, up to `most` of those in all."""
        prefix, first = SAMPLED + self.prefix, ImportanceSample.joined(parts)

        def simulate() -> None:
            batch, found, count = first, None, 0
            while True:
                done = len(found.weight) if found else 0
                is_span = batch.horizon == tilts.plan.horizon
                lives = self._run(batch, prefix, len(batch.record), done)
                more = WeightedLives(lives, batch.weight, self._ages(batch))
                found, count = _pooled(found, more, self.years), count + int(is_span.sum())
                needed = count * min(1.1 * _shortfall(self._sharpened(rough, found).values()) ** 2, 10)
                if needed <= 1.1 * count or count >= most:
                    break
                size = min(max(needed, 1.25 * count), most) - count
                size = math.ceil(min(size, MOST_SHOCKS / tilts.shocks_drawn()))
                batch = draw_importance_sample(tilts, size, count)
            self._store(prefix, found.lives, weight=found.weight, horizon_years=found.horizon)

        aging = self.aging and (self.aging.shape_rate, self.aging.rate, self.aging.exponent)
        lives = self._reused_or(simulate, prefix, [self.plan, first.key, list(rough), aging, most, PRECISION])
        column = partial(self.runner.store.column, prefix + ENDS)
        return WeightedLives(lives, column("weight"), column("horizon_years"))

    def _sharpened(self, plain: dict[str, Observed], weighted: WeightedLives) -> dict[str, Observed]:
        draws, odds = sampled_aging_draws(self.plan.seed, len(weighted.weight))
        failures = self._failure_years(weighted.lives, SAMPLED + self.prefix, draws)
        found = {}
        for key, seen in plain.items():
            sampled = Weighted(
                failures[key], weighted.weight * (odds if key == AGED else 1), weighted.horizon
            )
            found[key] = sharpened(seen, self.plan.count, sampled, self.years, self._knots)
        return found

    def _failure_years(self, lives: Lives, prefix: str, draws: FloatArray) -> dict[str, FloatArray]:
        ends = lives.ends
        found = {"drift": ends.drift_failure_years, "increments": ends.increments_failure_years}
        if self.aging:
            failure = failure_with_aging(draws, *damage_history(self.runner, prefix), self.aging)
            found[AGED] = np.where(failure > ends.followed_years, np.inf, failure)
        return {key: found[key] for key in self.wanted}

    @property
    def _knots(self) -> list[float]:
        """The ages at which the rate of earthquakes turns."""
        return [age for age, _ in self.extensions.rate_factor or ()]

    def _steady(self, age: float) -> float:
        return float(self.extensions.changing_rate.steady_years(age)) if age < math.inf else age

    def _ages(self, lives: LifeSequences) -> FloatArray:
        """Each life's horizon as a true age."""
        horizon = np.full(lives.count, lives.horizon)
        if not self.extensions.rate_factor:
            return horizon
        ages = np.maximum(self.extensions.changing_rate.age(horizon), self.years)
        return np.where(horizon == self._steady(self.years), self.years, ages)

    def _run(self, plan: LifeSequences, prefix: str, expected: float, first: int) -> Lives:
        """Run these lives, numbered from `first`, and store their shocks."""
        runner, criteria = self.runner, self.criteria
        title = "Importance-sampled lives" if prefix.startswith(SAMPLED) else "Simulated lives"

        def keep(shocks: Responses, years: FloatArray, state: IntArray) -> None:
            more = {"damage": criteria.damage(shocks)} if criteria.summed else {}
            shocks = replace(shocks, sequence=first + shocks.sequence)
            runner.store.append_shocks(
                prefix + SHOCKS, shocks, years=years, state=state.astype(np.int8), **more
            )

        runner.announce(title, expected)
        advance = runner.progress(title, plan.count)
        if self.extensions:
            seed, ages = self.plan.seed + first, self._ages(plan)
            extended = ExtendedLives(plan, ages, criteria, self.extensions, self._first_shocks, seed)
            lives = extended.run(runner.engine, keep, advance)
        else:
            lives = run_lives(runner.engine, plan, criteria, keep, advance)
        return Lives(replace(lives.transitions, life=first + lives.transitions.life), lives.ends)

    def _store(self, prefix: str, lives: Lives, **of_each_life: FloatArray) -> None:
        self.runner.store.append(prefix + TRANSITIONS, lives.transitions.columns())
        self.runner.store.append(prefix + ENDS, lives.ends.columns() | of_each_life)

    def _reused_or(self, simulate: Callable[[], None], prefix: str, drawn: object) -> Lives:
        """The stored lives, simulated unless an earlier run has them. `drawn` is all that decides the shocks."""
        runner, tables = self.runner, [prefix + name for name in (SHOCKS, TRANSITIONS, ENDS)]
        moved_by = None if self.extensions.yearly is None else self._first_shocks.scale.astype(np.float32)
        span = self.years if self.extensions.rate_factor else None  # `_ages` may follow lives to its end
        runner.reuse_or(simulate, tables, runner.key(drawn, self.criteria, self.extensions, moved_by, span))
        otherwise = "Otherwise its life counts as standing until then."
        runner.warn_of_losses(tables[0], "Simulated lives", otherwise, ["drift", "increments"])
        return Lives(runner.store.columns(tables[1], Transitions), runner.store.columns(tables[2], Ends))


def damage_history(runner: AnalysisRunner, prefix: str = "") -> tuple[IntArray, FloatArray, FloatArray]:
    """For each stored shock: its life, its age, and the summed damage after it."""
    column = partial(runner.store.column, prefix + SHOCKS)
    return column("sequence").astype(np.int64), column("years"), column("damage")


def _shortfall(observed: Iterable[Observed]) -> float:
    """The widest interval over the one wanted. Where no life failed, no number of them is known to help."""
    return max((seen.sampling_error for seen in observed if seen.failure_probability), default=0) / PRECISION


def _pooled(earlier: WeightedLives | None, more: WeightedLives, years: float) -> WeightedLives:
    """Both sets of lives together, with the span's lives in each weighted by their number."""
    if not earlier:
        return more
    is_span = earlier.horizon == years
    share = is_span.sum() / (is_span.sum() + len(more.weight))
    transitions = Transitions.joined([earlier.lives.transitions, more.lives.transitions])
    lives = Lives(transitions, Ends.joined([earlier.lives.ends, more.lives.ends]))
    weight = np.append(earlier.weight * np.where(is_span, share, 1), more.weight * (1 - share))
    return WeightedLives(lives, weight, np.append(earlier.horizon, more.horizon))


def rare_until(failure_years: FloatArray) -> float:
    """The age by which enough of these plain lives have failed; infinite if they never do."""
    enough = math.ceil(min(FEW_FAILURES, RARE * len(failure_years)))
    return float(np.partition(failure_years, enough - 1)[enough - 1])


def plan_importance_samples(
    plan: RandomLives, ida: Ida, rare: Mapping[Demand, float], years: float, plain_shocks: float
) -> tuple[Tilts, list[ImportanceSample]]:
    """Lives as long as the span, and then longer and longer ones, to the age until which each demand is `rare`.

    First come the tilts of the span, from which more can be drawn.
    """
    parts: list[ImportanceSample] = []
    tilts = of_span = Tilts(replace(plan, horizon=years), ida, list(rare))
    while rare and (count := tilts.affordable_lives(plain_shocks, LATER_EFFORT if parts else 1.0)):
        is_rare = max(rare.values()) > years
        parts.append(draw_importance_sample(tilts, count if is_rare else min(count, FIRST_IF_COMMON)))
        horizon, last = tilts.plan.horizon, min(float(f"{max(rare.values()):.2g}"), plan.horizon)
        if horizon >= last or len(parts) == MOST_HORIZONS:
            break
        rare = {demand: until for demand, until in rare.items() if until > horizon}
        rarity = replace(tilts, demands=list(rare)).rarity()
        for step in STEPS:
            tilts = Tilts(replace(plan, horizon=min(float(f"{step * horizon:.2g}"), last)), ida, list(rare))
            if (rarity - tilts.rarity()).max(initial=0) <= math.log(MOST_GROWTH):
                break
    return of_span, parts
