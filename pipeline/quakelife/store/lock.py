"""One writer to a folder. The system releases the lock when its process dies, and no worker inherits it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import notify

UNFINISHED = ".unfinished"


class FolderInUseError(InputError):
    """Another process, or another thread, holds the lock."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes `folder` and its UNFINISHED, and removes what it made if that stays empty."""
    path = folder / UNFINISHED / "lock"
    made = missing(folder)
    try:
        while (file := _acquire(path)) is None:
            pass
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another --out.") from None
    try:
        yield
    finally:
        # Windows cannot remove an open file. Elsewhere it must go while it is still locked.
        if sys.platform == "win32":
            os.close(file)
        with suppress(OSError):
            path.unlink()
        if sys.platform != "win32":
            os.close(file)
        remove_while_empty([path.parent, *made])


def missing(folder: Path) -> list[Path]:
    """Those of the folder and its parents that do not exist, innermost first."""
    return [parent for parent in (folder, *folder.parents) if not os.path.exists(parent)]  # noqa: PTH110 (never raises)


def remove_while_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def _acquire(path: Path) -> int | None:
    """The locked file, or None if its last holder removed it meanwhile."""
    folder = path.parent.parent
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        file = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except FileNotFoundError:
        if path.is_symlink():
            raise
        return None
    try:
        _lock(file)
    except (BlockingIOError, PermissionError):
        os.close(file)
        raise FolderInUseError(
            f"{folder}: another quakelife run is writing there. Wait for it, or choose another --out."
        ) from None
    except OSError as error:  # some clusters' file systems have no locks
        notify(
            "analysis.lock",
            f"{folder} cannot be locked ({error.strerror}). Start no other run there until this one ends.",
        )
    with suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(file), path.stat()):
            return file
    os.close(file)
    return None


def _lock(file: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
