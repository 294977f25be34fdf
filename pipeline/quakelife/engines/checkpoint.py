"""Saves responses as they arrive, so that a run which was killed goes on where it stopped."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from quakelife.common.digest import digest
from quakelife.engines.interface import NEVER, Engine, Stop
from quakelife.engines.responses import History, Responses
from quakelife.engines.sequences import Sequences, Shortened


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
        lengths = sequences.lengths.copy()
        lengths[:done] = 0
        if not lengths.any():
            return
        for responses in self._engine.run(Shortened(sequences, lengths), stop):
            _save(responses, self._path(call, done))
            done = int(responses.sequence[-1]) + 1
            yield responses

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        return self._engine.histories(record, scale)

    def _path(self, call: str, done: int) -> Path:
        return self._folder / f"{call}-{done}.npz"


def _save(responses: Responses, path: Path) -> None:
    """Not synced to the disk: a batch that a power cut spoils fails its checksum."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        np.savez(file, **responses.columns())  # type: ignore[arg-type]
    partial.replace(path)


def _load(path: Path) -> Responses | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return None if archive.zip.testzip() else Responses(**archive)
    except Exception:  # missing, or damaged in any of zip's many ways: the batch runs again
        return None
