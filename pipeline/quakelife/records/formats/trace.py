"""What a file says about one component, and the steps that the formats share in finding it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.io.number_table import require_finite
from quakelife.io.rows import Line, check_last_number, find_dialect, read_rows

Channel = TypeVar("Channel")

_OTHER_QUANTITIES = {
    "a response spectrum": r"spectr(?:um|a|al)|psa|psv",
    "velocity": r"(?<!wave )velocity|vel|vt2",
    "displacement": r"displacement|displ?|dt2",
    "raw counts": r"counts",
}


@dataclass(frozen=True)
class Trace:
    """Samples in the file's own units. `dt` and `units` are None where the file does not state them."""

    values: FloatArray
    dt: float | None
    units: str | None
    vertical: bool = False
    channel: str = ""  # tells apart the components of one file
    place: str = ""  # of a sensor that may not be on the ground
    chosen: bool = False  # by the option `columns`
    undirected: bool = False  # so that only the file's name can tell a vertical


class NotAccelerationError(InputError):
    """A file that is no accelerogram: refused when named, and skipped when it lies in a folder."""

    def __init__(self, path: Path | str, content: str) -> None:
        super().__init__(f"{path}: holds {content}, not ground acceleration. Give an acceleration record.")
        self.content = content


def accelerations(
    path: Path, channels: Sequence[Channel], read: Callable[[Path, Channel], Trace]
) -> list[Trace]:
    """The `channels` that hold acceleration; others are skipped with a notice, or refused if there are no more."""
    traces, others = [], []
    for channel in channels:
        try:
            traces.append(read(path, channel))
        except NotAccelerationError as error:
            others.append(error.content)
    contents = " and ".join(dict.fromkeys(others))
    if not traces:
        raise NotAccelerationError(path, contents or "no samples")
    if others:
        notify("input.left_out", f"{path}: skipped {len(others)} channel(s) of {contents}.")
    return traces


def other_quantity(label: str) -> str | None:
    """The quantity other than acceleration that `label` names, if any."""
    for quantity, pattern in _OTHER_QUANTITIES.items():
        if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", label, re.I):
            return quantity
    return None


def read_samples(path: Path, lines: Sequence[Line], count: int) -> FloatArray:
    """The `count` samples that a header announces, written across `lines`."""
    rows = read_rows(path, lines, find_dialect(lines))
    values = np.array([value for row in rows.values() for value in row])
    line_numbers = [line for line, row in rows.items() for _ in row]
    require_finite(path, values, line_numbers)
    if 0 < count < len(values) and line_numbers[count - 1] == line_numbers[-1] and not values[count:].any():
        values = values[:count]  # zeros that fill the last line
    check_count(path, len(values), count)
    if rows:
        check_last_number(path, lines)
    return values


def check_count(path: Path, found: int, announced: int, source: str = "the header") -> None:
    if found != announced:
        cause = "it is truncated" if found < announced else "one of the two is wrong"
        raise InputError(
            f"{path}: {source} announces {announced} samples but the file holds {found}, so {cause}. "
            f"Fetch the file again, or correct {source}."
        )


def check_rough_count(path: Path, found: int, announced: int, source: str = "the header") -> None:
    """For writers that miscount by a sample or two."""
    if abs(found - announced) > announced // 1000:
        check_count(path, found, announced, source)
    if found != announced:
        notify(
            "input.header",
            f"{path}: {source} announces {announced} samples but the file holds {found}. All are read.",
        )
