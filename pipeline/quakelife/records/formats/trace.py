"""What a file says about one component, and the other quantities that it may hold."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError, notify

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
    vertical: bool | None = None  # None if the content gives no direction, so that only the file's name can
    channel: str = ""  # sets apart the components of one file
    place: str = ""  # of a sensor that may not be on the ground
    chosen: bool = False  # by the option `columns`
    header: str = ""  # to show where an option stands in for it


class Format:
    """An agency's format: its reader, and the patterns that the start of its files all hold."""

    def __init__(self, read: Callable[[Path, str], list[Trace]], *signature: str) -> None:
        self.read, self.signature = read, signature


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
