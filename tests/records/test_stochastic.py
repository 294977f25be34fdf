from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid
from scipy.stats import kstest

from quakelife.records.stochastic import StochasticTable

MODEL = StochasticTable(
    stress_drop_bar=100,
    density_g_cm3=2.7,
    shear_velocity_km_s=3.5,
    radiation=0.6,
    spreading=[[1, -1], [70, 0], [130, -0.5]],
    q_table=[[1, 200], [100, 2000]],
    path_duration=[[0, 0], [100, 5]],
    amplification=[[1, 1], [4, 4]],
    kappa_s=0.04,
    fmax_hz=None,
    dt_s=0.005,
)


@pytest.mark.parametrize(("distance_km", "spreading_km"), [(0, 1), (20, 20), (70, 70), (100, 70), (520, 140)])
def test_spectrum_against_the_formula_in_si_units(distance_km, spreading_km):
    f, gain, moment = np.array([0.1, 2, 30]), np.array([1, 2, 4]), 10 ** (1.5 * 5 + 9.05)
    radius = (7 * moment / (16 * 100e5)) ** (1 / 3)
    corner = 2.34 * 3500 / (2 * np.pi * radius)
    level = 0.6 * 2 / np.sqrt(2) * moment / (4 * np.pi * 2700 * 3500**3 * 1000 * spreading_km)
    decay = np.exp(-np.pi * f * (distance_km / (200 * np.sqrt(f) * 3.5) + 0.04))
    expected = level * (2 * np.pi * f) ** 2 / (1 + (f / corner) ** 2) * decay * gain
    np.testing.assert_allclose(MODEL.fourier_spectrum(f, 5, distance_km), expected, rtol=1e-3)


def test_fmax_halves_the_power_there():
    ratio = MODEL.model_copy(update={"fmax_hz": 15}).fourier_spectrum(15, 5, 20) / MODEL.fourier_spectrum(
        15, 5, 20
    )
    assert ratio**2 == pytest.approx(0.5)


def test_path_duration_continues_past_its_table():
    assert MODEL.duration(5, 300) - MODEL.duration(5, 0) == pytest.approx(15)


@pytest.mark.parametrize(("magnitude", "distance_km"), [(4, 10), (6, 30)])
def test_mean_squared_fourier_amplitude_is_the_target(magnitude, distance_km):
    count = 1000
    motions = np.array([MODEL.accelerogram(magnitude, distance_km, 3, n).acceleration for n in range(count)])
    frequencies = np.fft.rfftfreq(motions.shape[1], MODEL.dt_s)[1:-1]
    power = np.mean(np.abs(np.fft.rfft(motions) * MODEL.dt_s) ** 2, axis=0)[1:-1]
    ratio = power / MODEL.fourier_spectrum(frequencies, magnitude, distance_km) ** 2
    # A squared amplitude is exponential, so its mean has a relative standard error of 1 / sqrt(count).
    assert np.abs(ratio - 1).max() < 5 / np.sqrt(count)
    assert ratio.mean() == pytest.approx(1, abs=0.005)


def test_strong_shaking_lasts_the_models_duration():
    energy = np.cumsum(sum(MODEL.accelerogram(6, 100, 1, n).acceleration ** 2 for n in range(100)))
    start, end = MODEL.dt_s * np.searchsorted(energy / energy[-1], [0.05, 0.95])
    assert end - start == pytest.approx(MODEL.duration(6, 100), rel=0.1)


def test_streams_are_reproducible_in_any_order_and_thread():
    def make(number):
        return MODEL.accelerogram(5, 20, 7, number).digest

    with ThreadPoolExecutor(4) as pool:
        backwards = list(pool.map(make, np.arange(40)[::-1]))
    assert backwards[::-1] == [make(number) for number in range(40)]


def test_streams_are_independent():
    motions = [MODEL.accelerogram(6, 100, seed, n).acceleration for seed in range(6) for n in range(6)]
    # Undo the filter: narrow-band signals are much alike by chance, white ones are not.
    target = MODEL.fourier_spectrum(np.fft.rfftfreq(len(motions[0]), MODEL.dt_s), 6, 100)
    noise = np.fft.irfft(np.fft.rfft(motions) / np.where(target > 0, target, np.inf))
    noise /= np.linalg.norm(noise, axis=1, keepdims=True)
    scores = (noise @ noise.T / np.sqrt(noise**2 @ noise.T**2))[np.triu_indices(36, 1)]
    assert np.abs(scores).max() < 5
    assert kstest(scores, "norm").pvalue > 0.01


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(2, 8), st.floats(0, 300), st.integers(0, 10**6))
def test_the_ground_starts_and_ends_at_rest(magnitude, distance_km, number):
    record = MODEL.accelerogram(magnitude, distance_km, 1, number)
    assert record.synthetic
    assert record.name.startswith("synthetic")
    velocity = cumulative_trapezoid(np.pad(record.acceleration, 1))
    for history in (record.acceleration, velocity, cumulative_trapezoid(velocity)):
        assert np.abs(history[[0, -1]]).max() < 0.01 * np.abs(history).max()
