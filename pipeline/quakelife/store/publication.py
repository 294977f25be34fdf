"""Replaces one set of result files by another, so that a kill at any moment leaves either of them whole.

One rename, of DRAFT to READY, decides which. Every later step can be repeated by whoever next holds the folder's lock.
"""

import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from quakelife.common.interruption import if_interrupted
from quakelife.common.messages import InputError, QuakelifeError

UNFINISHED = ".unfinished"
RESPONSES, CALIBRATION, REPORT = "responses.h5", "calibration.json", "report.html"
IF_COLLAPSE = "responses-if-collapse.h5"  # the other reading of analyses that did not converge
SWEEP, SWEEP_WARNINGS, OPENQUAKE = "sweep.csv", "warnings.csv", "openquake"
DRAFT, READY = Path(UNFINISHED, "draft"), Path(UNFINISHED, "ready")
NEW, OUTDATED = "new", "outdated"  # in each of those: the files, and an empty namesake of each to remove
PATIENCE = 10.0  # s that a reader waits for a writer to move its files in
CHECKPOINTS, CONTENTS = Path(UNFINISHED, "checkpoints"), ".contents.json"


class NotWrittenError(QuakelifeError):
    """A new file failed. Not an OSError, lest it be blamed on the old file that is open beside it."""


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
    # Windows and some drives cannot sync a folder.
    with suppress(OSError) if path.is_dir() else nullcontext():
        file = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
        try:
            os.fsync(file)
        finally:
            os.close(file)


@contextmanager
def staging(folder: Path, find_last_files: Callable[[Path], set[str]]) -> Iterator[Path]:
    """An empty folder to write into. If the block succeeds, its files replace the last run's in `folder`.

    Meanwhile nobody else may write to `folder`. Its CHECKPOINTS stay until a block succeeds.
    """
    with if_interrupted(abandon, folder.absolute(), missing(folder.absolute())), locked(folder):
        move_in(folder)
        last_files, draft = find_last_files(folder), folder / DRAFT
        if files_in(folder / CHECKPOINTS):
            print(
                "Resuming: saved analyses of the same inputs are not repeated. Time estimates ignore that.",
                file=sys.stderr,
            )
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


@contextmanager
def listed_staging(folder: Path, kind: str, signs: Sequence[str]) -> Iterator[Path]:
    """As `staging`, for results that have no calibration.json to list their files. Any other results stop the work.

    Those are known by a calibration.json, a report, or one of the files `signs`, which this `kind` would replace.
    """

    def last_files(folder: Path) -> set[str]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            if not (folder / CALIBRATION).exists():
                listed = json.loads((folder / CONTENTS).read_bytes())[kind]
                return {REPORT, *figures_and_tables(folder)}.intersection(listed)
        for path in (folder / name for name in (CALIBRATION, REPORT, *signs)):
            if path.exists():
                raise InputError(
                    f"{path}: is not from {kind}, and would be lost or left stale. Choose another folder with --out."
                )
        return set()

    with staging(folder, last_files) as stage:
        yield stage
        (stage / CONTENTS).write_text(json.dumps({kind: files_in(stage)}), encoding="utf-8")


def figures_and_tables(folder: Path) -> set[str]:
    """The only files that a stored list of files can have deleted."""
    return {f"{part}/{name}" for part in ("figures", "tables", OPENQUAKE) for name in files_in(folder / part)}
