"""A sweep's sites, and the hazard of each at a structure's period."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from quakelife.common.messages import InputError, collect_notices, notify
from quakelife.common.schema import Positive
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.measures import Measure
from quakelife.hazard.periods import interpolated, is_same_period, neighbours
from quakelife.hazard.site import SiteModel
from quakelife.io.archive import without_sheet
from quakelife.io.paths import locate
from quakelife.responses.intensity import Intensity
from quakelife.study.hazard import GRID_KEYS, HazardTable
from quakelife.study.sweep import Sweep
from quakelife.study.sweep_csv import read_named_rows


class SiteTable(HazardTable):
    name: str = Field(min_length=1, max_length=200)
    period_s: Positive | None = None
    """The period that the curve is for. Entries with one name and different periods make one site."""


@dataclass(frozen=True, eq=False)
class SweepSite:
    study: Path
    tables: list[SiteTable]
    model: SiteModel | None

    @property
    def name(self) -> str:
        return self.tables[0].name

    def curves(self) -> dict[float, HazardCurve]:
        """The site's curves by rising period, from one file or from entries with a `period_s` each."""
        if not self.tables[0].period_s:
            return self.tables[0].curves(self.study)
        found = {}
        for period, table in sorted((table.period_s or 0.0, table) for table in self.tables):
            try:
                with collect_notices():
                    found[period] = table.load(self.study, Intensity((period,), is_sa_t1=True))
            except InputError as error:
                notify("input.left_out", f"The hazard curve for {period:g} s is left out. {error}")
        return found

    def at(self, intensity: Intensity, of_study: Intensity) -> tuple[SiteTable, HazardCurve | None]:
        """The entry and the curve for this intensity; no curve for sources. One that names no measure is for
        the intensity `of_study`, as it would be in a single run.
        """
        if self.model:
            return self.tables[0], None
        wanted, period = intensity.measure, intensity.periods[0]
        table = min(self.tables, key=lambda table: abs((table.period_s or period) - period))
        is_between = table.period_s and wanted.period and not is_same_period(table.period_s, period)
        if is_between and (curve := interpolated(curves := self.curves(), period)):
            for other in self.tables:  # for their notices
                if other.period_s in neighbours(curves, period):
                    other.load(self.study, Intensity((other.period_s,), is_sa_t1=True))
            return table, curve
        if table.period_s and not Measure("SA", table.period_s).stands_for(wanted):
            held = ", ".join(f"{table.period_s:g}" for table in self.tables)
            needed = f"{period:.4g} s" if wanted.period else wanted
            raise InputError(
                f"The site has curves for {held} s, and none for {needed}, nor near it on both sides. Add one."
            )
        if not (
            table.period_s or of_study.measure.stands_for(wanted) or table.read(self.study, wanted).measure
        ):
            raise InputError(
                f"{locate(self.study, table.curve or '')}: names no period, so it is taken for the "
                f"{of_study.periods[0]:.4g} s of [structure], and not for {period:.4g} s. Give a curve for each "
                "period_s in [[sweep.sites]], one measure for all under [intensity], or sources."
            )
        return table, table.load(self.study, intensity)


def load_sites(sweep: Sweep) -> list[SweepSite]:
    path, common = sweep.source.path, sweep.source.hazard.model_dump(exclude_unset=True)
    by_name: dict[str, list[SiteTable]] = {}
    for number, (place, entry) in enumerate(_entries(sweep).items(), 1):
        entry = {key.lower(): value for key, value in entry.items()}
        table = SiteTable.checked({"name": f"site {number}"} | _inherited(common, entry) | entry, place)
        same = by_name.setdefault(table.name, [])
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
            (other.curve, other.reading_options()) == (table.curve, table.reading_options()) for other in same
        ):
            raise InputError(
                f"{place}: {table.name!r} has one curve for two periods. Give each its own; a file with several "
                "measures needs only one entry, without period_s."
            )
        same.append(table)
    return [SweepSite(path, tables, tables[0].model(path)) for tables in by_name.values()]


def _inherited(common: dict[str, Any], entry: dict[str, Any]) -> dict[str, Any]:
    """The keys of [hazard] that suit a site: none of another kind of hazard."""
    sources = {"sources", "source_model"}
    if ("curve" in entry and sources & common.keys()) or (sources & entry.keys() and "curve" in common):
        return {}
    is_plain_curve = "curve" in entry and not entry.keys() & set(GRID_KEYS)
    return {key: value for key, value in common.items() if not (is_plain_curve and key in GRID_KEYS)}


def _entries(sweep: Sweep) -> dict[str, dict[str, Any]]:
    """The sites as they were typed, by their place in the user's files."""
    listed = sweep.table.sites or [{}]
    if not isinstance(listed, str):
        return {f"{sweep.source.path}: sweep.sites, entry {n}": entry for n, entry in enumerate(listed, 1)}
    path, entries = sweep.source.locate(listed), {}
    numbers = ("period_s", "site", "years", "lon", "lat", "magnitude", "distance_km", "vs30_m_s")
    words = ("name", "curve", "measure", "column", "units", "ground_type", "topography")
    beside = without_sheet(path)
    for line, row in read_named_rows(path, numbers, words).items():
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
