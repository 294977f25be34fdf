"""What a list says of one record, and what all kinds of list share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath

from quakelife.common.errors import InputError
from quakelife.common.notices import collect_notices, notify
from quakelife.io.archive import is_file, is_folder, list_folder, without_sheet
from quakelife.io.rows import parse_number
from quakelife.io.text import read_text
from quakelife.records.formats.wording import is_usual_step
from quakelife.records.options import SHORTEST_STEP

_LONGEST_UNHEADED_STEP = 0.1  # s


@dataclass(frozen=True)
class Listed:
    name: str  # of the record's file, as the list writes it
    dt: float | None
    units: str | None = None
    count: int | None = None
    duration: float | None = None
    vertical: bool = False


class StepList(ABC):
    """The steps are in `path`, which is one of the `files` that make up the list."""

    gives_steps = True
    is_sure = True
    """If not, it only looks like a list of steps: it gives none, and never stands in the way of the option."""
    names_files = True
    """Only such a list may serve other folders than its own."""

    def __init__(self, path: Path, files: Sequence[Path] = ()) -> None:
        self.path, self.files = path, {path, *files}

    @abstractmethod
    def of(self, record: Path) -> list[Listed]:
        """What it says of `record`. A faulty list is refused only here, when it is asked."""

    def mentions(self, record: Path) -> bool:
        """Even if it is faulty."""
        return bool(re.search(rf"(?<![^\W_]){re.escape(record.stem.casefold())}(?![^\W_])", self._text))

    @cached_property
    def _text(self) -> str:
        texts = []
        for file in self.files:
            with suppress(InputError), collect_notices():
                texts.append(read_text(file).casefold())
        return "\n".join(texts)

    @abstractmethod
    def remedy(self, record: Path) -> str:
        """For a record that it leaves out."""


class Doubtful(StepList):
    """What may be a list of steps, though nothing says so or it cannot be read."""

    is_sure = False

    def __init__(self, path: Path, names_files: bool) -> None:
        super().__init__(path, [without_sheet(path)])
        self.names_files = names_files

    def of(self, record: Path) -> list[Listed]:
        return []

    def remedy(self, record: Path) -> str:
        return "If its numbers are steps, put each record's file name before its own, in a CSV file headed 'file,dt'"


class Names:
    """Finds files by the names in a list, whose paths may be those of another computer."""

    def __init__(self, source: Path, entries: Sequence[Listed]) -> None:
        self._source, self._folder = source, without_sheet(source).parent
        self._by_name: dict[str, list[Listed]] = {}
        for entry in entries:
            self._by_name.setdefault(file_name(entry.name), []).append(entry)
        self._is_checked = False

    def of(self, record: Path) -> list[Listed]:
        """Of entries with the same name, those whose folders are most like the record's."""
        entries = self._by_name.get(record.name.casefold()) or self._by_name.get(record.stem.casefold(), [])
        entries = [entry for entry in entries if self._file(entry) in (None, record)]
        likeness = [_shared_folders(entry.name, record) for entry in entries]
        if entries and not self._is_checked:
            self._is_checked = True
            self._warn_of_missing(record)
        return [entry for entry, own in zip(entries, likeness, strict=True) if own == max(likeness)]

    def _warn_of_missing(self, record: Path) -> None:
        """Files may lie beside the list, in a folder below it, or beside the `record`."""
        present = names_in(self._folder) | names_in(record.parent)
        if not present >= self._by_name.keys():
            with suppress(InputError):
                present = present.union(*map(names_in, filter(is_folder, list_folder(self._folder))))
        missing = [
            entries[0].name
            for name, entries in self._by_name.items()
            if name not in present and not any(map(self._file, entries))
        ]
        if missing:
            notify(
                "input.header",
                f"{self._source}: lists {len(missing)} file(s) that are not beside it, such as {missing[0]}.",
            )

    def _file(self, entry: Listed) -> Path | None:
        """That which the longest end of its path names, from the list's folder."""
        written = PureWindowsPath(entry.name)
        parts = [part for part in written.parts if part not in (written.anchor, "..")]
        return next(filter(is_file, (self._folder.joinpath(*parts[n:]) for n in range(len(parts)))), None)


def are_like_steps(cells: Sequence[str]) -> bool:
    """Small and round, as peaks and scale factors seldom all are."""
    steps = [step for step in map(parse_number, cells) if step is not None]
    return 2 * len(steps) >= len(cells) and all(
        SHORTEST_STEP <= step <= _LONGEST_UNHEADED_STEP
        and (step == float(f"{step:.2g}") or round(1 / step, 1).is_integer())
        for step in steps
    )


def are_usual_steps(cells: Sequence[str]) -> bool:
    steps = [step for step in map(parse_number, cells) if step is not None]
    return 2 * sum(map(is_usual_step, steps)) > len(steps)


def file_name(written: str) -> str:
    return PureWindowsPath(written).name.casefold()


def names_in(folder: Path) -> set[str]:
    """Of its files, with and without the extension."""
    return {name.casefold() for file in list_folder(folder) for name in (file.name, file.stem)}


def _shared_folders(written: str, record: Path) -> int:
    pairs = zip(reversed(PureWindowsPath(written).parent.parts), reversed(record.parent.parts), strict=False)
    return [*(one.casefold() == other.casefold() for one, other in pairs), False].index(False)
