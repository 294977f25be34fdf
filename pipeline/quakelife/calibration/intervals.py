"""The one step that makes intervals: resample the records, allow for few lives, and widen for what those miss."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from quakelife.common.progress import Progress, unwatched
from quakelife.methods.method import Fit
from quakelife.models.intervals import (
    LEVEL,
    ByPlace,
    CountingError,
    Intervals,
    Uncertainty,
    by_place,
    percentiles,
    widened_probabilities,
    widened_rates,
)
from quakelife.responses.site_hazard import SiteHazard


def intervals_of(
    fits: Sequence[Fit], site_hazard: SiteHazard, progress: Progress = unwatched
) -> Intervals | None:
    if not site_hazard.resamples:
        return None
    statistics = [statistic for fit in fits for statistic in fit.statistics]
    advance = progress("Bootstrap", len(statistics) * site_hazard.resamples)

    def resamples() -> Iterator[SiteHazard]:
        for resample in site_hazard.resampled():
            yield resample
            advance(1)

    draws = by_place(chain.from_iterable(statistic(resamples()) for statistic in statistics))
    bounds, from_lives, from_records = percentiles(draws), ByPlace(), ByPlace()
    for error in filter(None, (fit.counting_error for fit in fits)):
        _add_counting_error(error, draws, bounds, from_lives, from_records)
    for uncertainty in (uncertainty for fit in fits for uncertainty in fit.uncertainties):
        bounds |= _widened(bounds, uncertainty)
    if not (bounds or from_lives):
        return None
    return Intervals(
        level=LEVEL,
        resamples=site_hazard.resamples,
        bounds=_without_empty(bounds),
        from_lives=_without_empty(from_lives),
        from_records=_without_empty(from_records),
    )


def _add_counting_error(
    error: CountingError, draws: ByPlace, bounds: ByPlace, from_lives: ByPlace, from_records: ByPlace
) -> None:
    """Resampling the records resamples the noise of the counts too, so that is taken out of their part."""
    fewer, more = map(by_place, error.draws())
    lower, upper = percentiles(fewer), percentiles(more)
    for place, estimate in error.estimate.items():
        if not (place in lower and place in upper):
            bounds.pop(place, None)
            continue
        from_lives[place] = _hull(lower[place], upper[place])
        if resampled := bounds.get(place):
            noise, spread = (np.std([*filter(np.isfinite, values[place])]) for values in (fewer, draws))
            share = float(np.sqrt(max(1 - (noise / spread) ** 2, 0.0))) if spread else 0.0
            from_records[place] = [estimate + share * (bound - estimate) for bound in resampled]
            bounds[place] = _hull(resampled, from_lives[place])


def _hull(first: Sequence[float], second: Sequence[float]) -> list[float]:
    return [min(first[0], second[0]), max(first[1], second[1])]


def _widened(bounds: ByPlace, uncertainty: Uncertainty) -> ByPlace:
    low, high = uncertainty.factors
    found = {}
    for place, interval in bounds.items():
        if low == high == 1 or not re.search(uncertainty.places, place):
            continue
        if "failure_probability" in place:
            found[place] = widened_probabilities(interval, (low, high))
        else:
            is_life = place.endswith("lifetime_years")
            found[place] = widened_rates(interval, (1 / high, 1 / low) if is_life else (low, high))
    return found


def _without_empty(bounds: ByPlace) -> ByPlace:
    """Resampling cannot bound what never happened, and "0 to 0" would pass for certainty."""
    return {place: interval for place, interval in bounds.items() if any(interval)}
