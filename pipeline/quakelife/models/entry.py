"""What a method's part of calibration.json offers to the summary, the report and the exports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quakelife.common.numbers import significant
from quakelife.common.schema import Table
from quakelife.common.sheets import Row
from quakelife.common.summary import Listing, Summary
from quakelife.models.intervals import ByPlace
from quakelife.models.named import Feature, NamedModel
from quakelife.reliability.aging import Aging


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


@dataclass(frozen=True)
class Conditions:
    features: frozenset[Feature]
    """The study's."""
    aging: Aging | None
    earthquakes_alone: bool
    """If so, models are wanted without aging or extensions, to be set against the simulated lives."""


@dataclass(frozen=True)
class Coverage:
    """What a result includes of the study."""

    key: str
    family: str
    includes: frozenset[Feature]
    averages_aftershocks: bool = False


class Entry(Table):
    def named_models(self, conditions: Conditions) -> list[NamedModel]:
        return []

    def coverage(self) -> list[Coverage]:
        """Of any results that are not lifetime models."""
        return []

    def parameters(self, features: frozenset[Feature], bounds: ByPlace) -> dict[str, Parameters]:
        """By the key of a model that they define."""
        return {}

    def opening(self) -> Summary:
        """What a reader must know before any answer."""
        return []

    def summary(self, key: str, features: frozenset[Feature]) -> Summary:
        """Besides its models. `key` is its own in the file, and `features` are the study's."""
        return []

    def tables(self, bounds: ByPlace) -> dict[str, list[Row]]:
        """For the report and the CSV export, by file name."""
        return {}

    def shows(self) -> frozenset[Feature]:
        """A typed calibration, or one from the first release, lists no features: only its entries show them."""
        return frozenset()
