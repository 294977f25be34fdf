"""SMSIM 3.8 (D. Boore) on its sample parameters, M 6 at 20 km, as run by A. Kottke for pyRVT's tests."""

import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.common.units import GRAVITY
from quakelife.records.spectra import spectral_acceleration
from quakelife.records.stochastic import StochasticTable

FOURIER_CM_S = {0.05: 0.256424, 0.254: 4.69210, 0.4553: 8.54091, 2.621: 16.0601, 8.421: 12.33, 27.05: 1.27603}
RANDOM_VIBRATION_CM_S2 = {0.1: 285.6, 0.2: 241.0, 0.5: 129.0, 1.0: 56.88, 2.0: 21.49}
OUTPUT = "answers/smsim/test-bj84.m6.00r020.0_"


@pytest.fixture(scope="module")
def model():
    with collect_texts():
        return StochasticTable(stress_drop_bar=80, kappa_s=0.03, fmax_hz=25).model()


def mean_spectrum_cm_s2(model, periods):
    records = [model.accelerogram(6, 20, 1, number) for number in range(200)]
    spectra = [[spectral_acceleration(record, period) for period in periods] for record in records]
    return 100 * GRAVITY * np.mean(spectra, axis=0)


def test_corner_frequency_and_duration(model):
    assert model.corner_frequency(6) == pytest.approx(0.3399, abs=5e-5)
    assert model.duration(6, 20) == pytest.approx(4.542, abs=5e-4)


def test_fourier_spectrum(model):
    found = 100 * model.fourier_spectrum(list(FOURIER_CM_S), 6, 20)
    np.testing.assert_allclose(found, list(FOURIER_CM_S.values()), rtol=0.01)


def test_mean_response_spectrum(model):
    found = mean_spectrum_cm_s2(model, list(RANDOM_VIBRATION_CM_S2))
    np.testing.assert_allclose(found, list(RANDOM_VIBRATION_CM_S2.values()), rtol=0.15)


def test_whole_fourier_spectrum(model, corpus):
    printed, published = np.loadtxt(corpus / f"{OUTPUT}fs.col", skiprows=2, usecols=(4, 8)).T
    # The file rounds its frequencies to four figures, which alone moves the steep tail by 0.6 %.
    frequencies = np.geomspace(0.05, 200, 200)
    np.testing.assert_allclose(frequencies, printed, rtol=5e-4)
    np.testing.assert_allclose(100 * model.fourier_spectrum(frequencies, 6, 20), published, rtol=0.01)


def test_whole_response_spectrum(model, corpus):
    rows = np.loadtxt(corpus / f"{OUTPUT}rs.rv.col", skiprows=2, usecols=(1, 11))
    periods, published = rows[(rows[:, 0] >= 0.1) & (rows[:, 0] <= 2)].T
    assert len(periods) == 46
    np.testing.assert_allclose(mean_spectrum_cm_s2(model, periods), published, rtol=0.15)
