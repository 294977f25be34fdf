"""A catalogue of the site's earthquakes, and the hazard that their accelerograms imply."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from joblib import Parallel, delayed

from quakelife.common.arrays import Columns, FloatArray, IntArray
from quakelife.common.progress import Progress, unwatched
from quakelife.hazard.site import SiteModel
from quakelife.records.record import Record
from quakelife.responses.intensity import Intensity
from quakelife.responses.lives import DAYS_IN_YEAR

Motions = Callable[[int], Record]
"""The accelerogram of each event, made or read when it is asked for, so that none need be kept."""

EVENTS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Catalogue(Columns):
    """A row for each earthquake, in order of time. Magnitude and hypocentral distance are NaN if unknown."""

    years: FloatArray
    magnitude: FloatArray
    distance_km: FloatArray
    cluster: IntArray
    """A label that a mainshock shares with its aftershocks."""

    @cached_property
    def mainshock(self) -> IntArray:
        """For each row, the row that opens its cluster."""
        _, first, cluster = np.unique(self.cluster, return_index=True, return_inverse=True)
        return first[cluster]

    @property
    def mainshocks(self) -> IntArray:
        return np.unique(self.mainshock)


@dataclass(frozen=True, eq=False)
class ImpliedHazard:
    """The intensities of every event in a catalogue of `years`; `sa_g` is in the study's measure."""

    years: float
    intensity: Intensity
    pga_g: FloatArray
    sa_g: FloatArray


def draw_catalogue(site: SiteModel, years: float, seed: int) -> Catalogue:
    generator = np.random.default_rng([seed, 6])
    parts: list[Catalogue] = []
    for source in site.sources:
        if source.occurrence:
            times, magnitudes = source.occurrence.draw(generator, years)
        else:
            times, magnitudes = years * generator.random(generator.poisson(source.rate * years)), None
        magnitudes, epicentral, depth = source.draw(generator, len(times), magnitudes)
        cluster = sum(map(len, parts)) + np.arange(len(times))
        parts.append(Catalogue(times, magnitudes, np.hypot(epicentral, depth), cluster))
        for event in range(len(times)) if site.aftershocks else ():
            assert site.aftershocks
            days, sizes, distances = site.aftershocks.draw(generator, magnitudes[event], epicentral[event])
            later, label = times[event] + days / DAYS_IN_YEAR, np.full(len(days), cluster[event])
            parts.append(Catalogue(later, sizes, np.hypot(distances, depth[event]), label))
    catalogue = Catalogue.joined(parts)
    return catalogue[np.argsort(catalogue.years, kind="stable")[: np.count_nonzero(catalogue.years <= years)]]


def measure_intensities(
    motions: Motions, events: int, intensity: Intensity, jobs: int, progress: Progress = unwatched
) -> tuple[FloatArray, FloatArray]:
    """PGA and the intensity, in g, of every event."""
    advance = progress("Catalogue", events)

    def measure(first: int) -> list[tuple[float, float]]:
        records = map(motions, range(first, min(first + EVENTS_AT_ONCE, events)))
        found = [(record.pga_g, intensity.of([record])[0]) for record in records]
        advance(len(found))
        return found

    parts = Parallel(jobs, backend="threading")(map(delayed(measure), range(0, events, EVENTS_AT_ONCE)))
    pga_g, sa_g = np.concatenate(parts).T
    return pga_g, sa_g
