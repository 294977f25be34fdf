"""Paths in a study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator


def _one_or_several(value: object) -> object:
    entries = value if isinstance(value, list) else [value]
    if not entries or not all(isinstance(entry, str) and entry.strip() for entry in entries):
        raise ValueError("it must be a file, a folder or a glob in quotes, or a list of those.")
    return value


Paths = Annotated[str | list[str], BeforeValidator(_one_or_several)]


def name_of(paths: Sequence[Path]) -> Path:
    """One name for several paths, to use in messages."""
    return Path(f"{paths[0]} and {len(paths) - 1} more") if len(paths) > 1 else paths[0]


def locate(study: Path, path: str | list[str]) -> Path:
    """The path, taken from the study's folder. A list gives only a name for messages."""
    return name_of(locate_all(study, path))


def locate_all(study: Path, paths: str | list[str]) -> list[Path]:
    """Backslashes count as slashes, so that a study moves between systems."""
    entries = [paths] if isinstance(paths, str) else paths
    return [study.parent / Path(entry.replace("\\", "/")).expanduser() for entry in entries]
