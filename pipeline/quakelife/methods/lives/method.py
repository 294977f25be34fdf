"""Simulates lives."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from quakelife.analyses.bench import Bench
from quakelife.analyses.lives import Criteria, Ends, Lives, RandomLives, Transitions, run_lives
from quakelife.analyses.shaking import Shaking
from quakelife.analyses.stored_ida import ida_on
from quakelife.calibration.named import Criterion
from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.digest import Former
from quakelife.common.notices import notify
from quakelife.common.numbers import significant
from quakelife.engines.responses import Responses
from quakelife.engines.swing import warn_of_swing
from quakelife.methods.lives.aging import failure_with_aging
from quakelife.methods.lives.entry import Observed, Simulation
from quakelife.methods.lives.observed import observe
from quakelife.methods.lives.plan import plan_lives
from quakelife.methods.method import Evidence, Findings, Fitted, Method, Section
from quakelife.study.inputs import Inputs
from quakelife.study.schema import Study

SHOCKS, TRANSITIONS, ENDS = "lives", "transitions", "life_ends"


@dataclass(frozen=True, eq=False)
class LivesFit(Fitted):
    simulation: Simulation
    plan: RandomLives
    lives: Lives

    def section(self, evidence: Evidence) -> Section | None:
        from quakelife.methods.lives.charts import life_charts

        moves = self.lives.transitions
        return (
            Section("lives", "a simulated life", life_charts(evidence, self.plan, moves))
            if len(moves)
            else None
        )


class LivesMethod(Method[LivesFit]):
    rank = 30

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.plan = plan_lives(inputs)
        warn_of_swing(inputs.specimen.structure)

    @staticmethod
    def is_wanted(study: Study) -> bool:
        return bool(study.lives)

    def fit(self, bench: Bench, shaking: Shaking, earlier: Findings) -> LivesFit:
        study, plan, states = self.study, self.plan.under(shaking), bench.specimen.states
        criteria = Criteria(states, bench.specimen.summed)
        lives, observed = _simulate(bench, plan, criteria), dict[Criterion, Observed]()
        seen = partial(observe, followed_years=lives.ends.followed_years, years=study.lifetime.years)
        if states:
            observed["drift"] = seen(lives.ends.drift_failure_years)
        if criteria.summed:
            observed["increments"] = seen(lives.ends.increments_failure_years)
        for criterion, own in observed.items():
            if own.mean_years is None:
                fails_by = states.words if states and criterion == "drift" else "summed damage"
                notify(
                    f"Only {own.failures:,} of {plan.count:,} simulated lives ended in failure by {fails_by} "
                    f"within {significant(plan.horizon)} years. The others count as standing until then, and no mean "
                    "life is given for them. Raise simulation.horizon_years to follow them further."
                )
        if losses := bench.losses(SHOCKS):
            notify(
                f"Simulated lives: {losses} Otherwise its life counts as standing until then and unknown after, which "
                "understates failure if the shock was a collapse."
            )
        with_aging = None
        if study.aging:
            shocks, years = bench.store.shocks(SHOCKS), bench.store.column(SHOCKS, "years")
            failure = failure_with_aging(
                plan, shocks.sequence, years, criteria.damage(shocks), study.aging.aging()
            )
            with_aging = seen(np.where(failure > lives.ends.followed_years, np.inf, failure))
        simulation = Simulation(
            lives=plan.count,
            horizon_years=plan.horizon,
            weakest_sa_g=plan.weakest_sa_g,
            criteria=observed,
            with_aging=with_aging,
        )
        return LivesFit(simulation, plan, lives)


def _simulate(bench: Bench, plan: RandomLives, criteria: Criteria) -> Lives:
    store, states, summed = bench.store, criteria.states, criteria.summed

    def keep(shocks: Responses, years: FloatArray, state: IntArray) -> None:
        store.append_shocks(SHOCKS, shocks, years=years, state=state.astype(np.int8), offset_m=shocks.offset)

    def simulate() -> None:
        bench.announce(
            "Simulated lives", _expected_shocks(plan, ida_on(bench).failing_sa_g(bench.specimen.demand))
        )
        lives = run_lives(bench.engine, plan, criteria, keep, bench.progress)
        store.append(TRANSITIONS, lives.transitions.columns())
        store.append(ENDS, lives.ends.columns())

    limits = states.thresholds if states else (), bench.specimen.structure.yield_displacement
    key: list[object] = [plan, Former("Criteria", (*limits, summed.limits[-1] if summed else None))]
    if summed:  # lives stored without these words summed other damage
        key += ["from the plastic offset", *summed.key, *[summed.failure] * summed.accumulates]
    key += [("states", *states.key)] if states and states.key else []
    bench.reuse_or(simulate, [SHOCKS, TRANSITIONS, ENDS], bench.key(*key))
    return Lives(store.columns(TRANSITIONS, Transitions), store.columns(ENDS, Ends))


def _expected_shocks(plan: RandomLives, failing_sa_g: FloatArray) -> float:
    """As if only one shock could end a life, so somewhat too many."""
    failing = plan.hazard.rate(np.clip(failing_sa_g, plan.weakest_sa_g, 2 * plan.hazard.sa_g[-1])).mean()
    return float(plan.count * plan.shock_rate / max(failing, 1 / plan.horizon))
