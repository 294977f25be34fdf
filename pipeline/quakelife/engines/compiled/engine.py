"""The compiled engine: SI units and batches of sequences outside, the kernel's units inside."""

import copy
import math
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.compiled.elastic import CHUNK, COLUMNS, rows_needed
from quakelife.engines.compiled.kernel import Limits, Signals, Work, fill_elastic_table, kernel
from quakelife.engines.interface import (
    END,
    ENERGY,
    MEASURES,
    NEVER,
    History,
    ListedSequences,
    Responses,
    Sequences,
    Status,
    Stop,
    Subset,
    spans,
)
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.engines.rules import rule_of
from quakelife.engines.rules.motion import ROWS
from quakelife.engines.swing import FORCE_KEPT, is_unloaded_between_shocks
from quakelife.records.record import Record
from quakelife.records.shock import shock_signal
from quakelife.structures.custom import Structure

# Batches bound memory, even if no sequence stops, yet keep the lanes full for most of their time.
LARGEST_BATCH = 4096  # sequences
SHOCKS_PER_BATCH = 2_000_000
SHOCKS_AHEAD = 128  # drawn for each sequence at a time; those after its stop are thrown away


class CompiledEngine:
    """An `Engine` for any structure that `has_compiled_rule`.

    Where a material's step has no equilibrium, the shock ends as not converged, with an energy of NaN. OpenSees may
    yet get past that step: see `BackedEngine`.
    """

    def __init__(self, structure: Structure, records: Sequence[Record], jobs: int) -> None:
        signals = [shock_signal(record, structure.period, structure.damping) for record in records]
        self._jobs, self._step = jobs, np.array([signal.step for signal in signals])
        self._lengths = np.array([len(signal.acceleration) for signal in signals])
        self._ground = np.concatenate([*(signal.acceleration for signal in signals), np.zeros(CHUNK)])
        self._mount(structure)

    def with_structure(self, structure: Structure) -> "CompiledEngine":
        """A cheap copy for another structure. The time steps, and the rest after each record, stay this one's."""
        engine = copy.copy(self)
        engine._mount(structure)
        return engine

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        wanted = np.flatnonzero(sequences.lengths)
        if not len(wanted):
            return
        needed = max(len(wanted) / LARGEST_BATCH, sequences.lengths.sum() / SHOCKS_PER_BATCH)
        batches = min(len(wanted), self._jobs * math.ceil(needed / self._jobs))
        # Not joblib: it polls for results every 10 ms, which is longer than a whole IDA takes.
        with ThreadPoolExecutor(self._jobs) as threads:
            running: deque[Future[Responses]] = deque()
            try:
                for batch in np.array_split(wanted, batches):
                    running.append(threads.submit(self._run_batch, sequences, batch, stop))
                    if len(running) > self._jobs:
                        yield running.popleft().result()
                while running:
                    yield running.popleft().result()
            finally:
                threads.shutdown(cancel_futures=True)

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        memory, histories = self._new_memory(1), []
        for index, factor in zip(record, scale, strict=True):
            trace = np.empty((self._signals.steps[index] + 1, 2))
            trace[0] = memory[0, :2]
            shock = np.array([index]), np.array([float(factor)])
            work = self._advance(np.ones(1, np.int64), *shock, memory, NEVER, trace[1:])
            displacement = trace[:, 0] * self._structure.yield_displacement
            if np.isnan(work.measures[0, MEASURES.index(END)]):
                last = np.argmax(np.abs(displacement) >= self._structure.unstable_displacement)
                displacement = displacement[: last + 1]
            time = np.arange(len(displacement)) * self._step[index]
            histories.append(History(time, displacement, trace[: len(time), 1] * self._structure.yield_force))
            if work.stopped[0]:
                break
        return histories

    def _mount(self, structure: Structure) -> None:
        if not (rule := rule_of(structure)):
            raise ValueError("the structure has no compiled rule")
        self._structure, self._rule, self._kernel = structure, rule, kernel(rule)
        lengths, angle = self._lengths, 2 * math.pi / structure.period * self._step
        inertia = 1 + structure.damping * angle
        bounds = np.append(0, np.cumsum(rows_needed(lengths - 1)))
        self._signals = Signals(
            acceleration=self._ground,
            first=np.cumsum(lengths) - lengths + 1,
            steps=lengths - 1,
            retention=2 / inertia,
            spring=angle**2 / 4 / inertia,
            ground_factor=-(self._step**2) / 4 / inertia / structure.yield_displacement,
            elastic=np.empty((bounds[-1], COLUMNS)),
            elastic_bounds=bounds,
            unloading=1 - FORCE_KEPT if is_unloaded_between_shocks(structure) else 0.0,
        )
        if rule.is_perfectly_plastic:
            with ThreadPoolExecutor(self._jobs) as threads:
                shares = np.array_split(np.arange(len(lengths)), self._jobs)
                list(threads.map(self._fill_elastic_tables, shares))

    def _new_memory(self, sequences: int) -> FloatArray:
        return np.tile(np.append(np.zeros(ROWS), self._rule.memory), (sequences, 1))

    def _fill_elastic_tables(self, records: IntArray) -> None:
        signals = self._signals
        for record in records:
            rows = signals.elastic[signals.elastic_bounds[record] : signals.elastic_bounds[record + 1]]
            ground = signals.acceleration[signals.first[record] :][: signals.steps[record]]
            fill_elastic_table(
                rows, ground, signals.spring[record], signals.retention[record], signals.ground_factor[record]
            )

    def _run_batch(self, sequences: Sequences, running: IntArray, stop: Stop) -> Responses:
        # Sequences that open with the same shock, as back-to-back ones do, share one analysis of it.
        position = np.zeros_like(running)
        record, scale = sequences.shocks(running, position)
        _, first, same = np.unique(record + 1j * scale, return_index=True, return_inverse=True)
        memory = self._new_memory(len(first))
        work = self._advance(np.ones_like(first), record[first], scale[first], memory, stop)
        rounds = [self._responses(running, position, work, same)]
        goes_on = ~work.stopped[same] & (sequences.lengths[running] > 1)
        running, memory, done = running[goes_on], work.memory[same[goes_on]], 1
        while len(running):
            left = sequences.lengths[running] - done
            counts = np.minimum(left, SHOCKS_AHEAD)
            sequence, position = spans(running, counts, done)
            work = self._advance(counts, *sequences.shocks(sequence, position), memory, stop)
            ran = ~np.isnan(work.measures[:, 0])
            rounds.append(self._responses(sequence[ran], position[ran], work, ran))
            goes_on = ~work.stopped & (left > counts)
            running, memory, done = running[goes_on], memory[goes_on], done + SHOCKS_AHEAD
        return rounds[0] if len(rounds) == 1 else Responses.joined(rounds).by_sequence()

    def _advance(
        self,
        counts: IntArray,
        record: IntArray,
        scale: FloatArray,
        memory: FloatArray,
        stop: Stop,
        trace: FloatArray | None = None,
    ) -> Work:
        # The kernel checks no bounds.
        if record.min() < 0 or record.max() >= len(self._step) or not np.isfinite(scale).all():
            raise ValueError("a shock names no record of the suite, or its scale factor is not finite")
        measures = np.full((len(record), len(MEASURES)), np.nan)
        bounds, stopped = np.append(0, np.cumsum(counts)), np.zeros(len(counts), bool)
        work = Work(bounds, record, scale, memory, measures, stopped)
        lengths = (stop.peak, stop.plastic_excursions, self._structure.unstable_displacement)
        peak, plastic, unstable = (length / self._structure.yield_displacement for length in lengths)
        weights = np.multiply(stop.weights, (1.0, self._structure.yield_force) * 2)
        onset = stop.onset / self._structure.yield_displacement if stop.onset else 1.0
        limits = Limits(peak, plastic, unstable, tuple(weights.tolist()), onset)
        trace = np.empty((0, 2)) if trace is None else trace
        self._kernel(self._signals, work, self._rule.parameters, limits, trace)
        return work

    def _responses(self, sequence: IntArray, position: IntArray, work: Work, rows: np.ndarray) -> Responses:
        """These `rows` of the kernel's work, in SI units."""
        measures = dict(
            zip(MEASURES, work.measures[rows].T * self._structure.yield_displacement, strict=True)
        )
        measures[ENERGY] = measures[ENERGY] * self._structure.yield_force
        status = np.where(np.isnan(measures[ENERGY]), Status.NOT_CONVERGED, Status.COMPLETED)
        status[np.isnan(measures[END])] = Status.UNSTABLE
        return Responses(sequence, position, work.record[rows], work.scale[rows], status, measures)


class BackedEngine:
    """Runs a material on its compiled rule, and hands OpenSees the few sequences that the rule cannot finish."""

    def __init__(self, structure: Structure, records: Sequence[Record], jobs: int) -> None:
        self._given = structure, records, jobs
        self._compiled = CompiledEngine(*self._given)

    @cached_property
    def _opensees(self) -> OpenSeesEngine:
        return OpenSeesEngine(*self._given)

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        for batch in self._compiled.run(sequences, stop):
            if len(unfinished := batch.sequence[batch.lost]):
                finished = batch[~np.isin(batch.sequence, unfinished)]
                again = self._opensees.run(Subset(sequences, unfinished), stop)
                batch = Responses.joined([finished, *again]).by_sequence()
            yield batch

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        (responses,) = self._compiled.run(ListedSequences.of_equal_length([record], [scale]))
        return (self._opensees if responses.lost.any() else self._compiled).histories(record, scale)
