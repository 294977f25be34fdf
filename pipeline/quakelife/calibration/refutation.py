"""When a simulation rules out a model's value."""

from collections.abc import Sequence

CLOSE_ENOUGH = 0.05  # far below the doubt about any hazard curve, however narrow the simulation's interval


def rules_out(value: float, simulated: float, interval: Sequence[float]) -> bool:
    return not interval[0] <= value <= interval[1] and abs(value - simulated) > CLOSE_ENOUGH * simulated


def is_below_single_shocks(failure: float, single_shocks: float) -> bool:
    """Accumulated damage can only add to the failures that single shocks give."""
    return failure < (1 - CLOSE_ENOUGH) * single_shocks
