"""The annual loss in simulated lives: how many there were, their mean and its interval."""

from dataclasses import replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.methods.lives.method import LivesFit
from quakelife.methods.losses.entry import LossesTable
from quakelife.responses.importance_sampling import LifeSequences, Tilts, draw_importance_sample
from quakelife.responses.lives import DAYS_IN_YEAR, RandomLives
from quakelife.responses.repaired_lives import RepairRule, mean_loss, repaired_lives
from quakelife.responses.source import AnalysedResponses

TITLE, TABLE = "Lives with repair", "repaired_lives"


def never_repaired(fit: LivesFit, table: LossesTable, years: float) -> tuple[int, float, list[float]]:
    """In the study's own lives: those that were importance-sampled for the span, if there are any."""
    lives, weight, ratios = fit.lives, None, np.append(0.0, table.ratios)
    is_used = np.ones(len(lives.ends), bool)
    if sampled := fit.importance_sampled:
        lives, is_used = sampled.lives, sampled.horizon == years
        weight = sampled.weight[is_used]
    moves = lives.transitions[lives.transitions.years <= years]
    losses = np.bincount(moves.life, ratios[moves.to_state] - ratios[moves.from_state], len(is_used))
    return _annual(losses[is_used], weight, table, years)


def shocks_of(plan: RandomLives, years: float) -> float:
    return plan.count * plan.shock_rate * years


def slowly_repaired(
    source: AnalysedResponses, plan: RandomLives, table: LossesTable, years: float, may_tilt: bool
) -> tuple[int, float, list[float]]:
    """In new lives of the span, whose structure is replaced `downtime_days` after each state begins."""
    runner, demand, of_span = source.runner, source.case.states, replace(plan, horizon=years)
    assert demand and table.downtime_days
    lives: LifeSequences = of_span
    weight, tilts = None, Tilts(of_span, source.ida, [demand])
    plain_shocks = plan.expected_shocks(source.case.yield_sa_g, source.ida.failing_sa_g(demand))
    if may_tilt and (count := tilts.affordable_lives(plain_shocks)):
        lives = draw_importance_sample(tilts, count)
        weight = lives.weight
    rule = RepairRule(demand.thresholds, tuple(days / DAYS_IN_YEAR for days in table.downtime_days))
    (spells,) = repaired_lives(runner, lives, demand, [rule], TABLE, TITLE, "losses")
    ratios = np.append(0.0, table.ratios)
    after, before = (
        ratios[np.searchsorted(rule.limits, each, "right")] for each in (spells.reached_m, spells.before_m)
    )
    return _annual(np.bincount(spells.life, after - before, lives.count), weight, table, years)


def _annual(
    losses: np.ndarray, weight: FloatArray | None, table: LossesTable, years: float
) -> tuple[int, float, list[float]]:
    return len(losses), *mean_loss(losses / years, weight, table.ratios[-1] / years)
