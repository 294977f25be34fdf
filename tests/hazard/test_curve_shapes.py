"""Spectral shapes from hazard curves, scenarios and disaggregations, against those of the sources behind them."""

import numpy as np
import pytest
from scipy.special import ndtr

from quakelife import InputError
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.disaggregation import Disaggregation
from quakelife.hazard.ground_motion.model import Earthquakes
from quakelife.hazard.ground_motion.modern import ModernMotion
from quakelife.hazard.measures import Measure
from quakelife.hazard.shapes import between_levels, completion, shapes_of
from quakelife.hazard.site_shapes import check_causes, shapes_of_curves, shapes_of_scenarios
from quakelife.responses.site_hazard import hazard_cells
from quakelife.responses.site_weights.weighting import shape_periods

BSSA = "boore_stewart_seyhan_atkinson_2014"
LEVELS = np.geomspace(0.001, 8, 40)
PERIODS = shape_periods(0.5)
BAND = np.array([[0.5 <= period <= 2 for period in PERIODS]]) / 9
MAGNITUDE, DISTANCE = (
    grid.ravel() for grid in np.meshgrid(np.arange(5.1, 7.5, 0.2), np.geomspace(2, 150, 16))
)
SITES = {
    "zone": (400, MAGNITUDE, DISTANCE, 10 ** (5 - MAGNITUDE) * DISTANCE**2 / 3e5),
    "distant great earthquakes": (
        250,
        np.array([8.0, 8.4]),
        np.array([80.0, 120.0]),
        np.array([0.005, 0.003]),
    ),
}


class Site:
    def __init__(self, vs30, magnitude, distance, rate):
        self.model, self.rate = ModernMotion(BSSA, vs30, "strike_slip", None), rate
        self.earthquakes = Earthquakes(magnitude, distance, fault_km=distance)

    def curve(self, period):
        rates = self.rate @ self.model.exceedance(period, self.earthquakes, LEVELS)
        return HazardCurve(LEVELS[rates > 1e-12], np.minimum.accumulate(rates[rates > 1e-12]))

    def exact(self, given):
        return shapes_of(self.model, [(self.earthquakes, self.rate)], PERIODS, given)

    def disaggregation(self, period, years):
        level = self.curve(period).level(np.array([1 / years]))
        share = self.rate * self.model.exceedance(period, self.earthquakes, level)[:, 0]
        measure = Measure("SA", period) if period else Measure("PGA")
        causes = {"magnitude": self.earthquakes.magnitude, "distance_km": self.earthquakes.epicentral_km}
        return Disaggregation(
            annual_rate=1 / years, sa_g=float(level[0]), measure=measure, share=share / share.sum(), **causes
        )


def index(shapes, curve):
    """Its mean and deviation at three return periods."""
    mean, sigma = (own[0] for own in shapes.of_index(BAND))
    first, second = ((shapes.share * own).sum(axis=0) for own in (mean, mean**2 + sigma**2))
    levels = curve.level(1 / np.array([475, 2475, 10_000]))
    return between_levels(first, levels), between_levels(np.sqrt(second - first**2), levels)


@pytest.mark.parametrize("name", SITES)
@pytest.mark.parametrize("given", [(0.5,), (0.0,), (0.3, 0.5, 1.0)])
def test_curves_give_the_hazard_of_average_sa_that_their_sources_do(name, given):
    site = Site(*SITES[name])
    curves, own = (
        {period: site.curve(period) for period in (0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 2, 3)},
        site.curve(given),
    )
    sa_g, rate = hazard_cells(own)
    mean, sigma = (
        between_levels(each[0, 0], sa_g)
        for each in shapes_of_curves(own, curves, PERIODS, given).of_index(BAND)
    )
    level = site.curve(tuple(np.compress(BAND[0], PERIODS))).level(np.array(1 / 5000))
    assert rate @ ndtr((np.log(sa_g / level) + mean) / sigma) == pytest.approx(1 / 5000, rel=0.2)


def test_truncated_scatter_is_not_read_as_rarer_shaking():
    levels = np.geomspace(0.02, 0.3 * np.exp(0.62 * 2.95), 30)
    curve = HazardCurve(levels, 0.01 * (ndtr(-np.log(levels / 0.3) / 0.62) - ndtr(-3)))
    epsilon = between_levels(
        shapes_of_curves(curve, {}, PERIODS, (0.5,)).epsilon[0], 0.3 * np.exp([0.62 * 2.3])
    )
    assert epsilon == pytest.approx(2.3 * 0.68 / 0.62, abs=0.45)


@pytest.mark.parametrize("period", [0.5, 0])
def test_a_disaggregation_gives_the_shapes_of_its_sources_at_every_level(period):
    site = Site(*SITES["zone"])
    own, causes = site.curve(0.5), [site.disaggregation(period, years) for years in (475, 2475)]
    found = index(shapes_of_scenarios(site.model, causes, own, PERIODS, (0.5,)), own)
    assert np.array(found) == pytest.approx(np.array(index(site.exact((0.5,)), own)), abs=1e-3)


def test_a_scenario_of_another_site_is_refused():
    def scenario(magnitude, distance_km):
        return Disaggregation(
            annual_rate=1 / 2475,
            sa_g=None,
            measure=Measure("SA", 0.5),
            magnitude=np.array([magnitude]),
            distance_km=np.array([distance_km]),
            share=np.ones(1),
        )

    far = Site(220, np.array([8.0]), np.array([50.0]), np.array([0.01]))
    check_causes("the scenario", far.model, scenario(8.0, 50.0), far.curve(0.5), (0.5,))
    with pytest.raises(InputError, match="does not fit the hazard curve"):
        rock = ModernMotion(BSSA, 800, "normal", None)
        check_causes("the scenario", rock, scenario(6.0, 20.0), far.curve(0.5), (0.5,))


def test_a_completed_spectrum_keeps_what_is_known_and_holds_the_rest_in_its_doubt():
    known, wanted = (0.0, 0.2, 1.0), (0.2, 0.5, 1.0, 2.0, 4.0)
    model = ModernMotion("chiou_youngs_2014", 500, "reverse", None)
    earthquakes = Earthquakes(np.array([6.0, 7.2]), np.array([20.0, 40.0]))
    given, right = (
        np.transpose([model.predict(own, earthquakes)[0] for own in each]) for each in (known, wanted)
    )
    completed = completion(known, wanted)
    doubt = np.sqrt(np.diag(completed.covariance))
    assert doubt[[0, 2]].max() <= 0.01 and doubt[1] < doubt[3] < doubt[4] < 0.4
    assert (np.abs(completed(given) - right) < 2 * doubt).all()
