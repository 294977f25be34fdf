"""Files, folders, globs and suite names to a list of records."""

import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from quakelife.common.given import held, place_of
from quakelife.common.messages import InputError, collect_notices, notify
from quakelife.io.archive import exists, first_few, identity, is_folder, list_folder
from quakelife.io.units import acceleration_scale
from quakelife.records.files import checked_record, read_traces
from quakelife.records.formats.trace import NotAccelerationError
from quakelife.records.options import Options, same_step
from quakelife.records.record import Record
from quakelife.records.recordings import paired_by_name, paired_in_file, warn_of_duplicates
from quakelife.records.step_search import Files, apply_lists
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
    files: Files = field(default_factory=dict)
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
    options = options or Options()
    entries = [_entry(os.path.expanduser(path), options, base) for path in paths]  # noqa: PTH111 (never raises)
    once = {identity(file): (file, traces) for entry in entries for file, traces in entry.files.items()}
    skipped = {file: entry.skipped for entry in entries for file in entry.files}
    files, lists = apply_lists(dict(once.values()), skipped, options, base)
    for entry in entries:
        _account_for(entry, lists)
    sources: Found = {}
    for entry in entries:
        if entry.records:
            sources[str(entry.path)] = entry.records
        for key in map(identity, entry.files):
            file = once[key][0]
            sources[key] = [checked_record(file, trace, options) for trace in files[file]]
    _warn_of_options(options, files)
    records = paired_by_name(_named(sources))
    warn_of_duplicates(records)
    return records


def file_reader(paths: Sequence[Path], options: Options, base: Path) -> Callable[[Path], list[Record]]:
    """A reader of any of these files, which are one suite as far as their steps go. It keeps no samples."""
    files = {
        path: [replace(t, values=np.broadcast_to(np.nan, len(t.values))) for t in read_traces(path, options)]
        for path in paths
    }
    files, _ = apply_lists(files, {}, options, base)
    _warn_of_options(options, files)

    def read(path: Path) -> list[Record]:
        with collect_notices():  # they were given at the first reading
            samples = [trace.values for trace in read_traces(path, options)]
        traces = (replace(trace, values=values) for trace, values in zip(files[path], samples, strict=True))
        return _named({path: [checked_record(path, trace, options) for trace in traces]})

    return read


def horizontal(records: Sequence[Record]) -> list[Record]:
    """`records` without the vertical components, which are named in a notice."""
    kept = [record for record in records if not record.vertical]
    left_out = ", ".join(record.name for record in records if record.vertical)
    if left_out and not kept:
        raise InputError(f"Every record is a vertical component ({left_out}). Give horizontal ones.")
    if left_out:
        notify("input.left_out", f"Vertical components are left out: {left_out}.")
    return kept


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
        _gather(entry, _matching(name, base), options)
    return entry


def _gather(entry: _Entry, paths: list[Path], options: Options) -> None:
    """Add the files of a folder or a glob to `entry`."""
    folders, archives, before = [], [], len(entry.files)
    for path in paths:
        if _is_archive(path):
            archives.append(path)
        elif _DOCUMENT.fullmatch(path.name) and not path.is_dir():
            entry.skipped[path] = _SKIPPED.get(path.suffix.lower(), "not a record")
        elif _is_plain_folder(path):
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


def _is_archive(path: Path) -> bool:
    """Whether `path` is named as a zip, so that one lying beside records is never opened."""
    return path.suffix.lower() == ".zip" and not path.is_dir()


def _matching(pattern: str, base: Path) -> list[Path]:
    """The files that a glob names. A folder that matches stands for what it holds."""
    matches = _on_disk(pattern, base) or _in_archives(Path(pattern).parts, base)
    if not matches:
        nearest = get_close_matches(pattern.lower(), SUITES, n=1)
        remedy = f"Did you mean the built-in suite {nearest[0]}?" if nearest else "Check the path."
        raise InputError(f"{base / pattern}: no such file or folder, and nothing matches it. {remedy}")
    if "**" in pattern:
        return [path for path in matches if not _is_plain_folder(path)]
    return [file for path in matches for file in (list_folder(path) if _is_plain_folder(path) else [path])]


def _is_plain_folder(path: Path) -> bool:
    return not _is_archive(path) and is_folder(path)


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
    children = list_folder(folder) if is_folder(folder) else []
    if parts[0] == "**":
        return _inside(folder, parts[1:]) + [path for child in children for path in _inside(child, parts)]
    named = (child for child in children if fnmatchcase(child.name, parts[0]))
    return [path for child in named for path in _inside(child, parts[1:])]


def _account_for(entry: _Entry, lists: set[Path]) -> None:
    """Refuse or name whatever is neither a record nor one of the `lists` of steps."""
    for file, error in entry.faults.items():
        if identity(file) not in lists:
            raise error
    names = [
        f"{file.relative_to(entry.path) if entry.path in file.parents else file.name} ({reason})"
        for file, reason in entry.skipped.items()
        if identity(file) not in lists
    ]
    if not (entry.records or entry.files or entry.faults):
        only = f", only {first_few(names)}" if names else ""
        raise InputError(f"{entry.path}: holds no acceleration records{only}. Add some, or name a suite.")
    if names:
        notify("input.left_out", f"{entry.path}: skipped {first_few(names)}.")


def _warn_of_options(options: Options, files: Files) -> None:
    """One notice for each option that files overrule; and one that shows the headers whose gaps options fill."""
    overruled, filled = defaultdict(list), defaultdict(list)
    is_chosen = any(traces[0].chosen for traces in files.values())
    for path, (trace, *others) in files.items():
        if options.dt and trace.dt and not same_step(trace.dt, options.dt):
            text = f"--dt (`dt_s` in a study) is {options.dt} s, but a file or its list states another step, which is"
            overruled[f"{text} used"].append(f"{path.name} ({trace.dt:g} s)")
        if len({acceleration_scale(units) for units in (options.units, trace.units) if units}) > 1:
            text = f"--units (`units` in a study) is {options.units}, but a file or its list states others, which are"
            overruled[f"{text} used"].append(f"{path.name} ({trace.units})")
        if options.columns and not trace.chosen and (others or not is_chosen):
            text = "--columns (`columns` in a study) is not used where a file itself names its components"
            overruled[text].append(path.name)
        # The header may state another value, in words that are not understood.
        gaps = {
            f"a step of {options.dt} s": options.dt and not trace.dt,
            f"units of {options.units}": options.units and not trace.units,
        }
        if trace.header and (given := " and ".join(filter(gaps.get, gaps))):
            text = f"read with {given}, as given. Check that against the header:{trace.header}"
            filled[text].append(path.name)
    for text, names in overruled.items():
        notify("input.assumed", f"{text}: {first_few(names)}.")
    shown = [f"{first_few(names)}: {text}" for text, names in filled.items()]
    if len(shown) > _MOST_HEADERS:
        shown[_MOST_HEADERS:] = [f"Likewise for {len(shown) - _MOST_HEADERS} other header(s)."]
    if shown:
        notify("input.assumed", "\n".join(shown))


def _named(sources: Found) -> list[Record]:
    """Each record under its file's stem, or as much more of the path as makes the name unique."""
    choices = {source: [_names(source, record.name) for record in group] for source, group in sources.items()}
    uses = Counter(name for group in choices.values() for names in group for name in set(names))
    named: list[Record] = []
    for source, group in sources.items():
        renamed = []
        for number, (record, names) in enumerate(zip(group, choices[source], strict=True), len(named) + 1):
            name = next((name for name in names if uses[name] == 1), f"{names[0]} #{number}")
            renamed.append(record if name == record.name else replace(record, name=name))
        named += paired_in_file(renamed)
    return named


def _names(source: Path | str, channel: str) -> list[str]:
    if isinstance(source, str):
        return [channel]
    if held(source):
        return [f"{place_of(source)} {channel}".strip()]
    tails = ["/".join(source.parts[-depth:]) for depth in range(1, len(source.parts))]
    # A file name need not be valid Unicode, which stored and printed names must be.
    return [f"{name} {channel}".strip().encode(errors="replace").decode() for name in (source.stem, *tails)]
