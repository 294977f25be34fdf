"""Files of bare steps, known by their names.

EzGM has a line for each record, in the order of a file of names. PEER's sorted files have a step in a file for each
record, and oq-vmtk the time of every sample.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import collect_notices, notify
from quakelife.io.archive import is_file, read_bytes
from quakelife.io.number_table import read_table, require_finite
from quakelife.io.rows import filled_lines, is_remark, parse_number
from quakelife.io.text import read_text
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.layout import is_time
from quakelife.records.formats.time_column import check_rows, even_step
from quakelife.records.formats.wording import LOOSE_STEP_WORDS
from quakelife.records.lists.listed import Doubtful, Listed, Names, StepList, are_like_steps
from quakelife.records.options import LONGEST_STEP, check_step

STEPS_FOLDER = re.compile(r"dts?|time[_ -]?steps?|delta_?t", re.I)


def _word(pattern: str) -> re.Pattern[str]:
    """Also in camel case, as in GMTimeSteps."""
    hump = r"(?-i:(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]))"
    return re.compile(rf"(?:(?<![a-z\d])|(?<=^gm)|{hump})(?:{pattern})(?:(?![a-z])|{hump})", re.I)


STEPS = _word(rf"dtfile|{STEPS_FOLDER.pattern}|^steps$")
_NAMES = _word(r"(?:file[_ -]?)?names|files")
_COUNTS = _word(r"numpointsfile|npts|nsteps|num[_ -]?points")
_DURATIONS = _word(r"durs|durations")
_SCALES = _word(r"sfs?(?:_used)?|scal\w*")
_SAMPLES = _word(r"sortedeqfile|acc(?:el\w*?)?s?(?:file)?|gmrs?")
_NEGATIVE = re.compile(rb"-(?<![eEdD]-)[\d.]")
_MOST_BYTES = 20_000
_SUFFIXES = {"", ".txt", ".csv", ".dat", ".tsv", ".out"}


class OrderedSteps(StepList):
    """A step on each line, for the record on that line of each file of names."""

    def __init__(self, path: Path, names: Sequence[Path], others: Sequence[Path]) -> None:
        super().__init__(path, [*names, *others])
        self._name_files, self._others = names, others

    def of(self, record: Path) -> list[Listed]:
        return [entry for names in self._names for entry in names.of(record)]

    def remedy(self, record: Path) -> str:
        return f"Add a line for it there and in {self._name_files[0].name}"

    @cached_property
    def _names(self) -> list[Names]:
        steps = _steps(self.path)
        counts, durations = (
            next(
                (_column(file).tolist() for file in self._others if kind.search(file.stem)), [0] * len(steps)
            )
            for kind in (_COUNTS, _DURATIONS)
        )
        for file in self._others:
            if _SCALES.search(file.stem):
                notify(
                    "unused.file",
                    f"{file}: is not applied. EzGM writes its records already scaled; they are read as they are.",
                )
        lists = []
        for file in self._name_files:
            written = [
                line.strip(" \t\"',;") for _, line in filled_lines(read_text(file)) if not is_remark(line)
            ]
            if not len(written) == len(steps) == len(counts) == len(durations):
                raise InputError(
                    f"{self.path}: has {len(steps)} step(s), but {file.name} has {len(written)} name(s). "
                    "Give each record a line in both, in the same order."
                )
            vertical = is_vertical(file.stem)
            entries = [
                Listed(name, dt, None, round(count) or None, duration or None, vertical)
                for name, dt, count, duration in zip(written, steps, counts, durations, strict=True)
            ]
            lists.append(Names(file, entries))
        return lists


class OwnStep(StepList):
    """The step, or the times, of the record that shares its name. With no such name, one step for all."""

    names_files = False

    def __init__(self, path: Path, counts: Sequence[Path], is_for_all: bool) -> None:
        super().__init__(path, counts)
        self._tag, self._is_for_all = _tag(path, STEPS), is_for_all
        self._counts = counts

    def of(self, record: Path) -> list[Listed]:
        if not self._is_for_all and self._tag not in _tags(record):
            return []
        values, count = _column(self.path), None
        if len(values) > 2 and is_time(values) and (values[-1] > LONGEST_STEP or not self._is_for_all):
            lines = list(range(1, len(values) + 1))
            check_rows(self.path, values, lines)
            if not (dt := even_step(values)):
                raise InputError(
                    f"{self.path}: its times are uneven. Put them beside the samples, in one file."
                )
            return [Listed(record.name, dt, count=len(values))]
        if len(steps := set(_steps(self.path))) > 1:
            raise InputError(
                f"{self.path}: lists steps, but not whose they are. Put each record's file name before its step, "
                "as in 'north.txt,0.01'."
            )
        for file in self._counts:
            count = round(_column(file)[0])
        return [Listed(record.name, steps.pop(), count=count)]

    def remedy(self, record: Path) -> str:
        return f"Put its step in a file {record.stem}_dt.txt beside it"


def bare_lists(files: Sequence[Path]) -> list[StepList]:
    """Those among the `files` of one folder."""
    files = [file for file in files if file.suffix.lower() in _SUFFIXES and is_file(file)]
    steps = [file for file in files if _holds_steps(file)]
    if not steps:
        nameless = [Doubtful(file, names_files=False) for file in files if _looks_like_steps(file)]
        for own in nameless:
            own.is_sure = bool(re.fullmatch(LOOSE_STEP_WORDS, own.path.stem, re.I))
        return [*nameless]
    files = sorted(set(files) - set(steps))
    names = [file for file in files if _NAMES.search(file.stem) and _holds_names(file)]
    counts = {_tag(file, _COUNTS): file for file in files if _COUNTS.search(file.stem)}
    tags = {tag for file in files for tag in _tags(file)}
    lists: list[StepList] = []
    for path in steps:
        tag = _tag(path, STEPS)
        if own_names := [file for file in names if _nearest(file, steps) == path]:
            kinds = (_COUNTS, _DURATIONS, _SCALES)
            others = [f for f in files for kind in kinds if kind.search(f.stem) and _tag(f, kind) == tag]
            lists.append(OrderedSteps(path, own_names, others))
        else:
            is_for_all = len(steps) == 1 and tag in ("", "gm", "gmr") and tag not in tags
            lists.append(OwnStep(path, [counts[tag]] if tag in counts else [], is_for_all))
    return lists


def add_companions(lists: Sequence[StepList], files: Sequence[Path]) -> None:
    """Files of names, counts and durations are no records, even beside a list that does without them."""
    by_tag = {_tag(own.path, STEPS): own for own in lists if own.is_sure and STEPS.search(own.path.stem)}
    for file in files:
        for kind in (_NAMES, _COUNTS, _DURATIONS):
            own = by_tag.get(_tag(file, kind)) if kind.search(file.stem) else None
            if own and file not in own.files and _holds_names(file):
                own.files.add(file)


def _tag(file: Path, kind: re.Pattern[str]) -> str:
    """What is left of its name without the word for its kind."""
    return kind.sub("", file.stem, count=1).casefold().strip("-_. ")


@lru_cache(maxsize=1)  # each file of steps is asked about the same record in turn
def _tags(record: Path) -> set[str]:
    return {record.stem.casefold(), _tag(record, _SAMPLES)}


def _nearest(names: Path, steps: Sequence[Path]) -> Path | None:
    """Of several files of steps, the one whose name has no word that the file of names lacks."""
    if len(steps) == 1:
        return steps[0]
    own = set(re.findall(r"[^\W_]+", _tag(names, _NAMES)))
    tags = {file: set(re.findall(r"[^\W_]+", _tag(file, STEPS))) for file in steps}
    return max((file for file in steps if tags[file] <= own), key=lambda file: len(tags[file]), default=None)


def _holds_steps(file: Path) -> bool:
    """A record may have 'dt' in its name too, but it has negative numbers."""
    if STEPS_FOLDER.fullmatch(file.parent.name):
        with suppress(InputError):  # parsing each file of times would be slow
            data = read_bytes(file).replace(b"\0", b"")
            return bool(
                STEPS.search(file.stem) or not re.search(rb"[a-cf-z]", data)
            ) and not _NEGATIVE.search(data)
    if file.stem.lower().startswith("dtfile"):
        return True
    if not STEPS.search(file.stem):
        return False
    with suppress(InputError), collect_notices():
        table = read_table(file, read_text(file))
        return all(min(row) >= 0 and 1 in (len(row), len(table.rows)) for row in table.rows.values())
    return _tag(file, STEPS) in ("", "gm", "gmr")  # a damaged list must not pass unnoticed


def _looks_like_steps(file: Path) -> bool:
    with suppress(InputError):
        data = read_bytes(file, 1)
        cells = data[:_MOST_BYTES].replace(b"\0", b"").decode(errors="ignore").split()
        return len(data) < _MOST_BYTES and len(cells) > 1 and are_like_steps(cells)
    return False


def _holds_names(file: Path) -> bool:
    with suppress(InputError), collect_notices():
        return not any((parse_number(line) or 0) < 0 for line in read_text(file).split())
    return False


def _column(path: Path) -> FloatArray:
    table = read_table(path, read_text(path))
    values = np.concatenate(list(table.rows.values()))
    if len(table.rows) not in (1, len(values)):
        raise InputError(f"{path}: has several numbers on a line. Give one on each.")
    require_finite(path, values, [line for line, row in table.rows.items() for _ in row])
    return values


def _steps(path: Path) -> list[float]:
    steps = _column(path).tolist()
    for step in steps:
        check_step(step, f"{path}: a step")
    return steps
