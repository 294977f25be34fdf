"""Finite ruptures, and the modern models' equations. The reference values are from OpenQuake 3.26.2's hazardlib."""

import itertools
import math
from pathlib import Path

import numpy as np
import pygmm
import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.hazard import geometry
from quakelife.hazard.faulting import Faulting
from quakelife.hazard.ground_motion.model import Earthquakes, Ruptures
from quakelife.hazard.ground_motion.modern import MECHANISMS, MODELS, ModernMotion, in_pygmm
from quakelife.study.hazard import HazardTable

pytestmark = pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning")

BOORE, CHIOU, CAMPBELL = "boore_stewart_seyhan_atkinson_2014", "chiou_youngs_2014", "campbell_bozorgnia_2014"
AMBRASEYS = {"model": "ambraseys_1996", "site_class": "rock"}
POINT = {"kind": "point", "distance_km": 10, "magnitude": 6.5, "rate": 0.01, "depths_km": 5}
ZONE = {
    "kind": "area",
    "polygon_lon_lat": [[12.758, 41.7752], [13.3025, 41.7302], [13.363, 42.1799], [12.8185, 42.2518]],
    "rate": 10**-1.2 - 10**-3.4,
    "smallest_magnitude": 5,
    "largest_magnitude": 7.2,
    "b_value": 1,
    "depths_km": [6, 6, 10, 10, 10],
    "seismogenic_depths_km": [0, 15],
    "nodal_planes": [
        {"strike": 140, "dip": 50, "rake": -90, "probability": 0.7},
        {"strike": 20, "dip": 90, "rake": 0, "probability": 0.3},
    ],
}


def motion(name, **keys):
    return {"model": name, "vs30_m_s": 800, "mechanism": "strike_slip"} | keys


def site_of(source, ground_motion, **keys):
    table = {"sources": [source], "ground_motion": ground_motion, "site_lon_lat": [13, 42]} | keys
    return HazardTable.checked(table, "study").model(Path("study"))


def test_a_zone_against_openquake():
    levels = [0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 1.5]
    expected = [0.047937, 0.026992, 0.013516, 0.0053649, 0.0020636, 0.00064022, 0.00015366, 3.7402e-05]
    assert site_of(ZONE, motion(BOORE)).scenarios(0.5, levels).annual_rate == pytest.approx(
        expected, rel=0.03
    )


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        (CHIOU, [0.31424, 0.57109, 1.4494]),
        (CAMPBELL, [0.34951, 0.64924, 1.74207]),
        ("abrahamson_silva_kamai_2014", [0.38192, 0.70824, 1.87981]),
    ],
)
def test_hanging_walls_against_openquake(name, levels):
    """Its PGA was interpolated between levels 41 % apart, which lowers it by up to 1 %."""
    found = site_of(ZONE, motion(name)).scenarios(0).curve().rate(levels)
    assert found == pytest.approx([1 / 475, 1 / 2475, 1e-5], rel=0.04)


@pytest.mark.parametrize(("magnitude", "depth"), [(5, 8), (6.4, 3), (6.4, 14), (7.5, 8)])
def test_distances_are_those_to_a_mesh_of_the_rupture(magnitude, depth):
    dip, area = math.radians(40), 10 ** (magnitude - 4)
    width = min(math.sqrt(area / 2), 13 / math.sin(dip))
    along, down = np.meshgrid(*(np.linspace(-0.5, 0.5, 801) * size for size in (area / width, width)))
    down += (
        max(2 - depth - down.min() * math.sin(dip), 0) + min(15 - depth - down.max() * math.sin(dip), 0)
    ) / math.sin(dip)
    for distance, azimuth in itertools.product((3, 12, 70), (0.2, 1.4, 2.9)):
        surface = np.hypot(
            along - distance * math.sin(azimuth), down * math.cos(dip) - distance * math.cos(azimuth)
        )
        depths = depth + down * math.sin(dip)
        found = Faulting(depth, 40, None, (-4, 1), 2, (2, 15)).ruptures(
            *np.array([[magnitude], [distance], [azimuth]])
        )
        expected = [surface.min(), np.hypot(surface, depths).min(), depths.min()]
        assert np.ravel([found.joyner_boore_km, found.rupture_km, found.top_km]) == pytest.approx(
            expected, abs=0.1
        )


@pytest.mark.parametrize("order", [1, -1])
def test_bearings_of_a_polygon(order):
    """A circle of 20 km leaves the strip 10 km east of the site at bearings of 30° and 150°."""
    ring = geometry.closed_polygon(np.array([[-50.0, -50], [10, -50], [10, 50], [-50, 50]])[::order])
    bearings, shares = geometry.bearings_of(ring, np.array([5.0, 20.0]))
    assert shares[0] == pytest.approx(1 / 72)
    assert shares[1] == pytest.approx((np.sin(bearings) < 0.5) / 48)


@pytest.mark.parametrize(("strike", "distance"), [(90, 30 - math.sqrt(1.5 * 10**2.43) / 2), (0, 30)])
def test_a_rupture_reaches_along_its_strike(strike, distance):
    source = POINT | {"distance_km": None, "position_km": [30, 0], "nodal_planes": [{"strike": strike}]}
    site = site_of(source, motion(BOORE))
    ((shocks, _),) = site.mainshocks(np.ones(1))
    assert site.ground_motion.distance(shocks) == pytest.approx([distance])


def test_ruptures_float_on_a_fault_and_stay_within_its_ends():
    fault = {
        "kind": "fault",
        "trace_km": [[10, 0], [60, 0]],
        "rate": 1,
        "scaling": "peermsr",
        "aspect_ratio": 4,
    }
    site = site_of(
        fault | {"smallest_magnitude": 5.99, "largest_magnitude": 6.01, "b_value": 1}, motion(BOORE)
    )
    ((shocks, rates),) = site.mainshocks(site.sources[0].rates())
    distances = site.ground_motion.distance(shocks)
    # They are 20 km long, so their near ends lie evenly about the middle of 10 to 40 km.
    assert (distances.min(), rates @ distances) == pytest.approx((10, 25), rel=0.01)


def test_aftershocks_are_finite_as_mainshocks_are():
    """Those of nearly one magnitude, far away, shake the site as a mainshock of it does."""
    source, levels = POINT | {"distance_km": 60, "magnitude": 7}, [0.05, 0.2]
    for ruptures in ("finite", "points"):
        site = site_of(source, motion(CHIOU), aftershocks={"smallest_magnitude": 6.99}, ruptures=ruptures)
        grid = site.sequence(7, 60)[0][0]
        assert (grid.geometry.joyner_boore_km.min() < grid.epicentral_km.min() - 10) == (ruptures == "finite")
        scenarios = site.scenarios(0.5, levels)
        each = scenarios.aftershocks / site.aftershocks.expected(7)
        assert each[0, 0] == pytest.approx(scenarios.mainshock[0, 0], rel=0.05)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", MODELS)
def test_equations_against_pygmm(name):
    """But for its faults, which the next test has."""
    theirs, generator = in_pygmm(name), np.random.default_rng(1)
    options = {each.name: getattr(each, "options", None) for each in theirs.PARAMS}
    for _ in range(60):
        region = generator.choice(options.get("region", [None]))
        mechanism = generator.choice(
            [key for key, code in MECHANISMS.items() if code in options["mechanism"]]
        )
        magnitude, depth, dip, azimuth = generator.uniform((3.5, 1, 20, 0), (8, 19, 90, 3.1))
        vs30, distance = np.exp(generator.uniform(np.log((160, 1)), np.log((1200, 300))))
        if name == CAMPBELL and (region == "china" or (region == "japan" and vs30 <= 200)):
            continue
        place = np.array([[magnitude], [distance], [azimuth]])
        ruptures = Faulting(depth, dip, None, (-4, 1), 1, (0, 20)).ruptures(*place)
        keys = ("dist_jb", "dist_rup", "dist_x", "dist_y0", "depth_tor", "depth_hyp", "dip", "width")
        given = dict(zip(keys, np.ravel(ruptures), strict=True), on_hanging_wall=ruptures.across_km[0] > 0)
        answer = theirs(
            pygmm.Scenario(mag=magnitude, v_s30=vs30, mechanism=MECHANISMS[mechanism], region=region, **given)
        )
        is_floored = {CAMPBELL: answer.periods < 0.25, CHIOU: answer.periods <= 0.3}.get(name, 0)
        medians = np.append(answer.pga, np.maximum(answer.spec_accels, answer.pga * is_floored))
        expected = np.array([np.log(medians), np.append(answer.ln_std_pga, answer.ln_stds)])
        shocks = Earthquakes(*place[:2], ruptures=ruptures, depth_is_top=False)
        model = ModernMotion(name, vs30, mechanism, region)
        found = np.hstack([model.predict(period, shocks) for period in [0, *answer.periods][::3]])
        assert found == pytest.approx(expected[:, ::3], abs=1e-9)


@pytest.mark.parametrize(
    ("source", "site", "period", "expected"),
    [
        (
            {"distance_km": 200, "magnitude": 7.5},
            ("china", 760),
            0,
            {0.02: 6.33e-3, 0.05: 1.11e-3, 0.1: 8.18e-5},
        ),
        ({"distance_km": 20}, ("japan", 180), 1, {0.1: 8.16e-3, 0.3: 2.39e-3, 1: 6.61e-5}),
    ],
)
def test_regions_of_campbell_and_bozorgnia(source, site, period, expected):
    model = site_of(POINT | source, motion(CAMPBELL, region=site[0], vs30_m_s=site[1]), ruptures="points")
    assert model.scenarios(period, list(expected)).annual_rate == pytest.approx(
        list(expected.values()), rel=0.003
    )


def test_idriss_gains_nothing_from_ground_above_1200():
    shocks = Earthquakes(np.array([6.0]), np.array([10.0]))
    hard, harder = (
        ModernMotion("idriss_2014", vs30, "reverse", None).predict(1, shocks)[0] for vs30 in (1200, 2000)
    )
    assert harder == hard


def test_a_scenario_has_the_usual_geometry():
    """Chiou and Youngs's mean top for magnitude 6 is 2.259 km deep."""
    model, size = ModernMotion(CHIOU, 500, "normal", None), np.array([6.0])
    usual = Ruptures.points(np.array([math.sqrt(144 - 2.259**2)]), 2.259, 50)
    found = model.predict(0.1, Earthquakes(size, np.array([12.0]), 0.0, 12.0))
    assert np.ravel(found) == pytest.approx(
        np.ravel(model.predict(0.1, Earthquakes(size, size, ruptures=usual))), abs=1e-4
    )


def test_ambraseys_converts_distances_unless_asked_for_finite_ruptures():
    def distance(**keys):
        site = site_of(POINT, AMBRASEYS, **keys)
        ((shocks, rates),) = site.mainshocks(np.ones(1))
        return rates @ site.ground_motion.distance(shocks)

    azimuth, half = np.linspace(0, math.pi / 2, 10_001), math.sqrt(1.5 * 10 ** (0.91 * 6.5 - 3.49)) / 2
    mean = np.hypot(np.maximum(10 * np.cos(azimuth) - half, 0), 10 * np.sin(azimuth)).mean()
    assert (distance(), distance(ruptures="finite")) == pytest.approx((8.845 - 3.5525, mean), rel=1e-3)


def test_deep_ruptures_are_extrapolated_only_if_the_study_accepts_it():
    deep = POINT | {"depths_km": 32}
    with pytest.raises(InputError, match=r"within 20 km of the surface.* extrapolate = true"):
        site_of(deep, motion(CAMPBELL))
    with collect_texts() as notices:
        site_of(deep, motion(CAMPBELL, extrapolate=True)).scenarios(0)
        site_of(POINT | {"depths_km": 20}, motion(CAMPBELL), ruptures="points").scenarios(0)
    assert not notices


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ({"depths_km": 100}, {}, "depth of 100 km"),
        ({"scaling": "mine"}, {}, "'mine' is not known"),
        ({"nodal_planes": [{"strike": 10}]}, {}, "needs the source's bearing"),
        ({"nodal_planes": [{}, {}]}, {}, "add up to 2"),
        ({"seismogenic_depths_km": [8, 20]}, {}, "depths_km between them"),
        ({"kind": "fault", "nodal_planes": [{}]}, {}, "a fault is vertical"),
        ({"kind": "fault", "aspect_ratio": 2}, {}, "breaks whole"),
        ({"aspect_ratio": 2}, {"ruptures": "points"}, "aspect_ratio has no effect"),
        ({"nodal_planes": [{"dip": 40}]}, {"ground_motion": AMBRASEYS}, "dip has no effect"),
        (
            {},
            {"ruptures": "finite", "ground_motion": AMBRASEYS | {"distance_conversion": "never"}},
            "is for point",
        ),
        (
            {},
            {"ruptures": "finite", "ground_motion": AMBRASEYS | {"model": "sabetta_pugliese_1996"}},
            "epicentral",
        ),
    ],
)
def test_keys_are_refused(source, keys, message):
    with pytest.raises(InputError, match=message):
        site_of(POINT | source, **{"ground_motion": motion(BOORE)} | keys)
