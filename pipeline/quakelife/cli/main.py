"""The entry point. It imports the commands only when a signal would find it ready."""

import atexit
import gc
import os

from quakelife.common.interruption import end_on_signals


def main(arguments: list[str] | None = None) -> None:
    """Run a command. With `arguments`, the process is the caller's, and so are its signals."""
    if arguments is None:
        end_on_signals()
        # Collecting the libraries' many objects takes a tenth of the time to import them, and as long at exit.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    # Matrices here are small, and BLAS threads stall the cores that the analyses need. numpy is not loaded yet.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from quakelife.cli.app import run_command

    run_command(arguments)
