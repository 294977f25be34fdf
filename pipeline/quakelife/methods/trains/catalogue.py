"""A catalogue of the site's earthquakes, drawn from its sources or read from a file, and the trains cut from it."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.arrays import Columns, FloatArray, IntArray
from quakelife.common.digest import digest
from quakelife.common.messages import InputError, collect_notices, notify
from quakelife.hazard.site import SiteModel
from quakelife.io.archive import listing, without_sheet
from quakelife.io.paths import locate
from quakelife.io.table import plain, read_table
from quakelife.methods.trains.settings import TrainsTable
from quakelife.records.reading import file_reader, horizontal
from quakelife.records.record import Record
from quakelife.records.settings import RecordsTable
from quakelife.records.stochastic import StochasticTable
from quakelife.responses.case import AnalysisCase
from quakelife.responses.intensity import Intensity
from quakelife.responses.lives import DAYS_IN_YEAR
from quakelife.responses.site_hazard import SiteHazard

MOST_EVENTS = 2_000_000

_NUMBERS = ("years", "magnitude", "distance_km", "scale")
_NEEDED = ("years", "record")
_HEADINGS = {  # each column, and the other ways to head it
    "years": ("time (years)", "time (yr)", "years (yr)"),
    "magnitude": ("Mw", "magnitude (Mw)"),
    "distance_km": (),
    "scale": ("scale factor", "SF"),
    "record": (),
    "cluster": ("cluster ID",),
}
_KNOWN = {plain(heading): name for name, others in _HEADINGS.items() for heading in (name, *others)}
_LARGEST_SCALE = 1000
_NO_CLUSTER = re.compile(r"(0|-1)([.,]0*)?|-|n/?a|nan|none|null", re.I)
_LONG_CLUSTER_YEARS = 5.0
_RECORDS_KEPT = 100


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
    """The intensities and magnitude of every event in a catalogue of `years`; `sa_g` is in the study's measure."""

    years: float
    intensity: Intensity
    pga_g: FloatArray
    sa_g: FloatArray
    magnitude: FloatArray


@dataclass(frozen=True, eq=False)
class TrainPlan:
    """A row for each train, and a column for each event: a mainshock with its aftershocks."""

    sub_catalogue: IntArray
    event: IntArray
    """The row of each event's mainshock in the catalogue."""
    years: FloatArray
    """The structure's age at each shock."""


def plan_trains(
    catalogue: Catalogue, sub_catalogues: int, events: int, permutations: int, seed: int
) -> TrainPlan:
    """Picks runs of consecutive events that do not overlap, and orders each: as in the catalogue, then at random.

    Clusters stay whole, or trains would begin inside aftershock sequences. Each keeps the wait that came before it.
    """
    generator, mainshocks = np.random.default_rng([seed, 7]), catalogue.mainshocks
    waits, trains = np.diff(catalogue.years[mainshocks], prepend=0.0), []
    for block in np.sort(generator.permutation(len(mainshocks) // events)[:sub_catalogues]):
        rows = block * events + np.arange(events)
        trains += [rows, *(rows[np.argsort(generator.permutation(events))] for _ in range(permutations - 1))]
    order = np.array(trains)
    return TrainPlan(np.arange(len(order)) // permutations, mainshocks[order], waits[order].cumsum(axis=1))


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


@dataclass(frozen=True, eq=False)
class SiteCatalogue:
    events: Catalogue
    motions: Callable[[int], Record]
    """The accelerogram of each event, made or read when it is asked for, so that none need be kept."""
    is_synthetic: bool
    digest: str
    """A digest of the events and all their accelerograms."""

    @property
    def fingerprint(self) -> tuple[object, ...]:
        return self.digest, self.is_synthetic


def load_catalogue(
    case: AnalysisCase,
    site_hazard: SiteHazard,
    table: TrainsTable,
    records: RecordsTable,
    stochastic: StochasticTable | None,
) -> SiteCatalogue:
    if table.catalogue:
        found = _read(locate(case.study, table.catalogue), table.catalogue_years, case, records)
    else:
        assert site_hazard.site and stochastic
        found = _draw(case.study, site_hazard.site, table.catalogue_years, stochastic, site_hazard.seed)
    if (count := len(found.events.mainshocks)) < table.sub_catalogues * table.events:
        raise InputError(
            f"{case.study}: the catalogue holds {count:,} events, too few for {table.sub_catalogues} "
            f"sub-catalogues of {table.events}. Lengthen it, or lower trains.sub_catalogues or trains.events."
        )
    return found


def _draw(study: Path, site: SiteModel, years: float, table: StochasticTable, seed: int) -> SiteCatalogue:
    if sum(source.rate for source in site.sources) * years > MOST_EVENTS:
        raise InputError(f"{study}: would draw over {MOST_EVENTS:,} events. Lower trains.catalogue_years.")
    events, model = draw_catalogue(site, years, seed), table.model()
    if len(events) and events.distance_km.min() == 0:
        raise InputError(f"{study}: an earthquake falls on the site. Give the sources depths_km above 0.")

    def motion(row: int) -> Record:
        return model.accelerogram(float(events.magnitude[row]), float(events.distance_km[row]), seed, row)

    return SiteCatalogue(events, motion, True, digest(events, model.model_dump_json(), seed))


def read_events(path: Path) -> list[dict[str, Any]]:
    """Each event's values by column; an empty cell is left out."""
    wanted = f"It needs a header with the columns {' and '.join(_NEEDED)}."
    table = read_table(path, lambda heading: plain(heading) in _KNOWN, wanted)
    columns = table.columns(_KNOWN)
    for name in (name for name in _NEEDED if name not in columns):
        raise InputError(f"{path}: has no column {name} among {listing(table.headings)}. {wanted}")
    events = table.named_rows(columns, _NUMBERS, f"The columns read are {', '.join(_HEADINGS)}.")
    for line, event in events.items():
        for fault in _faults(event):
            raise InputError(f"{path}, line {line}: {fault}.")
    return [{name: cell for name, cell in event.items() if cell is not None} for event in events.values()]


def _faults(event: dict[str, float | str | None]) -> Iterator[str]:
    for name, cell in event.items():
        if cell is None and name in _NEEDED:
            yield f"the column {name} is empty. Fill it, or remove the row"
        elif cell is not None and name in _NUMBERS and (isinstance(cell, str) or not math.isfinite(cell)):
            yield f"the column {name} holds {cell!r:.80}. Give a number without units, or remove the row"
    if isinstance(scale := event.get("scale"), float) and not 0 < abs(scale) <= _LARGEST_SCALE:
        yield f"the scale is {scale:g}. Give a factor of up to {_LARGEST_SCALE}; a negative one reverses the record"


def _clusters(path: Path, names: list[str | None], years: FloatArray) -> list[str]:
    """A label for each event. Declustering programs give 0 or -1 to those in no cluster; others count from 0."""
    first = dict(zip(reversed(names), years[::-1], strict=True))
    spans = {name: year - first[name] for name, year in zip(names, years, strict=True) if name}
    alone = set()
    for name in (name for name, span in spans.items() if span > _LONG_CLUSTER_YEARS):
        outcome = "still counts as one event"
        if _NO_CLUSTER.fullmatch(name):
            outcome = "is taken to mean no cluster"
            alone.add(name)
        notify(
            "input.assumed",
            f"{path}: the cluster {name!r} spans {spans[name]:.3g} years, and {outcome}. An empty cell is none.",
        )
    return [f"={name}" if name and name not in alone else str(number) for number, name in enumerate(names)]


def _read(path: Path, span: float, case: AnalysisCase, records: RecordsTable) -> SiteCatalogue:
    rows = sorted(read_events(path), key=lambda row: row["years"])
    years, magnitude, distance_km = np.array([[row.get(n, math.nan) for row in rows] for n in _NUMBERS[:3]])
    if years[0] < 0 or years[-1] > span:
        raise InputError(
            f"{path}: its years run from {years[0]:g} to {years[-1]:g}. Count them from the catalogue's start, up to "
            f"trains.catalogue_years, which is {span:g}."
        )
    labels = _clusters(path, [row.get("cluster") for row in rows], years)
    events = Catalogue(years, magnitude, distance_km, np.unique(labels, return_inverse=True)[1])
    named, folder = {record.name: record for record in case.records}, without_sheet(path)
    names = dict.fromkeys(row["record"] for row in rows)
    files = {name: locate(folder, name).absolute() for name in names if name not in named}
    read = file_reader(list(files.values()), records.options(case.study), case.study.parent)

    @lru_cache(_RECORDS_KEPT)
    def unscaled(name: str) -> Record:
        first, *others = [named[name]] if name in named else horizontal(read(files[name]))
        if others:
            raise InputError(
                f"{path}: {name} holds {1 + len(others)} horizontal records. List it in [records], and name one of "
                f"them here, such as {first.name!r}."
            )
        return first

    def motion(event: int) -> Record:
        with collect_notices():  # they were given when the digests were taken
            record = unscaled(rows[event]["record"])
        return replace(record, acceleration=rows[event].get("scale", 1.0) * record.acceleration)

    digests = {name: unscaled(name).digest for name in names}
    shocks = [(digests[row["record"]], row.get("scale", 1.0)) for row in rows]
    is_synthetic = any(named[name].synthetic for name in digests if name in named)
    return SiteCatalogue(events, motion, is_synthetic, digest(events, shocks))
