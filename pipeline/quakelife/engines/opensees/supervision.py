"""Runs a batch of sequences in a worker process, and goes on when a shock kills or hangs it."""

import math
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.interface import Stop
from quakelife.engines.opensees.journal import JOURNAL_COLUMNS, measure_sequences
from quakelife.engines.opensees.model import Shocks
from quakelife.engines.opensees.workers import WorkerDiedError, WorkerHungError, in_worker
from quakelife.engines.responses import Status
from quakelife.records.shock import ShockSignal
from quakelife.structures.custom import CustomModel, Structure

START_UP = 20.0  # s, allowed on top of the first shock's time


class Watch:
    """Tells whether a file has grown within `timeout` seconds."""

    def __init__(self, journal: Path, timeout: float) -> None:
        self._journal, self._timeout = journal, timeout
        self._size, self._deadline = 0, time.monotonic() + timeout + START_UP

    def __call__(self) -> bool:
        if (size := self._journal.stat().st_size) > self._size:
            self._size, self._deadline = size, time.monotonic() + self._timeout
        return time.monotonic() < self._deadline


def supervise(
    structure: Structure, signals: Mapping[int, ShockSignal], sequences: Sequence[Shocks], stop: Stop
) -> list[FloatArray]:
    """For each sequence, a row for each shock that ran: its `MEASURES`, then its status.

    A worker may be killed from outside, so only a shock that kills two in a row has crashed.
    """
    tables: list[FloatArray] = []
    last_death = None
    timeout = structure.timeout if isinstance(structure, CustomModel) else math.inf
    with tempfile.TemporaryDirectory(prefix="quakelife-") as folder:
        journal = Path(folder, "journal")
        while len(tables) < len(sequences):
            journal.write_bytes(b"")
            fault, left = None, sequences[len(tables) :]
            try:
                in_worker(
                    measure_sequences,
                    structure,
                    signals,
                    left,
                    stop,
                    journal,
                    is_alive=Watch(journal, timeout),
                )
            except WorkerDiedError:
                fault = Status.CRASHED
            except WorkerHungError:
                fault = Status.TIMED_OUT
            values = np.fromfile(journal)
            rows = values[: len(values) - len(values) % JOURNAL_COLUMNS].reshape(-1, JOURNAL_COLUMNS)
            *whole, unfinished = np.split(rows[:, :-1], 1 + np.flatnonzero(rows[:, -1]))
            tables += whole
            place = len(tables), len(unfinished)
            if len(tables) < len(sequences) and (fault == Status.TIMED_OUT or place == last_death):
                start = unfinished[-1, 3] if len(unfinished) else 0.0
                tables.append(
                    np.vstack([unfinished, [start, start, start, math.nan, math.nan, start, fault]])
                )
            last_death = place
    return tables
