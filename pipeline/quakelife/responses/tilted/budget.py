"""How many tilted lives to draw: enough to be precise, in a fraction of the plain lives' time."""

from quakelife.responses.tilted.tilts import Tilts

RARE = 0.05
"""Of the plain lives. A commoner failure or loss is better served by more of them."""
FOR_EACH_PLAIN_LIFE = 6
SHARE_OF_SHOCKS = 0.25
FEWEST_SHOCKS_A_PLAIN_LIFE = 20  # for lives that are cut short
MOST_SHOCKS = 500_000  # all are in memory at once
FEWEST_LIVES = 60


def affordable_lives(tilts: Tilts, plain_shocks: float, effort: float = 1.0) -> int:
    """Beside plain lives that ran so many shocks. 0 if so few would show nothing."""
    plan = tilts.plan
    budget = min(max(SHARE_OF_SHOCKS * plain_shocks, FEWEST_SHOCKS_A_PLAIN_LIFE * plan.count), MOST_SHOCKS)
    count = int(effort * min(FOR_EACH_PLAIN_LIFE * plan.count, budget / shocks_drawn(tilts)))
    return count if count >= FEWEST_LIVES else 0


def shocks_drawn(tilts: Tilts) -> float:
    """For one life, and at least 1. Every earthquake of a fault is drawn, felt or not."""
    unfelt = sum(fault.occurrence.rate for fault in tilts.plan.faults()) * tilts.plan.horizon / 10
    return max(tilts.shocks_in_a_life() + unfelt, 1.0)
