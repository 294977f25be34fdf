"""Sources and ground-motion models, as a study gives them."""

import itertools

import numpy as np
import pygmm
import pytest
from notice_texts import collect_texts
from scipy.stats import norm

from quakelife.common.messages import InputError
from quakelife.hazard.ground_motion.model import Earthquakes
from quakelife.hazard.ground_motion.modern import MODELS, in_pygmm
from quakelife.study.hazard import HazardTable

POINT = {"kind": "point", "distance_km": 20, "rate": 0.01, "magnitude": 6}
RANGE = {"magnitude": None, "smallest_magnitude": 5, "largest_magnitude": 6.5, "b_value": 1}
FAULT = POINT | {"kind": "fault", "distance_km": None, "trace_km": [[-10, 5], [10, 5]]}
MEMORY = POINT | {
    "rate": None,
    "occurrence": {"model": "erlang", "mean_years": 500, "shape": 5, "elapsed_years": 100},
}
ROCK = {"model": "ambraseys_1996", "site_class": "rock"}
SCRIPT = {"model": "script", "script": "own.py", "distance": "epicentral", "period_range_s": [0, 2]}
TABLE = {"model": "table", "table": "own.csv", "distance": "epicentral"}
MODERN = {"model": "boore_stewart_seyhan_atkinson_2014", "vs30_m_s": 760, "mechanism": "strike_slip"}


@pytest.fixture
def site(tmp_path):
    def build(*sources, ground_motion=ROCK, **keys):
        hazard = {"sources": list(sources or [POINT]), "ground_motion": ground_motion, **keys}
        return HazardTable.checked(hazard, "study.toml").model(tmp_path / "study.toml")

    return build


def ambraseys_pga(magnitude, distance):
    return 10 ** (-1.48 + 0.266 * magnitude - 0.922 * np.log10(np.hypot(distance, 3.5)))


def test_point_source_in_closed_form(site):
    median = ambraseys_pga(6, 0.8845 * 20 - 3.5525)
    assert site().scenarios(0, [median, median * 10**0.25]).annual_rate == pytest.approx(
        0.01 * norm.sf([0, 1])
    )
    assert site().uniform_hazard([0], 0.001, False) == pytest.approx(
        median * 10 ** (0.25 * norm.isf(0.1)), rel=3e-3
    )
    assert site().uniform_hazard([0], 0.02, False) == 0


@pytest.mark.parametrize("fault", [FAULT, POINT | {"kind": "fault", "distance_km": 5}])
def test_a_characteristic_earthquake_breaks_the_whole_fault(site, fault):
    assert site(fault).scenarios(0, [ambraseys_pga(6, 5)]).annual_rate == pytest.approx(0.005)


def test_gutenberg_richter_epicentres_spread_along_a_fault(site):
    points = [
        POINT | RANGE | {"distance_km": float(np.hypot(x, 5)), "rate": 1e-4} for x in np.arange(0.05, 10, 0.1)
    ]
    expected = site(*points).scenarios(0, [0.1, 0.5]).annual_rate
    assert site(FAULT | RANGE).scenarios(0, [0.1, 0.5]).annual_rate == pytest.approx(expected, rel=3e-3)


def test_sources_add_up(site):
    sources, keys = (POINT | RANGE, FAULT, MEMORY), {"aftershocks": {"smallest_magnitude": 4.5}}
    together = site(*sources, **keys)
    alone = sum(site(source, **keys).scenarios(0.5).annual_rate for source in sources)
    assert together.scenarios(0.5).annual_rate == pytest.approx(alone)
    assert np.bincount(together.scenarios(0).source, together.scenarios(0).rate) == pytest.approx(
        [0.01, 0.01, 0.002]
    )
    assert [source.name for source in together.sources] == ["point 1", "fault 2", "point 3"]


def test_aftershocks_of_one_mainshock_against_draws(site):
    model, levels = site(aftershocks={"smallest_magnitude": 4.5, "a_value": 2.34}), np.array([1e-5, 0.1, 0.4])
    _, magnitudes, distances = model.aftershocks.draw(np.random.default_rng(2), 6.5, 5)
    converted = np.maximum(0, 0.8845 * distances - 3.5525)
    medians = ambraseys_pga(magnitudes, np.where(magnitudes >= 6, converted, distances))
    drawn = norm.cdf(np.log10(medians[:, None] / levels) / 0.25).sum(axis=0)
    assert model.after_mainshock(0, levels, 6.5, 5) == pytest.approx(drawn, rel=0.015)


def test_warnings_outside_a_models_range(site):
    with collect_texts() as notices:
        site(
            POINT,
            POINT | {"name": "far", "distance_km": 400, "magnitude": 8.2},
            aftershocks={"smallest_magnitude": 3},
        )
    assert [notice.split(", but")[0] for notice in notices] == [
        "Source 'far': the magnitude goes up to 8.2",
        "Aftershocks: the magnitude goes down to 3",
    ]
    assert "the distance goes up to 350 km" in notices[0] and "extrapolate = true" in notices[0]


@pytest.mark.parametrize(
    ("sources", "keys", "fault"),
    [
        ([POINT | RANGE | {"smallest_magnitude": 7}], {}, "must be below largest_magnitude"),
        ([POINT | {"b_value": 1}], {}, "give either magnitude"),
        ([POINT | {"rate": None}], {}, "give either rate"),
        ([POINT | {"kind": "area"}], {}, "just one of polygon_km"),
        (
            [FAULT | {"trace_km": [[1, 1], [1, 1]]}],
            {},
            "study.toml: hazard.sources, 'fault 1': the trace has no",
        ),
        ([POINT | {"distance_km": None, "position_lon_lat": [13, 42]}], {}, "Add site_lon_lat"),
        (
            [POINT | {"distance_km": None, "position_lon_lat": [42, 13]}],
            {"site_lon_lat": [13, 42]},
            "longitude, lat",
        ),
        ([MEMORY, MEMORY], {}, "only one source may have memory"),
        ([POINT | {"name": "a"}] * 2, {}, "two sources are named"),
        ([], {"measure": "SA(3)"}, "PGA and Sa from 0.1 to 2 s, not Sa at 3 s"),
        ([], {"measure": "SA(0.05)"}, "not Sa at 0.05 s"),
        ([], {"measure": "PGV"}, "cannot be computed"),
        ([], {"curve": "hazard.csv"}, "either curve"),
        ([], {"years": 50}, "years applies only to a curve"),
        ([], {"levels_g": [0.3, 0.1]}, "must rise"),
        ([], {"aftershocks": {"smallest_magnitude": 1, "a_value": 1.66}}, "sign of a_value"),
        ([], {"ground_motion": None}, "need a ground-motion model"),
        ([], {"ground_motion": {"model": "ambraseys"}}, "Choose from ambraseys_1996"),
        ([], {"ground_motion": ROCK | {"site_class": "B"}}, "rock, stiff, soft"),
        ([], {"ground_motion": ROCK | {"mechanism": "normal"}}, "does not use mechanism"),
    ],
)
def test_refusals(site, sources, keys, fault):
    with pytest.raises(InputError, match=fault):
        site(*sources, **keys)


def own_median(period, magnitude, distance):
    return np.exp(magnitude - 6) / (1 + distance) / (period or 1)


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_table_and_a_script_of_one_model_agree(site, tmp_path, separator):
    rows = [
        separator.join(
            str(value).replace(".", "," if separator == ";" else ".")
            for value in (r, t, m, 0.6, own_median(t, m, r))
        )
        for r, m, t in itertools.product([100, 0, 10], [4, 7], [0, 0.2, 1])
    ]
    heading = separator.join(["Distance_km", "period_s", "magnitude", "sigma_ln", "median_g"])
    (tmp_path / "own.csv").write_text("\n".join(["My model", heading, *rows, ""]))
    (tmp_path / "own.py").write_text(
        "import math\ndef ground_motion(t, m, r):\n    return math.exp(m - 6) / (1 + r) / (t or 1), 0.6"
    )
    for model, period in itertools.product([TABLE, SCRIPT], [0, 0.5]):
        rate = (
            site(ground_motion=model).scenarios(period, [own_median(period, 6, 20) * np.exp(0.6)]).annual_rate
        )
        assert rate == pytest.approx(0.01 * norm.sf(1))
    with pytest.raises(InputError, match="Add depths_km"):
        site(ground_motion=TABLE | {"distance": "hypocentral"})
    (tmp_path / "own.csv").write_text("\n".join([heading, *rows[1:], ""]))
    with pytest.raises(InputError, match="each combination once"):
        site(ground_motion=TABLE)


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        ("def other(): pass", "no function 'ground_motion'"),
        ("def ground_motion(t, m, r):\n    return 1 / 0", "line 2: ZeroDivisionError"),
        ("def ground_motion(t, m, r):\n    return -2.3, 0.6", "median in g, which is positive"),
        ("def ground_motion(t, m, r):\n    return 0.1", "Return two numbers"),
    ],
)
def test_faulty_scripts(site, tmp_path, script, fault):
    (tmp_path / "own.py").write_text(script)
    with pytest.raises(InputError, match=fault):
        site(ground_motion=SCRIPT).scenarios(0)


@pytest.mark.parametrize("name", MODELS)
def test_modern_models_give_what_pygmm_gives(site, name):
    model = site(POINT | {"depths_km": 5}, ground_motion=MODERN | {"model": name}).ground_motion
    scenario = pygmm.Scenario(
        mag=6, dist_jb=12, dist_rup=13, dist_x=-12, depth_tor=5, dip=90, v_s30=760, mechanism="SS"
    )
    direct = in_pygmm(name)(scenario)
    earthquakes = Earthquakes(np.array([6.0, 6.0]), np.array([12.0, 0.0]), 5)
    for period, median, sigma in [
        (0, direct.pga, direct.ln_std_pga),
        (0.63, direct.interp_spec_accels(0.63), direct.interp_ln_stds(0.63)),
    ]:
        means, sigmas = model.predict(period, earthquakes)
        assert (np.exp(means[0]), sigmas[0]) == pytest.approx((median, float(sigma)))
        assert 0.03 < median < np.exp(means[1]) < 1
