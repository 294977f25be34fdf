"""A hazard file of any supported layout, to one site's curve."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.rows import filled_lines
from quakelife.common.text import read_text
from quakelife.hazard import ntc
from quakelife.hazard.choice import choose_measure, choose_site
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.formats.columns import read_columns
from quakelife.hazard.formats.ntc_grid import LAYOUT, is_grid, read_grid
from quakelife.hazard.formats.offer import Offer
from quakelife.hazard.formats.site_rows import read_site_rows
from quakelife.hazard.formats.usgs import read_usgs
from quakelife.hazard.measures import Measure
from quakelife.hazard.ordinates import Column, find_ordinates, kind_said, years_stated
from quakelife.hazard.rates import levels_off_at_one, to_curve


@dataclass(frozen=True)
class SiteHazard:
    """A curve, and what its file says of its measure and its site, if anything."""

    curve: HazardCurve
    measure: Measure | None
    site: str | None


def read_site_hazard(
    path: Path,
    *,
    site: int | None = None,
    years: float | None = None,
    column: Column | None = None,
    measure: str | None = None,
    wanted: Measure | None = None,
    accept_measure: str | None = None,
    must_choose: bool = False,
    site_lon_lat: Sequence[float] | None = None,
    ground_type: ntc.GroundType | None = None,
    topography: ntc.Topography | None = None,
) -> SiteHazard:
    """One curve of the file.

    Where the file does not tell, `column` says what the values are, and `years` that they are probabilities of
    exceedance in that many years. Among several measures, `measure` chooses, then the one `wanted`, then
    `accept_measure`. Sites count from 1; the first is taken with a notice, unless the user `must_choose`.
    Italy's grid has its site by `site_lon_lat`, `ground_type` and `topography` instead.
    """
    text = read_text(path)
    if is_grid(text):
        _refuse(
            path, "does not apply to Italy's NTC grid. Leave it out", site=site, years=years, column=column
        )
        if site_lon_lat is None or ground_type is None:
            raise InputError(
                f"{path}: is Italy's NTC grid, which needs the site and its ground type, A to E. Give "
                "--site-lon-lat LON LAT and --ground-type (`site_lon_lat` and `ground_type` under [hazard] in a study)."
            )
        ordinate = ntc.choose_ordinate(path, measure, wanted, accept_measure)
        ground = ground_type, topography or "T1"
        curve = ntc.site_curve(read_grid(path, text), site_lon_lat, ordinate.period or 0.0, *ground)
        place = f"lon {site_lon_lat[0]:g}, lat {site_lon_lat[1]:g}"
        return SiteHazard(curve, ordinate, f"{place}, ground type {ground[0]}, topography {ground[1]}")
    reason = f"is for Italy's NTC grid, and this is not that table. Leave it out, or give {LAYOUT}"
    _refuse(path, reason, ground_type=ground_type, topography=topography, site_lon_lat=site_lon_lat)
    said = kind_said(path, column, years)
    offer = choose_measure(path, _offers(path, text, said), measure, wanted, accept_measure)
    if offer.measure and not offer.measure.is_acceleration:
        raise InputError(
            f"{path}: is a curve of {offer.measure}, which is not an acceleration. Give the curve of Sa at the "
            "structure's period, or that of the measure under [intensity]."
        )
    index = choose_site(path, offer, site, must_choose)
    points = offer.points(index)
    if offer.usually_rates and said is None and not levels_off_at_one(points.values):
        said = "rate"
        notify(
            f"{path}: the values are taken as annual rates, as nshmp-haz writes them by default. Confirm with "
            "--column rate, or give --years Y for probabilities (`column` or `years` under [hazard] in a study)."
        )
    ordinates = find_ordinates(path, points.heading, said, years)
    if said and (named := years_stated(path.stem)) and named != ordinates.years:
        notify(f"{path}: the name says {named:g} years, but the values are taken as for {ordinates.years:g}.")
    return SiteHazard(to_curve(path, points, ordinates), offer.measure, offer.site_name(index))


def _refuse(path: Path, reason: str, **options: object) -> None:
    for key, value in options.items():
        if value is not None:
            raise InputError(
                f"{path}: --{key.replace('_', '-')} (`{key}` under [hazard] in a study) {reason}."
            )


def _offers(path: Path, text: str, said: Column | None) -> list[Offer]:
    if re.search(r"<(?:\w+:)?sourceModel\b", text[:5000]):
        raise InputError(
            f"{path}: is a source model, not a curve. Name it as `source_model` under [hazard] in a study, with "
            "`site_lon_lat` and [hazard.ground_motion]."
        )
    if re.match(r"\s*(?:\[\s*)?\{", text) or re.search(r'"response"\s*:', text[:5000]):
        return read_usgs(path, text)
    if re.match(r"\s*<(?:\?xml|nrml|!doctype|html)", text, re.I):
        raise InputError(f"{path}: is XML or a web page. Export the hazard curves as CSV, or USGS's as JSON.")
    lines = filled_lines(text)
    return read_site_rows(path, lines) or read_columns(path, text, lines, said)
