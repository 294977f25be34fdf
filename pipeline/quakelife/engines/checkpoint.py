"""Engines that repeat no analysis: those of a run that was killed, or those that this command has already run."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from itertools import starmap
from pathlib import Path

import numpy as np

from quakelife.common.digest import digest
from quakelife.engines.interface import (
    NEVER,
    Engine,
    History,
    ListedSequences,
    Measure,
    Responses,
    Sequences,
    Stop,
    Subset,
)

Memory = dict[str, Responses]
"""The responses of single sequences, by a digest of all that they depend on."""


class CheckpointedEngine:
    """An `Engine` that replays the batches in `folder`, and runs and saves the rest.

    `key` is the digest of all that the `engine`'s responses depend on. A batch is named for the sequence after
    the last batch's last, so a run may go on with batches of another size.
    """

    def __init__(self, engine: Engine, folder: Path, key: str) -> None:
        self._engine, self._folder, self._key = engine, folder, key

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        call, done = digest(self._key, sequences, stop)[:32], 0
        while (saved := _load(self._path(call, done))) is not None:
            done = int(saved.sequence[-1]) + 1
            yield saved
        for responses in self._engine.run(Subset(sequences, np.arange(done, len(sequences.lengths))), stop):
            _save(responses, self._path(call, done))
            done = int(responses.sequence[-1]) + 1
            yield responses

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        return self._engine.histories(record, scale)

    def _path(self, call: str, done: int) -> Path:
        return self._folder / f"{call}-{done}.npz"


def _save(responses: Responses, path: Path) -> None:
    """Write a batch, without a sync to the disk: one that a power cut spoils fails its checksum."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        np.savez(file, measures=[*map(astuple, responses.measures)], **responses.columns())  # type: ignore[arg-type]
    partial.replace(path)


def _load(path: Path) -> Responses | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            measures = starmap(Measure, archive["measures"].tolist())
            return None if archive.zip.testzip() else Responses.of(archive, measures)
    except Exception:  # missing, or damaged in any of zip's many ways: the batch runs again
        return None


class RememberingEngine:
    """An `Engine` that shares a `memory` with others of the same `key`. A sequence that broke off is not kept."""

    def __init__(self, engine: Engine, memory: Memory, key: str) -> None:
        self._engine, self._memory, self._key = engine, memory, key

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        keys, known = {}, []
        for number in np.flatnonzero(sequences.lengths):
            key = digest(self._key, stop, ListedSequences.chosen(sequences, np.array([number])))
            if found := self._memory.get(key):
                known.append(replace(found, sequence=np.full(len(found), number)))
            else:
                keys[number] = key
        waiting = Responses.joined([Responses.none(), *known])
        for batch in self._engine.run(Subset(sequences, np.array([*keys], np.int64)), stop):
            for number in np.setdiff1d(batch.sequence, batch.sequence[batch.lost]):
                self._memory[keys[number]] = batch[batch.sequence == number]
            is_due = waiting.sequence < batch.sequence[-1]
            yield Responses.joined([batch, waiting[is_due]]).by_sequence()
            waiting = waiting[~is_due]
        if len(waiting):
            yield waiting

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        return self._engine.histories(record, scale)
