"""Worker processes that do not outlive a run that is killed."""

import os
import signal
import threading
import time
from multiprocessing import resource_tracker

from joblib.externals.loky.backend import resource_tracker as loky_tracker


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
