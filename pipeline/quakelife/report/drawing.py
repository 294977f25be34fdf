"""Shares the drawing of charts between this process and workers, since matplotlib holds the GIL."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue

from quakelife.common.progress import Progress
from quakelife.plotting.chart import Chart
from quakelife.plotting.saving import save_chart
from quakelife.report.drawers import Drawer, take_drawer

_MOST_WORKERS = 3  # each takes as long to start as four charts take to draw

SaveCharts = Callable[[Iterable[Chart], Path, Progress], dict[str, bytes]]
"""Writes the charts into a folder, and gives back each one's PNG. Workers draw while the rest are worked out."""


@contextmanager
def chart_saver(jobs: int) -> Iterator[SaveCharts]:
    """Gives a function that saves charts. Workers start at once, so enter this before working out the charts."""
    with ExitStack() as stack:
        drawers = [take_drawer() for _ in range(min(jobs - 1, _MOST_WORKERS))]
        for drawer in drawers:
            stack.callback(drawer.process.shutdown, kill_workers=True)
        yield partial(save_charts, drawers=drawers)


def save_charts(
    charts: Iterable[Chart], folder: Path, progress: Progress, drawers: Sequence[Drawer] = ()
) -> dict[str, bytes]:
    waiting: SimpleQueue[Chart | None] = SimpleQueue()
    every, images = list[Chart](), dict[str, bytes]()

    def feed(drawer: Drawer) -> None:
        with suppress(BrokenProcessPool):  # what a dead worker leaves is drawn below
            drawer.prepared.result()
            while chart := waiting.get():
                images[chart.name] = drawer.process.submit(save_chart, chart, folder).result()

    with ThreadPoolExecutor() as threads:
        feeders = [threads.submit(feed, drawer) for drawer in drawers]
        try:
            for chart in charts:
                every.append(chart)
                waiting.put(chart)
            advance, shown = progress("Report", len(every)), 0
            while taken := _next(waiting):
                images[taken.name] = save_chart(taken, folder)
                advance((done := len(images)) - shown)
                shown = done
        finally:
            while _next(waiting):
                pass
            for _ in feeders:
                waiting.put(None)
    for feeder in feeders:
        feeder.result()
    images |= {chart.name: save_chart(chart, folder) for chart in every if chart.name not in images}
    advance(len(every) - shown)
    return images


def _next(waiting: SimpleQueue[Chart | None]) -> Chart | None:
    with suppress(Empty):  # another thread may take the last one at any moment
        return waiting.get_nowait()
    return None
