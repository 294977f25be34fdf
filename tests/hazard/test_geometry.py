import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quakelife.common.messages import InputError
from quakelife.hazard import geometry

ELL = np.array([[0, 0], [40, 0], [40, 10], [10, 10], [10, 30], [0, 30]], dtype=float)
shifts = st.integers(-8, 8).map(lambda step: 5.0 * step)  # puts the site on corners and sides too


@settings(derandomize=True, deadline=None, max_examples=60)
@given(shifts, shifts, st.sampled_from([1, -1]))
def test_area_distances_match_a_fine_grid(east, north, direction):
    x, y = np.meshgrid(np.arange(0.1, 40, 0.2), np.arange(0.1, 30, 0.2))
    grid = np.hypot(x + east, y + north)[(x < 10) | (y < 10)]
    distances, shares = geometry.area_distances(
        geometry.closed_polygon(ELL[::direction] + np.array([east, north]))
    )
    assert shares @ distances == pytest.approx(grid.mean(), rel=1e-3)
    assert shares @ (1 / (distances + 5) ** 2) == pytest.approx(np.mean(1 / (grid + 5) ** 2), rel=3e-3)


def test_trace_distances():
    trace = np.array([[-10.0, 5], [30, 5], [30, 25]])
    points = np.vstack([np.linspace(trace[0], trace[1], 4000), np.linspace(trace[1], trace[2], 2000)])
    distances, shares = geometry.trace_distances(trace)
    assert shares @ distances == pytest.approx(np.hypot(*points.T).mean(), rel=1e-3)
    assert geometry.nearest_distance(trace) == pytest.approx(5)


def test_projection_keeps_distance_across_the_date_line():
    points = geometry.project(np.array([[-179.5, 0], [179.5, -1]]), np.array([179.5, 0]))
    assert points == pytest.approx(np.array([[111.195, 0], [0, -111.195]]), abs=1e-3)


@pytest.mark.parametrize(
    ("corners", "fault"),
    [
        ([[0, 0], [1, 1]], "no area"),
        ([[0, 0], [1, 1], [3, 3]], "no area"),
        ([[0, 0], [9, 9], [9, 0], [0, 9]], "sides 1 and 3 cross"),
        ([[0, 0], [9, 0], [5, 0], [5, 5]], "cross or touch"),
    ],
)
def test_impossible_polygons(corners, fault):
    with pytest.raises(InputError, match=fault):
        geometry.closed_polygon(np.array(corners, dtype=float))


def test_closed_outlines_and_sides_on_one_line_are_accepted():
    notched = np.array([[0, 0], [1, 0], [1, 1], [2, 1], [2, 0], [3, 0], [3, 3], [0, 3], [0, 0]], dtype=float)
    assert np.array_equal(geometry.closed_polygon(notched), notched)
