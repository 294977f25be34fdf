"""The damage kernel: the analyses of damaged models, weighted by how often the site sees each intensity."""

import math
from dataclasses import replace

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.errors import InputError
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.occurrence import Occurrence
from quakelife.hazard.scenarios import Scenarios
from quakelife.methods.increments.shock_damage import CELLS_PER_DOUBLING
from quakelife.methods.memory.entry import Waits
from quakelife.methods.repair.damaged import DamagedRuns
from quakelife.methods.repair.entry import Kernel
from quakelife.responses.damage_curves import FAR_BEYOND
from quakelife.responses.site_hazard import SiteHazard

CELLS = 200  # of damage
_ROUNDING = 1e-9  # an elastic shock can return to the last peak exactly


def calibrate_kernel(
    runs: DamagedRuns,
    site_hazard: SiteHazard,
    fault: Occurrence | None = None,
    clusters: Scenarios | None = None,
) -> Kernel:
    """With a `fault`, the hazard is its long-run curve and each of its earthquakes is a shock.

    With `clusters`, the site's mainshocks and their aftershocks, the kernel is the mean of them all.
    """
    mainshocks, hazard = site_hazard.curve, _all_shocks(clusters) if clusters else site_hazard.curve
    reached = runs.reached()
    known = np.array([len(sa_g) > 0 for sa_g, _ in reached])
    curves, reached = runs.curves[known], [curve for curve in reached if len(curve[0])]
    if not (curves.level == 0).any():
        raise InputError("[costs]: no analysis of the new structure converged. Check the model.")
    end = hazard.sa_g[-1]
    start = np.clip(min(sa_g[0] for sa_g, _ in reached), hazard.sa_g[0], end)
    steps = max(math.ceil(CELLS_PER_DOUBLING * math.log2(end / start)), CELLS_PER_DOUBLING)
    edges = np.geomspace(start, end, steps + 1).clip(start, end)
    sa_g, rate = hazard.cells(edges)
    peak = np.array([np.interp(sa_g, _extended(run_sa_g), _extended(peaks)) for run_sa_g, peaks in reached])
    increment = runs.demand.damage(peak) - curves.damage[:, None] - _ROUNDING
    weakest = edges[np.argmax((increment > 0).any(axis=0))]
    shock_rate, shocks_per_cluster = fault.rate if fault else float(hazard.rate(weakest)), None
    if clusters:
        if fault:
            shock_rate += max(float(hazard.rate(weakest) - mainshocks.rate(weakest)), 0.0)
        shocks_per_cluster = max(
            shock_rate / (fault.rate if fault else float(clusters.curve().rate(weakest))), 1.0
        )
    levels, exceedance = np.unique(curves.level), []
    for level in levels:
        own = increment[curves.level == level]
        passed = np.ceil(2 * CELLS * own).clip(0, 2 * CELLS + 1).astype(np.intp)
        shares = _shares(site_hazard.all_shocks(), curves.record[curves.level == level], sa_g)
        rates = np.bincount(passed.ravel(), (shares * rate).ravel(), 2 * CELLS + 2)
        exceedance.append(np.clip(np.cumsum(rates[:0:-1])[::-1] / shock_rate, 0, 1).tolist())
    return Kernel(
        shock_rate=shock_rate,
        weakest_sa_g=float(weakest),
        waits=Waits.of(fault) if fault else None,
        shocks_per_cluster=shocks_per_cluster,
        levels=levels.tolist(),
        exceedance=exceedance,
    )


def _shares(site_hazard: SiteHazard, record: IntArray, sa_g: FloatArray) -> FloatArray:
    """Of curves with these second records, which may be only some of the suite."""
    if not site_hazard.weighting:
        return np.full((len(record), 1), 1 / len(record))
    uses = np.bincount(record, minlength=len(site_hazard.weights))
    return site_hazard.shares(sa_g, uses > 0)[record] / uses[record, None]


def _all_shocks(clusters: Scenarios) -> HazardCurve:
    """Mainshocks and aftershocks a year above each level."""
    assert clusters.aftershocks is not None
    return replace(clusters, mainshock=clusters.mainshock + clusters.aftershocks, aftershocks=None).curve()


def _extended(values: FloatArray) -> FloatArray:
    """Response is taken as proportional to intensity outside the analyses."""
    return np.concatenate([[0.0], values, FAR_BEYOND * values[-1:]])
