"""Ends the command at once on Ctrl-C or SIGTERM, whatever its threads are doing.

An exception would wait for compiled code and for other threads, and a callback may swallow it. So the process
replaces itself with this module, run as a program. That stops every thread in the same instant, as a kill does, and
the results are built to survive a kill.
"""

import atexit
import io
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NoReturn

from quakelife.common.messages import QuakelifeError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_chores: list[Callable[[], object]] = []
PATIENCE = 1.0  # s for the workers to go
_SHOW_CURSOR = "\x1b[?25h"  # progress bars hide it


@contextmanager
def if_interrupted(function: Callable[..., object], *arguments: object) -> Iterator[None]:
    """A signal skips the block's own tidying, and makes this call instead, in a new interpreter."""
    _chores.append(chore := partial(function, *arguments))
    try:
        yield
    finally:
        _chores.remove(chore)


def end_on_signals() -> None:
    """Call first in the main thread of a process that is ours alone. Windows keeps KeyboardInterrupt."""
    if os.name != "posix":
        return
    _keep_temporary_files_together()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)  # nothing will flush it
    # The trackers of workers' semaphores remove them once we have gone, and need not say so.
    filters = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
    # A handler waits until the main thread runs Python again. A thread woken through a pipe does not.
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as a shell asks of its background jobs
            signal.signal(number, _end)
    os.register_at_fork(after_in_child=_disown)
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()
    # A terminal sends Ctrl-C to the workers too. They inherit this, so only the watcher hears it.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _keep_temporary_files_together() -> None:
    """Keep our temporary files and every worker's in one folder, which goes when we do."""
    with suppress(OSError):  # most commands need none
        tempfile.tempdir = os.environ["TMPDIR"] = tempfile.mkdtemp(prefix="quakelife-")
        _chores.append(chore := partial(shutil.rmtree, tempfile.tempdir, ignore_errors=True))
        atexit.register(chore)


def _disown() -> None:
    """A signal to a process that a user's script has forked is not meant for us."""
    signal.set_wakeup_fd(-1)
    for number in _SIGNALS:
        if signal.getsignal(number) is _end:
            signal.signal(number, signal.SIG_DFL)


def _watch(reader: int) -> None:
    while (number := os.read(reader, 1)[0]) not in _SIGNALS:
        pass
    _end(number)


def _end(number: int, _frame: object = None) -> NoReturn:
    status = 128 + number
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # a second one must not cut the tidying short
        command = [sys.executable, "-P", "-m", __name__, str(status)]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        os.execve(sys.executable, [*command, pickle.dumps(_chores).hex()], environment)
    finally:
        os._exit(status)


def _end_workers() -> None:
    """Spares the resource trackers, which remove the workers' semaphores and then leave by themselves."""
    import psutil  # only an interrupted command needs it

    this = psutil.Process()
    seen: set[psutil.Process] = set()
    workers = []
    while found := set(this.children(recursive=True)) - seen:
        seen |= found
        for process in found:
            with suppress(psutil.Error):
                if "resource_tracker import main" not in " ".join(process.cmdline()):
                    process.suspend()  # so that it starts no other unseen
                    workers.append(process)
    for worker in workers:
        with suppress(psutil.Error):
            worker.kill()
    # The trackers wait for their pipes to close, and those came with us.
    os.closerange(3, max((int(entry.name) for entry in Path("/dev/fd").glob("*")), default=1023) + 1)
    psutil.wait_procs(this.children(), PATIENCE)


def _tidy(status: str, chores: str) -> None:
    """What an interrupted command becomes: it ends its workers, does its chores, and exits."""
    _end_workers()
    for chore in reversed(pickle.loads(bytes.fromhex(chores))):
        with suppress(OSError, QuakelifeError):  # the next run tidies what is left, as after a kill
            chore()
    with suppress(OSError):  # Ctrl-C also ends whatever read our output
        start = f"{_SHOW_CURSOR}\n" if os.isatty(2) else ""
        print(f"{start}Interrupted.", file=sys.stderr, flush=True)
    os._exit(int(status))


if __name__ == "__main__":
    _tidy(*sys.argv[1:])
