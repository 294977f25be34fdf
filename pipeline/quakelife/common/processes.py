"""How many cores a run uses, and worker processes that do not outlive a run that is killed."""

import os
import signal
import threading
import time
from multiprocessing import resource_tracker
from numbers import Integral

from joblib import cpu_count
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from quakelife.common.messages import InputError

MOST_JOBS = 1024


def count_jobs(jobs: int | None) -> int:
    if jobs is not None and not (isinstance(jobs, Integral) and 1 <= jobs <= MOST_JOBS):
        raise InputError(f"jobs is {jobs!r}. Give 1 to {MOST_JOBS}, or leave it out to use every core.")
    return int(jobs or 0) or cpu_count()


def prepare_for_workers() -> None:
    """Call before starting any, so that they inherit this thread's blocked signals.

    The first worker would start the resource trackers, and that unblocks Ctrl-C.
    """
    if os.name != "posix":
        return
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def leave_with(parent: int) -> None:
    """Call in a worker: it then ends soon after the process `parent` does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.getppid() == parent or os.name != "nt":  # on Windows a launcher may stand between them
        threading.Thread(target=watch, daemon=True).start()
