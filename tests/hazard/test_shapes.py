"""The conditional spectrum against pygmm's closed form, and against spectra drawn with no conditioning."""

import numpy as np
import pytest
from pygmm.baker_jayaram_2008 import calc_cond_mean_spectrum

from quakelife.hazard.ground_motion.model import Earthquakes, correlations
from quakelife.hazard.ground_motion.modern import ModernMotion
from quakelife.hazard.shapes import LEVELS, between_levels, onto_levels, shapes_of

MODEL = ModernMotion("boore_stewart_seyhan_atkinson_2014", 500, "strike_slip", None)
PERIODS = (0.2, 0.7, 1.4, 3.0)
LEVEL = 26  # 0.18 g
NEAR_AND_FAR = Earthquakes(np.array([5.2, 5.8, 7.6]), np.array([4.0, 15.0, 60.0]))
RATES = np.array([0.02, 0.01, 0.02])


def test_one_earthquake_gives_the_conditional_mean_spectrum():
    one = Earthquakes(np.array([6.5]), np.array([20.0]))
    shapes, periods = shapes_of(MODEL, [(one, np.ones(1))], PERIODS, (0.7,)), np.array(PERIODS)
    mean, sigma = np.array([MODEL.predict(period, one) for period in PERIODS])[:, :, 0].T
    centre, spread = calc_cond_mean_spectrum(periods, mean, sigma, 0.7, np.log(LEVELS[LEVEL]))
    assert shapes.mean[0, LEVEL] + np.log(LEVELS[LEVEL]) == pytest.approx(centre)
    assert np.diag(shapes.covariance[0, LEVEL]) == pytest.approx(spread**2, abs=1e-12)
    assert shapes.epsilon[0, LEVEL] == pytest.approx((np.log(LEVELS[LEVEL]) - mean[1]) / sigma[1])


@pytest.mark.parametrize("given", [(0.5,), (0.0,), (0.3, 0.5, 1.0)], ids=["Sa", "PGA", "AvgSA"])
def test_a_mixture_matches_drawn_spectra_that_happen_to_have_the_intensity(given):
    generator, every = np.random.default_rng(3), PERIODS + given
    which = generator.choice(3, 1_000_000, p=RATES / RATES.sum())
    mean, sigma = np.array([MODEL.predict(period, NEAR_AND_FAR) for period in every]).transpose(1, 2, 0)
    noise = generator.multivariate_normal(
        np.zeros(len(every)), correlations(tuple(np.maximum(every, 0.01))), len(which)
    )
    ln_sa = mean[which] + sigma[which] * noise
    intensity = ln_sa[:, len(PERIODS) :].mean(axis=1)
    kept = np.abs(intensity - np.log(LEVELS[LEVEL])) < 0.03
    profile = np.array([[0, 0.2, 0.5, 0.3]])
    index = ln_sa[kept, : len(PERIODS)] @ profile[0] - intensity[kept]
    shapes, wanted = shapes_of(MODEL, [(NEAR_AND_FAR, RATES)], PERIODS, given), [0.02, 0.2, 0.5, 0.8, 0.98]
    found = shapes.below(profile, np.quantile(index, wanted)[None])[0, :, LEVEL]
    assert found == pytest.approx(wanted, abs=4 * 0.5 / np.sqrt(kept.sum()))
    causes = np.exp(shapes.ln_cause_density[:, LEVEL])
    assert causes / causes.sum() == pytest.approx(np.bincount(which[kept]) / kept.sum(), abs=0.015)


def test_two_kinds_of_shock_add_to_the_shapes_of_both():
    whole, near, far = (
        shapes_of(MODEL, [(NEAR_AND_FAR, RATES * rows)], PERIODS, (0.5,))
        for rows in ([1, 1, 1], [1, 1, 0], [0, 0, 1])
    )
    profile, edges = np.full((1, 4), 0.25), np.array([[-1.5, -1.0, -0.5]])
    assert (near + far).below(profile, edges) == pytest.approx(whole.below(profile, edges))
    assert shapes_of(MODEL, [(NEAR_AND_FAR, 0 * RATES)], PERIODS, (0.5,)) is None


def test_a_faults_distance_is_in_the_models_own_measure():
    broken = Earthquakes(np.array([7.0, 7.0]), np.array([10.0, 50.0]), fault_km=2.0)
    assert shapes_of(MODEL, [(broken, np.ones(2))], PERIODS, (0.5,)).cause.tolist() == [[7, 2]]


def test_splitting_onto_levels_is_the_transpose_of_interpolating():
    generator = np.random.default_rng(0)
    sa_g, amount, table = generator.lognormal(-2, 3, 50), generator.random(50), generator.random(len(LEVELS))
    assert between_levels(table, sa_g) == pytest.approx(np.interp(np.log(sa_g), np.log(LEVELS), table))
    assert onto_levels(sa_g, amount) @ table == pytest.approx(between_levels(table, sa_g) @ amount)
