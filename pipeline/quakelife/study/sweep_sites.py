"""A sweep's sites, and the hazard of each at a structure's period."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from quakelife.common.messages import MODEST, InputError, Notice, collect_notices, notify, pass_on
from quakelife.common.schema import Positive, Table
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.geometry import project
from quakelife.hazard.measures import Measure
from quakelife.hazard.periods import interpolated, interpolated_tree, is_same_period, neighbours
from quakelife.hazard.reading import CurveAtSite, read_site_names
from quakelife.hazard.site import SiteModel
from quakelife.io.archive import without_sheet
from quakelife.io.paths import locate, locate_all
from quakelife.responses.intensity import Intensity
from quakelife.study.curves import load_curve, load_curves
from quakelife.study.hazard import GRID_KEYS, HazardTable
from quakelife.study.site import load_models
from quakelife.study.sources import LonLat
from quakelife.study.sweep import Sweep
from quakelife.study.sweep_csv import read_named_rows

NEAR_KM, FARTHEST_KM = 1.0, 15.0  # from a site to the place of its curve
_ALIASES = {"longitude": "lon", "latitude": "lat", "customsiteid": "name"}
_COORDINATE = r"\b{}\w* ([-+]?\d+(?:[.,]\d+)?)"


class _Position(Table):
    site_lon_lat: LonLat | None = None


class SiteTable(HazardTable):
    name: str = Field(min_length=1, max_length=200)
    period_s: Positive | None = None
    """The period that the curve is for. Entries with one name and different periods make one site."""


@dataclass(frozen=True, eq=False)
class SweepSite:
    study: Path
    tables: list[SiteTable]
    models: list[SiteModel]
    lon_lat: list[float] | None

    @property
    def name(self) -> str:
        return self.tables[0].name

    def curves(self) -> dict[float, HazardCurve]:
        """The site's curves by rising period, from one file or from entries with a `period_s` each."""
        if not self.tables[0].period_s:
            return load_curves(self.study, self.tables[0])
        return {period: found.curve for period, found in self._entries().items()}

    @cached_property
    def _loaded(self) -> dict[float, tuple[CurveAtSite | str, list[Notice]]]:
        """By rising period, each entry's curve or its fault, and its notices. They serve every structure."""
        loaded: dict[float, tuple[CurveAtSite | str, list[Notice]]] = {}
        for period, table in sorted((table.period_s or 0.0, table) for table in self.tables):
            with collect_notices() as notices:
                try:
                    loaded[period] = (
                        load_curve(self.study, table, Intensity((period,), is_sa_t1=True)),
                        notices,
                    )
                except InputError as error:
                    loaded[period] = str(error), notices
        return loaded

    def _entries(self) -> dict[float, CurveAtSite]:
        for period, (fault, _) in self._loaded.items():
            if isinstance(fault, str):
                notify("input.left_out", f"The hazard curve for {period:g} s is left out. {fault}")
        return {period: found for period, (found, _) in self._loaded.items() if not isinstance(found, str)}

    def _between(self, period: float) -> CurveAtSite | None:
        """The curve and its branches between the periods of two entries, if they are near enough."""
        entries = self._entries()
        if not (curve := interpolated({t: found.curve for t, found in entries.items()}, period)):
            return None
        pair = neighbours(entries, period)
        pass_on(notice for t in pair for notice in self._loaded[t][1])
        trees = {t: found.tree for t, found in entries.items() if found.tree}
        tree = interpolated_tree(trees, period) if trees.keys() >= {*pair} else None
        if not tree and trees.keys() & {*pair}:
            raise InputError(
                "The site's branches for {:g} and {:g} s differ, so there are none between. Give each the same "
                "names and weights, or write branches = [].".format(*pair)
            )
        return CurveAtSite(curve, Measure.at(period), None, tree=tree)

    def at(self, intensity: Intensity, of_study: Intensity | None) -> tuple[SiteTable, CurveAtSite | None]:
        """The entry and the curve for this intensity; no curve for sources. One that names no measure is for
        the intensity `of_study`, as it would be in a single run; classes have none.
        """
        if self.models:
            return self.tables[0], None
        wanted, period = intensity.measure, intensity.periods[0]
        table = min(self.tables, key=lambda table: abs((table.period_s or period) - period))
        is_between = table.period_s and wanted.period and not is_same_period(table.period_s, period)
        if is_between and (found := self._between(period)):
            return table, found
        if table.period_s and not Measure("SA", table.period_s).stands_for(wanted):
            held = ", ".join(f"{table.period_s:g}" for table in self.tables)
            needed = f"{period:.4g} s" if wanted.period else wanted
            raise InputError(
                f"The site has curves for {held} s, and none for {needed}, nor near it on both sides. Add one."
            )
        is_of_study = of_study and of_study.measure.stands_for(wanted)
        if not (table.period_s or is_of_study or table.read(self.study, wanted).measure):
            taken = f"taken for the {of_study.periods[0]:.4g} s of [structure], and " if of_study else ""
            raise InputError(
                f"{locate(self.study, table.files)}: names no period, so it is {taken}not for {period:.4g} s. "
                "Give a curve for each "
                "period_s in [[sweep.sites]], one measure for all under [intensity], or sources."
            )
        return table, load_curve(self.study, table, intensity)


def load_sites(sweep: Sweep) -> list[SweepSite]:
    path, common = sweep.source.path, sweep.source.hazard.model_dump(exclude_unset=True)
    by_name: dict[str, list[SiteTable]] = {}
    positions: dict[str, list[float] | None] = {}
    found = (
        (place, entry, *site)
        for place, typed in _entries(sweep).items()
        for entry in [{key.lower(): value for key, value in typed.items()}]
        for site in _located(path, place, _inherited(common, entry) | entry)
    )
    for number, (place, entry, content, lon_lat) in enumerate(found, 1):
        table = SiteTable.checked({"name": f"site {number}"} | content, place)
        same = by_name.setdefault(table.name, [])
        positions[table.name] = positions.get(table.name) or lon_lat
        periods = [other.period_s for other in (*same, table)]
        if "site_lon_lat" in entry and table.ignores_position:
            raise InputError(
                f"{place}: the sources are placed in km from the site, so they would move with it. Place them by "
                "their _lon_lat keys, or give each site its sources."
            )
        if table.has_sources and table.period_s:
            raise InputError(f"{place}: sources serve every period. Remove period_s.")
        if table.ground_type and table.period_s:
            raise InputError(f"{place}: Italy's NTC grid serves every period. Remove period_s.")
        if same and (None in periods or len(set(periods)) < len(periods)):
            raise InputError(
                f"{place}: {table.name!r} is there twice. Rename one, or give each its own period_s."
            )
        if any(
            (other.files, other.reading_options()) == (table.files, table.reading_options()) for other in same
        ):
            raise InputError(
                f"{place}: {table.name!r} has one curve for two periods. Give each its own; a file with several "
                "measures needs only one entry, without period_s."
            )
        same.append(table)
    if not (sweep.keys or sweep.table.sites or len(by_name) > 1):
        sweep.source.refuse(
            "sweep: there is nothing to vary. Add [sweep.grid], structures, classes or sites."
        )
    return [
        SweepSite(path, tables, load_models(path, tables[0]), positions[name])
        for name, tables in by_name.items()
    ]


def _located(
    study: Path, place: str, content: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], list[float] | None]]:
    """The sites that an entry stands for, each with any longitude and latitude.

    In a file of several sites, coordinates choose the nearest; an entry with no name and no choice takes them all.
    """
    given = _Position.checked({"site_lon_lat": content.get("site_lon_lat")}, place).site_lon_lat
    if content.get("ground_type") or {"sources", "source_model"} & _keys(content):
        yield content, given
        return
    content = {key: value for key, value in content.items() if key != "site_lon_lat"}
    table, names = SiteTable.checked({"name": "site"} | content, place).heaviest, []
    with suppress(InputError):  # which the site's rows will give
        names = read_site_names(locate_all(study, table.files), **table.reading_options())
    if not (table.site or given or "name" in content) and len(names) > 1:
        titles = [(name or "").rpartition(" (")[0] for name in names]
        is_named = all(titles) and len(set(titles)) == len(titles)
        for number, (name, title) in enumerate(zip(names, titles, strict=True), 1):
            yield content | {"site": number} | ({"name": title} if is_named else {}), _lon_lat(name)
        return
    stated = {
        n: lon_lat
        for n, name in enumerate(names, 1)
        if table.site in (None, n) and (lon_lat := _lon_lat(name))
    }
    if given and stated:
        km = np.hypot(*project(np.array([*stated.values()]), np.array(given)).T)
        away = (
            f"{place}: the nearest curve in {locate(study, table.files)} is {km.min():.3g} km from the site."
        )
        if km.min() > FARTHEST_KM:
            raise InputError(f"{away} Check lon and lat, or give the site a curve of its own.")
        if km.min() > NEAR_KM:
            notify("hazard.other_site", away, MODEST)
        if len(names) > 1:
            content["site"] = [*stated][km.argmin()]
    yield content, given or stated.get(table.site or 1)


def _lon_lat(site_name: str | None) -> list[float] | None:
    found = [re.findall(_COORDINATE.format(key), site_name or "") for key in ("(?:lon|lng)", "lat")]
    return [float(each[-1].replace(",", ".")) for each in found] if all(found) else None


def _inherited(common: dict[str, Any], entry: dict[str, Any]) -> dict[str, Any]:
    """The keys of [hazard] that suit a site: none of another kind of hazard, nor another site's curves."""
    sources, of_common, of_entry = {"sources", "source_model"}, _keys(common), _keys(entry)
    if ("curve" in of_entry and sources & of_common) or (sources & of_entry and "curve" in of_common):
        return {}
    left_out = set(GRID_KEYS) if "curve" in of_entry and not of_entry & set(GRID_KEYS) else set()
    if entry.keys() & {"site", "site_lon_lat"}:  # each chooses among a file's sites
        left_out |= {"site", "site_lon_lat"}
    if "curve" in _keys({"branches": entry.get("branches")}):
        left_out.add("curve")
    if _keys({"branches": common.get("branches")}) & entry.keys() & {"curve", "ground_motion", *sources}:
        left_out.add("branches")
    return {key: value for key, value in common.items() if key not in left_out}


def _keys(table: dict[str, Any]) -> set[str]:
    """Those of a [hazard] as it was typed, and of its branches."""
    branches = table["branches"] if isinstance(table.get("branches"), list) else []
    return {*table, *(str(key).lower() for each in branches if isinstance(each, dict) for key in each)}


def _entries(sweep: Sweep) -> dict[str, dict[str, Any]]:
    """The sites as they were typed, by their place in the user's files."""
    listed = sweep.table.sites or [{}]
    if not isinstance(listed, str):
        return {f"{sweep.source.path}: sweep.sites, entry {n}": entry for n, entry in enumerate(listed, 1)}
    path, entries = sweep.source.locate(listed), {}
    numbers = ("period_s", "site", "years", "lon", "lat", "magnitude", "distance_km", "vs30_m_s")
    words = ("name", "curve", "measure", "column", "units", "ground_type", "topography")
    beside = without_sheet(path)
    for line, row in read_named_rows(path, numbers, words, _ALIASES).items():
        entry: dict[str, Any] = {key: value for key, value in row.items() if value is not None}
        if isinstance(entry.get("site"), float) and entry["site"].is_integer():
            entry["site"] = int(entry["site"])
        if "lon" in entry or "lat" in entry:
            entry["site_lon_lat"] = [entry.pop("lon", None), entry.pop("lat", None)]
        if scenario := {key: entry.pop(key) for key in ("magnitude", "distance_km") if key in entry}:
            entry["scenario"] = scenario
        if "vs30_m_s" in entry:
            model = sweep.source.hazard.ground_motion
            keys = model.model_dump(exclude_none=True, exclude={"site_class"}) if model else {}
            entry["ground_motion"] = keys | {"vs30_m_s": entry.pop("vs30_m_s")}
        if "curve" in entry:
            entry["curve"] = str(locate(beside, entry["curve"]).absolute())
        entries[f"{path}, line {line}"] = entry
    return entries
