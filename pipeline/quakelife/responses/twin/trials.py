"""Many oscillators on one suite of records, on the compiled engine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.responses import Responses, Status
from quakelife.engines.sequences import ListedSequences
from quakelife.records.record import Record
from quakelife.records.shock import STEPS_PER_PERIOD
from quakelife.structures.custom import Structure
from quakelife.structures.oscillator import Oscillator

ROUGH_STEPS_PER_PERIOD = 36
ROUGH_REST = 3.0  # periods
STRONG_PART = 0.0005, 0.995  # of the integral of acceleration squared


class Trials:
    """The time steps are those that the oscillator `like` takes."""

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
        """Of every shock listed; infinite from the one in which the oscillator runs away."""
        engine = self._engine.with_structure(oscillator)
        ran = Responses.joined(engine.run(replace(shocks, record=self._place[shocks.record])))
        ran, peaks = ran[ran.status == Status.COMPLETED], np.full(len(shocks.record), np.inf)
        peaks[(np.cumsum(shocks.lengths) - shocks.lengths)[ran.sequence] + ran.position] = ran.peak
        return peaks


def _strong_part(record: Record, step: float) -> Record:
    """Each new sample is the mean over its step, which keeps the ground's velocity."""
    power = np.cumsum(record.acceleration**2)
    first, last = np.searchsorted(power, np.multiply(STRONG_PART, power[-1])) * record.dt
    velocity = np.append(0.0, np.cumsum(record.acceleration)) * record.dt
    velocity = np.interp(
        np.arange(first, last + 2 * step, step), np.arange(len(velocity)) * record.dt, velocity
    )
    return Record(record.name, step, np.diff(velocity, prepend=0.0) / step)
