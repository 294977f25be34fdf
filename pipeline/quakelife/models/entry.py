"""A method's entry in calibration.json, and the named lifetime models that it defines."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, get_args

from quakelife.common.arrays import Row
from quakelife.common.messages import listed, significant
from quakelife.common.schema import Table
from quakelife.common.summary import Listing, Summary
from quakelife.models.intervals import ByPlace
from quakelife.reliability.aging import Aging

Feature = Literal["aging", "aftershocks", "fault_memory", "repair", "changing_rate"]

FEATURES: tuple[Feature, ...] = get_args(Feature)
OF_THE_SITE: frozenset[Feature] = frozenset({"aftershocks", "fault_memory"})
"""The features of the hazard, which simulated lives always include."""
_WORDS: dict[Feature, str] = {
    "aging": "aging",
    "aftershocks": "aftershocks",
    "fault_memory": "fault memory",
    "repair": "yearly repair",
    "changing_rate": "the changing rate",
}
_IF_AVERAGED = _WORDS | {"aftershocks": "the timing of aftershocks"}

Criterion = Literal["drift", "increments"]
"""Failure by the last of the states, whatever their demand, or by summed damage."""


def present(**features: object) -> frozenset[Feature]:
    """The features whose keyword has a true value."""
    return frozenset(feature for feature in FEATURES if features.get(feature))


def in_order(features: Iterable[Feature]) -> list[Feature]:
    return sorted(features, key=FEATURES.index)


def in_words(features: Iterable[Feature], averaged: bool = False) -> str:
    """The features as a phrase. `averaged` is for a model that has the aftershocks' average rate."""
    return listed([(_IF_AVERAGED if averaged else _WORDS)[feature] for feature in in_order(features)])


class Model(Protocol):
    def failure_probability(self, years: Any, /) -> Any: ...
    def mean_life(self) -> float: ...
    def median_life(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Kind:
    """A type of lifetime model, whether it is fitted to mainshocks, to clusters or to a fault with memory."""

    key: str
    criterion: Criterion
    label: str
    name: str
    """Its name within a sentence."""
    line: Mapping[str, Any]
    """Keywords for matplotlib's `plot`."""
    preference: int | None = None
    """Among models that fit the lives equally well, the lowest is recommended. With None it never is."""
    family: str = ""
    """A common name for the models that leave out the same features."""
    is_basic: bool = True
    """Whether the summary shows it, as it does not the papers' other forms."""
    role: Literal["fit", "reference", "delta", "counted", "lives"] = "fit"
    """Other fits are compared with a "reference". A "counted" model is estimated from the simulated lives."""


@dataclass(frozen=True, order=True)
class Site:
    """How much of the hazard a model includes: mainshocks, then aftershocks, then a fault's memory."""

    rank: int
    prefix: str = ""
    words: str = ""


MAINSHOCKS = Site(0)


@dataclass(frozen=True, eq=False)
class NamedModel:
    kind: Kind
    model: Model
    includes: frozenset[Feature] = frozenset()
    site: Site = MAINSHOCKS

    @property
    def key(self) -> str:
        """The model's key in calibration.json."""
        return self.site.prefix + self.kind.key

    @property
    def criterion(self) -> Criterion:
        return self.kind.criterion

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.kind.label, self.site.words]))

    @property
    def label_under_criterion(self) -> str:
        """The label for a table whose heading already names the criterion."""
        return "Simulated lives" if self.kind.role == "lives" else self.label

    @property
    def name(self) -> str:
        return f"{self.kind.name} {self.site.words}".strip()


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

    def summary(self, key: str, features: frozenset[Feature], bounds: ByPlace) -> Summary:
        """What to print besides its models. `key` is its key in the file, and `features` are the study's."""
        return []

    def tables(self, bounds: ByPlace) -> dict[str, list[Row]]:
        """Tables for the report and the CSV export, by file name."""
        return {}

    def shows(self) -> frozenset[Feature]:
        """The features that it implies. A typed calibration, or one from the first release, does not list them."""
        return frozenset()
