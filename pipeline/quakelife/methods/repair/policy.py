"""A repair policy applied to the nonlinear structure, shock by shock, in simulated lives."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.interface import Engine, Stop
from quakelife.engines.responses import Responses
from quakelife.engines.sequences import spans
from quakelife.responses.lives import LifeSequences


@dataclass(frozen=True, eq=False)
class _Remainders:
    """The `Sequences` of what is left of some lives, whose shocks are listed end to end."""

    starts: IntArray
    lengths: IntArray
    record: IntArray
    scale: FloatArray

    def shocks(self, sequence: IntArray, position: IntArray) -> tuple[IntArray, FloatArray]:
        rows = self.starts[sequence] + position
        return self.record[rows], self.scale[rows]


def run_policies(
    engine: Engine, lives: LifeSequences, displacements: Iterable[float]
) -> Iterator[tuple[Responses, FloatArray]]:
    """For each displacement: the shocks that reached it or broke off, with the life as `sequence`, and their ages.

    After each the structure is new, and the same life goes on: the site's clocks and aftershocks are not reset.
    """
    life, position = spans(np.arange(lives.count), lives.lengths)
    (record, scale), years = lives.shocks(life, position), lives.years(life, position)
    firsts = np.cumsum(lives.lengths) - lives.lengths
    for displacement in displacements:
        starts, ends = firsts, firsts + lives.lengths
        parts = [Responses.none()]
        while (goes_on := starts < ends).any():
            starts, ends = starts[goes_on], ends[goes_on]
            batches = engine.run(_Remainders(starts, ends - starts, record, scale), Stop(displacement))
            last = Responses.joined(batch[batch.is_last] for batch in batches)
            row = starts + last.position
            last.sequence[:], last.position[:] = life[row], position[row]
            parts.append(last[last.lost | (last.peak >= displacement)])
            starts = row + 1
        renewals = Responses.joined(parts)
        row = firsts[renewals.sequence] + renewals.position
        yield renewals[np.argsort(row)], years[np.sort(row)]
