"""The calibrated parameters that stand beside the answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quakelife.common.numbers import significant
from quakelife.common.summary import Listing, Summary


class Estimate(NamedTuple):
    text: str
    interval: Sequence[float] | None = None

    def bounds(self, digits: int = 4) -> str:
        return " to ".join(significant(bound, digits) for bound in self.interval or ())


@dataclass(frozen=True)
class Parameters:
    """A list of values, or a matrix if it has `columns`."""

    title: str
    rows: Mapping[str, Sequence[Estimate]]
    note: str
    table: str
    """The CSV file that has all their digits, if any."""
    columns: Sequence[str] = ()
    lacking: str = ""
    """What the study has and these values alone do not."""

    @property
    def caution(self) -> str:
        return f"These values leave out {self.lacking}." if self.lacking else ""

    def summary(self) -> Summary:
        """A matrix's intervals stand apart, so that its values can be copied."""
        has_intervals = any(own.interval for row in self.rows.values() for own in row)
        note = f"{self.caution} {self.note}".strip()
        if not self.columns:
            rows = [[name, own.text, own.bounds()][: 2 + has_intervals] for name, (own,) in self.rows.items()]
            return [Listing([self.title, "Value", "95 % interval"][: 2 + has_intervals], rows), note]
        values = [[name, *(own.text for own in row)] for name, row in self.rows.items()]
        bounds = [[name, *(own.bounds(2) for own in row[1:])] for name, row in self.rows.items()]
        intervals = Listing(["95 %", *self.columns[1:]], bounds[:-1])
        matrix = Listing(["From", *self.columns], values)
        return [f"{self.title}. {note}".strip(), matrix, *[intervals] * has_intervals]
