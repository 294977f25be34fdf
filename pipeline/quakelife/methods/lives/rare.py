"""The first importance-sampled lives, for a study whose plain lives leave its answer rough."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.responses.demand import Demand
from quakelife.responses.ida import Ida
from quakelife.responses.lives import RandomLives
from quakelife.responses.tilted.budget import RARE, affordable_lives
from quakelife.responses.tilted.lives import TiltedLives, draw_tilted
from quakelife.responses.tilted.tilts import Tilts

FEW_FAILURES = 20
STEPS = (10.0, 3.0, 1.8, 1.35)  # from one horizon to the next
MOST_GROWTH = 100.0  # of the failure probability in a step, lest its first years see no failure
MOST_HORIZONS = 12
FIRST_IF_COMMON = 12_000  # lives, which are usually about enough
LATER_EFFORT = 0.25  # for each horizon past the span


def rare_until(failure_years: FloatArray) -> float:
    """The age by which enough of these plain lives have failed; infinite if they never do."""
    enough = math.ceil(min(FEW_FAILURES, RARE * len(failure_years)))
    return float(np.partition(failure_years, enough - 1)[enough - 1])


def plan_tilted(
    plan: RandomLives, ida: Ida, rare: Mapping[Demand, float], years: float, plain_shocks: float
) -> tuple[Tilts, list[TiltedLives]]:
    """Lives as long as the span, and then longer and longer ones, to the age until which each demand is `rare`.

    First come the tilts of the span, from which more can be drawn.
    """
    parts: list[TiltedLives] = []
    tilts = of_span = Tilts(replace(plan, horizon=years), ida, list(rare))
    while rare and (count := affordable_lives(tilts, plain_shocks, LATER_EFFORT if parts else 1.0)):
        parts.append(draw_tilted(tilts, count if max(rare.values()) > years else min(count, FIRST_IF_COMMON)))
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
