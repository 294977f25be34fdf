"""A lifetime model, with what it is called, how it is drawn, and what it knows of the study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from quakelife.models.features import Feature

Criterion = Literal["drift", "increments"]
"""Failure by the last of the states, whatever their demand, or by summed damage."""


class Model(Protocol):
    def failure_probability(self, years: Any, /) -> Any: ...
    def mean_life(self) -> float: ...
    def median_life(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Kind:
    """A model, whatever it sees of the site."""

    key: str
    criterion: Criterion
    label: str
    name: str
    """Within a sentence."""
    line: Mapping[str, Any]
    """For matplotlib's `plot`."""
    preference: int | None = None
    """Where the lives cannot tell models apart, the lowest is recommended. With None it never is."""
    family: str = ""
    """A name for it and those that leave out the same things."""
    is_basic: bool = True
    """Shown in the summary, and beside its counterpart that sees more of the site. The papers' other forms are not."""
    role: Literal["fit", "reference", "delta", "counted", "lives"] = "fit"
    """Other fits are set against a reference, and a counted one is made from the simulated lives."""


@dataclass(frozen=True, order=True)
class Site:
    """How much of the site a model sees."""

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
        """In calibration.json."""
        return self.site.prefix + self.kind.key

    @property
    def criterion(self) -> Criterion:
        return self.kind.criterion

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.kind.label, self.site.words]))

    @property
    def label_under_criterion(self) -> str:
        """For a table whose heading names the criterion."""
        return "Simulated lives" if self.kind.role == "lives" else self.label

    @property
    def name(self) -> str:
        return f"{self.kind.name} {self.site.words}".strip()
