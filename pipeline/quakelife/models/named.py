"""A lifetime model with its name and its line, and the features of a study that it may include or leave out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol, get_args

from quakelife.common.numbers import listed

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
