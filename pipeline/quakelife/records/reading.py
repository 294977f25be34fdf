"""Files, folders, globs and suite names to a list of records."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from quakelife.common.given import held, place_of
from quakelife.common.messages import InputError, notify
from quakelife.io.archive import exists, is_folder, list_folder
from quakelife.io.units import acceleration_scale
from quakelife.records.duplicates import warn_of_duplicates
from quakelife.records.files import FORMATS, checked_record, read_traces
from quakelife.records.formats.trace import NotAccelerationError, Trace
from quakelife.records.options import Options, option, same_step
from quakelife.records.paths import identity, is_archive, is_plain_folder, matching
from quakelife.records.record import Record
from quakelife.records.recordings import paired_by_name, paired_in_file
from quakelife.records.steps.search import Files, apply_lists
from quakelife.records.suites import SUITES, load_suite

_DOCUMENT = re.compile(
    r"(?:read[-_ ]?me|licen[cs]e|copying)(?![a-z]).*"
    r"|.*\.(?:md|rst|pdf|docx?|xlsx?|ods|html?|xml|json|toml|ya?ml|py|m|tcl|png|jpe?g|svg|gz|tar|7z|h5"
    r"|e?ps|gif|tiff?|km[lz]|tgz|bz2|rar|kwin|log|pkl|pickle)",
    re.I,
)
_SKIPPED = {".xlsx": "a workbook; name it, if it is a record", ".h5": "HDF5, which is not supported"}
_MOST_HEADERS = 3  # in one notice

Found = dict[Path | str, list[Record]]  # by the suite's name or the file's real path


@dataclass
class _Entry:
    """What one of the user's paths holds. Faults wait, since a file that is no record may be a list of steps."""

    path: Path
    records: list[Record] = field(default_factory=list)
    files: dict[Path, list[Trace]] = field(default_factory=dict)
    skipped: dict[Path, str] = field(default_factory=dict)
    faults: dict[Path, InputError] = field(default_factory=dict)


def read_records(
    paths: Sequence[str | Path], options: Options | None = None, base: Path = Path()
) -> list[Record]:
    """The records in `paths`: files, folders, zip archives, globs (all relative to `base`) and built-in suites.

    They come in the order given, and by file name within a folder or glob; a file met twice is read once.
    """
    if not paths:
        raise InputError(f"No records are given. Name files, a folder, or a suite: {', '.join(SUITES)}.")
    sources: Found = {}
    for found in _read(paths, options or Options(), base):
        sources |= found
    records = paired_by_name(_named(sources))
    warn_of_duplicates(records)
    return records


def read_each(paths: Sequence[str | Path], options: Options, base: Path) -> list[list[Record]]:
    """The records in each of `paths`, which are one suite as far as their steps go."""
    return [_named(found) for found in _read(paths, options, base)]


def horizontal(records: Sequence[Record]) -> list[Record]:
    """`records` without the vertical components, which are named in a notice."""
    kept = [record for record in records if not record.vertical]
    left_out = ", ".join(record.name for record in records if record.vertical)
    if left_out and not kept:
        raise InputError(f"Every record is a vertical component ({left_out}). Give horizontal ones.")
    if left_out:
        notify("input.left_out", f"Vertical components are left out: {left_out}.")
    return kept


def _read(paths: Sequence[str | Path], options: Options, base: Path) -> list[Found]:
    if options.format not in (None, *FORMATS):
        raise InputError(
            f"Unknown format {options.format!r} ({option('format')}). Use one of {', '.join(FORMATS)}."
        )
    entries = [_entry(os.path.expanduser(path), options, base) for path in paths]  # noqa: PTH111 (never raises)
    once = {identity(file): (file, traces) for entry in entries for file, traces in entry.files.items()}
    skipped = {file: entry.skipped for entry in entries for file in entry.files}
    files, lists = apply_lists(dict(once.values()), skipped, options, base)
    for entry in entries:
        _account_for(entry, lists)
    records = {
        identity(file): [checked_record(file, trace, options) for trace in traces]
        for file, traces in files.items()
    }
    _warn_of_overruled(options, files)
    _show_headers(options, files)
    return [
        {str(entry.path): entry.records}
        if entry.records
        else {key: records[key] for key in map(identity, entry.files)}
        for entry in entries
    ]


def _entry(name: str, options: Options, base: Path) -> _Entry:
    if not name.strip():
        raise InputError("A path to records is empty. Name a file, a folder or a suite.")
    entry = _Entry(path := base / name)
    if isinstance(given := held(path), Record):
        entry.records = [given]
    elif is_folder(path):
        _gather(entry, list_folder(path), options)
    elif given or os.path.lexists(path) or exists(path):
        try:
            entry.files[path] = read_traces(path, options)
        except InputError as error:
            entry.faults[path] = error
    elif name in SUITES:
        entry.records = load_suite(name)
    else:
        _gather(entry, matching(name, base), options)
    return entry


def _gather(entry: _Entry, paths: list[Path], options: Options) -> None:
    """Add the files of a folder or a glob to `entry`."""
    folders, archives, before = [], [], len(entry.files)
    for path in paths:
        if is_archive(path):
            archives.append(path)
        elif _DOCUMENT.fullmatch(path.name) and not path.is_dir():
            entry.skipped[path] = _SKIPPED.get(path.suffix.lower(), "not a record")
        elif is_plain_folder(path):
            folders.append(path)
        else:
            try:
                entry.files[path] = read_traces(path, options)
            except NotAccelerationError as error:
                entry.skipped[path] = error.content
            except InputError as error:
                entry.faults[path] = error
    # A download unpacks into folders; but a folder beside records may hold those that were put aside,
    # and an archive those that were unpacked.
    for kind, reason in (
        (folders, "a folder; name it too, or use a glob such as '**/*'"),
        (archives, "an archive; name it too"),
    ):
        has_records = len(entry.files) > before
        for folder in kind:
            if has_records or (folder.is_symlink() and folder.is_dir()):
                entry.skipped = {folder: reason} | entry.skipped
            elif is_folder(folder):
                _gather(entry, list_folder(folder), options)
            else:
                entry.skipped[folder] = "damaged, or an archive in an archive; unpack it"


def _account_for(entry: _Entry, lists: set[Path]) -> None:
    """Refuse or name whatever is neither a record nor one of the `lists` of steps."""
    for file, error in entry.faults.items():
        if identity(file) not in lists:
            raise error
    skipped = _some(
        [
            f"{file.relative_to(entry.path) if entry.path in file.parents else file.name} ({reason})"
            for file, reason in entry.skipped.items()
            if identity(file) not in lists
        ]
    )
    if not (entry.records or entry.files or entry.faults):
        only = skipped and f", only {skipped}"
        raise InputError(
            f"{entry.path}: holds no acceleration records{only}. Add some, or name a built-in suite."
        )
    if skipped:
        notify("input.left_out", f"{entry.path}: skipped {skipped}.")


def _warn_of_overruled(options: Options, files: Files) -> None:
    """One notice for each option that files overrule, however many they are."""
    steps, units, columns = [], [], []
    is_chosen = any(traces[0].chosen for traces in files.values())
    for path, (trace, *others) in files.items():
        if options.dt and trace.dt and not same_step(trace.dt, options.dt):
            steps.append(f"{path.name} ({trace.dt:g} s)")
        if (
            options.units
            and trace.units
            and acceleration_scale(trace.units) != acceleration_scale(options.units)
        ):
            units.append(f"{path.name} ({trace.units})")
        if options.columns and not trace.chosen and (others or not is_chosen):
            columns.append(path.name)
    for names, opening in (
        (
            steps,
            f"--dt (`dt_s` in a study) is {options.dt} s, but a file or its list states another step, which is used",
        ),
        (
            units,
            f"--units (`units` in a study) is {options.units}, but a file or its list states others, which are used",
        ),
        (columns, "--columns (`columns` in a study) is not used where a file itself names its components"),
    ):
        if names:
            notify("input.assumed", f"{opening}: {_some(names)}.")


def _show_headers(options: Options, files: Files) -> None:
    """Where an option fills a gap, the header may state another value in words that are not understood."""
    names = defaultdict(list)
    for path, (trace, *_) in files.items():
        gaps = {f"a step of {options.dt} s": trace.dt, f"units of {options.units}": trace.units}
        if trace.header and (given := " and ".join(gap for gap, stated in gaps.items() if not stated)):
            names[f"read with {given}, as given. Check that against the header:{trace.header}"].append(
                path.name
            )
    shown = [f"{_some(files)}: {text}" for text, files in names.items()]
    if len(shown) > _MOST_HEADERS:
        shown[_MOST_HEADERS:] = [f"Likewise for {len(shown) - _MOST_HEADERS} other header(s)."]
    if shown:
        notify("input.assumed", "\n".join(shown))


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def _named(sources: Found) -> list[Record]:
    """Each record under its file's stem, or as much more of the path as makes the name unique."""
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
    if held(source):
        return [f"{place_of(source)} {channel}".strip()]
    tails = ["/".join(source.parts[-depth:]) for depth in range(1, len(source.parts))]
    # A file name need not be valid Unicode, which stored and printed names must be.
    return [f"{name} {channel}".strip().encode(errors="replace").decode() for name in (source.stem, *tails)]
