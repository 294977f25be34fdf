"""Two equal, uncoupled directions of one building, on any engine of one direction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.interface import NEVER, Engine, History, Responses, Sequences, Status, Stop, Subset


@dataclass(frozen=True, eq=False)
class _Components:
    """The `Sequences` of each direction: 2 n has the records of sequence n, and 2 n + 1 their partners."""

    sequences: Sequences
    partner: IntArray

    @property
    def lengths(self) -> IntArray:
        return np.repeat(self.sequences.lengths, 2)

    def shocks(self, sequence: IntArray, position: IntArray) -> tuple[IntArray, FloatArray]:
        record, scale = self.sequences.shocks(sequence // 2, position)
        return np.where(sequence % 2, self.partner[record], record), scale


class TwoDirections:
    """An `Engine` on which a shock's record acts along x, and its `partner` along y with the same scale factor.

    So an analysis that draws its records at random also draws which way each recording lies. A sequence ends when
    either direction's does, and a shock's measures are those of the direction with the larger peak.
    """

    def __init__(self, engine: Engine, partner: IntArray) -> None:
        self._engine, self._partner = engine, partner

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        components, waiting = _Components(sequences, self._partner), Responses.none()
        are_single = sequences.lengths.size and (sequences.lengths == 1).all()
        for batch in (self._run_once_each if are_single else self._engine.run)(components, stop):
            shocks = Responses.joined([waiting, batch])
            is_whole = shocks.sequence | 1 <= shocks.sequence[-1]
            waiting = shocks[~is_whole]
            if is_whole.any():
                yield _combined(shocks[is_whole])

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        pairs = self.both_histories(record, scale)
        return [max(both, key=lambda history: np.abs(history.displacement).max()) for both in pairs]

    def both_histories(self, record: Sequence[int], scale: Sequence[float]) -> list[tuple[History, History]]:
        """The time histories along x and y of each shock of one sequence."""
        along_y = self._engine.histories(self._partner[list(record)].tolist(), scale)
        return list(zip(self._engine.histories(record, scale), along_y, strict=False))

    def _run_once_each(self, sequences: Sequences, stop: Stop) -> Iterator[Responses]:
        """Run equal single shocks once. An IDA asks for each twice, since it has every recording both ways round."""
        numbers = np.arange(len(sequences.lengths))
        record, scale = sequences.shocks(numbers, 0 * numbers)
        _, first, same = np.unique(record + 1j * scale, return_index=True, return_inverse=True)
        source, ran, done = first[same], Responses.none(), 0
        for batch in self._engine.run(Subset(sequences, first), stop):
            ran = Responses.joined([ran, batch])
            known = int(np.searchsorted(np.maximum.accumulate(source), batch.sequence[-1], "right"))
            rows = np.searchsorted(ran.sequence, source[done:known])
            yield replace(ran[rows], sequence=numbers[done:known])
            done = known


def _combined(shocks: Responses) -> Responses:
    """The building's responses, from whole sequences of `_Components` that include both its directions."""
    first = np.flatnonzero(shocks.position == 0)
    lengths = np.diff(first, append=len(shocks))
    shorter = np.repeat(lengths.reshape(-1, 2).min(axis=1), 2)
    is_kept = shocks.position < np.repeat(shorter, lengths)
    x, y = (shocks[is_kept & (shocks.sequence % 2 == side)] for side in (0, 1))
    is_y = y.peak > x.peak
    measures = {measure: np.where(is_y, y.measures[measure], x.measures[measure]) for measure in x.measures}
    for axis, direction in (("x", x), ("y", y)):
        measures |= {measure.along(axis): values for measure, values in direction.measures.items()}
    is_unstable = (x.status == Status.UNSTABLE) | (y.status == Status.UNSTABLE)
    status = np.where(is_unstable, Status.UNSTABLE, np.maximum(x.status, y.status))
    return replace(x, sequence=x.sequence // 2, status=status, measures=measures)
