"""The present value of losses for each repair threshold: from the kernel, and from simulated lives."""

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.methods.repair.damaged import DamagedRuns
from quakelife.methods.repair.entry import Costs, Prices, SimulatedPolicy
from quakelife.methods.repair.kernel import CELLS, calibrate_kernel
from quakelife.models.intervals import LEVEL
from quakelife.reliability.repair import discounted_losses
from quakelife.responses.site_hazard import SiteHazard

_HUNDREDTHS = slice(None, None, CELLS // 100)


def present_values(
    runs: DamagedRuns,
    site_hazard: SiteHazard,
    prices: Prices,
    fault: Occurrence | None = None,
    clusters: Scenarios | None = None,
) -> Costs:
    """Arrivals are Poisson, unless the site's only source is a `fault` with memory."""
    entry = calibrate_kernel(runs, site_hazard, fault, clusters)
    kernel = entry.kernel()
    losses = discounted_losses(kernel, entry.arrivals(), prices.discount_rate, prices.cost(kernel.damage))
    thresholds, repair, failure = (values[_HUNDREDTHS] for values in (kernel.edges, *losses))
    return Costs(
        **prices.model_dump(include=set(Prices.model_fields)),
        thresholds=thresholds.tolist(),
        present_value=(repair + failure).tolist(),
        from_repair=repair.tolist(),
        from_failure=failure.tolist(),
        best_threshold=float(thresholds[np.argmin(repair + failure)]),
        kernel=entry,
    )


def simulated_policy(
    costs: Costs,
    threshold: float,
    lives: int,
    life: IntArray,
    years: FloatArray,
    damage: FloatArray,
    weight: FloatArray | None = None,
) -> SimulatedPolicy:
    """From the life, age and damage of each repair or failure.

    The bounds are quantiles of gamma distributions with the estimate's mean and variance. The upper one adds one
    loss of the dearest kind, which few lives may not have seen, as Fay and Feuer do for weighted Poisson counts.
    Tilted lives have each a `weight`, and are sure to see dear losses, so theirs is one of the usual size.
    """
    worth = costs.cost(damage) * np.exp(-costs.discount_rate * years)
    losses = np.bincount(life, worth if weight is None else worth * weight[life] * lives, lives)
    mean, variance, tail = float(losses.mean()), float(losses.var(ddof=1)) / lives, (1 - LEVEL) / 2
    unseen = costs.dearest / lives
    if weight is not None and mean:
        unseen = float(losses @ losses) / lives**2 / mean
    return SimulatedPolicy(
        threshold=threshold,
        present_value=mean,
        interval=[_quantile(mean, variance, tail), _quantile(mean + unseen, variance + unseen**2, 1 - tail)],
        relative_error=costs.value_at(threshold) / mean - 1 if mean else None,
        tilted_lives=None if weight is None else lives,
    )


def _quantile(mean: float, variance: float, share: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean if variance else mean
