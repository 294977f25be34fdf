"""Counts how the damage in an earthquake depends on the largest damage before it, in simulated lives."""

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.sequences import running_max
from quakelife.methods.lives.entry import DamageRates
from quakelife.responses.lives import Ends

EDGES = (0.0, 0.05, 0.15, 0.3, 0.45, 0.6, 0.8)  # of the bands of the largest damage; the first holds none
STEPS = 50
FEWEST_SHOCKS = 30  # that damage, for a band to count


def damage_rates(
    life: IntArray, years: FloatArray, damage: FloatArray, ends: Ends, cluster_years: float
) -> DamageRates | None:
    """From each shock's life, age and summed damage. Shocks within `cluster_years` of the last count with it."""
    rows = damage > np.where(np.diff(life, prepend=-1) != 0, 0.0, np.roll(damage, 1))
    life, years, damage = life[rows], years[rows], damage[rows]
    rows = (np.diff(life, append=-1) != 0) | (np.diff(years, append=np.inf) > cluster_years)
    life, years, damage = life[rows], years[rows], damage[rows]
    is_first, is_last = np.diff(life, prepend=-1) != 0, np.diff(life, append=-1) != 0
    before, since = (np.where(is_first, 0.0, np.roll(own, 1)) for own in (damage, years))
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
    for own in (stands & (np.searchsorted(EDGES, level) == band) for band in range(len(EDGES) + 1)):
        if np.count_nonzero(added[own]) >= FEWEST_SHOCKS:
            levels.append(float(np.average(level[own], weights=stay[own])))
            # A damage between two steps is shared between them, which keeps its mean.
            rates.append(
                [float((steps[own] - step).clip(0, 1).sum() / stay[own].sum()) for step in range(STEPS)]
            )
    return DamageRates(levels=levels, rates=rates) if levels else None
