"""The OpenSees engine: it shares sequences out to worker processes, and goes on when a shock kills or hangs one."""

import math
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.interface import NEVER, ListedSequences, Sequences, Stop, spans
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.rigs import build
from quakelife.engines.opensees.shocks import (
    Shocks,
    measure_sequences,
    outline,
    prepare_shock,
    trace_sequence,
)
from quakelife.engines.opensees.workers import (
    START_UP,
    WorkerDiedError,
    WorkerHungError,
    in_worker,
    within_timeout,
)
from quakelife.engines.responses import (
    END,
    MAXIMUM,
    MEASURES,
    MINIMUM,
    OFFSET,
    START,
    History,
    Measure,
    Responses,
    Status,
)
from quakelife.records.record import Record
from quakelife.records.shock import ShockSignal, shock_signal
from quakelife.structures.custom import Structure, is_script

SHOCKS_PER_BATCH = 32  # under a second: hides the cost of a call, yet shares the work evenly
SCRIPTED_SHOCKS_PER_BATCH = 4  # each may take minutes, and a killed run loses its batches in hand
FEWEST_STEPS, LONG_ENOUGH = 32, 0.2  # of a shock that is timed, and in s


class OpenSeesEngine:
    """An `Engine` for any structure."""

    measures: Sequence[Measure] = MEASURES

    def __init__(self, structure: Structure, records: Sequence[Record], jobs: int) -> None:
        self._structure, self._jobs = structure, jobs
        self._batch = SCRIPTED_SHOCKS_PER_BATCH if is_script(structure) else SHOCKS_PER_BATCH
        self._signals = [shock_signal(record, structure.period, structure.damping) for record in records]

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        wanted = np.flatnonzero(sequences.lengths)
        if not len(wanted):
            return iter(())
        lengths = sequences.lengths[wanted]
        size = min(self._batch, math.ceil(lengths.sum() / self._jobs))
        batches = np.split(wanted, 1 + np.flatnonzero(np.diff((np.cumsum(lengths) - lengths) // size)))
        # The threads only wait, each for a process of its own.
        parallel = Parallel(self._jobs, backend="threading", batch_size=1, return_as="generator")
        return parallel(delayed(self._run_batch)(sequences, batch, stop) for batch in batches)

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        shocks = [(int(index), float(factor)) for index, factor in zip(record, scale, strict=True)]
        signals = {index: self._signals[index] for index, _ in shocks}
        return in_worker(trace_sequence, self._structure, signals, shocks)

    def _run_batch(self, sequences: Sequences, batch: IntArray, stop: Stop) -> Responses:
        chosen = ListedSequences.chosen(sequences, batch)
        shocks = zip(chosen.record.tolist(), chosen.scale.tolist(), strict=True)
        listed = [list(islice(shocks, length)) for length in chosen.lengths]
        signals = {index: self._signals[index] for index in set(chosen.record.tolist())}
        tables = supervise(self._structure, signals, listed, stop, self.measures)
        sequence, position = spans(batch, np.array([len(table) for table in tables]))
        *values, status = np.concatenate(tables).T
        measures = dict(zip(self.measures, values, strict=True))
        return Responses(
            sequence, position, *sequences.shocks(sequence, position), status.astype(np.int64), measures
        )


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
    structure: Structure,
    signals: Mapping[int, ShockSignal],
    sequences: Sequence[Shocks],
    stop: Stop,
    measures: Sequence[Measure],
) -> list[FloatArray]:
    """For each sequence, a row for each shock that ran: its `measures`, then its status.

    A worker may be killed from outside, so only a shock that kills two in a row has crashed.
    """
    tables: list[FloatArray] = []
    last_death, width = None, len(measures) + 2
    with tempfile.TemporaryDirectory(prefix="quakelife-") as folder:
        journal = Path(folder, "journal")
        while len(tables) < len(sequences):
            journal.write_bytes(b"")
            fault, watch = None, Watch(journal, structure.timeout)
            work = structure, signals, sequences[len(tables) :], stop, measures, journal
            try:
                in_worker(measure_sequences, *work, is_alive=watch)
            except WorkerDiedError:
                fault = Status.CRASHED
            except WorkerHungError:
                fault = Status.TIMED_OUT
            values = np.fromfile(journal)
            rows = values[: len(values) - len(values) % width].reshape(-1, width)
            *whole, unfinished = np.split(rows[:, :-1], 1 + np.flatnonzero(rows[:, -1]))
            tables += whole
            place = len(tables), len(unfinished)
            if len(tables) < len(sequences) and (fault == Status.TIMED_OUT or place == last_death):
                start = unfinished[-1, measures.index(END)] if len(unfinished) else 0.0
                row = [
                    start if measure in (START, MAXIMUM, MINIMUM, OFFSET) else math.nan
                    for measure in measures
                ]
                tables.append(np.vstack([unfinished, [*row, fault]]))
            last_death = place
    return tables


def seconds_per_shock(structure: Structure, records: Sequence[Record], scale: float) -> float:
    """Estimate the time on one core, from the first record times `scale`; 0 if that crashes or hangs."""
    signals = [shock_signal(record, structure.period, structure.damping) for record in records]
    try:
        building, stepping = within_timeout(structure, _time, signals[0], scale)
    except (WorkerDiedError, WorkerHungError):
        return 0.0
    return building + stepping * float(np.mean([len(signal.acceleration) for signal in signals]))


def _time(structure: Structure, signal: ShockSignal, scale: float) -> tuple[float, float]:
    """The seconds of a build and of a step, over ever more of the shock. Runs in a worker process."""
    # From the peak, since the steps of a record's quiet start need fewer iterations than most.
    ground, steps = np.roll(signal.acceleration, -np.argmax(np.abs(signal.acceleration))), FEWEST_STEPS
    with tempfile.TemporaryDirectory(prefix="quakelife-") as folder:
        while True:
            part, began = ShockSignal(signal.step, ground[:steps]), time.perf_counter()
            rig, built = build(structure), time.perf_counter()
            prepare_shock(rig, part, scale)
            outline(structure, rig, part, Path(folder, "envelope"))
            if (seconds := time.perf_counter() - built) > LONG_ENOUGH or steps >= len(ground):
                return built - began, seconds / max(opensees().getTime() / signal.step, 1)  # it may end early
            steps *= 4
