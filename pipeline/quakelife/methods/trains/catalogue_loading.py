"""The catalogue that a study's trains are cut from: drawn from its sources, or the user's own."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import digest
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.hazard.site import SiteModel
from quakelife.io.archive import without_sheet
from quakelife.io.paths import locate
from quakelife.methods.trains.catalogue import Catalogue, Motions, draw_catalogue
from quakelife.methods.trains.catalogue_file import read_events
from quakelife.methods.trains.settings import TrainsTable
from quakelife.records.reading import horizontal, read_records
from quakelife.records.record import Record
from quakelife.records.settings import RecordsTable
from quakelife.records.stochastic import StochasticModel
from quakelife.records.stochastic_settings import StochasticTable
from quakelife.responses.case import AnalysisCase
from quakelife.responses.site_hazard import SiteHazard

MOST_EVENTS = 2_000_000

_NO_CLUSTER = re.compile(r"(0|-1)([.,]0*)?|-|n/?a|nan|none|null", re.I)
_LONG_CLUSTER_YEARS = 5.0


@dataclass(frozen=True, eq=False)
class SiteCatalogue:
    events: Catalogue
    motions: Motions
    is_synthetic: bool
    digest: str
    """Of the events and all their accelerograms."""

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
        found = _read(locate(case.study, table.catalogue), table.catalogue_years, case.records, records)
    else:
        assert site_hazard.site and stochastic
        found = _draw(
            case.study, site_hazard.site, table.catalogue_years, stochastic.model(), site_hazard.seed
        )
    if len(found.events.mainshocks) < table.sub_catalogues * table.events:
        raise InputError(
            f"{case.study}: the catalogue holds {len(found.events.mainshocks):,} events, too few for "
            f"{table.sub_catalogues} "
            f"sub-catalogues of {table.events}. Lengthen it, or lower trains.sub_catalogues or trains.events."
        )
    return found


def _draw(study: Path, site: SiteModel, years: float, model: StochasticModel, seed: int) -> SiteCatalogue:
    if sum(own.rate for own in site.sources) * years > MOST_EVENTS:
        raise InputError(
            f"{study}: the catalogue would hold over {MOST_EVENTS:,} events. Lower trains.catalogue_years."
        )
    events = draw_catalogue(site, years, seed)
    if len(events) and events.distance_km.min() == 0:
        raise InputError(
            f"{study}: an earthquake falls on the site itself. Give the sources depths_km above 0."
        )

    def motion(event: int) -> Record:
        return model.accelerogram(
            float(events.magnitude[event]), float(events.distance_km[event]), seed, event
        )

    return SiteCatalogue(events, motion, True, digest(events, model, seed))


def _clusters(path: Path, names: list[str | None], years: FloatArray) -> list[str]:
    """A label for each event. Declustering programs give 0 or -1 to those in no cluster; others count from 0."""
    first = dict(zip(reversed(names), years[::-1], strict=True))
    spans = {name: year - first[name] for name, year in zip(names, years, strict=True) if name}
    alone = [
        name for name, span in spans.items() if _NO_CLUSTER.fullmatch(name) and span > _LONG_CLUSTER_YEARS
    ]
    for name in (name for name, span in spans.items() if span > _LONG_CLUSTER_YEARS):
        outcome = "is taken to mean no cluster" if name in alone else "still counts as one event"
        notify(
            "input.assumed",
            f"{path}: the cluster {name!r} spans {spans[name]:.3g} years, and {outcome}. An empty cell is none.",
        )
    return [f"={name}" if name and name not in alone else str(number) for number, name in enumerate(names)]


def _read(path: Path, span: float, suite: Sequence[Record], options: RecordsTable) -> SiteCatalogue:
    rows = sorted(read_events(path), key=lambda row: row["years"])
    years, magnitude, distance_km = (
        np.array([row.get(name, math.nan) for row in rows]) for name in ("years", "magnitude", "distance_km")
    )
    if years[0] < 0 or years[-1] > span:
        raise InputError(
            f"{path}: its years run from {years[0]:g} to {years[-1]:g}. Count them from the catalogue's start, up to "
            f"trains.catalogue_years, which is {span:g}."
        )
    labels = _clusters(path, [row.get("cluster") for row in rows], years)
    events = Catalogue(years, magnitude, distance_km, np.unique(labels, return_inverse=True)[1])
    named = {record.name: record for record in suite}
    beside = without_sheet(path)

    def recorded(name: str) -> Record:
        if name in named:
            return named[name]
        found = horizontal(
            read_records(
                [locate(beside, name)], dt=options.dt_s, units=options.units, columns=options.columns
            )
        )
        if len(found) > 1:
            raise InputError(
                f"{path}: {name} holds {len(found)} horizontal records. List it in [records], and name one of them "
                f"here, such as {found[0].name!r}."
            )
        return found[0]

    def motion(event: int) -> Record:
        record = recorded(rows[event]["record"])
        return replace(record, acceleration=rows[event].get("scale", 1.0) * record.acceleration)

    facts = [(record.digest, record.synthetic) for record in map(motion, range(len(rows)))]
    return SiteCatalogue(events, motion, any(synthetic for _, synthetic in facts), digest(events, facts))
