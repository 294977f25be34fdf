"""A results folder, which changes only when a run has all its new files ready."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path

from quakelife.common.errors import InputError, QuakelifeError
from quakelife.common.interruption import if_interrupted
from quakelife.store.calibration_file import read_calibration
from quakelife.store.lock import UNFINISHED, locked, missing
from quakelife.store.publication import (
    CALIBRATION,
    DRAFT,
    NEW,
    REPORT,
    RESPONSES,
    abandon,
    files_in,
    move_in,
    publish,
)
from quakelife.store.responses_file import NotWrittenError

__all__ = ["CALIBRATION", "CHECKPOINTS", "REPORT", "RESPONSES", "files_in", "last_run_files", "staging"]

CHECKPOINTS = Path(UNFINISHED, "checkpoints")


@contextmanager
def staging(folder: Path, find_last_files: Callable[[Path], set[str]]) -> Iterator[Path]:
    """An empty folder to write into. If the block succeeds, its files replace the last run's in `folder`.

    Meanwhile nobody else may write to `folder`. Its CHECKPOINTS stay until a block succeeds.
    """
    with if_interrupted(abandon, folder.absolute(), missing(folder.absolute())), locked(folder):
        move_in(folder)
        last_files, draft = find_last_files(folder), folder / DRAFT
        try:
            shutil.rmtree(draft, ignore_errors=True)  # HDF5 that a kill cut short cannot be trusted
            (draft / NEW).mkdir(parents=True)
            yield draft / NEW
            publish(folder, last_files)
        except (OSError, NotWrittenError) as error:
            raise QuakelifeError(
                f"{folder}: the results could not be written ({getattr(error, 'strerror', None) or error}). "
                "Any earlier ones are unchanged. Free some space and run again, or choose another --out."
            ) from error
        except BrokenExecutor as error:
            raise QuakelifeError(
                f"{folder}: a worker process died, perhaps for want of memory. Any earlier results are "
                "unchanged. Run again, with fewer --jobs if it recurs."
            ) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(folder / CHECKPOINTS, ignore_errors=True)


def last_run_files(folder: Path) -> set[str]:
    """The figures and tables that the last run wrote. A user's own files beside them are left alone."""
    path, cure = folder / CALIBRATION, "Move or delete it, or choose another folder with --out."
    if not path.exists():
        return set()
    try:
        provenance = read_calibration(path).provenance
    except InputError as error:
        raise InputError(f"{error} A run does not overwrite it. {cure}") from None
    if provenance is None:
        raise InputError(f"{path}: was not written by a run, and would be lost. {cure}")
    present = {f"{part}/{name}" for part in ("figures", "tables") for name in files_in(folder / part)}
    return present.intersection(provenance.files)
