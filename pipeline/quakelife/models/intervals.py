"""Intervals: what a method offers for them, how calibration.json keeps them, and when one refutes a model."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from quakelife.common.schema import Probability, Table

LEVEL = 0.95

Values = Mapping[str, float]
"""Numbers by their place in calibration.json, such as "increments.gamma.shape"."""
ByPlace = dict[str, list[float]]
Factors = tuple[float, float]
"""Factors on a rate that give the ends of its 95 % range."""
CLOSE_ENOUGH = 0.05  # far below any hazard curve's uncertainty, however narrow the simulation's interval
_WIDENING = 3.29 / 1.96  # from 95 % to 99.9 %, so that chance refutes one right model in a thousand


class Intervals(Table):
    """Percentile intervals: lower and upper bound by the value's place, such as "increments.gamma.shape"."""

    level: Probability
    resamples: int
    bounds: ByPlace
    """The whole error: from few records and, for the chain from sequences, from few lives."""
    from_lives: ByPlace = {}
    from_records: ByPlace = {}


@dataclass(frozen=True)
class Uncertainty:
    """Epistemic uncertainty in the rate of failure, which resampling the records cannot see."""

    factors: Factors
    places: str = r"^failure_probability\.|mean_lifetime_years$"
    """A pattern that finds the values whose intervals it widens."""


@dataclass(frozen=True)
class CountingError:
    """How values that were counted on simulated lives would vary with other lives."""

    estimate: Values
    draws: Callable[[], tuple[Iterable[Values], Iterable[Values]]]
    """Gives random draws of the values: those for the lower bounds of the counts, and those for the upper."""


def by_place(draws: Iterable[Values]) -> ByPlace:
    """All the draws of each value, by its place."""
    found = defaultdict(list)
    for draw in draws:
        for place, value in draw.items():
            found[place].append(value)
    return found


def percentiles(draws: ByPlace) -> ByPlace:
    """The 95 % interval of each value. One without a finite bound, such as an endless life, is left out."""
    tails = [(1 - LEVEL) / 2, 1 - (1 - LEVEL) / 2]
    bounds = {
        place: np.quantile(values, tails, method="closest_observation") for place, values in draws.items()
    }
    return {place: pair.tolist() for place, pair in bounds.items() if np.isfinite(pair[1])}


def widened_rates(interval: Sequence[float], factors: Factors) -> list[float]:
    """A rate's interval, widened by the factors. The two are independent, so their logarithms add in quadrature."""
    low, high = interval
    half = math.log(high / low) / 2 if low > 0 else 0.0
    down, up = (math.exp(math.hypot(half, math.log(factor)) - half) for factor in factors)
    return [low / down, high * up]


def widened_probabilities(interval: Sequence[float], factors: Factors) -> list[float]:
    rates = [-math.log1p(-min(bound, 1 - 1e-16)) for bound in interval]
    return [-math.expm1(-rate) for rate in widened_rates(rates, factors)]


def relative_to(values: Mapping[str, float], references: Mapping[str, float]) -> dict[str, float]:
    """Each value over its reference, less 1; left out where the reference is zero."""
    return {name: value / references[name] - 1 for name, value in values.items() if references[name] > 0}


def rules_out(value: float, simulated: float, interval: Sequence[float]) -> bool:
    """Whether a value is over 5 % from a simulated one with this 95 % interval, and further than chance takes it."""
    reach = interval[1] - simulated if value > simulated else simulated - interval[0]
    return abs(value - simulated) > max(_WIDENING * reach, CLOSE_ENOUGH * simulated)
