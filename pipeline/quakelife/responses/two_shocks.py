"""IDA on damaged structures: a first shock does the damage, and a second is scaled up until it crosses thresholds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.random import uniform
from quakelife.engines.interface import Engine, ListedSequences, Responses
from quakelife.responses.demand import Demand
from quakelife.responses.ida import USUAL_TOP_G

Analyse = Callable[[IntArray, FloatArray], tuple[FloatArray, BoolArray]]
"""Runs these curves at these intensities, and gives each peak and whether the analysis converged."""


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
    draws = uniform(seed, purpose, np.arange(level.max(initial=0) + 1)[:, None], np.arange(records)[None, :])
    return np.argsort(draws, axis=1)[level, turn % records]


@dataclass(frozen=True, eq=False)
class Brackets:
    """By curve and threshold, the analyses on either side of the crossing. `high_sa_g` is infinite without one."""

    thresholds: FloatArray
    low_sa_g: FloatArray
    low_peak: FloatArray
    high_sa_g: FloatArray
    high_peak: FloatArray

    @property
    def reached(self) -> BoolArray:
        return np.isfinite(self.high_sa_g)

    @property
    def sa_g(self) -> FloatArray:
        """The intensity at each crossing, or the highest known to fall short where the threshold was not reached."""
        reached, crossing = self.reached, self.low_sa_g.copy()
        share = (self.thresholds - self.low_peak)[reached] / (self.high_peak - self.low_peak)[reached]
        crossing[reached] += share * (self.high_sa_g - self.low_sa_g)[reached]
        return crossing


def find_crossings(analyse: Analyse, thresholds: FloatArray, ladder: FloatArray, halvings: int) -> Brackets:
    """Climb the ladder until each curve has crossed all its thresholds, then halve each bracket.

    `thresholds` has a row a curve, with NaN for those not wanted. An analysis that did not converge counts only
    if it had already crossed.
    """
    low, high = np.zeros((2, *thresholds.shape)), np.full((2, *thresholds.shape), np.inf)

    def narrow(open_: BoolArray, sa_g: FloatArray) -> BoolArray:
        """Analyse the open brackets at these intensities, and return where that showed nothing."""
        curve = np.nonzero(open_)[0]
        _, first, same = np.unique(curve + 1j * sa_g[open_], return_index=True, return_inverse=True)
        peak, converged = np.full(thresholds.shape, np.nan), np.zeros_like(open_)
        peak[open_], converged[open_] = (found[same] for found in analyse(curve[first], sa_g[open_][first]))
        crossed = peak >= thresholds
        for end, moves in ((high, crossed), (low, converged & ~crossed)):
            end[:, moves] = sa_g[moves], peak[moves]
        return open_ & ~crossed & ~converged

    for level in ladder:
        if (open_ := np.isinf(high[0]) & ~np.isnan(thresholds)).any():
            narrow(open_, np.full(thresholds.shape, level))
    open_ = np.isfinite(high[0])
    for _ in range(halvings):
        if open_.any():
            open_ &= ~narrow(open_, (low[0] + high[0]) / 2)
    return Brackets(thresholds, low[0], low[1], high[0], high[1])
