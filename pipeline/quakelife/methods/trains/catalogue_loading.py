"""The catalogue that a study's trains are cut from: drawn from its sources, or the user's own."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import digest
from quakelife.common.messages import InputError, notify
from quakelife.hazard.site import SiteModel
from quakelife.io.archive import without_sheet
from quakelife.io.paths import locate
from quakelife.io.table import plain, read_table
from quakelife.methods.trains.catalogue import Catalogue, Motions, draw_catalogue
from quakelife.methods.trains.settings import TrainsTable
from quakelife.records.reading import horizontal, read_each
from quakelife.records.record import Record
from quakelife.records.settings import RecordsTable
from quakelife.records.stochastic import StochasticModel
from quakelife.records.stochastic_settings import StochasticTable
from quakelife.responses.case import AnalysisCase
from quakelife.responses.site_hazard import SiteHazard

MOST_EVENTS = 2_000_000

_NUMBERS = ("years", "magnitude", "distance_km", "scale")
_COLUMNS = (*_NUMBERS, "record", "cluster")
_NEEDED = ("years", "record")
_OTHER_NAMES = {
    "years": ("time (years)", "time (yr)", "years (yr)"),
    "magnitude": ("Mw", "magnitude (Mw)"),
    "scale": ("scale factor", "SF"),
    "cluster": ("cluster ID",),
}
_KNOWN = {plain(heading): name for name in _COLUMNS for heading in (name, *_OTHER_NAMES.get(name, ()))}
_LARGEST_SCALE = 1000
_NO_CLUSTER = re.compile(r"(0|-1)([.,]0*)?|-|n/?a|nan|none|null", re.I)
_LONG_CLUSTER_YEARS = 5.0


@dataclass(frozen=True, eq=False)
class SiteCatalogue:
    events: Catalogue
    motions: Motions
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
    if sum(source.rate for source in site.sources) * years > MOST_EVENTS:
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


def read_events(path: Path) -> list[dict[str, Any]]:
    """Each event's values by column; an empty cell is left out."""
    wanted = f"It needs a header with the columns {' and '.join(_NEEDED)}."
    table = read_table(path, lambda heading: plain(heading) in _KNOWN, wanted)
    columns = table.columns(_KNOWN)
    for name in (name for name in _NEEDED if name not in columns):
        raise InputError(
            f"{path}: has no column {name} among {', '.join(map(repr, table.headings))}. {wanted}"
        )
    numeric = [name for name in columns if name in _NUMBERS]
    events = []
    for line, values in table.numbers([columns[name] for name in numeric]).items():
        cells = {name: cell for name, column in columns.items() if (cell := table.rows[line][column])}
        numbers = {name: value for name, value in zip(numeric, values, strict=True) if name in cells}
        _check(f"{path}, line {line}", cells, numbers)
        events.append(cells | numbers)
    if unused := table.unused(columns.values()):
        notify(
            "unused.column",
            f"{path}: no use is made of {', '.join(unused)}. The columns read are {', '.join(_COLUMNS)}.",
        )
    return events


def _check(place: str, cells: dict[str, str], numbers: dict[str, float | None]) -> None:
    for name in (name for name in _NEEDED if name not in cells):
        raise InputError(f"{place}: the column {name} is empty. Fill it, or remove the row.")
    for name in (name for name, value in numbers.items() if value is None or not math.isfinite(value)):
        raise InputError(
            f"{place}: the column {name} holds {cells[name][:80]!r}. Give a number without units, or remove the row."
        )
    if (scale := numbers.get("scale")) is not None and not 0 < abs(scale) <= _LARGEST_SCALE:
        raise InputError(
            f"{place}: the scale is {scale:g}. Give the factor on the record, up to {_LARGEST_SCALE}; "
            "a negative one reverses it."
        )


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


def _read(path: Path, span: float, case: AnalysisCase, records: RecordsTable) -> SiteCatalogue:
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
    named = {record.name: record for record in case.records}
    files = list(dict.fromkeys(row["record"] for row in rows if row["record"] not in named))
    paths = [locate(without_sheet(path), name).absolute() for name in files]
    for name, components in zip(
        files, read_each(paths, records.options(case.study), case.study.parent), strict=True
    ):
        found = horizontal(components)
        if len(found) > 1:
            raise InputError(
                f"{path}: {name} holds {len(found)} horizontal records. List it in [records], and name one of them "
                f"here, such as {found[0].name!r}."
            )
        named[name] = found[0]

    def motion(event: int) -> Record:
        record = named[rows[event]["record"]]
        return replace(record, acceleration=rows[event].get("scale", 1.0) * record.acceleration)

    facts = [(record.digest, record.synthetic) for record in map(motion, range(len(rows)))]
    return SiteCatalogue(events, motion, any(synthetic for _, synthetic in facts), digest(events, facts))
