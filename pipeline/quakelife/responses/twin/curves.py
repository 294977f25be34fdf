"""A twin's IDA curves, in scale factors. They turn a miss in demand into a miss in intensity."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.sequences import ListedSequences
from quakelife.responses.twin.trials import Trials
from quakelife.structures.custom import Structure

RUNGS = 2 ** np.arange(-3, 7, 1 / 12)  # times the scale that yields the oscillator
FAR = 1e3  # times the last rung, up to which response is taken as proportional
FIRST, LAST = 1e-30, 1e30  # scales to which those crossings are nearest
RUN_AWAY = 1e3  # yield displacements, in place of an endless peak


@dataclass(frozen=True, eq=False)
class Curves:
    """One row a curve, from 0. Displacements are the oscillator's."""

    scale: FloatArray
    peak: FloatArray

    @classmethod
    def of(
        cls,
        trials: Trials,
        oscillator: Structure,
        record: IntArray,
        unit: FloatArray,
        first: tuple[IntArray, FloatArray] | None = None,
    ) -> Self:
        """`unit` is the signed scale that about yields it. A curve may follow a `first` record at its scale."""
        scale = unit[:, None] * RUNGS
        shocks = [(record[:, None], scale)]
        if first:
            shocks.insert(0, (first[0][:, None], first[1][:, None]))
        records, scales = (
            np.stack([np.broadcast_to(own, scale.shape).ravel() for own in column], axis=1)
            for column in zip(*shocks, strict=True)
        )
        peak = trials.peaks(oscillator, ListedSequences.of_equal_length(records, scales))
        peak = peak.reshape(*scale.shape, -1)[..., -1]
        peak[np.isinf(peak)] = RUN_AWAY * oscillator.yield_displacement
        return cls(*(np.hstack([0 * own[:, :1], own, FAR * own[:, -1:]]) for own in (np.abs(scale), peak)))

    def first_reaching(self, displacement: ArrayLike, curve: IntArray | None = None) -> FloatArray:
        """The scale, on every curve or on these."""
        curve = np.arange(len(self.scale)) if curve is None else curve
        return self.nearest(displacement, curve, np.full(len(curve), FIRST))

    def nearest(self, displacement: ArrayLike, curve: IntArray, scale: FloatArray) -> FloatArray:
        """Of the scales that give the displacement, since a curve may weave. The curve's end, if none does."""
        own, short = self.scale[curve], np.reshape(displacement, (-1, 1)) - self.peak[curve]
        crosses = (short[:, :-1] > 0) != (short[:, 1:] > 0)
        share = short[:, :-1] / np.where(crosses, -np.diff(short), 1.0)
        crossings = np.where(crosses, own[:, :-1] + share * np.diff(own), own[:, -1:])
        apart = np.where(crosses, np.abs(np.log(crossings / scale[:, None])), np.inf)
        return crossings[np.arange(len(curve)), apart.argmin(axis=1)]

    def mean_capacity(self, displacements: ArrayLike) -> FloatArray:
        """For each, the mean logarithm of the scale that first reaches it."""
        return np.array([np.log(self.first_reaching(own)).mean() for own in np.atleast_1d(displacements)])
