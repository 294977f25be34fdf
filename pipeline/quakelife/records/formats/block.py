"""What the agencies' formats have in common: headers that are searched by pattern, and blocks of samples."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.messages import SLIGHT, InputError, notify
from quakelife.io import cells
from quakelife.io.cells import Line, is_remark, parse_number
from quakelife.io.table import Table, not_a_number, number_table, require_finite
from quakelife.records.formats.trace import (
    NotAccelerationError,
    Trace,
    accelerations,
    check_count,
    evenly_sampled,
)
from quakelife.records.formats.wording import other_quantity, stated_units

NUMBER = r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?)"
FIELD_WIDTH = r"\(\s*(?:\dp,?)?\d*[defgi]([1-9]\d?)(?:\.\d+)?\s*\)"  # the 10 of (8F10.5)

_PEAK_TOLERANCE = 0.02  # a header may give the peak between samples, or before the last filter


@dataclass(frozen=True)
class Block:
    """Some lines of a file. A pattern is sought in each, in any letter case; `what` names it if it is missing."""

    path: Path
    lines: Sequence[Line]

    def __getitem__(self, part: slice) -> "Block":
        return Block(self.path, self.lines[part])

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, pattern: str) -> re.Match[str] | None:
        search = re.compile(pattern, re.I).search
        return next(filter(None, (search(text) for _, text in self.lines)), None)

    def require(self, pattern: str, what: str) -> re.Match[str]:
        if match := self.find(pattern):
            return match
        raise self.lacking(what)

    def lacking(self, what: str) -> InputError:
        place = f"{self.path}, from line {self.lines[0][0]}" if self.lines else self.path
        return InputError(
            f"{place}: the header does not give {what}, so it is truncated or damaged. Fetch the file again."
        )

    def before(self, pattern: str) -> "Block":
        """The lines above the first that holds `pattern`, or all of them."""
        search = re.compile(pattern, re.I).search
        return Block(self.path, list(takewhile(lambda line: not search(line[1]), self.lines)))

    def split(self, pattern: str, what: str) -> tuple["Block", re.Match[str], "Block"]:
        """The lines above the first that holds `pattern`, its match, and the lines from there on."""
        above = self.before(pattern)
        return above, self.require(pattern, what), self[len(above) :]

    def sections(self, pattern: str) -> list["Block"]:
        """A block from each line that holds `pattern`."""
        search = re.compile(pattern, re.I).search
        starts = [index for index, (_, text) in enumerate(self.lines) if search(text)]
        return [self[start:end] for start, end in pairwise([*starts, len(self)])]

    def text(self, pattern: str) -> str:
        """The first group of `pattern`, with single spaces; empty if no line holds it."""
        match = self.find(pattern)
        return " ".join(match[1].split()) if match else ""

    def number(self, label: str) -> float | None:
        """The number that follows the pattern `label`."""
        return parse_number(self.text(rf"{label}\s*{NUMBER}"))

    def positive(self, label: str, what: str) -> float:
        value = self.number(label)
        if value is None or not 0 < value < math.inf:
            raise self.lacking(f"a positive number for {what}")
        return value

    def units(self) -> str | None:
        return stated_units("\n".join(text for _, text in self.lines))

    def refuse_other_quantity(self, label: str) -> None:
        if quantity := other_quantity(label):
            raise NotAccelerationError(self.path, quantity)

    def compare_peak(self, values: FloatArray, stated: float | None, rounding: float = 0.001) -> None:
        """Warn if the peak that a header states, in the units of `values`, is not theirs."""
        peak = float(np.abs(values).max(initial=0))
        if stated and not math.isclose(peak, abs(stated), rel_tol=_PEAK_TOLERANCE, abs_tol=rounding):
            notify(
                "input.header",
                f"{self.path}: the header gives a peak of {abs(stated):.4g}, but the samples one of {peak:.4g}. "
                "The samples are used; check that they have not been scaled or damaged.",
                SLIGHT,
            )

    def warn_of_flag(self, where: str) -> None:
        notify("input.doubtful", f"{self.path}: its header flags a problem. Read {where} in it.", SLIGHT)

    def samples(self, count: int) -> FloatArray:
        """The `count` samples that a header announces, with any separator between them."""
        rows = [place for place, text in self.lines if not is_remark(text)]
        values, places = Table(cells.cells_of_lines(self.path, self.lines), rows).flat()
        require_finite(self.path, values, places)
        if 0 < count < len(values) and places[count - 1] == places[-1] and not values[count:].any():
            values = values[:count]  # zeros that fill the last line
        check_count(self.path, len(values), count)
        cells.check_last_number(self.path, self.lines)
        return values

    def components(self, names: list[str]) -> tuple[FloatArray, IntArray]:
        """A column of samples for each of `names`, and the line of each row."""
        table = number_table(cells.cells_of_lines(self.path, self.lines))
        columns = table.array()
        if len(columns) != len(names):
            raise InputError(
                f"{self.path}, line {table.lines[0]}: holds {len(columns)} columns under {len(names)} directions. "
                "Correct the line of directions."
            )
        for values in columns:
            require_finite(self.path, values, table.lines)
        return columns, np.array(table.lines)

    def fields(self, width: int) -> tuple[FloatArray, IntArray]:
        """The numbers in Fortran's fields of this `width`, which may run together; and the line of each."""
        values, places = [], []
        for place, text in (line for line in self.lines if not is_remark(line[1])):
            # Spaces come first, because an editor may have moved the fields.
            if None in (row := list(map(parse_number, cells.split(text, " ")))):
                parts = " ".join(text[start : start + width] for start in range(0, len(text), width)).split()
                if None in (row := list(map(parse_number, parts))):
                    raise not_a_number(self.path, place, parts[row.index(None)])
            values += row
            places += [place] * len(row)
        require_finite(self.path, np.array(values), places)
        return np.array(values), np.array(places, int)

    def announced(self, width: int, count: int) -> tuple[FloatArray, IntArray]:
        """The `fields`, of which a header announces `count`."""
        values, places = self.fields(width)
        if 0 < count < len(values) and places[count] == places[-1]:  # writers fill up the last line
            return self.cut_to_count(values, count), places[:count]
        check_count(self.path, len(values), count)
        overhangs = [len(text.rstrip()) % width for _, text in self.lines if not is_remark(text)]
        if len(overhangs) > 2 and overhangs[-1] and not any(overhangs[:-1]):
            raise InputError(
                f"{self.path}, line {places[-1]}: the last number is cut short, so the file is truncated. "
                "Fetch it again."
            )
        return values, places

    def pairs(self, width: int, count: int) -> tuple[FloatArray, float]:
        """Even samples and their step, from `count` pairs of time and sample."""
        values, places = self.announced(width, 2 * count)
        return evenly_sampled(self.path, values[::2], values[1::2], places[::2])

    def cut_to_count(self, values: FloatArray, count: int) -> FloatArray:
        if beyond := np.count_nonzero(values[count:]):
            notify(
                "input.left_out",
                f"{self.path}: {beyond} number(s) beyond the {count} that the header announces are left out.",
            )
        return values[:count]


@dataclass(frozen=True)
class Format:
    """An agency's format, with the patterns that mark its parts."""

    read_channel: Callable[[Block], list[Trace]]
    signature: str  # in the start of every file
    also: str = ""  # likewise, if one pattern is not enough
    channels: Sequence[str] = ()  # the first of these that a file holds opens each of its channels
    spectrum: str = ""  # in a file of response spectra

    def fits(self, head: str) -> bool:
        return all(re.search(pattern, head, re.I | re.M) for pattern in (self.signature, self.also))

    def read(self, path: Path, text: str) -> list[Trace]:
        file = Block(path, cells.filled_lines(text))
        if self.spectrum and file.find(self.spectrum):
            raise NotAccelerationError(path, "a response spectrum")
        channels = next(filter(None, map(file.sections, self.channels)), [file])
        return accelerations(path, channels, self.read_channel)
