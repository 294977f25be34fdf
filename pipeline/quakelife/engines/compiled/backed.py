"""Runs a material on its compiled rule, and hands OpenSees the few sequences that the rule cannot finish."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.engines.interface import NEVER, Engine, Stop
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.engines.responses import History, Responses
from quakelife.engines.sequences import ListedSequences, Sequences, spans
from quakelife.records.record import Record
from quakelife.structures.custom import Structure


class BackedEngine:
    """See `Engine`. Only OpenSees knows whether its retries get past a step, so every loss is its own."""

    def __init__(self, structure: Structure, records: Sequence[Record], jobs: int) -> None:
        self._given = structure, records, jobs
        self._compiled = CompiledEngine(*self._given)

    @cached_property
    def _opensees(self) -> Engine:
        return OpenSeesEngine(*self._given)

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        for responses in self._compiled.run(sequences, stop):
            unfinished = responses.sequence[responses.lost]
            if not len(unfinished):
                yield responses
                continue
            lengths = sequences.lengths[unfinished]
            listed = ListedSequences(lengths, *sequences.shocks(*spans(unfinished, lengths)))
            again = Responses.joined(self._opensees.run(listed, stop))
            finished = responses[~np.isin(responses.sequence, unfinished)]
            both = Responses.joined([finished, replace(again, sequence=unfinished[again.sequence])])
            yield both[np.argsort(both.sequence, kind="stable")]

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        (responses,) = self._compiled.run(ListedSequences.of_equal_length([record], [scale]))
        return (self._opensees if responses.lost.any() else self._compiled).histories(record, scale)
