"""Worker processes that draw charts. Starting one loads no matplotlib here."""

import gc
import importlib
import os
from concurrent.futures import Future
from typing import Any, NamedTuple

from joblib.externals.loky import ProcessPoolExecutor

from quakelife.common.processes import leave_with, prepare_for_workers


class Drawer(NamedTuple):
    process: Any
    prepared: Future[None]


_early: list[Drawer] = []


def start_drawer_early() -> None:
    """Starts a worker for the next report, while this process has other things to do."""
    _early.append(take_drawer())


def take_drawer() -> Drawer:
    if _early:
        return _early.pop()
    prepare_for_workers()
    process = ProcessPoolExecutor(
        1, initializer=leave_with, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    return Drawer(process, process.submit(_prepare))


def end_early_drawers() -> None:
    while _early:
        _early.pop().process.shutdown(kill_workers=True)


def _prepare() -> None:
    gc.disable()  # a worker lives for a few charts, and collecting takes a tenth of its time
    for module in ("quakelife.report.writing", "matplotlib.backends.backend_pdf", "fontTools.subset"):
        importlib.import_module(module)
    gc.freeze()
