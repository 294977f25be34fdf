"""Aging, added to the summed damage of simulated lives."""

import math

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.random import uniform
from quakelife.reliability.aging import Aging

_RAREST = 1e-10  # aging that tilted lives are given


def aging_luck(seed: int, count: int) -> FloatArray:
    """One random number a life; the higher, the faster it ages."""
    return uniform(seed, "aging", np.arange(count), 0)


def tilted_aging_luck(seed: int, count: int) -> tuple[FloatArray, FloatArray]:
    """The same with weights. Half are spread evenly over the decades of the fast tail."""
    tail, is_fast = (uniform(seed, "tilted aging", np.arange(count), position) for position in (0, 1))
    tail = np.where(is_fast < 0.5, _RAREST**tail, tail)
    return 1 - tail, 2 / (1 - (tail > _RAREST) / (tail * math.log(_RAREST)))


def failure_with_aging(
    luck: FloatArray, life: IntArray, years: FloatArray, damage: FloatArray, aging: Aging
) -> FloatArray:
    """The age at which each life fails, from the `life`, age and summed `damage` of each shock.

    Neither loss ever falls, so given its shocks a life has failed by age t with the probability that aging by t
    exceeds what they left. That is inverted at one random number a life, which needs no path of the aging.
    """
    rows = (np.diff(life, prepend=-1) != 0) | (np.diff(damage, prepend=0.0) > 0)
    new = np.zeros(len(luck))
    life = np.append(np.arange(len(luck)), life[rows])
    left, since = 1 - np.append(new, damage[rows]), np.append(new, years[rows])
    shape = np.where(left > 0, special.gdtrib(aging.rate, luck[life], np.where(left > 0, left, 1.0)), 0.0)
    failure = np.full(len(luck), np.inf)
    with np.errstate(over="ignore"):  # too slow ever to matter
        np.minimum.at(failure, life, np.maximum(since, (shape / aging.shape_rate) ** (1 / aging.exponent)))
    return failure
