"""A results folder, which changes only when a run has all its new files ready."""

import json
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from quakelife.common.errors import InputError, QuakelifeError
from quakelife.common.interruption import if_interrupted
from quakelife.store.publication import (
    CALIBRATION,
    DRAFT,
    NEW,
    REPORT,
    UNFINISHED,
    abandon,
    files_in,
    locked,
    missing,
    move_in,
    publish,
)
from quakelife.store.responses_file import NotWrittenError

CHECKPOINTS, CONTENTS = Path(UNFINISHED, "checkpoints"), ".contents.json"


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
                return figures_and_tables(folder).intersection(listed)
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
    return {f"{part}/{name}" for part in ("figures", "tables") for name in files_in(folder / part)}
