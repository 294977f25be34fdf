"""Hazard files of any supported layout, to one site's curves."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from quakelife.common.messages import InputError, Notice, collect_notices, notify, pass_on
from quakelife.hazard import ntc
from quakelife.hazard.choice import by_period, choose_measure, choose_site
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.files import HazardFile, files_in, read_hazard_files
from quakelife.hazard.logic_tree import LogicTree
from quakelife.hazard.measures import Measure, find_measure
from quakelife.hazard.ordinates import Column, Offer, Points, kind_said, span_of, to_curve
from quakelife.hazard.periods import interpolated, is_same_period, neighbours, sides
from quakelife.hazard.realizations import means_of_realizations
from quakelife.io.paths import name_of

Paths = Path | Sequence[Path]

_MOST_NODES_LISTED = 10
_GRID_REMEDY = "--site-lon-lat LON LAT and --ground-type (`site_lon_lat` and `ground_type` under [hazard])"
_OF_GRID, _OF_CURVES = ("ground_type", "topography", "site_lon_lat"), ("site", "years", "column", "units")


@dataclass(frozen=True)
class _Options:
    """Where the files do not say, `column` says what the values are, `years` that they are probabilities of
    exceedance in that many years, and `units` what the levels are in. Among several measures, `measure` chooses,
    then the one wanted, then `accept_measure`. Sites count from 1; the first is taken with a notice, unless the
    user `must_choose`. Italy's grid has its site by `site_lon_lat`, `ground_type` and `topography` instead.
    A curve that `is_branch` of a logic tree may be zero.
    """

    site: int | None = None
    years: float | None = None
    column: Column | None = None
    units: str | None = None
    measure: str | None = None
    accept_measure: str | None = None
    must_choose: bool = False
    is_branch: bool = False
    site_lon_lat: tuple[float, ...] | None = None
    ground_type: ntc.GroundType | None = None
    topography: ntc.Topography | None = None


@dataclass(frozen=True)
class GivenCurve:
    """A curve as one file gives it, and how it was read."""

    file: HazardFile
    offer: Offer
    site: int
    options: _Options
    curve: HazardCurve = field(compare=False)

    @property
    def years(self) -> float:
        """The span of its probabilities; 0 if it has rates."""
        return span_of(self.file.path, self.offer.points(self.site), self.options.column, self.options.years)

    def branch(self, path: Path, points: Points) -> HazardCurve:
        """A branch's points, read in the same way."""
        options = self.options
        return to_curve(path, points, options.column, options.years, options.units, "", may_vanish=True)


@dataclass(frozen=True)
class CurveAtSite:
    """A curve, and what its file says of its measure and its site, if anything."""

    curve: HazardCurve
    measure: Measure | None
    site: str | None
    between: tuple[float, ...] = ()
    """The two periods between which it was interpolated, if it was."""
    given: Mapping[float, GivenCurve] = field(default_factory=dict)
    """What it comes from, by period."""
    tree: LogicTree | None = None


@dataclass(frozen=True)
class _Periods:
    """A site's curves by period, each with the notices of its reading; and why any others could not be read."""

    hazards: dict[float, CurveAtSite]
    notices: dict[float, list[Notice]]
    faults: dict[float, str]

    def curves(self) -> dict[float, HazardCurve]:
        return {period: hazard.curve for period, hazard in self.hazards.items()}

    def warn_of_faults(self, shortest: float = 0, longest: float = math.inf) -> None:
        for period, fault in self.faults.items():
            if shortest <= period <= longest:
                notify("input.left_out", f"The hazard curve for {period:g} s is left out. {fault}")


def read_site_hazard(paths: Paths, *, wanted: Measure | None = None, **options: Any) -> CurveAtSite:
    """One curve, with its tail continued. Each path is a file, a folder or a glob; `options` are of `_Options`."""
    name, files, chosen = _opened(paths, **options)
    if grid := files[0].grid:
        return _of_grid(grid, chosen, wanted)
    offers = _offers(files)
    needed = find_measure(chosen.measure) if chosen.measure else wanted
    period, given = needed and needed.period, by_period(list(offers), chosen.measure)
    is_given = period in given or (not chosen.measure and any(is_same_period(t, period or 0) for t in given))
    if period and len(given) > 1 and not is_given:
        found = _at_all_periods(name, files, chosen)
        below, above = neighbours(found.hazards, period)
        if curve := interpolated(found.curves(), period):
            pass_on(found.notices[below] + found.notices[above])
            found.warn_of_faults(below, above)
            near = chain(*sides(found.hazards, period))
            parts = {t: part for t in near for part in found.hazards[t].given.values()}
            return CurveAtSite(curve, needed, found.hazards[below].site, (below, above), parts)
        faults = [other for other in found.faults if below < other < above]
        is_near = any(Measure.at(other).stands_for(Measure.at(period)) for other in found.hazards)
        if faults and not (chosen.accept_measure or is_near):
            raise InputError(found.faults[min(faults, key=lambda other: abs(other - period))])
    offer = choose_measure(name, list(offers), chosen.measure, wanted, chosen.accept_measure)
    return _of_offer(offers[offer], offer, chosen)


def read_site_curves(paths: Paths, **options: Any) -> dict[float, HazardCurve]:
    """The curves of PGA and Sa, by rising period. Its only notices are of those that are left out."""
    with collect_notices():
        found = _at_all_periods(*_opened(paths, **options))
    found.warn_of_faults()
    return found.curves()


def read_site_names(paths: Paths, **options: Any) -> list[str | None]:
    """What the files call each of their sites. Italy's grid has none."""
    with collect_notices():
        offers = [offer for file in _opened(paths, **options)[1] for offer in file.offers if offer.sites]
    return [offers[0].site_name(site) for site in range(offers[0].sites)] if offers else []


def _opened(paths: Paths, **options: Any) -> tuple[Path, tuple[HazardFile, ...], _Options]:
    """What messages call the files, what is in them, and the options that suit them."""
    paths = [paths] if isinstance(paths, Path) else paths
    options["site_lon_lat"] = tuple(options.get("site_lon_lat") or ()) or None
    options["column"] = kind_said(paths[0], options.get("column"), options.get("years"))
    files = means_of_realizations([file for path in paths for file in files_in(path)])
    files = files or read_hazard_files(paths, options["column"], grid_only=any(map(options.get, _OF_GRID)))
    name = files[0].path if len(files) == 1 else name_of(paths)
    foreign: Sequence[str] = _OF_GRID
    reason = f"is for Italy's NTC grid, and this is not that table. Leave it out, or give {ntc.LAYOUT}"
    if files[0].grid:
        foreign, reason = _OF_CURVES, "does not apply to Italy's NTC grid. Leave it out"
        pass_on(files[0].notices)
    for key in (key for key in foreign if options.get(key) is not None):
        raise InputError(f"{name}: --{key.replace('_', '-')} (`{key}` under [hazard] in a study) {reason}.")
    return name, files, _Options(**options)


def _offers(files: Sequence[HazardFile]) -> dict[Offer, HazardFile]:
    """Among several files, a curve is labelled by its file's name too."""
    if len(files) == 1:
        return dict.fromkeys(files[0].offers, files[0])
    return {
        replace(offer, label=f"{file.path.name} {offer.label}" if file.offers[1:] else file.path.name): file
        for file in files
        for offer in file.offers
        if offer.measure
    }


@lru_cache(maxsize=256)
def _at_all_periods(name: Path, files: tuple[HazardFile, ...], options: _Options) -> _Periods:
    found, grid, offers = _Periods({}, {}, {}), files[0].grid, _offers(files)
    given = by_period(list(offers), options.measure)
    for period in ntc.PERIODS if grid else given:
        measure = Measure.at(period)
        with collect_notices() as found.notices[period]:
            try:
                if grid:
                    found.hazards[period] = _of_grid(grid, replace(options, measure=None), measure)
                else:
                    offer = choose_measure(name, given[period], None, measure, None)
                    found.hazards[period] = _of_offer(offers[offer], offer, options)
            except InputError as error:
                found.faults[period] = str(error)
    _check_one_site(name, [hazard for hazard in found.hazards.values() if hazard.site])
    return found


def _check_one_site(name: Path, hazards: list[CurveAtSite]) -> None:
    places = [[float(x) for x in re.findall(r"-?\d+(?:\.\d+)?", hazard.site or "")] for hazard in hazards]
    for hazard, place in zip(hazards, places, strict=True):
        if any(abs(one - other) > 0.01 for one, other in zip(place, places[0], strict=False)):
            raise InputError(
                f"{name}: the curve of {hazards[0].measure} is for {hazards[0].site}, and that of {hazard.measure} "
                f"for {hazard.site}. Give the files of one calculation."
            )


def _of_offer(file: HazardFile, offer: Offer, options: _Options) -> CurveAtSite:
    path, name = file.path, " ".join(file.names)
    pass_on(file.notices)
    if offer.measure and not offer.measure.is_acceleration:
        raise InputError(
            f"{path}: is a curve of {offer.measure}, which is not an acceleration. Give the curve of Sa at the "
            "structure's period, or that of the measure under [intensity]."
        )
    index = choose_site(path, offer, options.site, options.must_choose) if offer.sites else 0
    curve = to_curve(
        path, offer.points(index), options.column, options.years, options.units, name, options.is_branch
    )
    period = (offer.measure.period if offer.measure else None) or 0.0
    given = {period: GivenCurve(file, offer, index, options, curve)}
    return CurveAtSite(curve, offer.measure, offer.site_name(index), given=given)


def _of_grid(grid: ntc.Grid, options: _Options, wanted: Measure | None) -> CurveAtSite:
    lon_lat: Sequence[float] | None = options.site_lon_lat
    ground_type, topography = options.ground_type, options.topography or "T1"
    is_only_shown = not (lon_lat or ground_type or options.topography or wanted or options.must_choose)
    if is_only_shown and len(grid.lon_lat) <= _MOST_NODES_LISTED:  # an excerpt of the grid
        lon_lat, ground_type = list(grid.lon_lat[0]), "A"
        nodes = "; ".join(f"{lon:g} {lat:g}" for lon, lat in grid.lon_lat)
        held = f"{grid.path}: holds nodes of Italy's NTC grid ({nodes})"
        notify("input.chosen_site", f"{held}. This is the first, on rock; choose with {_GRID_REMEDY}.")
    if lon_lat is None or ground_type is None:
        raise InputError(
            f"{grid.path}: is Italy's NTC grid, which needs the site and its ground type, A to E. Give {_GRID_REMEDY}."
        )
    ordinate = ntc.choose_measure(grid.path, options.measure, wanted, options.accept_measure)
    curve = ntc.site_curve(grid, lon_lat, ordinate.period or 0.0, ground_type, topography)
    place = f"lon {lon_lat[0]:g}, lat {lon_lat[1]:g}, ground type {ground_type}, topography {topography}"
    return CurveAtSite(curve, ordinate, place)
