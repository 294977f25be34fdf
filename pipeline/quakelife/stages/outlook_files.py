"""The folder in which `aftershocks` keeps its answers for as long as they are those of the study."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from quakelife.stages.plan import Job
from quakelife.store.publication import CONTENTS, files_in

OUTLOOKS = "aftershocks"


def listed_outlooks(folder: Path, job: Job) -> tuple[set[str], bool]:
    """The files that the command wrote in its own `folder`, and whether they answer this job."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        contents = json.loads((folder / CONTENTS).read_bytes())
        return {CONTENTS, *contents["files"]}.intersection(files_in(folder)), contents[
            "inputs"
        ] == job.hashes()
    return set(), False


def list_outlooks(stage: Path, job: Job, kept: Iterable[str]) -> None:
    contents = {"inputs": job.hashes(), "files": sorted({*kept, *files_in(stage)})}
    (stage / CONTENTS).write_text(json.dumps(contents), encoding="utf-8")


def stale_outlooks(folder: Path, job: Job) -> set[str]:
    """In a run's `folder`, the files that answer another study than this job's."""
    files, are_current = listed_outlooks(folder / OUTLOOKS, job)
    return set() if are_current else {f"{OUTLOOKS}/{name}" for name in files}
