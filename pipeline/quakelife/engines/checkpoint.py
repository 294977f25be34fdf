"""Ways to repeat no analysis: those of a run that was killed, or those that this command has already run."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from itertools import starmap
from pathlib import Path

import numpy as np

from quakelife.common.digest import digest
from quakelife.engines.interface import Engine, ListedSequences, Measure, Responses, Sequences, Stop, Subset

Memory = dict[str, Responses]
"""The responses of single sequences, by a digest of all that they depend on."""


def run_checkpointed(
    folder: Path, key: str, engine: Engine, sequences: Sequences, stop: Stop
) -> Iterator[Responses]:
    """Replay the batches in `folder`, and run and save the rest. `key` is all that the engine's responses depend on.

    A batch is named for the sequence after the last batch's last, so a run may go on with batches of another size.
    """
    call, done = digest(key, sequences, stop)[:32], 0
    while (saved := _load(folder / f"{call}-{done}.npz")) is not None:
        done = int(saved.sequence[-1]) + 1
        yield saved
    for responses in engine.run(Subset(sequences, np.arange(done, len(sequences.lengths))), stop):
        _save(responses, folder / f"{call}-{done}.npz")
        done = int(responses.sequence[-1]) + 1
        yield responses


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


def run_remembering(
    memory: Memory, key: str, engine: Engine, sequences: Sequences, stop: Stop
) -> Iterator[Responses]:
    """Share a `memory` with other engines of the same `key`. A sequence that broke off is not kept."""
    missing, known = {}, []
    for number in np.flatnonzero(sequences.lengths):
        name = digest(key, stop, ListedSequences.chosen(sequences, np.array([number])))
        if found := memory.get(name):
            known.append(replace(found, sequence=np.full(len(found), number)))
        else:
            missing[number] = name
    waiting = Responses.joined([Responses.none(), *known])
    for batch in engine.run(Subset(sequences, np.array([*missing], np.int64)), stop):
        for number in np.setdiff1d(batch.sequence, batch.sequence[batch.lost]):
            memory[missing[number]] = batch[batch.sequence == number]
        is_due = waiting.sequence < batch.sequence[-1]
        yield Responses.joined([batch, waiting[is_due]]).by_sequence()
        waiting = waiting[~is_due]
    if len(waiting):
        yield waiting
