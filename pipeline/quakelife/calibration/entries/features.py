"""What a study may have that a model may leave out."""

from collections.abc import Iterable
from typing import Literal, get_args

Feature = Literal["aging", "aftershocks", "fault_memory", "repair", "changing_rate"]

FEATURES: tuple[Feature, ...] = get_args(Feature)
OF_THE_SITE: frozenset[Feature] = frozenset({"aftershocks", "fault_memory"})
"""Those that simulated lives hold."""


def present(**features: object) -> frozenset[Feature]:
    """Those whose value is true."""
    return frozenset(feature for feature in FEATURES if features.get(feature))


def in_order(features: Iterable[Feature]) -> list[Feature]:
    return sorted(features, key=FEATURES.index)
