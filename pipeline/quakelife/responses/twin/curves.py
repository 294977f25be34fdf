"""The peaks and IDA curves of trial oscillators. The curves turn a residual in demand into one in intensity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.interface import ListedSequences, Responses, Status
from quakelife.records.record import Record
from quakelife.records.shock import STEPS_PER_PERIOD
from quakelife.structures.custom import Structure
from quakelife.structures.oscillator import Oscillator

ROUGH_STEPS_PER_PERIOD = 36
ROUGH_REST = 3.0  # periods
STRONG_PART = 0.0005, 0.995  # of the integral of acceleration squared

RUNGS = 2 ** np.arange(-3, 7, 1 / 12)  # times the scale that yields the oscillator
FAR = 1e3  # times the last rung, up to which response is taken as proportional
FIRST, LAST = 1e-30, 1e30  # scales to which those crossings are nearest
RUN_AWAY = 1e3  # yield displacements, in place of an endless peak


class Trials:
    """Runs many oscillators on one suite, on the compiled engine, in the time steps of the oscillator `like`."""

    def __init__(self, like: Structure, records: Sequence[Record]) -> None:
        from quakelife.engines.compiled.engine import CompiledEngine  # numba is slow to import

        # The lanes take shocks by record, and finish most nearly together if the longest come first.
        order = np.argsort([-len(record.acceleration) * record.dt for record in records], kind="stable")
        self._engine = CompiledEngine(like, [records[index] for index in order], 1)
        self._place = np.argsort(order)

    @classmethod
    def rough(cls, period: float, records: Sequence[Record]) -> Self:
        """Five times as quick, and good enough for a search: the strong part of each record, in long steps."""
        step = period / ROUGH_STEPS_PER_PERIOD
        slow = Oscillator(step * STEPS_PER_PERIOD, 1.0, 1.0, 0.5)
        rest = np.log(100) / (slow.circular_frequency * ROUGH_REST * period)
        return cls(replace(slow, damping=rest), [_strong_part(record, step) for record in records])

    def peaks(self, oscillator: Structure, shocks: ListedSequences) -> FloatArray:
        """The peak of every shock listed; infinite from the one in which the oscillator runs away."""
        engine = self._engine.with_structure(oscillator)
        ran = Responses.joined(engine.run(replace(shocks, record=self._place[shocks.record])))
        ran, peaks = ran[ran.status == Status.COMPLETED], np.full(len(shocks.record), np.inf)
        peaks[(np.cumsum(shocks.lengths) - shocks.lengths)[ran.sequence] + ran.position] = ran.peak
        return peaks


def _strong_part(record: Record, step: float) -> Record:
    """The strong part of a record. Each new sample is the mean over its step, to keep the ground's velocity."""
    power = np.cumsum(record.acceleration**2)
    first, last = np.searchsorted(power, np.multiply(STRONG_PART, power[-1])) * record.dt
    velocity = np.append(0.0, np.cumsum(record.acceleration)) * record.dt
    times = np.arange(first, last + 2 * step, step)
    velocity = np.interp(times, np.arange(len(velocity)) * record.dt, velocity)
    return Record(record.name, step, np.diff(velocity, prepend=0.0) / step)


@dataclass(frozen=True, eq=False)
class Curves:
    """An oscillator's IDA curves in scale factors: one row a curve, from 0."""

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
            np.stack([np.broadcast_to(part, scale.shape).ravel() for part in column], axis=1)
            for column in zip(*shocks, strict=True)
        )
        peak = trials.peaks(oscillator, ListedSequences.of_equal_length(records, scales))
        peak = peak.reshape(*scale.shape, -1)[..., -1]
        peak[np.isinf(peak)] = RUN_AWAY * oscillator.yield_displacement
        return cls(*(np.hstack([0 * x[:, :1], x, FAR * x[:, -1:]]) for x in (np.abs(scale), peak)))

    def first_reaching(self, displacement: ArrayLike, curve: IntArray | None = None) -> FloatArray:
        """The least scale that gives the displacement, on every curve or on these."""
        curve = np.arange(len(self.scale)) if curve is None else curve
        return self.nearest(displacement, curve, np.full(len(curve), FIRST))

    def nearest(self, displacement: ArrayLike, curve: IntArray, scale: FloatArray) -> FloatArray:
        """The scale nearest to `scale` at which a weaving curve has the displacement; the curve's end, if none."""
        scales, short = self.scale[curve], np.reshape(displacement, (-1, 1)) - self.peak[curve]
        crosses = (short[:, :-1] > 0) != (short[:, 1:] > 0)
        share = short[:, :-1] / np.where(crosses, -np.diff(short), 1.0)
        crossings = np.where(crosses, scales[:, :-1] + share * np.diff(scales), scales[:, -1:])
        apart = np.where(crosses, np.abs(np.log(crossings / scale[:, None])), np.inf)
        return crossings[np.arange(len(curve)), apart.argmin(axis=1)]

    def mean_capacity(self, displacements: ArrayLike) -> FloatArray:
        """For each displacement, the mean logarithm of the scale that first reaches it."""
        return np.array([np.log(self.first_reaching(each)).mean() for each in np.atleast_1d(displacements)])
