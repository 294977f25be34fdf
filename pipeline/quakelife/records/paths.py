"""Finding files, on disk or in a zip archive."""

import glob
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path

from quakelife.common.messages import InputError
from quakelife.io.archive import is_folder, list_folder
from quakelife.records.suites import SUITES


def is_archive(path: Path) -> bool:
    """Whether `path` is named as a zip, so that one lying beside records is never opened."""
    return path.suffix.lower() == ".zip" and not path.is_dir()


def matching(pattern: str, base: Path) -> list[Path]:
    """The files that a glob names. A folder that matches stands for what it holds."""
    matches = _on_disk(pattern, base) or _in_archives(Path(pattern).parts, base)
    if not matches:
        nearest = get_close_matches(pattern.lower(), SUITES, n=1)
        remedy = f"Did you mean the built-in suite {nearest[0]}?" if nearest else "Check the path."
        raise InputError(f"{base / pattern}: no such file or folder, and nothing matches it. {remedy}")
    if "**" in pattern:
        return [path for path in matches if not is_plain_folder(path)]
    return [file for path in matches for file in (list_folder(path) if is_plain_folder(path) else [path])]


def is_plain_folder(path: Path) -> bool:
    return not is_archive(path) and is_folder(path)


def identity(file: Path) -> Path:
    """One path for each file, under the name that the user gave it even if it is a link."""
    return file.parent.resolve() / file.name


def _on_disk(pattern: str, base: Path) -> list[Path]:
    # Path.glob takes no absolute pattern.
    return [base / name for name in sorted(glob.glob(pattern, root_dir=base, recursive=True))]  # noqa: PTH207


def _in_archives(parts: tuple[str, ...], base: Path) -> list[Path]:
    for depth, part in enumerate(parts, 1):
        if part.lower().endswith(".zip"):
            archives = _on_disk(str(Path(*parts[:depth])), base)
            return sorted({path for archive in archives for path in _inside(archive, parts[depth:])}, key=str)
    return []


def _inside(folder: Path, parts: tuple[str, ...]) -> list[Path]:
    if not parts:
        return [folder]
    held = list_folder(folder) if is_folder(folder) else []
    if parts[0] == "**":
        return _inside(folder, parts[1:]) + [path for child in held for path in _inside(child, parts)]
    return [path for child in held if fnmatchcase(child.name, parts[0]) for path in _inside(child, parts[1:])]
