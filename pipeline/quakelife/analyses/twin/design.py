"""Chooses the full model's shocks, so that a few cover the records and the states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.random import uniform

FOLDS = 4
WIDEST_GAP = 2.6  # the ratio of one level to the last
SAME = 1.02  # levels nearer than this ratio are one
STAGES = 0.2, 0.45  # the shares of the runs after which the twin that aims them is fitted anew
ON_DAMAGED = 0.2  # of the runs
JITTER = 0.1  # in the logarithm of an aim, so that few records still give no two runs alike


def levels_of(thresholds: Sequence[float]) -> FloatArray:
    """The demands at which the twin is checked and corrected: these, and more in any wide gap."""
    ordered = sorted(thresholds)
    kept = [own for own, above in pairwise([*ordered, math.inf]) if above > SAME * own]
    gaps = (
        np.geomspace(low, high, math.ceil(math.log(high / low, WIDEST_GAP)), endpoint=False)
        for low, high in pairwise(kept)
    )
    return np.concatenate([*gaps, kept[-1:]])


@dataclass(frozen=True, eq=False)
class Design:
    """One row a sequence. Each shock aims at a demand, and so does not depend on the site or its intensity."""

    record: IntArray
    aim: FloatArray
    stage: IntArray
    """Stage 0 is scaled by what the pushover says, and each later one by a twin of the runs before it."""
    second_record: IntArray
    """−1 for none. It is of the first one's fold."""
    second_aim: FloatArray
    polarity: FloatArray
    fold: IntArray
    """By record."""

    @classmethod
    def of(cls, levels: FloatArray, yield_displacement: float, records: int, runs: int, seed: int) -> Self:
        def luck(purpose: str, count: int) -> FloatArray:
            return uniform(seed, f"twin's {purpose}", 0, np.arange(count))

        count = runs - round(ON_DAMAGED * runs)
        lap, place = np.divmod(np.arange(count), records)
        record, fold = np.argsort(luck("records", records))[place], np.argsort(luck("folds", records)) % FOLDS
        turns = np.append(np.arange(len(levels)), len(levels) - 1)  # failure matters most, and scatters most
        level = turns[(place + lap * (len(turns) // 2) + lap // 2) % len(turns)]
        stage = np.searchsorted(np.multiply(STAGES, runs), np.arange(count), "right")
        # Those that damage most, short of failure.
        can_follow = np.flatnonzero((stage > 0) & (level < len(levels) - 1))
        damage = np.minimum(levels[level[can_follow]] / yield_displacement, 2.0)
        followed = can_follow[np.lexsort((luck("first shocks", len(can_follow)), -damage))][: runs - count]
        second_record, second_level = np.full(count, -1), np.full(count, len(levels) - 1)
        for own in range(FOLDS):
            rows, members = followed[fold[record[followed]] == own], np.flatnonzero(fold == own)
            second_record[rows] = np.resize(members[np.argsort(luck("second", len(members)))], len(rows))
        second_level[followed[::2]] = level[followed[::2]] + 1
        aim = levels[level] * np.exp(JITTER * (2 * luck("aims", count) - 1))
        polarity = np.where(luck("polarity", count) < 0.5, 1.0, -1.0)
        return cls(record, aim, stage, second_record, levels[second_level], polarity, fold)
