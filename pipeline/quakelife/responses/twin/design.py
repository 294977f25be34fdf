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
JITTER = 0.15  # in the logarithm of a scale. Where IDA curves are flat, only this tells of the scatter


def levels_of(thresholds: Sequence[float]) -> FloatArray:
    """The demands at which the twin is checked and corrected: these, and more in any wide gap."""
    ordered = sorted(thresholds)
    kept = [own for own, above in pairwise([*ordered, math.inf]) if above > SAME * own]
    if len(kept) < 3 and kept[-1] <= WIDEST_GAP * kept[0]:  # second shocks need a level to start from
        return np.geomspace(kept[0] if len(kept) > 1 else kept[0] / 2, kept[-1], 3)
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
    jitter: FloatArray
    """The factors on both shocks' scales. That of the second has its direction."""
    fold: IntArray
    """By record."""

    @classmethod
    def of(cls, levels: FloatArray, yield_displacement: float, records: int, runs: int, seed: int) -> Self:
        def luck(purpose: str, count: int) -> FloatArray:
            return uniform(seed, f"twin's {purpose}", 0, np.arange(count))

        count = runs - round(ON_DAMAGED * runs)
        fold = np.argsort(luck("folds", records)) % FOLDS
        # Failure matters most and scatters most, so it has more turns than the other levels.
        last, its_turns = len(levels) - 1, max(2, math.ceil(len(levels) / 3))
        places = np.append(np.arange(its_turns) / its_turns, (np.arange(last) + 0.5) / last)
        level = np.resize(
            np.append([last] * its_turns, np.arange(last))[np.argsort(places, kind="stable")], count
        )
        record = _dealt(level, luck("records", records))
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
        jitter = np.exp(JITTER * (2 * luck("scales", 2 * count) - 1)).reshape(count, 2)
        jitter[:, 1] *= np.where(luck("polarity", count) < 0.5, 1, -1)
        return cls(record, levels[level], stage, second_record, levels[second_level], jitter, fold)


def _dealt(level: IntArray, luck: FloatArray) -> IntArray:
    """For each run, the record least used at its level; of those, least in all; and of those, least near that level."""
    uses, record = np.zeros((len(luck), level.max() + 1)), np.empty_like(level)
    for run, own in enumerate(level):
        nearby = uses[:, max(own - 1, 0) : own + 2].sum(axis=1)
        record[run] = np.lexsort((luck, nearby, uses.sum(axis=1), uses[:, own]))[0]
        uses[record[run], own] += 1
    return record
