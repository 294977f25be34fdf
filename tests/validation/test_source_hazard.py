"""Hazard from sources against Polidoro (2014, ch. 3), the models' check tables and PEER 2010/106."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from quakelife.hazard.aftershocks import Aftershocks
from quakelife.hazard.ground_motion.classic import SabettaPugliese1996
from quakelife.hazard.ground_motion.model import Earthquakes
from quakelife.study.hazard import HazardTable

CHECKED_PERIODS = {"pga": 0, "0.1": 0.1, "0.3": 0.3, "0.5": 0.5, "1": 1, "2": 2}

# Sadigh et al. (1997): PGA on rock, strike-slip, up to M 6.5. PEER's cases take it without scatter.
SADIGH = """
from math import exp, log

def ground_motion(period_s, magnitude, distance_km):
    return exp(-0.624 + magnitude - 2.1 * log(distance_km + exp(1.29649 + 0.25 * magnitude))), 0
"""


def thesis_site(spread="square", conversion=None):
    source = {
        "kind": "area",
        "polygon_km": [[-15, -50], [15, -50], [15, 50], [-15, 50]],
        "rate": 0.054,
        "smallest_magnitude": 4.3,
        "largest_magnitude": 5.8,
        "b_value": 1.056,
    }
    hazard = {
        "sources": [source],
        "ground_motion": {"model": "ambraseys_1996", "site_class": "rock", "distance_conversion": conversion},
        "aftershocks": {"smallest_magnitude": 4.2, "spread": spread},
    }
    return HazardTable.checked(hazard, "study").model(Path("study.toml"))


def test_expected_aftershocks():
    assert Aftershocks(4.5).expected(6.5) == pytest.approx(15.10, abs=0.005)


def test_area_source_rates_and_what_aftershocks_add():
    """The values come from a separate quasi-random integration over the thesis's inputs."""
    sequences = thesis_site().scenarios(0, [0.1, 0.3, 0.5])
    mainshocks = sequences.mainshocks_only().annual_rate
    assert mainshocks == pytest.approx([4.543e-3, 2.541e-4, 3.804e-5], rel=0.005)
    assert sequences.annual_rate / mainshocks - 1 == pytest.approx([0.182, 0.270, 0.273], rel=0.01)


@pytest.mark.parametrize(("conversion", "pga_g"), [(None, 0.1420), ("never", 0.1420), ("always", 0.2153)])
def test_area_source_475_year_pga(conversion, pga_g):
    assert thesis_site(conversion=conversion).uniform_hazard([0], 1 / 475, False) == pytest.approx(
        pga_g, rel=0.003
    )


def test_area_source_with_every_distance_converted():
    """The values come from the thesis's inputs on its 5 km cells; here the area is integrated exactly."""
    sequences = thesis_site(conversion="always").scenarios(0, [0.1, 0.3, 0.5])
    mainshocks = sequences.mainshocks_only().annual_rate
    added = sequences.annual_rate / mainshocks - 1
    assert mainshocks[:2] == pytest.approx([8.97e-3, 8.86e-4], rel=0.02)
    assert added[:2] == pytest.approx([0.135, 0.256], rel=0.02)
    assert added[1] < added[2] < 0.30  # published: up to about 30 %


def test_aftershocks_add_up_to_a_tenth_to_the_475_year_spectrum():
    periods, site = np.geomspace(0.1, 2, 8), thesis_site()
    square = site.uniform_hazard(periods, 1 / 475, True)
    assert max(square / site.uniform_hazard(periods, 1 / 475, False)) == pytest.approx(1.10, abs=0.01)
    assert thesis_site("gaussian").uniform_hazard(periods, 1 / 475, True) == pytest.approx(square, rel=0.02)


@pytest.mark.parametrize("spread", ["square", "gaussian"])
def test_sequence_based_curve_against_monte_carlo(spread):
    """Every shock is drawn, in two dimensions, with no code of the package."""
    random, count, levels = np.random.default_rng(3), 1_000_000, np.array([0.02, 0.1, 0.2, 0.4])

    def magnitudes(smallest, largest, b, size):
        return smallest - np.log10(1 - random.random(size) * (1 - 10 ** (-b * (largest - smallest)))) / b

    def pga(magnitude, east, north):
        distance = np.hypot(east, north)  # every magnitude is below 6
        return 10 ** random.normal(
            -1.48 + 0.266 * magnitude - 0.922 * np.log10(np.hypot(distance, 3.5)), 0.25
        )

    magnitude = magnitudes(4.3, 5.8, 1.056, count)
    east, north = random.uniform(-15, 15, count), random.uniform(-50, 50, count)
    largest = pga(magnitude, east, north)
    expected = 10**-1.66 * (10 ** (0.96 * (magnitude - 4.2)) - 1) * (90.03**0.07 - 0.03**0.07) / 0.07
    parent = np.repeat(np.arange(count), random.poisson(expected))
    if spread == "square":
        offset = random.uniform(-0.5, 0.5, (2, len(parent))) * 10 ** ((magnitude[parent] - 4.1) / 2)
    else:
        degrees = np.sqrt(0.00121 * np.exp(0.972 * (magnitude[parent] - 4.2)))
        offset = random.normal(size=(2, len(parent))) * degrees * 111.2
    after = magnitudes(4.2, magnitude[parent], 0.96, len(parent))
    np.maximum.at(largest, parent, pga(after, east[parent] + offset[0], north[parent] + offset[1]))

    simulated = (largest[:, None] > levels).mean(axis=0)
    computed = thesis_site(spread).scenarios(0, levels).annual_rate / 0.054
    assert np.all(np.abs(computed - simulated) < 3 * np.sqrt(simulated / count) + 0.005 * simulated)


def medians(model, earthquakes):
    return np.exp([model.predict(period, earthquakes)[0][0] for period in CHECKED_PERIODS.values()])


def test_ambraseys_check_table(corpus):
    """The table is of Italy's 2004 map, which converts magnitude, and from Mw 6 distance and mechanism too."""
    for _, row in pd.read_csv(corpus / "answers/gmpe/AMB96_MPS04_MEAN.excerpt.csv").iterrows():
        is_large, magnitude = row.rup_mag >= 6, (row.rup_mag - 1.938) / 0.673
        source = {"kind": "point", "distance_km": row.dist_repi, "magnitude": magnitude, "rate": 1}
        model = {"model": "ambraseys_1996", "vs30_m_s": row.site_vs30}
        site = HazardTable.checked({"sources": [source], "ground_motion": model}, "study").model(
            Path("study.toml")
        )
        factor = {0: 0.93, 90: 1.13, -90: 0.88}[row.rup_rake] if is_large else 1
        for heading, period in CHECKED_PERIODS.items():
            around_median = row[heading] / factor * np.array([1 - 1e-5, 1 + 1e-5])
            below, above = site.scenarios(period, around_median).annual_rate
            assert below > 0.5 > above


def test_sabetta_pugliese_check_tables(corpus):
    """The table takes g as 981 cm/s², and the row of 0.3003 s for 0.3 s."""
    tolerance = np.array([1e-5, 5e-4, 2e-3, 5e-4, 5e-4, 5e-4])
    for _, row in pd.read_csv(corpus / "answers/gmpe/SP96_MPS04_MEAN.excerpt.csv").iterrows():
        magnitude = (row.rup_mag - 1.145) / 0.812 if row.rup_mag < 5.5 else (row.rup_mag - 1.938) / 0.673
        earthquakes = Earthquakes(np.array([magnitude]), np.array([row.dist_repi]))
        factor = {0: 0.94, 90: 1.15, -90: 0.89}[row.rup_rake] if row.rup_mag >= 6 else 1
        model = SabettaPugliese1996(SabettaPugliese1996.classify(row.site_vs30))
        ratios = factor * medians(model, earthquakes) / row[list(CHECKED_PERIODS)].to_numpy(float)
        assert np.all(np.abs(ratios - 1) < tolerance)
    row = pd.read_csv(corpus / "answers/gmpe/SP96_MPS04_STD_TOTAL.excerpt.csv").iloc[0]
    for heading, period in CHECKED_PERIODS.items():
        assert model.predict(period, earthquakes)[1] == pytest.approx(row[heading], rel=5e-4)


@pytest.mark.parametrize(("case", "depths"), [(10, [5]), (11, [5, 6, 7, 8, 9, 10])])
@pytest.mark.parametrize("site", [1, 2, 3, 4])
def test_peer_area_source(corpus, tmp_path, case, depths, site):
    folder = corpus / "answers/peer_psha"
    expected = pd.read_csv(folder / "peer2010_set1_case10_case11_expected.csv")
    expected = expected[(expected.case == case) & (expected.site == site)]
    (tmp_path / "sadigh.py").write_text(SADIGH)
    source = {
        "kind": "area",
        "polygon_lon_lat": pd.read_csv(folder / "peer2010_area_polygon.csv").to_numpy().tolist(),
        "depths_km": depths,
        "rate": 10 ** (3.1 - 0.9 * 5) - 10 ** (3.1 - 0.9 * 6.5),
        "smallest_magnitude": 5,
        "largest_magnitude": 6.5,
        "b_value": 0.9,
    }
    model = {"model": "script", "script": "sadigh.py", "distance": "rupture", "period_range_s": [0, 0]}
    position = expected[["lon", "lat"]].iloc[0].tolist()
    hazard = HazardTable.checked(
        {"sources": [source], "ground_motion": model, "site_lon_lat": position, "ruptures": "points"}, "study"
    )
    rates = hazard.model(tmp_path / "study.toml").scenarios(0, expected.pga_g).annual_rate
    assert -np.expm1(-rates) == pytest.approx(expected.annual_poe.to_numpy(), rel=0.1, abs=1e-4)
