"""Tilted lives, for a study whose plain lives seldom fail in its span."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quakelife.analyses.demand import Demand
from quakelife.analyses.ida import Ida
from quakelife.analyses.lives import RandomLives
from quakelife.analyses.tilted.budget import RARE, affordable_lives
from quakelife.analyses.tilted.lives import TiltedLives, draw_tilted
from quakelife.analyses.tilted.tilts import Tilts
from quakelife.calibration.recommendation import FEW_FAILURES
from quakelife.common.arrays import FloatArray

PRECISE_FAILURES = 100
STEP = 10.0  # from one horizon to the next
LATER_EFFORT = 0.25  # for each horizon past the span


def is_rare(failure_years: FloatArray, years: float, enough: int = FEW_FAILURES) -> bool:
    return int(np.count_nonzero(failure_years <= years)) < min(enough, RARE * len(failure_years))


def plan_tilted(
    plan: RandomLives, ida: Ida, failure_years: Mapping[Demand, FloatArray], years: float, plain_shocks: float
) -> TiltedLives | None:
    """Lives as long as the span, then ten times as long, and so on while the plain ones' failures stay few."""
    parts: list[TiltedLives] = []
    demands, horizon = list(failure_years), years
    while demands:
        tilts = Tilts(replace(plan, horizon=horizon), ida, demands)
        if not (count := affordable_lives(tilts, plain_shocks, LATER_EFFORT if parts else 1.0)):
            break
        parts.append(draw_tilted(tilts, count))
        if horizon >= plan.horizon:
            break
        horizon = min(STEP * horizon, plan.horizon)
        demands = [demand for demand in demands if is_rare(failure_years[demand], horizon, PRECISE_FAILURES)]
    return TiltedLives.joined(parts) if parts else None
