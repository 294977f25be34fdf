"""The present value of losses when damage past a threshold is repaired, over an endless future."""

import numpy as np
from scipy import linalg

from quakelife.common.arrays import FloatArray
from quakelife.reliability.kernel import Arrivals, Bursts, DamageKernel, PoissonProcess
from quakelife.reliability.renewal import RenewalProcess

_LOG_SPANS = np.linspace(-30, 3.7, 8001)  # of discount rate × years


def discounted_losses(
    kernel: DamageKernel, arrivals: Arrivals, discount_rate: float, cost: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """From repair and from failure, for a threshold at each of the kernel's edges. `cost` is by state.

    Solves V(x) = φ Σ K(x → x′) (cost(x′) + V(next(x′))) for the new structure. Damage never falls, so the
    discounted visits to a state before the first renewal are the same for every threshold above it.
    """
    first, later = _discounts(arrivals, discount_rate)
    standing = np.eye(len(kernel.edges))
    visits = linalg.solve_triangular(standing - later * kernel.matrix[:-1, :-1], standing[0], trans="T")
    renewals = np.triu(np.cumsum(visits[:, None] * kernel.matrix[:-1], axis=0), 1)
    losses = first * renewals * cost / ((1 - later) * np.cumsum(visits))[:, None]
    return losses[:, :-1].sum(axis=1), losses[:, -1]


def _discounts(arrivals: Arrivals, rate: float) -> tuple[float, float]:
    """φ over the wait for the first shock, and over any later one."""
    if isinstance(arrivals, Bursts):
        first, later = _discounts(arrivals.events, rate)
        return first, 1 - (1 - later) / arrivals.mean
    if isinstance(arrivals, PoissonProcess):
        return (arrivals.rate / (arrivals.rate + rate),) * 2
    return _discount(arrivals, rate, arrivals.elapsed), _discount(arrivals, rate, 0.0)


def _discount(process: RenewalProcess, rate: float, elapsed: float) -> float:
    """φ = E[exp(−rate × wait)] after a quiet spell, integrated by parts."""
    spans, wait = np.exp(_LOG_SPANS), process.interarrival
    with np.errstate(all="ignore"):  # scipy's inverse Gaussian gives NaN far into its tail
        come = np.nan_to_num(-np.expm1(wait.logsf(elapsed + spans / rate) - wait.logsf(elapsed)), nan=1.0)
    return float(np.average(come, weights=spans * np.exp(-spans)))
