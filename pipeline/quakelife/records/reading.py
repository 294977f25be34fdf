"""Files, folders, globs and suite names to a list of records."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.given import held, place_of
from quakelife.common.notices import notify
from quakelife.records.duplicates import warn_of_duplicates
from quakelife.records.files import read_file
from quakelife.records.formats.trace import NotAccelerationError
from quakelife.records.options import Options
from quakelife.records.record import Record
from quakelife.records.suites import SUITES, load_suite

_DOCUMENT = re.compile(
    r"(?:read[-_ ]?me|licen[cs]e|copying)(?![a-z]).*|thumbs\.db|desktop\.ini"
    r"|.*\.(?:md|rst|pdf|docx?|xlsx?|ods|html?|xml|json|toml|ya?ml|py|m|tcl|png|jpe?g|svg|zip|gz|tar|7z|h5"
    r"|e?ps|gif|tiff?|km[lz]|tgz|bz2|rar|kwin|log)",
    re.I,
)


def read_records(
    paths: Sequence[str | Path],
    *,
    dt: float | None = None,
    units: str | None = None,
    columns: Sequence[int] = (),
    every_column: bool = False,
    base: Path | None = None,
) -> list[Record]:
    """The records in `paths`: files, folders, globs (all relative to `base`) and built-in suites.

    They come in the order given, and by file name within a folder or glob; a file met twice is read once.
    `dt` (s) and `units` serve only the files that do not state their own. `columns`, counted from 1,
    serve those with several unlabelled columns beside time; a mere listing may ask for `every_column`.
    """
    options = Options(dt, units, tuple(columns), every_column)
    if not paths:
        raise InputError(f"No records are given. Name files, a folder, or a suite: {', '.join(SUITES)}.")
    sources: dict[Path | str, list[Record]] = {}
    for entry in paths:
        found = _read_entry(os.path.expanduser(entry), base or Path(), options)  # noqa: PTH111 (never raises)
        for source, records in found.items():
            sources.setdefault(source, records)
    records = _named(sources)
    warn_of_duplicates(records)
    return records


def horizontal(records: Sequence[Record]) -> list[Record]:
    """`records` without the vertical components, which are named in a notice."""
    kept = [record for record in records if not record.vertical]
    left_out = ", ".join(record.name for record in records if record.vertical)
    if left_out and not kept:
        raise InputError(f"Every record is a vertical component ({left_out}). Give horizontal ones.")
    if left_out:
        notify(f"Vertical components are left out: {left_out}.")
    return kept


def _read_entry(entry: str, base: Path, options: Options) -> dict[Path | str, list[Record]]:
    """The records of one entry, by the suite's name or the file's real path."""
    if not entry.strip():
        raise InputError("A path to records is empty. Name a file, a folder or a suite.")
    path = base / entry
    if given := held(path):
        if isinstance(given, Record):
            return {entry: [given]}
        return {
            entry: [
                replace(own, name=f"{place_of(path)} {own.name}".strip()) for own in read_file(path, options)
            ]
        }
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        matches = _folder(path)
    elif os.path.lexists(path):
        return {_identity(path): read_file(path, options)}
    elif entry in SUITES:
        return {entry: load_suite(entry)}
    else:
        matches = _glob(entry, base)
    found, skipped = _read_files(matches, options)
    listed = ", ".join(skipped[:10]) + (f" and {len(skipped) - 10} more" if len(skipped) > 10 else "")
    if not found:
        only = f", only {listed}" if skipped else ""
        raise InputError(f"{path}: holds no acceleration records{only}. Add some, or name a built-in suite.")
    if skipped:
        notify(f"{path}: skipped {listed}.")
    return found


def _read_files(files: list[Path], options: Options) -> tuple[dict[Path | str, list[Record]], list[str]]:
    """The records among `files`, and what was skipped."""
    found: dict[Path | str, list[Record]] = {}
    skipped, folders = [], []
    for file in files:
        if file.is_dir():
            folders.append(file)
        elif _DOCUMENT.fullmatch(file.name):
            skipped.append(f"{file.name} (not a record)")
        else:
            try:
                found[_identity(file)] = read_file(file, options)
            except NotAccelerationError as error:
                skipped.append(f"{file.name} ({error.content})")
    # A download unpacks into folders; but a folder beside records may hold those that were put aside.
    descend = not found
    for folder in folders:
        if descend and not folder.is_symlink():
            inside, left = _read_files(_folder(folder), options)
            found |= inside
            skipped += [f"{folder.name}/{name}" for name in left]
        else:
            skipped.insert(0, f"{folder.name} (a folder; name it too, or use a glob such as '**/*')")
    return found, skipped


def _identity(file: Path) -> Path:
    """One path for each file, under the name that the user gave it even if it is a link."""
    return file.parent.resolve() / file.name


def _folder(folder: Path) -> list[Path]:
    try:
        return sorted(
            (path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX"))), key=str
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Check its permissions.") from None


def _glob(pattern: str, base: Path) -> list[Path]:
    # Path.glob takes no absolute pattern.
    matches = [base / name for name in sorted(glob.glob(pattern, root_dir=base, recursive=True))]  # noqa: PTH207
    if not matches:
        nearest = get_close_matches(pattern.lower(), SUITES, n=1)
        cure = f"Did you mean the built-in suite {nearest[0]}?" if nearest else "Check the path."
        raise InputError(f"{base / pattern}: no such file or folder, and nothing matches it. {cure}")
    if "**" in pattern:
        return [path for path in matches if not path.is_dir()]
    return [file for path in matches for file in (_folder(path) if path.is_dir() else [path])]


def _named(sources: dict[Path | str, list[Record]]) -> list[Record]:
    """Each record under its file's stem, or as much more of the path as makes the name its own."""
    records = [record for group in sources.values() for record in group]
    choices = [_names(source, record.name) for source, group in sources.items() for record in group]
    uses = Counter(name for names in choices for name in set(names))
    named = []
    for number, (record, names) in enumerate(zip(records, choices, strict=True), 1):
        name = next((name for name in names if uses[name] == 1), f"{names[0]} #{number}")
        named.append(record if name == record.name else replace(record, name=name))
    return named


def _names(source: Path | str, channel: str) -> list[str]:
    if isinstance(source, str):
        return [channel]
    tails = ["/".join(source.parts[-depth:]) for depth in range(1, len(source.parts))]
    # A file name need not be valid Unicode, which stored and printed names must be.
    return [f"{name} {channel}".strip().encode(errors="replace").decode() for name in (source.stem, *tails)]
