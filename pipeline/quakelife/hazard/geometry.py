"""Where epicentres lie. Points are rows of (east, north) in km from the site."""

import math
from collections.abc import Callable

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray, read_only
from quakelife.common.messages import InputError

EARTH_RADIUS_KM = 6371.0
NEAR_KM, _STEP = 5.0, 0.06  # shaking is nearly linear in ln(distance + 5 km), so steps are equal in that
MOST_CORNERS = 2000
_SECTOR = math.radians(5)
BEARINGS = read_only(_SECTOR * (np.arange(72) + 0.5))  # clockwise from north
_FEWEST_STEPS = 4
_SLICES = 8  # of a bin, to find its mean distance


def project(lon_lat: FloatArray, site: FloatArray) -> FloatArray:
    """Projects longitude and latitude to km about the site: azimuthal equidistant, so its distances are true."""
    longitude, latitude = np.radians(lon_lat[:, 0] - site[0]), np.radians(lon_lat[:, 1])
    origin = np.radians(site[1])
    east = np.cos(latitude) * np.sin(longitude)
    north = np.cos(origin) * np.sin(latitude) - np.sin(origin) * np.cos(latitude) * np.cos(longitude)
    up = np.sin(origin) * np.sin(latitude) + np.cos(origin) * np.cos(latitude) * np.cos(longitude)
    distance, bearing = EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)
    return np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])


def distance_steps(nearest: float, farthest: float) -> FloatArray:
    count = max(_FEWEST_STEPS, math.ceil(math.log((farthest + NEAR_KM) / (nearest + NEAR_KM)) / _STEP))
    return np.geomspace(nearest + NEAR_KM, farthest + NEAR_KM, count + 1) - NEAR_KM


def between_nodes(nodes: FloatArray, values: FloatArray) -> tuple[IntArray, FloatArray]:
    """The nodes on either side of each value, and the shares of them that keep its mean; indexed [side, value]."""
    position = np.interp(values, nodes, np.arange(len(nodes)))
    below = position.astype(np.int64)
    past = position - below
    return np.array([below, np.minimum(below + 1, len(nodes) - 1)]), np.array([1 - past, past])


def onto_nodes(nodes: FloatArray, values: FloatArray, weights: FloatArray | float) -> FloatArray:
    """Splits each value's weight between the nodes on either side, which keeps the mean."""
    sides, shares = between_nodes(nodes, values)
    return np.bincount(sides.ravel(), (shares * weights).ravel(), len(nodes)).astype(float)


def checked_trace(points: FloatArray) -> FloatArray:
    """A fault's trace without repeated points. Refuses one of no length."""
    points = _without_repeats(points)
    if len(points) < 2:
        raise InputError("the trace has no length. Give at least two different points.")
    return points


def closed_polygon(corners: FloatArray) -> FloatArray:
    """The outline, ending where it starts. Refuses one that encloses nothing, or meets itself."""
    ring = _closed(corners)
    if len(ring) - 1 > MOST_CORNERS:
        raise InputError(
            f"the polygon has {len(ring) - 1:,} corners, past the limit of {MOST_CORNERS:,}. Simplify its outline."
        )
    if len(ring) < 4 or np.linalg.matrix_rank(ring - ring[0], tol=1e-6) < 2:
        raise InputError("the polygon has no area. Give at least three corners that are not on one line.")
    start, end = ring[:-1], ring[1:]
    for side in range(len(start) - 2):
        others = slice(side + 2, len(start) - (side == 0))
        a, b, c, d = start[side], end[side], start[others], end[others]
        meets = _straddles(a, b, c, d) & _straddles(c, d, a, b)
        overlaps = (np.minimum(c, d) <= np.maximum(a, b)) & (np.minimum(a, b) <= np.maximum(c, d))
        meets &= overlaps.all(axis=1)
        if meets.any():
            raise InputError(
                f"the polygon's sides {side + 1} and {side + 3 + meets.argmax()} cross or touch. "
                "List the corners in order around the outline."
            )
    return ring


def nearest_distance(line: FloatArray) -> float:
    """The distance from the site to a line through these points."""
    start, step = line[:-1], np.diff(line, axis=0)
    along = np.clip(-np.sum(start * step, axis=1) / np.sum(step**2, axis=1), 0, 1)
    return float(np.hypot(*(start + along[:, None] * step).T).min())


def distance_to_area(corners: FloatArray) -> float:
    """The distance from the site to a polygon; 0 if that surrounds the site."""
    ring = _closed(corners)
    if len(ring) == 1:
        return float(np.hypot(*ring[0]))
    return 0.0 if abs(_angle(ring[:-1], ring[1:]).sum()) > math.pi else nearest_distance(ring)


def area_distances(ring: FloatArray, limit_km: float = math.inf) -> tuple[FloatArray, FloatArray]:
    """Distances up to the limit and their shares of the whole, for epicentres uniform in a closed polygon."""

    def area_within(radii: FloatArray) -> FloatArray:
        # Each side adds a triangle where it is inside the circle, and a sector where it is outside.
        entry, leaving = _chords(ring, radii)
        sectors = _angle(ring[:-1], entry) + _angle(leaving, ring[1:])
        return np.abs(np.sum(_cross(entry, leaving) + radii[:, None] ** 2 * sectors, axis=1)) / 2

    farthest = float(np.hypot(*ring.T).max())
    distances, shares = _binned(area_within, distance_to_area(ring), min(farthest, limit_km))
    if farthest > limit_km:
        shares = shares * np.divide(*area_within(np.array([limit_km, farthest])))
    return distances, shares


def bearings_of(outline: FloatArray, distances_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Bearings of the epicentres in a point or closed polygon, and their shares, indexed [distance, bearing]."""
    if len(outline) == 1:
        return np.arctan2(*outline.T), np.ones((1, 1))
    # A circle's arcs inside the polygon are the signed sum of those that the sides subtend from outside it.
    entry, leaving = _chords(outline, distances_km)
    arcs = []
    for enters, leaves in zip(entry, leaving, strict=True):
        start, end = np.vstack([outline[:-1], leaves]), np.vstack([enters, outline[1:]])
        first = np.arctan2(*start.T)
        turns, rest = np.divmod([first, first - _angle(start, end)], 2 * math.pi)
        swept = _SECTOR * turns[..., None] + np.clip(rest[..., None] - BEARINGS + _SECTOR / 2, 0, _SECTOR)
        arcs.append(np.abs(np.sum(swept[1] - swept[0], axis=0)))
    shares = np.array(arcs) / np.sum(arcs, axis=1, keepdims=True)
    return BEARINGS, np.where(shares > 1e-9, shares, 0)


def along_trace(trace: FloatArray) -> tuple[float, FloatArray]:
    """A short step, and the distance from the site at the middle of each such step."""
    run = np.append(0, np.cumsum(np.hypot(*np.diff(trace, axis=0).T)))
    places, step = np.linspace(0, run[-1], 1000, endpoint=False, retstep=True)
    return float(step), np.hypot(*(np.interp(places + step / 2, run, axis) for axis in trace.T))


def trace_distances(trace: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Distances and their shares, for epicentres uniform along a line."""

    def length_within(radii: FloatArray) -> FloatArray:
        entry, leaving = _chords(trace, radii)
        return np.linalg.norm(leaving - entry, axis=-1).sum(axis=1)

    return _binned(length_within, nearest_distance(trace), float(np.hypot(*trace.T).max()))


def _binned(
    within: Callable[[FloatArray], FloatArray], nearest: float, farthest: float
) -> tuple[FloatArray, FloatArray]:
    """Each bin's mean distance and share, from the area or length that lies `within` each radius."""
    edges = distance_steps(nearest, farthest)
    radii = np.linspace(edges[:-1], edges[1:], _SLICES + 1).T
    amounts = np.maximum(np.diff([within(row) for row in radii], axis=1), 0)
    totals, moments = amounts.sum(axis=1), np.sum(amounts * (radii[:, :-1] + radii[:, 1:]) / 2, axis=1)
    filled = totals > 0
    return moments[filled] / totals[filled], totals[filled] / totals.sum()


def _chords(line: FloatArray, radii: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The two ends of each side's part inside each circle about the site, indexed [circle, side, axis]."""
    start, step = line[:-1], np.diff(line, axis=0)
    squared = np.sum(step**2, axis=1)
    middle = -np.sum(start * step, axis=1) / squared
    half = np.sqrt(np.maximum(radii[:, None] ** 2 - _cross(start, step) ** 2 / squared, 0) / squared)
    entry, leaving = (start + np.clip(middle + sign * half, 0, 1)[..., None] * step for sign in (-1, 1))
    return entry, leaving


def _closed(corners: FloatArray) -> FloatArray:
    return _without_repeats(np.vstack([corners, corners[:1]]))


def _without_repeats(points: FloatArray) -> FloatArray:
    return points[np.append(True, np.hypot(*np.diff(points, axis=0).T) > 1e-9)]


def _straddles(a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray) -> BoolArray:
    """Whether c and d lie on opposite sides of the line through a and b, or on it."""
    return _cross(b - a, c - a) * _cross(b - a, d - a) <= 0


def _cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _angle(a: FloatArray, b: FloatArray) -> FloatArray:
    # A point at the site itself has no direction, and subtends nothing.
    product = np.linalg.norm(a, axis=-1) * np.linalg.norm(b, axis=-1)
    return np.where(product > 1e-18, np.arctan2(_cross(a, b), np.sum(a * b, axis=-1)), 0.0)
