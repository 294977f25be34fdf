"""IDA on damaged structures: a first shock does the damage, and a second is scaled up on what it leaves."""

import math
from typing import Protocol

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.random import uniform
from quakelife.engines.interface import Engine
from quakelife.engines.responses import Responses
from quakelife.engines.sequences import ListedSequences
from quakelife.responses.demand import Demand
from quakelife.responses.ida import USUAL_TOP_G


class Pairs(Protocol):
    """One row an IDA curve. On the new structure `first_record` is −1."""

    @property
    def first_record(self) -> IntArray: ...
    @property
    def first_sa_g(self) -> FloatArray: ...
    @property
    def record(self) -> IntArray: ...
    @property
    def polarity(self) -> IntArray: ...


def run_pairs(
    engine: Engine, pairs: Pairs, sa_g: FloatArray, record_sa_g: FloatArray, demand: Demand
) -> tuple[Responses, FloatArray]:
    """Each pair's last shock, which is its first if the structure did not get past that, and the demand then."""
    record = np.column_stack([pairs.first_record, pairs.record])
    scale = np.column_stack([pairs.first_sa_g, pairs.polarity * sa_g]) / record_sa_g[record]
    sequences = ListedSequences((record >= 0).sum(axis=1), record[record >= 0], scale[record >= 0])
    shocks = Responses.joined(engine.run(sequences))
    return shocks[shocks.is_last], demand.reached(shocks)[shocks.is_last]


def ladder(yield_sa_g: float, start: float, per_doubling: int) -> FloatArray:
    """Intensities from the share `start` of yield to past any that a site sees."""
    lowest, highest = start * yield_sa_g, max(USUAL_TOP_G, 16 * yield_sa_g)
    return lowest * 2 ** (np.arange(math.ceil(per_doubling * math.log2(highest / lowest)) + 1) / per_doubling)


def dealt_records(seed: int, purpose: str, level: IntArray, turn: IntArray, records: int) -> IntArray:
    """Second records, dealt in turn from a suite shuffled for each level of damage, so that all have an even share."""
    luck = uniform(seed, purpose, np.arange(level.max(initial=0) + 1)[:, None], np.arange(records)[None, :])
    return np.argsort(luck, axis=1)[level, turn % records]
