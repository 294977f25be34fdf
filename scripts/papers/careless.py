"""An analysis with no safeguards: the record's own step, and collapse at the first step that does not converge."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.model import prepare_shock
from quakelife.engines.opensees.rigs import build
from quakelife.engines.opensees.workers import in_worker
from quakelife.engines.responses import Responses, Status
from quakelife.engines.sequences import Sequences
from quakelife.records.record import Record
from quakelife.records.shock import ShockSignal, shock_signal
from quakelife.structures.custom import Structure


class CarelessEngine:
    """Enough of an engine for IDA: the peaks of single shocks."""

    def __init__(self, structure: Structure, records: Sequence[Record]) -> None:
        self._structure = structure
        self._signals = [
            (shock_signal(each, structure.period, structure.damping), each.dt) for each in records
        ]

    def run(self, sequences: Sequences) -> Iterator[Responses]:
        sequence = np.arange(len(sequences.lengths))
        position, zero = np.zeros_like(sequence), np.zeros(len(sequence))
        record, scale = sequences.shocks(sequence, position)
        shocks = zip(record, scale.tolist(), strict=True)
        peak = np.array([in_worker(_peak, self._structure, *self._signals[i], by) for i, by in shocks])
        status = np.where(np.isinf(peak), Status.NOT_CONVERGED, Status.COMPLETED)
        yield Responses(sequence, position, record, scale, zero, peak, zero, zero, zero, zero, status)


def _peak(structure: Structure, signal: ShockSignal, step: float, scale: float) -> float:
    rig, analyze, peak = build(structure), opensees().analyze, 0.0
    prepare_shock(rig, signal, scale)
    for _ in range(int(len(signal.acceleration) * signal.step / step)):
        if analyze(1, step) or math.isnan(now := rig.displacement()):
            return math.inf
        peak = max(peak, abs(now))
        if peak >= structure.unstable_displacement:
            break
    return peak
