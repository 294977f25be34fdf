"""Files, folders, globs and suite names to a list of records."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.given import held, place_of
from quakelife.common.notices import notify
from quakelife.io.archive import exists, is_folder, list_folder
from quakelife.records.duplicates import warn_of_duplicates
from quakelife.records.files import checked_record, read_traces
from quakelife.records.formats.trace import NotAccelerationError, Trace
from quakelife.records.lists.beside import Lists
from quakelife.records.options import Options
from quakelife.records.overruled import warn_of_overruled
from quakelife.records.paths import is_archive, is_plain_folder, matching
from quakelife.records.record import Record
from quakelife.records.recordings import paired_by_name, paired_in_file
from quakelife.records.suites import SUITES, load_suite

_DOCUMENT = re.compile(
    r"(?:read[-_ ]?me|licen[cs]e|copying)(?![a-z]).*"
    r"|.*\.(?:md|rst|pdf|docx?|xlsx?|ods|html?|xml|json|toml|ya?ml|py|m|tcl|png|jpe?g|svg|gz|tar|7z|h5"
    r"|e?ps|gif|tiff?|km[lz]|tgz|bz2|rar|kwin|log|pkl|pickle)",
    re.I,
)
_SKIPPED = {".xlsx": "a workbook; name it, if it is a record", ".h5": "HDF5, which is not supported"}

Found = dict[Path | str, list[Record]]  # by the suite's name or the file's real path


def read_records(
    paths: Sequence[str | Path],
    *,
    dt: float | None = None,
    units: str | None = None,
    columns: Sequence[int] = (),
    every_column: bool = False,
    base: Path | None = None,
) -> list[Record]:
    """The records in `paths`: files, folders, zip archives, globs (all relative to `base`) and built-in suites.

    They come in the order given, and by file name within a folder or glob; a file met twice is read once.
    `dt` (s) and `units` serve only the files for which neither they nor a list beside them state any. `columns`,
    counted from 1, serve those with several unlabelled columns; a mere listing may ask for `every_column`.
    """
    reader = _Reader(Options(dt, units, tuple(columns), every_column))
    if not paths:
        raise InputError(f"No records are given. Name files, a folder, or a suite: {', '.join(SUITES)}.")
    sources: Found = {}
    for entry in paths:
        found = reader.entry(os.path.expanduser(entry), base or Path())  # noqa: PTH111 (never raises)
        for source, records in found.items():
            sources.setdefault(source, records)
    if not sources:  # a shell's glob may name lists beside records, but these were all
        raise InputError(
            f"{reader.passed[0]}: is part of a list of steps, and no record. Name the records' folder."
        )
    if idle := [file.name for file in reader.passed if file not in reader.lists.used]:
        notify("unused.file", f"Skipped {_some(idle)}: no record takes its step from there.")
    records = paired_by_name(_named(sources))
    warn_of_duplicates(records)
    warn_of_overruled(reader.options, reader.traces)
    return records


def horizontal(records: Sequence[Record]) -> list[Record]:
    """`records` without the vertical components, which are named in a notice."""
    kept = [record for record in records if not record.vertical]
    left_out = ", ".join(record.name for record in records if record.vertical)
    if left_out and not kept:
        raise InputError(f"Every record is a vertical component ({left_out}). Give horizontal ones.")
    if left_out:
        notify("input.left_out", f"Vertical components are left out: {left_out}.")
    return kept


class _Reader:
    def __init__(self, options: Options) -> None:
        self.options, self.lists = options, Lists()
        self.traces: dict[Path, list[Trace]] = {}
        self.passed: list[Path] = []  # the files of lists

    def entry(self, entry: str, base: Path) -> Found:
        if not entry.strip():
            raise InputError("A path to records is empty. Name a file, a folder or a suite.")
        path = base / entry
        if given := held(path):
            if isinstance(given, Record):
                return {entry: [given]}
            records = self._checked(path, read_traces(path, self.options))
            return {entry: [replace(own, name=f"{place_of(path)} {own.name}".strip()) for own in records]}
        if is_folder(path):
            matches = list_folder(path)
        elif os.path.lexists(path) or exists(path):
            return {} if self._passes(path) else self._file(path)
        elif entry in SUITES:
            return {entry: load_suite(entry)}
        else:
            matches = matching(entry, base)
        found, skipped = self._files(matches)
        if not found:
            only = _some(skipped or ["lists of steps"] * any(file in self.passed for file in matches))
            only = only and f", only {only}"
            raise InputError(
                f"{path}: holds no acceleration records{only}. Add some, or name a built-in suite."
            )
        if skipped:
            notify("input.left_out", f"{path}: skipped {_some(skipped)}.")
        return found

    def _files(self, files: list[Path]) -> tuple[Found, list[str]]:
        """The records among `files`, and what was skipped."""
        found: Found = {}
        skipped, folders, archives = [], [], []
        for file in files:
            if is_archive(file):
                archives.append(file)
            elif self._passes(file):
                continue
            elif _DOCUMENT.fullmatch(file.name) and not file.is_dir():
                skipped.append(f"{file.name} ({_SKIPPED.get(file.suffix.lower(), 'not a record')})")
            elif is_plain_folder(file):
                folders.append(file)
            else:
                try:
                    found |= self._file(file)
                except NotAccelerationError as error:
                    skipped.append(f"{file.name} ({error.content})")
        # A download unpacks into folders; but a folder beside records may hold those that were put aside,
        # and an archive those that were unpacked.
        for kind, reason in (
            (folders, "a folder; name it too, or use a glob such as '**/*'"),
            (archives, "an archive; name it too"),
        ):
            descend = not found
            for folder in kind:
                if not descend or (folder.is_symlink() and folder.is_dir()):
                    skipped.insert(0, f"{folder.name} ({reason})")
                elif is_folder(folder):
                    inside, left = self._files(list_folder(folder))
                    found |= inside
                    skipped += [f"{folder.name}/{name}" for name in left]
                else:
                    skipped.append(f"{folder.name} (damaged, or an archive in an archive; unpack it)")
        return found, skipped

    def _passes(self, file: Path) -> bool:
        if is_list := self.lists.include(file):
            self.passed.append(file)
        return is_list

    def _file(self, path: Path) -> Found:
        traces = [self.lists.complete(path, trace) for trace in read_traces(path, self.options)]
        return {_identity(path): self._checked(path, traces)}

    def _checked(self, path: Path, traces: list[Trace]) -> list[Record]:
        records = [checked_record(path, trace, self.options) for trace in traces]
        self.traces[path] = traces
        return records


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def _identity(file: Path) -> Path:
    """One path for each file, under the name that the user gave it even if it is a link."""
    return file.parent.resolve() / file.name


def _named(sources: Found) -> list[Record]:
    """Each record under its file's stem, or as much more of the path as makes the name its own."""
    records = [record for group in sources.values() for record in group]
    choices = [_names(source, record.name) for source, group in sources.items() for record in group]
    uses = Counter(name for names in choices for name in set(names))
    named = []
    for number, (record, names) in enumerate(zip(records, choices, strict=True), 1):
        name = next((name for name in names if uses[name] == 1), f"{names[0]} #{number}")
        named.append(record if name == record.name else replace(record, name=name))
    in_order = iter(named)
    return [
        record for group in sources.values() for record in paired_in_file([next(in_order) for _ in group])
    ]


def _names(source: Path | str, channel: str) -> list[str]:
    if isinstance(source, str):
        return [channel]
    tails = ["/".join(source.parts[-depth:]) for depth in range(1, len(source.parts))]
    # A file name need not be valid Unicode, which stored and printed names must be.
    return [f"{name} {channel}".strip().encode(errors="replace").decode() for name in (source.stem, *tails)]
