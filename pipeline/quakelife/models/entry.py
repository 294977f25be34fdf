"""What a method's part of calibration.json can tell the rest."""

from dataclasses import dataclass

from quakelife.common.schema import Table
from quakelife.common.sheets import Row
from quakelife.common.summary import Summary
from quakelife.models.features import Feature
from quakelife.models.intervals import ByPlace
from quakelife.models.named import NamedModel
from quakelife.models.parameters import Parameters
from quakelife.reliability.aging import Aging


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
