"""Shares the drawing of charts between this process and workers, since matplotlib holds the GIL."""

import gc
import importlib
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from quakelife.charts.chart import Chart
from quakelife.charts.saving import save_chart
from quakelife.common.processes import leave_with, prepare_for_workers
from quakelife.common.progress import Advance

_MOST_WORKERS = 3  # each takes as long to start as four charts take to draw

SaveCharts = Callable[[Sequence[Chart], Path, Advance], dict[str, bytes]]
"""Writes the charts into a folder, and gives back each one's PNG."""


@contextmanager
def chart_saver(jobs: int) -> Iterator[SaveCharts]:
    """Workers start at once, so enter this before working out the charts."""
    if jobs > 1:
        prepare_for_workers()
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                ProcessPoolExecutor(
                    1, initializer=leave_with, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
                )
            )
            for _ in range(min(jobs - 1, _MOST_WORKERS))
        ]
        yield partial(_save_charts, [(worker, worker.submit(_prepare)) for worker in workers])


def draw_here(charts: Sequence[Chart], folder: Path, advance: Advance) -> dict[str, bytes]:
    return _save_charts([], charts, folder, advance)


def _prepare() -> None:
    gc.disable()  # a worker lives for a few charts, and collecting takes a tenth of its time
    importlib.import_module("quakelife.report.writing")
    gc.freeze()


def _save_charts(
    workers: Sequence[tuple[Any, Any]], charts: Sequence[Chart], folder: Path, advance: Advance
) -> dict[str, bytes]:
    waiting, images = deque(charts), {}

    def drain(save: Callable[[Chart], bytes]) -> None:
        while chart := _next(waiting):
            images[chart.name] = save(chart)
            advance(1)

    def feed(worker: Any, prepared: Any) -> None:
        with suppress(BrokenProcessPool):  # what a dead worker leaves is drawn below
            prepared.result()
            drain(lambda chart: worker.submit(save_chart, chart, folder).result())

    with ThreadPoolExecutor() as threads:
        feeders = [threads.submit(feed, *worker) for worker in workers]
        try:
            drain(partial(save_chart, folder=folder))
        finally:
            waiting.clear()
    for feeder in feeders:
        feeder.result()
    waiting.extend(chart for chart in charts if chart.name not in images)
    drain(partial(save_chart, folder=folder))
    return images


def _next(waiting: deque[Chart]) -> Chart | None:
    with suppress(IndexError):  # another thread may take the last one at any moment
        return waiting.popleft()
    return None
