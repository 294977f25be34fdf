"""Finding the lists of steps that serve a suite, and refusing one step for all where a list may lie unread."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain, product
from pathlib import Path

from quakelife.common.given import held
from quakelife.common.messages import MODEST, InputError, collect_notices, notify, pass_on
from quakelife.io.archive import as_typed, identity, is_file, is_folder, list_folder, listing, read_bytes
from quakelife.io.cells import read_cells
from quakelife.io.table import number_table, require_finite
from quakelife.io.units import acceleration_scale
from quakelife.records.formats.trace import MISCOUNT, Trace, check_count, timed
from quakelife.records.options import Options, check_step, same_step
from quakelife.records.step_lists import STEPS_NAME, SUFFIXES, Listed, ListReader, columns_of, entries

_STEPS_FOLDER = re.compile(r"dts?|time[_ -]?steps?|steps", re.I)
_LISTS_FOLDER = re.compile(rf"{_STEPS_FOLDER.pattern}|.*info(?:rmation)?|meta(?:data)?|lists?", re.I)
_FILE_BY_FILE = (  # the stems of a record, of its step or times, and of its count
    ("acc_(.+)", "dts_{}", ""),  # oq-vmtk
    ("acc_(.+)", "dt_{}", ""),
    ("sortedeqfile_(.+)", "dtfile_{}", "numpointsfile_{}"),
    ("(.+)", "{}_dt", ""),
    ("(.+)", "{}", ""),  # only in a folder of steps
)
_LEVELS = 2  # of folders on disk, above the records or their archive
_NUMERIC = b"0123456789.,;+-ed \t\r\n"

Files = dict[Path, list[Trace]]


def apply_lists(
    files: Files, skipped: Mapping[Path, Iterable[Path]], options: Options, base: Path
) -> tuple[Files, set[Path]]:
    """The `files` with what their lists say, and the files of those lists.

    `skipped` has, for each file, those that were passed over in the folder or glob that gave it.
    """
    if not files or (options.steps or "").lower() == "none":
        return files, set()
    lists = _Lists(files, options)
    if options.steps:
        lists.read_declared(base / os.path.expanduser(options.steps))  # noqa: PTH111 (never raises)
    else:
        lists.search()
        lists.refuse_one_step(skipped)
    for listed in chain(*lists.listed.values()):
        files[listed.record] = [_completed(trace, listed) for trace in files[listed.record]]
    return files, set(map(identity, lists.used))


class _Lists:
    def __init__(self, files: Files, options: Options) -> None:
        self._files, self._study_files = files, options.study_files
        self._is_motion, self._contents = cache(_is_motion), cache(_contents)
        self._likely: set[Path] = set()  # may be lists, and are not read as such
        self.listed: dict[Path, list[Listed]] = {file: [] for file in files}
        self.used: set[Path] = set()

    def read_declared(self, path: Path) -> None:
        records = list(self._files)
        if is_folder(path):
            self._read_folder(path, records, by_file=True)
        else:
            self._read_list(path, ListReader(records, is_declared=True))
        for record in filter(self._lacks_step, records):
            raise _not_listed(record, path)
        if not self.used:
            notify("unused.file", f"{path}: is not used: it gives no record a step, and each states its own.")
        self.used.add(path)

    def search(self) -> None:
        """Look beside the records, and then further away for those that still lack a step or units."""
        near: dict[tuple[int, Path], list[Path]] = defaultdict(list)
        folders_near = cache(self._near)
        for record in (file for file in self._files if not held(file)):
            for folder, level in folders_near(record.parent).items():
                near[level, folder].append(record)
        for (level, folder), records in sorted(near.items()):
            # A mere number matches oq-vmtk's files, so the names of both folders must fit too.
            is_in_acc = all(record.absolute().parent.name.lower().startswith("acc") for record in records)
            is_parallel = level == 1 and is_in_acc and bool(_STEPS_FOLDER.fullmatch(folder.name))
            if level:
                records = [r for r in records if self._lacks_step(r) or (level == 1 and self._lacks_units(r))]
            if records:
                self._read_folder(folder, records, by_file=not level or is_parallel)

    def refuse_one_step(self, skipped: Mapping[Path, Iterable[Path]]) -> None:
        """One step may serve the records that have none only if nothing near them could say otherwise."""
        bare = [file for file in self._files if self._lacks_step(file) and not held(file)]
        top = os.path.commonpath([file.absolute().parent for file in self._files])
        for record in {file.parent: file for file in reversed(bare)}.values():
            near = [file for folder in self._near(record.parent) for file in self._others(folder)]
            for file in (file for file in near if file in self.used and file in self._likely):
                raise _not_listed(record, file)
            likely = [file for file in near if file in self._likely]
            beside = [file for file in near if file.absolute().is_relative_to(top)]
            beside += [file for file in skipped.get(record, ()) if self._is_unread(file)]
            beside = [file for file in dict.fromkeys(beside) if file not in self.used]
            if unread := likely or (beside if len(self._files) > 1 else []):
                example = unread[0].parent if _STEPS_FOLDER.fullmatch(unread[0].parent.name) else unread[0]
                raise InputError(
                    f"{record}: states no time step, and one step is never applied beside files that are not read: "
                    f"{listing([file.name for file in unread])}. If one lists the steps, name it: --steps "
                    f"{as_typed(example) if likely else 'FILE'} (`steps` under [records] in a study). If none does, "
                    'say so: --steps none (`steps = "none"`).'
                )

    def _lacks_step(self, record: Path) -> bool:
        return self._files[record][0].dt is None and not any(listed.dt for listed in self.listed[record])

    def _lacks_units(self, record: Path) -> bool:
        return not (self._files[record][0].units or self.listed[record])

    def _near(self, folder: Path) -> dict[Path, int]:
        """The folder, those above it and their folders named for lists; each with how many levels it is away."""
        found, level, climbed = {folder: 0}, 0, 0
        while climbed <= _LEVELS:
            named = [path for path in self._contents(folder) if _LISTS_FOLDER.fullmatch(path.name)]
            found = dict.fromkeys([folder, *named], level) | found
            folder = folder.resolve().parent if folder.name in ("", "..") else folder.parent
            level, climbed = level + 1, climbed + folder.is_dir()
        return found

    def _others(self, folder: Path) -> list[Path]:
        return list(filter(self._is_unread, self._contents(folder)))

    def _is_unread(self, path: Path) -> bool:
        """Whether `path` is a file or an archive, and neither a motion nor one of the study's files."""
        is_named = path in self._files or path.name in self._study_files
        return not is_named and self._is_motion(path) is False

    def _read_folder(self, folder: Path, records: list[Path], by_file: bool) -> None:
        others, reader = self._others(folder), ListReader(records)
        is_of_steps = _STEPS_FOLDER.fullmatch(folder.name)
        self._likely.update(file for file in others if is_of_steps or STEPS_NAME.search(file.stem))
        if by_file:
            self._read_file_by_file(records, others)
        for file in () if all(map(self.listed.get, records)) else filter(reader.may_be_list, others):
            is_needed = any(map(self._lacks_step, records))
            try:
                with collect_notices() as notices:
                    self._read_list(file, reader)
            except InputError as error:
                if is_needed:  # a faulty list stops only the records that need it
                    raise
                notify("input.left_out", f"{error} The list is not used.", MODEST)
            pass_on(notices if file in self.used else [])

    def _read_file_by_file(self, records: list[Path], others: list[Path]) -> None:
        stems = {file.stem.casefold(): file for file in others if file.suffix.lower() in SUFFIXES}
        for record, (pattern, *kinds) in product(records, _FILE_BY_FILE):
            shared = re.fullmatch(pattern, record.stem.casefold())
            steps, counts = (stems.get(kind.format(shared[1])) if shared else None for kind in kinds)
            if steps and steps.with_suffix("") != record.with_suffix(""):
                values, lines = number_table(read_cells(steps)).flat()
                require_finite(steps, values, lines)
                dt, count = float(values[0]), None
                if len(values) > 1:
                    dt, count = timed(steps, values, values, lines, [])[1], len(values)
                if counts:
                    count = int(number_table(read_cells(counts)).flat()[0].astype(int)[0])
                check_step(dt, f"{steps}: the step")
                self._add([steps, counts or steps], [Listed(record, steps, dt, count=count)])

    def _read_list(self, path: Path, reader: ListReader) -> None:
        files, tables = reader.tables(path, self._others(path.parent))
        beside = [record for record in reader.records if reader.is_declared or record.parent == path.parent]
        for table in tables:
            steps = reader.step_columns(table)
            rows = reader.named_rows(table, steps)
            if steps and beside and not rows and reader.expects_steps(path):
                # The list may be of all the motions in these folders, or just of those read.
                folders = {record.parent for record in beside if not held(record)}
                motions = filter(self._is_motion, chain(*map(self._contents, folders)))
                rows = reader.unnamed_rows(table, steps, [sorted({*motions, *beside}), beside])
            if (steps and (beside or rows)) or ((rows or len(table.headings) == 1) and columns_of(table)):
                self._likely.add(path)
            found = entries(table, steps, rows)
            self._add(files, [listed for listed in found if listed.record in self.listed])

    def _add(self, files: list[Path], found: list[Listed]) -> None:
        for listed in found:
            for earlier in self.listed[record := listed.record]:
                if (faults := _differences(earlier, listed)) and self._files[record][0].dt is None:
                    raise InputError(
                        f"{record}: is listed with {faults[0][0]} in {earlier.source.name}, and with {faults[0][1]} in "
                        f"{listed.source.name}. Remove the one that is wrong, or head the files' names 'file'."
                    )
            self.listed[record].append(listed)
            self.used.update(files)


def _not_listed(record: Path, source: Path) -> InputError:
    return InputError(
        f"{record}: states no time step, and {source} gives none for it. One step is never applied beside a list of "
        f"steps. List {record.name} with its step, under the headings 'file,dt'; or move it to another folder."
    )


def _differences(one: Trace | Listed, other: Listed) -> list[tuple[str, str]]:
    found = []
    if one.dt and other.dt and not same_step(one.dt, other.dt):
        found.append((f"{one.dt:g} s", f"{other.dt:g} s"))
    if one.units and other.units and acceleration_scale(one.units) != acceleration_scale(other.units):
        found.append((one.units, other.units))
    return found


def _completed(trace: Trace, listed: Listed) -> Trace:
    """The trace with what a list adds to it. What the file itself states comes first."""
    path, source, dt, samples = listed.record, listed.source.name, trace.dt or listed.dt, len(trace.values)
    for stated, other in _differences(trace, listed):
        notify("input.header", f"{path}: states {stated}, which is used, but {source} gives {other}.", MODEST)
    if listed.count is not None:  # a file with a step of its own does not rest on the list
        check_count(path, samples, listed.count, "its list", math.inf if trace.dt else MISCOUNT)
    if dt and listed.duration and abs(samples * dt - listed.duration) > 2 * dt + 0.05 * listed.duration:
        notify(
            "input.header",
            f"{path}: lasts {samples * dt:g} s at its step of {dt:g} s, but is listed as {listed.duration:g} s. "
            "Check that it is whole, and that the lists are in the same order.",
            MODEST,
        )
    units, vertical = trace.units or listed.units, trace.vertical or listed.vertical
    return replace(trace, dt=dt, units=units, vertical=vertical)


def _contents(folder: Path) -> list[Path]:
    with suppress(InputError):  # a file may be readable in a folder that is not
        return list_folder(folder) if is_folder(folder) else []
    return []


def _is_motion(path: Path) -> bool | None:
    """Whether a file is nearly all numbers, many of them negative, as no list is; None for a folder or a pipe."""
    with suppress(InputError):
        if not (os.path.isfile(path) or is_file(path)):  # noqa: PTH113 (never raises)
            return None
        data = read_bytes(path).replace(b"\0", b"").lower()
        negatives = data.count(b"-") - data.count(b"e-") - data.count(b"d-")
        return 10 * negatives > data.count(b"\n") and 10 * len(data.translate(None, _NUMERIC)) < len(data)
    return False
