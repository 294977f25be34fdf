"""Which records are the two horizontal components of one recording, and which are the same motion twice."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.messages import SLIGHT, notify
from quakelife.io.archive import first_few
from quakelife.records.record import Record

HOW_TO_PAIR = "two files with one time step, named alike but for a direction, as in kobe_H1 and kobe_H2"
_OUT_OF_SQUARE = 2  # degrees
_AXES = (
    ("e|w|e-?w|w-?e|east|west", "n|s|n-?s|s-?n|north|south"),
    ("l|ln|lon|lng|long|longitudinal", "t|tr|tra|trn|tran|trans|transverse"),
    ("x", "y"),
    ("fn|sn|normal", "fp|sp|parallel"),
    (r"(?<=\d)a", r"(?<=\d)c"),  # the USGS's first and third channels
)
_BEARING = r"[ns]\d{1,2}[ew](?![a-z])"
_AZIMUTH = r"(?:\d{3}|(?<!\d)\d{1,2})(?!\d)"
_CHANNEL = r"(?<![a-z])(?:h|[behs][hlng]|comp[a-z]*|dir|chan)[-_ ]?0?[123](?!\d)"
_LAST_DIGIT = r"(?<![._ -]v)(?<!\.at)\d(?=(?:\.[a-z]\w*)?$)"  # but not of a version or an extension
_REACH = 10.0  # s on either side of the peak
_OFFSETS = np.linspace(-1, 1, 1001)
_ALIKE = 0.95  # correlation; the 100 FEMA P695 components reach 0.54 with one another


def pair(first: Record, second: Record) -> tuple[Record, Record]:
    """Copies of two records that are each other's `partner`."""
    first, second = replace(first), replace(second)
    object.__setattr__(first, "partner", second)
    object.__setattr__(second, "partner", first)
    return first, second


def paired_in_file(records: Sequence[Record]) -> list[Record]:
    """The records of one file, paired if just two are horizontal."""
    horizontal = [index for index, record in enumerate(records) if not record.vertical]
    return _with_pairs(records, [horizontal])


def paired_by_name(records: Sequence[Record]) -> list[Record]:
    """Two records are a recording if they alone have one name but for a direction, and those are at right angles.

    Strangers scaled by one factor would spoil an answer, and a component left single does not. So nothing is guessed.
    """
    names = {
        index: record.name.lower()
        for index, record in enumerate(records)
        if not (record.partner or record.synthetic or record.vertical)
    }
    return _with_pairs(records, _named_pairs(names))


def recordings(records: Sequence[Record]) -> IntArray:
    """Each record's recording, numbered from 0."""
    return np.unique(np.minimum(partners(records), np.arange(len(records))), return_inverse=True)[1]


def partners(records: Sequence[Record]) -> IntArray:
    """The place of each record's partner, or of the record itself if its partner is not among them."""
    places: dict[Record | None, int] = {record: index for index, record in enumerate(records)}
    return np.array([places.get(record.partner, index) for index, record in enumerate(records)], np.int64)


def _with_pairs(records: Sequence[Record], groups: Sequence[Sequence[int]]) -> list[Record]:
    found = list(records)
    for first, second in (group for group in groups if len(group) == 2):
        is_free = not (found[first].partner or found[second].partner)
        if is_free and math.isclose(found[first].dt, found[second].dt, rel_tol=1e-5):
            found[first], found[second] = pair(found[first], found[second])
    return found


def _named_pairs(names: dict[int, str]) -> list[list[int]]:
    """The places of names that differ only in a mark of direction, by the surest marks first."""
    found: list[list[int]] = []
    for one, other in _AXES:
        found += _alike(names, f"(?:(?P<one>{one})|{other})(?![a-z])", lambda mark: 90 * bool(mark["one"]))
    signs = {"ne": 1, "sw": 1, "nw": -1, "se": -1}
    found += _alike(names, _BEARING, lambda mark: int(mark[0][1:-1]) * signs[mark[0][0] + mark[0][-1]])
    found += _alike(names, _CHANNEL)
    found += _alike(names, _AZIMUTH, lambda mark: int(mark[0]) if int(mark[0]) <= 360 else math.nan)
    # A last digit numbers the components, unless it runs higher in names of that form: then it numbers the records.
    forms = {index: re.sub(r"\d+", "0", name) for index, name in names.items()}
    serial = {
        forms[index]
        for index, name in names.items()
        if (digit := re.search(_LAST_DIGIT, name)) and digit[0] not in "12"
    }
    numbered = {index: name for index, name in names.items() if forms[index] not in serial}
    return found + list(_alike(numbered, _LAST_DIGIT))


def _alike(
    names: dict[int, str], pattern: str, azimuth: Callable[[re.Match[str]], float] | None = None
) -> Iterator[list[int]]:
    """Two names, and no more, that differ only in this mark. With an `azimuth`, the marks are at right angles."""
    groups: dict[tuple[str, str], dict[int, re.Match[str]]] = defaultdict(dict)
    marks = re.compile(pattern)
    for index, name in names.items():
        for mark in filter(None, (marks.match(name, start) for start in range(len(name)))):
            groups[name[: mark.start()], name[mark.end() :]][index] = mark
    for group in (group for group in groups.values() if len(group) == 2):
        one, other = group.values()
        if not azimuth or abs((azimuth(one) - azimuth(other)) % 180 - 90) <= _OUT_OF_SQUARE:
            yield list(group)


def warn_of_duplicates(records: Sequence[Record]) -> None:
    """Name the records that repeat an earlier one, even if rounded, scaled, trimmed or resampled."""
    reaches = np.array([min(_REACH, record.dt * len(record.acceleration)) for record in records])
    shapes = np.array([_shape(record, reach) for record, reach in zip(records, reaches, strict=True)])
    pairs = []
    for index, record in enumerate(records):
        alike = np.abs(shapes[:index] @ shapes[index]) > _ALIKE
        twins = np.flatnonzero(alike & np.isclose(reaches[:index], reaches[index], rtol=0.05))
        if twins.size:
            pairs.append(f"{record.name} repeats {records[twins[0]].name}")
    if pairs:
        notify(
            "records.duplicates",
            f"The same motion seems to be given twice: {first_few(pairs, '; ')}. "
            "Leave out duplicates, or they count twice.",
            SLIGHT,
        )


def _shape(record: Record, reach: float) -> FloatArray:
    """The motion around its peak, as a unit vector."""
    values = record.acceleration
    peak = np.abs(values).argmax()
    places = peak + _OFFSETS * reach / record.dt
    shape = np.interp(places, np.arange(len(values)), values / values[peak], 0, 0)
    return shape / np.linalg.norm(shape)
