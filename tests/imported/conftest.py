from types import SimpleNamespace

import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife

K0, K = 1e-4, 2.5


@pytest.fixture
def power_site():
    """A hazard of K0 s^-K, on which a lognormal's rate has a closed form."""
    sa_g = np.geomspace(1e-3, 100, 6)
    return SimpleNamespace(
        table={"curve": {"SA(0.5) [g]": sa_g, "annual rate": K0 * sa_g**-K}},
        rate=lambda median_g, dispersion: K0 * median_g**-K * np.exp((K * dispersion) ** 2 / 2),
    )


@pytest.fixture
def calibrate(tmp_path, power_site):
    def run(report=False, **tables):
        with collect_texts():
            return quakelife.run(
                {"hazard": power_site.table} | tables, tmp_path / "out", report=report
            ).calibration

    return run
