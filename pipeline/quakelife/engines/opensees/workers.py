"""Worker processes that each run one call at a time, so that a crash or a hang loses that call and no other."""

import importlib
import math
import multiprocessing
import os
import queue
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import TypeVar, cast

from joblib.externals.loky import ProcessPoolExecutor

from quakelife.common.messages import InputError, QuakelifeError
from quakelife.common.processes import leave_with, prepare_for_workers
from quakelife.engines.opensees.library import opensees
from quakelife.structures.custom import Structure

CALLS_PER_PROCESS = 500  # OpenSees leaks memory with every model
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
SAME_ORDER = {"PYTHONHASHSEED": "0"}  # of a set of names, from which a script may number its nodes
START_UP = 20.0  # s, allowed on top of the first shock's time
_LAST_WORDS = 400  # characters

Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., object])


class WorkerDiedError(QuakelifeError):
    """The process ended in the middle of a call."""


class WorkerHungError(QuakelifeError):
    """The call made no progress for too long, and its process was ended."""


def _start(log: Path, parent: int) -> None:
    """OpenSees writes to the terminal on every failed step and at exit, so give it a file."""
    file = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(file, 1)
    os.dup2(file, 2)
    leave_with(parent)


class _Worker:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="quakelife-", ignore_cleanup_errors=True)
        self.log = Path(self._folder.name, "output")
        self.log.touch()
        # A Dask worker is a daemon, which may have no children for fear of orphans; ours leave with their parent.
        multiprocessing.current_process().daemon = False
        self.process = ProcessPoolExecutor(
            1, initializer=_start, initargs=(self.log, os.getpid()), env=ONE_THREAD | SAME_ORDER
        )
        self.calls = 0

    def last_words(self) -> str:
        said = " ".join(self.log.read_text(errors="replace")[-_LAST_WORDS:].split())
        return f" It printed: {said}" if said else ""

    def end(self) -> None:
        self.process.shutdown(kill_workers=True)
        self._folder.cleanup()


_idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()


def start_worker_early() -> None:
    prepare_for_workers()
    worker = _Worker()
    worker.process.submit(_load)  # the first real call meets any fault again
    _idle.put(worker)


def end_idle_workers() -> None:
    with suppress(queue.Empty):
        while True:
            _idle.get_nowait().end()


def _load() -> None:
    if os.name == "posix":
        os.nice(5)  # an audit then yields to the analyses, and catches up while the fits use one core
    importlib.import_module("quakelife.engines.opensees.shocks")
    opensees()


def _call(environment: dict[str, str], function: Callable[..., Result], *arguments: object) -> Result:
    """A script may read variables that the caller has changed since this process started."""
    if os.environ != environment:
        os.environ.clear()
        os.environ.update(environment)
    return function(*arguments)


def in_worker(
    function: Callable[..., Result],
    *arguments: object,
    timeout: float = math.inf,
    journal: Path | None = None,
) -> Result:
    """Call `function` in an idle worker process, or in a new one. Safe to call from many threads.

    It has `timeout` seconds, and as many again whenever the `journal` grows.
    """
    prepare_for_workers()
    size, deadline = 0, time.monotonic() + timeout + START_UP
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = _Worker()
    try:
        worker.log.write_bytes(b"")
        call = worker.process.submit(_call, os.environ | ONE_THREAD, function, *arguments)
        while not wait([call], timeout=0.25).done:
            if journal and (grown := journal.stat().st_size) > size:
                size, deadline = grown, time.monotonic() + timeout
            if time.monotonic() > deadline:
                raise WorkerHungError(
                    "OpenSees did not finish in time. Raise structure.timeout_s if the model is slow."
                )
        result = call.result()
    except BaseException as error:
        last_words = worker.last_words()
        worker.end()
        if isinstance(error, BrokenProcessPool):
            raise WorkerDiedError(f"An OpenSees worker process died.{last_words}") from error
        if isinstance(error, InputError):
            raise InputError(f"{error}{last_words}") from None
        raise
    worker.calls += 1
    if worker.calls < CALLS_PER_PROCESS:
        _idle.put(worker)
    else:
        worker.end()
    return result


def runs_in_worker(function: Function) -> Function:
    """Mark a function of a structure to run in a worker process, where it is allowed the time of one shock."""

    @wraps(function)
    def call(structure: Structure, *arguments: object) -> object:
        # The worker finds the function by its name, which is now the wrapper's.
        return in_worker(lambda: call.__wrapped__(structure, *arguments), timeout=structure.timeout)

    return cast(Function, call)
