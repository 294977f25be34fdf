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
    """Calibrated parameters to show beside the answer: a list of values, or a matrix if it has `columns`."""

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
        """The values for printing. A matrix's intervals stand apart, so that its values can be copied."""
        has_intervals = any(cell.interval for row in self.rows.values() for cell in row)
        note = f"{self.caution} {self.note}".strip()
        if not self.columns:
            width = 3 if has_intervals else 2
            rows = [[name, cell.text, cell.bounds()][:width] for name, (cell,) in self.rows.items()]
            return [Listing([self.title, "Value", "95 % interval"][:width], rows), note]
        values = [[name, *(cell.text for cell in row)] for name, row in self.rows.items()]
        bounds = [[name, *(cell.bounds(2) for cell in row[1:])] for name, row in self.rows.items()]
        intervals = [Listing(["95 %", *self.columns[1:]], bounds[:-1])] if has_intervals else []
        return [f"{self.title}. {note}".strip(), Listing(["From", *self.columns], values), *intervals]


@dataclass(frozen=True)
class Conditions:
    """What an entry needs to know of the study to make its models."""

    features: frozenset[Feature]
    aging: Aging | None
    earthquakes_alone: bool
    """Whether models are wanted without aging or extensions, to be set against the simulated lives."""


@dataclass(frozen=True)
class Coverage:
    """The features of the study that a result includes."""

    key: str
    family: str
    includes: frozenset[Feature]
    averages_aftershocks: bool = False


class Entry(Table):
    """A method's part of calibration.json."""

    def named_models(self, conditions: Conditions) -> list[NamedModel]:
        return []

    def coverage(self) -> list[Coverage]:
        """What each of its results includes, for those that are not lifetime models."""
        return []

    def parameters(self, features: frozenset[Feature], bounds: ByPlace) -> dict[str, Parameters]:
        """The parameters to show beside the answer, by the key of a model that they define."""
        return {}

    def opening(self) -> Summary:
        """What a reader must know before any answer."""
        return []

    def summary(self, key: str, features: frozenset[Feature]) -> Summary:
        """What to print besides its models. `key` is its key in the file, and `features` are the study's."""
        return []

    def tables(self, bounds: ByPlace) -> dict[str, list[Row]]:
        """Tables for the report and the CSV export, by file name."""
        return {}

    def shows(self) -> frozenset[Feature]:
        """The features that it implies. A typed calibration, or one from the first release, does not list them."""
        return frozenset()
