"""The present value that simulated lives give a policy, beside the kernel's."""

import numpy as np
from scipy import special

from quakelife.calibration.entries.costs import Costs, SimulatedPolicy
from quakelife.calibration.intervals import LEVEL
from quakelife.common.arrays import FloatArray, IntArray


def simulated_policy(
    costs: Costs, threshold: float, lives: int, life: IntArray, years: FloatArray, damage: FloatArray
) -> SimulatedPolicy:
    """From the life, age and damage of each repair or failure.

    The bounds are quantiles of gamma distributions with the estimate's mean and variance. The upper one adds one
    loss of the dearest kind, which few lives may not have seen, as Fay and Feuer do for weighted Poisson counts.
    """
    losses = np.bincount(life, costs.cost(damage) * np.exp(-costs.discount_rate * years), lives)
    mean, variance, tail = float(losses.mean()), float(losses.var(ddof=1)) / lives, (1 - LEVEL) / 2
    unseen = max(costs.failure, costs.repair_fixed + costs.repair_per_damage) / lives
    return SimulatedPolicy(
        threshold=threshold,
        present_value=mean,
        interval=[_quantile(mean, variance, tail), _quantile(mean + unseen, variance + unseen**2, 1 - tail)],
        relative_error=costs.value_at(threshold) / mean - 1 if mean else None,
    )


def _quantile(mean: float, variance: float, share: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean if variance else mean
