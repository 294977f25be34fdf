"""A source model as a site sees it, and what is lost on the way."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import MODEST, SLIGHT, InputError, notify
from quakelife.hazard import geometry
from quakelife.hazard.ground_motion.model import GroundMotion
from quakelife.hazard.nrml import KINDS, MOST_RATES, Entry, NeedsOpenQuakeError, read_source_model
from quakelife.hazard.pooled import NearSource, PooledSource
from quakelife.hazard.sources import Listed

Outlines = dict[Entry, dict[int, FloatArray]]  # by their place among the entry's

USUAL_REACH_KM = 200.0
_MOST_POINTS = 100_000  # and corners, within reach
_MOST_POINTS_LISTED = 20
_FAR_SIDE_KM = 10_000  # the projection turns a polygon about the site's antipode inside out
_OF_THE_PERIOD = (0.2, 0.4, 0.7, 1, 1.4, 2, 2.6, 3.4, 4.5, 6)
_ANY_STRUCTURE = (0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6)  # s
_LONGEST_PERIOD = 10.0  # s, of the usual ground-motion models


def load_source_model(
    path: Path,
    site: Sequence[float],
    model: GroundMotion,
    reach_km: float,
    is_finite: bool,
    period: float | None,
) -> PooledSource:
    """The earthquakes whose epicentres are within reach of the `site`, a longitude and a latitude.

    The structure's `period` serves only the advice for a model that cannot be computed.
    """
    try:
        entries = read_source_model(path)
        near = _near_sources(path, _within_reach(path, entries, site, reach_km), model, reach_km, is_finite)
    except NeedsOpenQuakeError as error:
        raise InputError(f"{error} {_job_advice(period)}") from None
    try:
        pooled = PooledSource.of(path.name, near, _listed(near), model, reach_km, is_finite)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    count = sum(len(entry.outlines) if entry.node.tag in KINDS else 1 for entry in entries)
    cut = sum(each.shares.sum() < 1 - 1e-6 for each in near)
    if cut or len(near) < count:
        notify(
            "hazard.cut_off",
            f"{path}: earthquakes beyond {reach_km:g} km are left out: {count - len(near):,} of "
            f"{count:,} sources, and part of {cut:,} more. hazard.maximum_distance_km sets the distance.",
            SLIGHT,
        )
    _warn_of_model(path, near, pooled, model)
    return pooled


def _job_advice(period: float | None) -> str:
    periods = [period * factor for factor in _OF_THE_PERIOD] if period else _ANY_STRUCTURE
    held = (t if t == period else min(max(t, 0.01), _LONGEST_PERIOD) for t in periods)
    names = dict.fromkeys(f"SA({float(f'{t:.{4 if t == period else 2}g}')})" for t in held)
    measures = ", ".join(f'"{name}": logscale(0.0005, 8, 45)' for name in names)
    return (
        "Compute the mean hazard curves in OpenQuake, with the line below in job.ini, less any period that its "
        "ground-motion models lack. For a study in average Sa, add its AvgSA. Export them as CSV to a folder, and "
        'under [hazard] give curve = "folder" in '
        f"place of the sources.\nintensity_measure_types_and_levels = {{{measures}}}"
    )


def _within_reach(path: Path, entries: list[Entry], site: Sequence[float], reach_km: float) -> Outlines:
    """Each entry's outlines within reach, in km from the site. A source with no position counts as within it."""
    within: Outlines = defaultdict(dict)
    within.update({entry: {} for entry in entries if not entry.outlines})
    placed = _placed(entries, site)
    for entry, place, outline, nearest in placed:
        if nearest < reach_km - 1e-3:  # a sliver has no area to speak of
            within[entry][place] = outline
    if not within:
        remedy = "Check site_lon_lat, which is [longitude, latitude], or raise maximum_distance_km."
        if min(nearest for *_, nearest in _placed(entries, site[::-1])) < reach_km:
            remedy = "The two seem swapped: write site_lon_lat = [longitude, latitude]."
        raise InputError(
            f"{path}: has no source within {reach_km:g} km of longitude {site[0]:g}, latitude {site[1]:g}; the "
            f"nearest is {min(nearest for *_, nearest in placed):,.0f} km away. {remedy}"
        )
    if others := Counter(entry.node.tag for entry in within if entry.node.tag not in KINDS):
        held = ", ".join(f"{count} {kind}" for kind, count in others.items())
        unplaced = "" if all(within.values()) else " or with no position in the file"
        raise NeedsOpenQuakeError(
            f"{path}: holds {held} within {reach_km:g} km of the site{unplaced}, and only "
            f"{', '.join(KINDS)} can be read."
        )
    count = sum(len(outline) for places in within.values() for outline in places.values())
    if count > _MOST_POINTS:
        raise InputError(
            f"{path}: has {count:,} points and corners within reach, past the limit of {_MOST_POINTS:,}. Use a "
            "coarser grid or simpler outlines, or lower maximum_distance_km."
        )
    return within


def _placed(entries: list[Entry], site: Sequence[float]) -> list[tuple[Entry, int, FloatArray, float]]:
    """Each outline of each entry: its number, its corners in km from the site, and its least distance."""
    owners = [(entry, place) for entry in entries for place in range(len(entry.outlines))]
    given = [outline for entry in entries for outline in entry.outlines]
    corners = geometry.project(np.vstack([np.empty((0, 2)), *given]), np.array(site))
    placed, distances, end = [], np.hypot(*corners.T).tolist(), 0
    for owner, size in zip(owners, map(len, given), strict=True):
        outline, nearest, end = corners[end : end + size], min(distances[end : end + size]), end + size
        is_near_area = size > 1 and nearest < _FAR_SIDE_KM
        placed.append((*owner, outline, geometry.distance_to_area(outline) if is_near_area else nearest))
    return placed


def _near_sources(
    path: Path, within: Outlines, model: GroundMotion, reach_km: float, is_finite: bool
) -> list[NearSource]:
    near, most_rates, kinds_of = [], MOST_RATES, cache(lambda faulting: faulting.kinds(model))
    for entry, outlines in within.items():
        try:
            sources = entry.read(list(outlines), is_finite, most_rates)
            most_rates -= sum(len(source.rates) for source in sources)
            for source, outline in zip(sources, outlines.values(), strict=True):
                if len(source.rates):
                    near.append(NearSource(source, kinds_of(source.faulting), *_seen(outline, reach_km)))
        except InputError as error:
            raise type(error)(f"{path}: {entry.node.tag} {entry.name!r}: {error}") from None
    if not near:
        raise InputError(f"{path}: has no earthquakes within {reach_km:g} km. Check its rates.")
    return near


def _seen(outline: FloatArray, reach_km: float) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The checked outline, its epicentres' distances and bearings, and the share of each pair of those."""
    distances, shares = np.hypot(*outline.T), np.ones(1)
    if len(outline) > 1:
        outline = geometry.closed_polygon(outline)
        distances, shares = geometry.area_distances(outline, reach_km)
    bearings, by_bearing = geometry.bearings_of(outline, distances)
    return outline, distances, bearings, shares[:, None] * by_bearing


def _listed(near: list[NearSource]) -> list[Listed]:
    listed = [Listed(each.source.name, each.rate, each.outline) for each in near]
    points = [source for source in listed if len(source.outline) == 1]
    if len(points) <= _MOST_POINTS_LISTED:
        return listed
    rate, places = sum(point.rate for point in points), np.vstack([point.outline for point in points])
    areas = [source for source in listed if len(source.outline) > 1]
    return [*areas, Listed(f"{len(points):,} point sources", rate, places, is_scattered=True)]


def _warn_of_model(path: Path, near: list[NearSource], pooled: PooledSource, model: GroundMotion) -> None:
    caution = partial(notify, "hazard.model_range", effect=MODEST)
    if len(regions := Counter(each.source.region for each in near)) > 1:
        held = ", ".join(f"{count:,} in {region[:60]!r}" for region, count in regions.most_common(10))
        caution(
            f"{path}: the sources near the site lie in several tectonic regions ({held}), and {model.name} "
            "serves them all. Remove those that it does not suit, if they matter."
        )
    earthquakes, faults = pooled.ruptures.earthquakes, []
    if earthquakes[0].mechanism is None:
        use = "only size the ruptures" if pooled.is_finite else "are not used"
        caution(f"{path}: the rakes {use}, since {model.name} has no mechanisms.")
    if (scale := model.magnitude_scale) != "Mw":
        caution(f"{path}: its moment magnitudes are not converted, though {model.name} takes {scale}.")
    for shocks in earthquakes:
        mechanism, largest = shocks.mechanism, shocks.magnitude.max()
        if (limit := model.magnitudes_of(mechanism)[1]) < min(largest, model.magnitudes_of(None)[1]):
            reach = f"{mechanism} faults reach magnitude {largest:.3g}"
            faults.append(f"{reach}, but {model.name} holds to {limit:g} for them")
    distances = np.concatenate([model.distance(shocks) for shocks in earthquakes])
    model.warn_outside_range(str(path), pooled.magnitudes, distances, *faults)
