"""The one step that makes intervals: every source of uncertainty gives draws, and independent draws are added.

They are added as logarithms, and for a probability as those of its rate, which has no upper limit.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from quakelife.common.arrays import FloatArray
from quakelife.common.progress import Progress, unwatched
from quakelife.methods.method import Fit
from quakelife.models.intervals import LEVEL, ByPlace, CountingError, Factors, Intervals, Values, by_place
from quakelife.models.survival import cumulative_hazard
from quakelife.responses.site_hazard import SiteHazard

DRAWS = 2000
SHARES = (np.arange(DRAWS) + 0.5) / DRAWS
"""Draws are in rising order, and these shares of the probability lie below them."""
_ENDS = [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
_BEYOND = 500.0  # a logarithm past this stands for 0 or infinity
SHUFFLE = np.argsort(np.argsort(np.arange(DRAWS) * np.sqrt(2) % 1))
"""The order of Kronecker's sequence, which pairs two sets of draws more evenly than a random one."""

Errors = dict[str, FloatArray]
"""By source: draws of the logarithm of a factor."""
Result = Callable[[FloatArray], FloatArray]
"""From draws of logarithms, one number for each draw."""


def logarithm(place: str, values: ArrayLike) -> FloatArray:
    values = cumulative_hazard(values) if "probability" in place else np.asarray(values, float)
    return np.log(np.clip(values, 1e-300, 1e300))


def from_logarithm(place: str, logs: FloatArray) -> FloatArray:
    values = np.where(logs > _BEYOND, np.inf, np.exp(np.minimum(logs, _BEYOND)) * (logs > -_BEYOND))
    return -np.expm1(-values) if "probability" in place else values


def draws_of(values: FloatArray, weights: FloatArray | None = None) -> FloatArray:
    order = np.argsort(values)
    total = np.cumsum(np.ones(len(values)) if weights is None else weights[order])
    return values[order[np.searchsorted(total, SHARES * total[-1])]]


def draws_between(ends: ArrayLike) -> FloatArray:
    """Draws about 0 that are normal on each side, and have these ends of their 95 % range."""
    (low, high), normal = np.asarray(ends), special.ndtri(SHARES) / special.ndtri((1 + LEVEL) / 2)
    return np.where(normal < 0, -low, high) * normal


def range_of(draws: FloatArray) -> Factors:
    low, high = np.exp(np.clip(np.quantile(draws, _ENDS, method="hazen"), -100, 100)).tolist()
    return low, high


def interval_of(place: str, centres: FloatArray, errors: Errors) -> list[float]:
    """Any 95 % interval of the value at a `place`, whose logarithm is one of the `centres` plus any `errors`."""
    low, high = from_logarithm(place, ends_of(centres, errors)).tolist()
    varies = any(draws[0] < draws[-1] for draws in (centres, *errors.values()))
    # Nothing bounds an endless life or what never happened, and no width would pass for certainty.
    return [low, high] if varies and 0 < high < np.inf else []


def ends_of(centres: FloatArray, errors: Errors, result: Result = np.asarray) -> FloatArray:
    """The ends of the central 95 % of the `result` of one of the `centres` plus any `errors`.

    Draws may have a column for each of two studies. They are in the order of their `result`.
    """

    def added(total: FloatArray, draws: FloatArray) -> FloatArray:
        total = total + draws[SHUFFLE]
        return np.sort(total) if total.ndim == 1 else total[np.argsort(result(total), kind="stable")]

    widest_first = sorted((centres, *errors.values()), key=lambda draws: -np.abs(draws[-1] - draws[0]).sum())
    total = reduce(added, widest_first)
    # A source that leans one way would draw in the other end, and knowing less is no reason to be surer.
    least = centres + errors["records"][SHUFFLE] if "records" in errors else total
    ends = np.quantile([result(total), result(least)], _ENDS, axis=1, method="hazen")
    return np.array([ends[0].min(), ends[1].max()])


@dataclass(frozen=True, eq=False)
class Spread:
    """How far each value of a calibration may be off, by its place in calibration.json."""

    estimate: Values
    """For the study's own structure and hazard."""
    errors: Mapping[str, Errors]
    resamples: int
    resampled: Mapping[str, FloatArray] = field(default_factory=dict)
    """The errors from the records, one for each resample in its order, which a comparison pairs."""
    realized: Mapping[str, FloatArray] = field(default_factory=dict)
    """Draws of the logarithm over the samples and branches, if there are any."""
    means: Values = field(default_factory=dict)
    """Then, the calibration's values."""
    effects: Callable[[str], dict[str, Factors]] = lambda place: {}
    """For a failure probability, the range of factors from each parameter and from the branches."""

    def covers(self, place: str) -> bool:
        """Whether the value has an interval. Without records or realizations, the lesser sources would pass for all."""
        return place in self.errors and (
            place in self.realized if self.realized else "records" in self.errors[place]
        )

    def centres(self, place: str, value: float) -> FloatArray:
        """The realizations' draws, or else the one `value`."""
        return self.realized.get(place, np.full(DRAWS, logarithm(place, value)))

    def intervals(self) -> Intervals | None:
        values = {
            place: self.means.get(place, value)
            for place, value in self.estimate.items()
            if self.covers(place)
        }

        def bounds(places: Iterable[str], source: str = "") -> ByPlace:
            found = {}
            for place in places:
                errors, value = self.errors[place], values[place]
                if not source:
                    found[place] = holding(value, interval_of(place, self.centres(place, value), errors))
                elif source in errors:
                    centres = np.full(DRAWS, logarithm(place, value))
                    found[place] = interval_of(place, centres, {source: errors[source]})
            return {place: pair for place, pair in found.items() if pair}

        counted = [place for place in values if "sampling" in self.errors[place]]
        found = bounds(values), bounds(counted, "sampling"), bounds(counted, "records")
        if not any(found):
            return None
        return Intervals(
            level=LEVEL, resamples=self.resamples, bounds=found[0], from_lives=found[1], from_records=found[2]
        )


def holding(value: float, interval: list[float]) -> list[float]:
    """The interval, out to a mean or a pooled value that a few realizations put past its end. Empty if it is none."""
    return [min(interval[0], value), max(interval[1], value)] if interval and value < np.inf else []


def spread_of(fits: Sequence[Fit], site_hazard: SiteHazard, progress: Progress = unwatched) -> Spread:
    statistics = [statistic for fit in fits for statistic in fit.statistics] if site_hazard.resamples else []
    advance = (progress if statistics else unwatched)("Bootstrap", len(statistics) * site_hazard.resamples)

    def resamples() -> Iterator[SiteHazard]:
        for resample in site_hazard.resampled():
            yield resample
            advance(1)

    estimate = values_of(fits, site_hazard) if statistics else {}
    resampled = by_place(chain.from_iterable(statistic(resamples()) for statistic in statistics))
    records = {place: np.array(values) for place, values in resampled.items()}
    errors: dict[str, Errors] = {place: {} for place in estimate}
    for counting in filter(None, (fit.counting_error for fit in fits if statistics)):
        for place, (draws, noise) in _counted(counting).items():
            errors[place]["sampling"] = logarithm(place, draws) - logarithm(place, estimate[place])
            # Resampling the records resamples the noise of the counts too, so that is taken out of their part.
            if place in records and np.isfinite(estimate[place]) and (spread := _deviation(records[place])):
                share = np.sqrt(max(1 - (noise / spread) ** 2, 1e-12))
                records[place] = estimate[place] + share * (records[place] - estimate[place])
    in_order = {}
    for place in records.keys() & estimate.keys():
        found = logarithm(place, records[place]) - logarithm(place, estimate[place])
        in_order[place] = found * expansion(site_hazard.recordings)
        errors[place]["records"] = draws_of(in_order[place])
    for uncertainty in (uncertainty for fit in fits for uncertainty in fit.uncertainties):
        draws = draws_between(np.log(uncertainty.factors))
        for place in filter(re.compile(uncertainty.places).search, errors):
            errors[place][uncertainty.source] = -draws[::-1] if place.endswith("lifetime_years") else draws
    return Spread(estimate, errors, site_hazard.resamples, in_order)


def expansion(count: int) -> float:
    """Resamples of so many records scatter too little, by this factor: Student's t over the normal, unbiased."""
    level = (1 + LEVEL) / 2
    return float(special.stdtrit(count - 1, level) / special.ndtri(level) * np.sqrt(count / (count - 1)))


def values_of(fits: Sequence[Fit], site_hazard: SiteHazard) -> dict[str, float]:
    """The values that get intervals, with the records as they are."""
    found = (values for fit in fits for statistic in fit.statistics for values in statistic([site_hazard]))
    return {place: value for values in found for place, value in values.items()}


def _counted(error: CountingError) -> dict[str, tuple[FloatArray, float]]:
    """By place: draws of a value that was counted on few lives, and their standard deviation."""
    fewer, more = ({place: np.array(values) for place, values in by_place(side).items()} for side in error())
    found = {}
    for place, values in fewer.items():
        sides = draws_of(values), draws_of(more[place])
        found[place] = np.where(SHARES < 0.5, np.minimum(*sides), np.maximum(*sides)), _deviation(values)
    return found


def _deviation(values: FloatArray) -> float:
    return float(np.std(finite)) if len(finite := values[np.isfinite(values)]) else 0.0
