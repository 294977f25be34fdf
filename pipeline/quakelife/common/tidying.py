"""What an interrupted command becomes: it ends its workers, does its chores, and exits. See `interruption`."""

import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from quakelife.common.errors import QuakelifeError

PATIENCE = 1.0  # s for the workers to go
_SHOW_CURSOR = "\x1b[?25h"  # progress bars hide it


def _end_workers() -> None:
    """Spares the resource trackers, which remove the workers' semaphores and then leave by themselves."""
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


def main(status: str, chores: str) -> None:
    _end_workers()
    for chore in reversed(pickle.loads(bytes.fromhex(chores))):
        with suppress(OSError, QuakelifeError):  # the next run tidies what is left, as after a kill
            chore()
    with suppress(OSError):  # Ctrl-C also ends whatever read our output
        start = f"{_SHOW_CURSOR}\n" if os.isatty(2) else ""
        print(f"{start}Interrupted.", file=sys.stderr, flush=True)
    os._exit(int(status))


if __name__ == "__main__":
    main(*sys.argv[1:])
