"""Aging, added to the summed damage of simulated lives."""

import numpy as np
from scipy import special

from quakelife.analyses.lives import RandomLives
from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.random import uniform
from quakelife.reliability.aging import Aging


def failure_with_aging(
    lives: RandomLives, life: IntArray, years: FloatArray, damage: FloatArray, aging: Aging
) -> FloatArray:
    """The age at which each life fails, from the `life`, age and summed `damage` of each shock.

    Neither loss ever falls, so given its shocks a life has failed by age t with the probability that aging by t
    exceeds what they left. That is inverted at one random number a life, which needs no path of the aging.
    """
    rows = (np.diff(life, prepend=-1) != 0) | (np.diff(damage, prepend=0.0) > 0)
    new = np.zeros(lives.count)
    life = np.append(np.arange(lives.count), life[rows])
    left, since = 1 - np.append(new, damage[rows]), np.append(new, years[rows])
    luck = uniform(lives.seed, "aging", life, 0)
    shape = np.where(left > 0, special.gdtrib(aging.rate, luck, np.where(left > 0, left, 1.0)), 0.0)
    failure = np.full(lives.count, np.inf)
    with np.errstate(over="ignore"):  # too slow ever to matter
        np.minimum.at(failure, life, np.maximum(since, (shape / aging.shape_rate) ** (1 / aging.exponent)))
    return failure
