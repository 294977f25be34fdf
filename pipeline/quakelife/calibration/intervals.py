"""Percentile intervals from resamples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

LEVEL = 0.95

ByPlace = dict[str, list[float]]


@dataclass(frozen=True)
class Bounds:
    """Lower and upper bounds by a value's place in calibration.json: in all, and split by cause where lives add one."""

    total: ByPlace = field(default_factory=dict)
    from_lives: ByPlace = field(default_factory=dict)
    from_records: ByPlace = field(default_factory=dict)

    def __or__(self, other: "Bounds") -> "Bounds":
        return Bounds(
            self.total | other.total,
            self.from_lives | other.from_lives,
            self.from_records | other.from_records,
        )


def percentile_bounds(draws: Sequence[Mapping[str, float]]) -> ByPlace:
    """A value without a finite bound, such as a life that may never end, is left out."""
    tail, bounds = (1 - LEVEL) / 2, {}
    for place in draws[0] if draws else ():
        low, high = np.quantile(
            [draw[place] for draw in draws], [tail, 1 - tail], method="closest_observation"
        )
        if np.isfinite(high):
            bounds[place] = [float(low), float(high)]
    return bounds


def without_empty(bounds: ByPlace) -> ByPlace:
    """Resampling cannot bound what never happened, and "0 to 0" would pass for certainty."""
    return {place: interval for place, interval in bounds.items() if any(interval)}
