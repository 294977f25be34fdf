"""The summed damage of simulated lives: with aging added, and as it depends on the largest damage before it."""

import math

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.random import uniform
from quakelife.engines.interface import running_max
from quakelife.methods.lives.entry import DamageRates
from quakelife.reliability.aging import Aging
from quakelife.responses.lives import Ends

_RAREST = 1e-10  # aging that importance-sampled lives are given

EDGES = (0.0, 0.05, 0.15, 0.3, 0.45, 0.6, 0.8)  # of the bands of the largest damage; the first holds none
STEPS = 50
FEWEST_SHOCKS = 30  # that damage, for a band to count


def aging_draws(seed: int, count: int) -> FloatArray:
    """One random number a life; the higher, the faster it ages."""
    return uniform(seed, "aging", np.arange(count), 0)


def sampled_aging_draws(seed: int, count: int) -> tuple[FloatArray, FloatArray]:
    """Weighted aging draws for importance-sampled lives. Half lie evenly over the decades of the fast tail."""
    tail, is_fast = (uniform(seed, "tilted aging", np.arange(count), position) for position in (0, 1))
    tail = np.where(is_fast < 0.5, _RAREST**tail, tail)
    return 1 - tail, 2 / (1 - (tail > _RAREST) / (tail * math.log(_RAREST)))


def failure_with_aging(
    draws: FloatArray, life: IntArray, years: FloatArray, damage: FloatArray, aging: Aging
) -> FloatArray:
    """The age at which each life fails, from the `life`, age and summed `damage` of each shock.

    Neither loss ever falls, so given its shocks a life has failed by age t with the probability that aging by t
    exceeds what they left. That is inverted at one random number a life, which needs no path of the aging.
    """
    rows = (np.diff(life, prepend=-1) != 0) | (np.diff(damage, prepend=0.0) > 0)
    new = np.zeros(len(draws))
    life = np.append(np.arange(len(draws)), life[rows])
    left, since = 1 - np.append(new, damage[rows]), np.append(new, years[rows])
    shape = np.where(left > 0, special.gdtrib(aging.rate, draws[life], np.where(left > 0, left, 1.0)), 0.0)
    failure = np.full(len(draws), np.inf)
    with np.errstate(over="ignore"):  # too slow ever to matter
        np.minimum.at(failure, life, np.maximum(since, (shape / aging.shape_rate) ** (1 / aging.exponent)))
    return failure


def damage_rates(
    life: IntArray, years: FloatArray, damage: FloatArray, ends: Ends, cluster_years: float
) -> DamageRates | None:
    """Count damages by the largest before them. Shocks within `cluster_years` of the last count with it."""
    rows = damage > np.where(np.diff(life, prepend=-1) != 0, 0.0, np.roll(damage, 1))
    life, years, damage = life[rows], years[rows], damage[rows]
    rows = (np.diff(life, append=-1) != 0) | (np.diff(years, append=np.inf) > cluster_years)
    life, years, damage = life[rows], years[rows], damage[rows]
    is_first, is_last = np.diff(life, prepend=-1) != 0, np.diff(life, append=-1) != 0
    before, since = (np.where(is_first, 0.0, np.roll(column, 1)) for column in (damage, years))
    largest = running_max(damage - before, np.where(is_first, 0, 1))
    left, worst, last = np.zeros((3, len(ends)))
    for of_life, of_shock in ((left, damage), (worst, largest), (last, years)):
        of_life[life[is_last]] = of_shock[is_last]
    # A stay ends in an earthquake that adds damage, or at the horizon.
    stands, stay = np.append(before, left) < 1, np.append(years - since, ends.followed_years - last)
    level = np.append(np.where(is_first, 0.0, np.roll(largest, 1)), worst)
    added = np.append(damage - before, 0 * left)
    steps = np.where(added < 1 - 1e-9, added * (STEPS - 0.5), STEPS)
    levels, rates = [], []
    for band in range(len(EDGES) + 1):
        rows = stands & (np.searchsorted(EDGES, level) == band)
        if np.count_nonzero(added[rows]) >= FEWEST_SHOCKS:
            levels.append(float(np.average(level[rows], weights=stay[rows])))
            # A damage between two steps is shared between them, which keeps its mean.
            counts = [(steps[rows] - step).clip(0, 1).sum() for step in range(STEPS)]
            rates.append((counts / stay[rows].sum()).tolist())
    return DamageRates(levels=levels, rates=rates) if levels else None
