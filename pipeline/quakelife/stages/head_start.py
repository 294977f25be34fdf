"""Starts a run's workers while the command is still importing, which keeps only one core busy."""

from collections.abc import Iterator
from contextlib import contextmanager

from quakelife.common.processes import count_jobs
from quakelife.engines.opensees.workers import end_idle_workers, start_worker_early
from quakelife.report.drawing import drawing_workers


@contextmanager
def head_start(jobs: int | None, report: bool) -> Iterator[None]:
    """Start worker processes while the command imports. Any that the block does not use are not waited for."""
    try:
        if count_jobs(jobs) > 1:
            start_worker_early()
        with drawing_workers(count_jobs(jobs) if report else 1):
            yield
    finally:
        end_idle_workers()
