"""The one interface of every analysis: an engine runs sequences of shocks, each on a new structure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.responses import History, Responses

STRONGEST_SA_G = 1000.0  # that a user may ask for


class Sequences(Protocol):
    """Sequences of shocks. Those are asked for as they are needed, so that long lives need not be listed."""

    @property
    def lengths(self) -> IntArray:
        """The number of shocks in each sequence, if nothing stops it."""

    def shocks(self, sequence: IntArray, position: IntArray) -> tuple[IntArray, FloatArray]:
        """The record and signed scale factor of each shock; the same whenever and however it is asked."""


@dataclass(frozen=True, eq=False)
class ListedSequences:
    """Sequences listed end to end: `record` and `scale` have one entry a shock."""

    lengths: IntArray
    record: IntArray
    scale: FloatArray

    @classmethod
    def of_equal_length(cls, record: ArrayLike, scale: ArrayLike) -> "ListedSequences":
        """Sequences from arrays that broadcast to one row a sequence and one column a shock."""
        records, scales = np.broadcast_arrays(np.asarray(record, np.int64), np.asarray(scale, np.float64))
        count, length = records.shape
        return cls(np.full(count, length), records.ravel(), scales.ravel())

    @classmethod
    def chosen(cls, sequences: Sequences, numbers: IntArray) -> "ListedSequences":
        """The `sequences` of these `numbers`, numbered again from 0."""
        lengths = sequences.lengths[numbers]
        return cls(lengths, *sequences.shocks(*spans(numbers, lengths)))

    @classmethod
    def repeating(cls, responses: Responses) -> "ListedSequences":
        """The shocks that gave these responses, which must be of whole sequences."""
        lengths = np.diff(np.flatnonzero(responses.position == 0), append=len(responses))
        return cls(lengths, responses.record, responses.scale)

    def shocks(self, sequence: IntArray, position: IntArray) -> tuple[IntArray, FloatArray]:
        rows = (np.cumsum(self.lengths) - self.lengths)[sequence] + position
        return self.record[rows], self.scale[rows]


@dataclass(frozen=True, eq=False)
class Shortened:
    """The same `Sequences` under the same numbers, with other `lengths`: 0 for those not wanted."""

    sequences: Sequences
    lengths: IntArray

    def shocks(self, sequence: IntArray, position: IntArray) -> tuple[IntArray, FloatArray]:
        return self.sequences.shocks(sequence, position)


def running_sum(values: FloatArray, position: IntArray) -> FloatArray:
    """The sum so far within each sequence. In integers, since rounding would depend on the batch."""
    unit = 2.0**-40
    counts = np.rint(values / unit).astype(np.int64)
    total = np.cumsum(counts)
    return (total - (total - counts)[np.arange(len(counts)) - position]) * unit


def running_max(values: np.ndarray, position: IntArray) -> np.ndarray:
    """The largest value so far within each sequence."""
    levels, rank = np.unique(values, return_inverse=True)
    floor = np.cumsum(position == 0) * len(levels)  # each sequence starts above all of the last
    return levels[np.maximum.accumulate(floor + rank) - floor]


def spans(sequence: IntArray, counts: IntArray, first: int = 0) -> tuple[IntArray, IntArray]:
    """The sequence and position of `counts` consecutive shocks of each sequence, from position `first`."""
    starts = np.cumsum(counts) - counts
    return np.repeat(sequence, counts), first + np.arange(counts.sum()) - np.repeat(starts, counts)


@dataclass(frozen=True)
class Stop:
    """A sequence ends after the shock by which both `peak` and `plastic_excursions` have been reached, in m."""

    peak: float = 0.0
    plastic_excursions: float = 0.0
    """The sum over shocks of how far each excursion from the plastic offset passed the `onset`."""
    weights: tuple[float, ...] = (1.0, 0.0, 1.0, 0.0)
    """In the peak and then in the sum: the weights of displacement past yield, and of the energy so far in m/J."""
    onset: float | None = None
    """The excursion from which plastic ones count; by default, the yield displacement."""


NEVER = Stop(math.inf)


class Engine(Protocol):
    """One structure and one suite of records. Each shock starts at rest where the last ended, but see `swing`."""

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        """Responses in batches of whole sequences, in order."""

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        """The time history of each shock of one sequence."""
