"""Replaces one set of result files by another, so that a kill at any moment leaves either of them whole.

One rename, of DRAFT to READY, decides which. Every later step can be repeated by whoever next holds the folder's lock.
"""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from quakelife.common.errors import InputError, QuakelifeError

UNFINISHED = ".unfinished"
RESPONSES, CALIBRATION, REPORT = "responses.h5", "calibration.json", "report.html"
IF_COLLAPSE = "responses-if-collapse.h5"  # the other reading of analyses that did not converge
SWEEP = "sweep.csv"
DRAFT, READY = Path(UNFINISHED, "draft"), Path(UNFINISHED, "ready")
NEW, OUTDATED = "new", "outdated"  # in each of those: the files, and an empty namesake of each to remove
PATIENCE = 10.0  # s that a reader waits for a writer to move its files in


class FolderInUseError(InputError):
    """Another process, or another thread, holds the lock."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer to `folder`, until the block or the process ends. Folders made for that go if empty."""
    from filelock import FileLock, Timeout  # slow to import, and most readers never lock

    path, made = folder / UNFINISHED / "lock", missing(folder)
    lock = FileLock(path, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise FolderInUseError(
            f"{folder}: another quakelife run is writing there. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another --out.") from None
    try:
        yield
    finally:
        with suppress(OSError):  # on Windows, releasing the lock removes its file
            path.unlink()
        lock.release()
        remove_while_empty([path.parent, *made])


def missing(folder: Path) -> list[Path]:
    """The folder and its parents, as far as they do not exist, innermost first."""
    return [parent for parent in (folder, *folder.parents) if not os.path.exists(parent)]  # noqa: PTH110 (never raises)


def remove_while_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def publish(folder: Path, last_files: Iterable[str]) -> None:
    """The draft takes the place of `last_files`. The caller holds the lock."""
    draft = folder / DRAFT
    new = files_in(draft / NEW)
    for name in new:
        (folder / name).parent.mkdir(exist_ok=True)  # now, while a failure still leaves the old set whole
    for name in set(last_files).difference(new):
        (draft / OUTDATED / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / OUTDATED / name).touch()
    for path in (*draft.rglob("*"), draft):
        _sync(path)
    draft.rename(folder / READY)
    _sync(folder / UNFINISHED)
    move_in(folder)


def move_in(folder: Path) -> None:
    """Move any complete set into place. The caller holds the lock."""
    ready = folder / READY
    if not ready.is_dir():
        return
    new = files_in(ready / NEW)
    # These make a folder look finished, so they are absent while it holds files of both sets.
    marks = [name for name in (REPORT, CALIBRATION) if name in new]
    try:
        for name in (*reversed(marks), *files_in(ready / OUTDATED)):
            (folder / name).unlink(missing_ok=True)
        for name in (*(name for name in new if name not in marks), *marks):
            (folder / name).parent.mkdir(exist_ok=True)
            (ready / NEW / name).replace(folder / name)
        for parent in {(folder / name).parent for name in new}:
            _sync(parent)
        for emptied in {(folder / name).parent for name in files_in(ready / OUTDATED)} - {folder}:
            remove_while_empty([emptied])
        shutil.rmtree(ready)
    except OSError as error:
        raise QuakelifeError(
            f"{folder}: the new results are complete in {ready / NEW}, but could not be moved in ({error}). "
            "Close any program that has the old ones open, or remove what is in the way, and try again."
        ) from error


def abandon(folder: Path, made: list[Path]) -> None:
    """After a writer's end: move in a set that was complete, and drop its draft and the empty folders it `made`."""
    with locked(folder):
        move_in(folder)
        shutil.rmtree(folder / DRAFT, ignore_errors=True)
    remove_while_empty([parent for parent in made if parent.exists()])


def settle(folder: Path) -> None:
    """Before reading: finish a publication that was interrupted, or wait for one that is under way."""
    deadline = time.monotonic() + PATIENCE
    while os.path.isdir(folder / READY):  # noqa: PTH112 (Path.is_dir raises where it may not look)
        try:
            with locked(folder):
                move_in(folder)
        except FolderInUseError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _sync(path: Path) -> None:
    """Write it to the disk itself, so that a power cut too leaves a whole set."""
    with (
        suppress(OSError) if path.is_dir() else nullcontext()
    ):  # Windows and some drives cannot sync a folder
        file = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(file)
        finally:
            os.close(file)
