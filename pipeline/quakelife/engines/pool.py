"""Where independent tasks and an engine's sequences run: in this machine's processes, or on a Dask cluster."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed

from quakelife.common.arrays import IntArray
from quakelife.common.given import wrong_type
from quakelife.common.messages import InputError, QuakelifeError
from quakelife.common.processes import count_jobs, prepare_for_workers
from quakelife.engines.interface import Engine, ListedSequences, Responses, Sequences, Stop
from quakelife.records.record import Record
from quakelife.structures.custom import Structure

CONNECTION_TIMEOUT = 5  # s
WORKER_TIMEOUT = 120  # s; a batch queue may take a while to start the first
TASKS_AHEAD = 3  # on a cluster, for each thread
TASKS_PER_JOB = 2

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class LocalPool:
    """Processes on this machine. `shared` goes with every task, so give each a good deal to do."""

    jobs: int

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        prepare_for_workers()
        parallel = Parallel(self.jobs, backend="loky", batch_size=1, max_nbytes=None, return_as="generator")
        return parallel(delayed(function)(shared, item) for item in items)


@dataclass(frozen=True, eq=False)
class _Parcel:
    """Hides its content from Dask, which would take it apart, or keep its only copy on one worker."""

    content: Any


def _keep(parcel: _Parcel) -> _Parcel:
    return parcel


def _open(function: Callable[[Any, Any], Any], shared: _Parcel, item: _Parcel) -> Any:
    return function(shared.content, item.content)


class DaskPool:
    """A Dask cluster. What is `shared` travels once, as a task's result, so that it outlives any worker."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._sent: list[tuple[object, Any]] = []

    @property
    def jobs(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        if not any(sent is shared for sent, _ in self._sent):
            self._sent = [*self._sent[-3:], (shared, self._client.submit(_keep, _Parcel(shared), pure=False))]
        on_cluster = next(future for sent, future in self._sent if sent is shared)
        try:
            for future in self._submit(function, on_cluster, items):
                yield future.result()
        except Exception as error:
            if self._client.status == "running":
                raise
            raise QuakelifeError(
                f"{self._address}: the scheduler stopped answering. Start it, and run again."
            ) from error

    def _submit(self, function: Callable[..., Any], shared: Any, items: Iterable[Any]) -> Iterator[Any]:
        """The futures, in order. Not through joblib, which runs tasks here when the cluster has one thread."""
        from distributed import as_completed

        in_order: deque[Any] = deque()
        running, most = as_completed(loop=self._client.loop), TASKS_AHEAD * self.jobs
        for item in items:
            in_order.append(self._client.submit(_open, function, shared, _Parcel(item), pure=False))
            running.add(in_order[-1])
            if running.count() >= most:
                next(running)
            while in_order and in_order[0].done():
                yield in_order.popleft()
        yield from in_order


Pool = LocalPool | DaskPool
"""Runs `jobs` tasks at once. Its `map` gives `function(shared, item)` for each item, in order. The function must be
importable, and must touch no user's file."""


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None) -> Iterator[Pool]:
    if scheduler is None:
        yield LocalPool(count_jobs(jobs))
        return
    if not isinstance(scheduler, str):
        raise wrong_type("scheduler", scheduler, "its address, such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(scheduler, timeout=CONNECTION_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(
            f"{scheduler}: no Dask scheduler answers there ({error}). Start one, and give its address, such as "
            "tcp://127.0.0.1:8786."
        ) from None
    with client:
        _check_workers(client, scheduler)
        yield DaskPool(client, scheduler)


def open_scheduler(scheduler: str | None) -> AbstractContextManager[Pool | None]:
    return nullcontext() if scheduler is None else open_pool(None, scheduler)


def _check_workers(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_TIMEOUT)
    except TimeoutError:
        raise InputError(
            f"{scheduler}: no worker joined within {WORKER_TIMEOUT} s. Start some, and run again."
        ) from None
    found = client.run(version, "quakelife", on_error="return")
    for worker in (worker for worker, theirs in found.items() if theirs != version("quakelife")):
        raise InputError(
            f"{scheduler}: the worker at {worker} lacks quakelife {version('quakelife')}. Install it there."
        )


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that a worker needs to make an engine."""

    kind: Callable[..., Engine]
    structure: Structure
    records: Sequence[Record]

    @cached_property
    def engine(self) -> Engine:
        return self.kind(self.structure, self.records, 1)


def _run_task(recipe: Recipe, task: tuple[IntArray, ListedSequences, Stop]) -> Responses:
    numbers, sequences, stop = task
    responses = Responses.joined(recipe.engine.run(sequences, stop))
    return replace(responses, sequence=numbers[responses.sequence])


def run_in_pool(
    pool: Pool, recipe: Recipe, shocks_per_task: int, sequences: Sequences, stop: Stop
) -> Iterator[Responses]:
    wanted = np.flatnonzero(sequences.lengths)
    if not len(wanted):
        return iter(())
    needed = math.ceil(sequences.lengths.sum() / shocks_per_task)
    batches = np.array_split(wanted, min(max(TASKS_PER_JOB * pool.jobs, needed), len(wanted)))
    tasks = ((batch, ListedSequences.chosen(sequences, batch), stop) for batch in batches)
    return pool.map(_run_task, recipe, tasks)
