"""What a study may have that a model may leave out."""

from collections.abc import Iterable
from typing import Literal, get_args

from quakelife.common.numbers import listed

Feature = Literal["aging", "aftershocks", "fault_memory", "repair", "changing_rate"]

FEATURES: tuple[Feature, ...] = get_args(Feature)
OF_THE_SITE: frozenset[Feature] = frozenset({"aftershocks", "fault_memory"})
"""Those that simulated lives hold."""
_WORDS: dict[Feature, str] = {
    "aging": "aging",
    "aftershocks": "aftershocks",
    "fault_memory": "fault memory",
    "repair": "yearly repair",
    "changing_rate": "the changing rate",
}
_IF_AVERAGED = _WORDS | {"aftershocks": "the timing of aftershocks"}


def present(**features: object) -> frozenset[Feature]:
    """Those whose value is true."""
    return frozenset(feature for feature in FEATURES if features.get(feature))


def in_order(features: Iterable[Feature]) -> list[Feature]:
    return sorted(features, key=FEATURES.index)


def in_words(features: Iterable[Feature], averaged: bool = False) -> str:
    """`averaged` is for a model that has the aftershocks' average rate."""
    return listed([(_IF_AVERAGED if averaged else _WORDS)[feature] for feature in in_order(features)])
