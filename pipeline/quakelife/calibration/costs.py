"""The present value of losses for each repair threshold, from the kernel."""

import numpy as np

from quakelife.analyses.damaged import DamagedRuns
from quakelife.calibration.entries.costs import Costs, Prices
from quakelife.calibration.kernel import CELLS, calibrate_kernel
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.reliability.repair import discounted_losses

_HUNDREDTHS = slice(None, None, CELLS // 100)


def present_values(
    runs: DamagedRuns,
    hazard: HazardCurve,
    prices: Prices,
    fault: Occurrence | None = None,
    clusters: Scenarios | None = None,
) -> Costs:
    """Arrivals are Poisson, unless the site's only source is a `fault` with memory."""
    entry = calibrate_kernel(runs, hazard, fault, clusters)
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
