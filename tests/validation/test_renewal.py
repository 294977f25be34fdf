"""The Paganica fault's occurrence models (Polidoro 2014, table 1.1)."""

import math

import numpy as np
import pytest
from scipy import stats

from quakelife.methods.memory.entry import process_of
from quakelife.study.occurrence import OccurrenceTable

WEIBULL = {"mean_years": math.gamma(1.4) / 0.00118, "shape": 2.5}
SLIP = {"model": "slip_predictable", "magnitude_at_mean": 6.3016, "magnitude_range": [4.6, 7.2], **WEIBULL}
TIME = {"model": "time_predictable", "last_magnitude": 6.3, "magnitude_range": [5.8, 6.8], **WEIBULL}
ERLANG = {"model": "erlang", "mean_years": 5 / 0.0072, "shape": 5}


def occurrence(keys, elapsed=0):
    return OccurrenceTable.checked({**keys, "elapsed_years": elapsed}, "study").occurrence()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"model": "brownian_passage_time", "mean_years": 750, "aperiodicity": 0.43},
            [0.05646, 0.14052, 0.17272],
        ),
        (ERLANG, [0.06701, 0.14692, 0.21545]),
        ({"model": "inverse_gamma", "mean_years": 4725 / 6.3, "shape": 7.3}, [0.05104, 0.15525, 0.14320]),
        (SLIP, [0.04673, 0.12104, 0.29958]),
        (TIME, [0.04673, 0.12104, 0.29958]),
        ({"model": "poisson", "mean_years": 750}, [1 - math.exp(-50 / 750)] * 3),
    ],
)
def test_an_event_in_fifty_years(keys, expected):
    found = process_of(occurrence(keys)).event_probability(50, [375, 750, 1500])
    assert found == pytest.approx(expected, abs=5.1e-6)


@pytest.mark.parametrize(("elapsed", "years"), [(0, 50), (750, 50), (1500, 50), (400, 5000), (400, 100_000)])
def test_erlang_counts_are_every_fifth_poisson_event(elapsed, years):
    """Eq. 2.5, for any number of events."""
    phases, counts = np.arange(5), np.arange(200)[:, None]
    done, later = stats.poisson(0.0072 * elapsed).pmf(phases), stats.poisson(0.0072 * years)
    exact = (later.cdf(5 * counts + 4 - phases) - later.cdf(5 * counts - 1 - phases)) @ done / done.sum()
    found = process_of(occurrence(ERLANG, elapsed)).count_probabilities(years, 199)
    assert found == pytest.approx(exact, rel=1e-3, abs=1e-6)


def test_slip_predictable_magnitudes_follow_the_wait():
    slip = occurrence(SLIP)
    magnitudes, shares = slip.magnitudes()
    assert slip.tied_years() == pytest.approx(0.039 * 10 ** (0.68 * magnitudes), rel=1e-3)
    above = shares[magnitudes > 5.85].sum() + shares[np.isclose(magnitudes, 5.8)].sum() / 2
    assert above == pytest.approx(0.91, abs=0.015)  # "larger than M 5.8 with 0.91 probability"
