import numpy as np
import pytest

from quakelife import InputError
from quakelife.study.occurrence import OccurrenceTable

USUAL = {"model": "erlang", "mean_years": 750, "aperiodicity": 0.5, "elapsed_years": 300}
SLIP = {"model": "Slip-predictable", "magnitude_at_mean": 6.3, "magnitude_range": [5, 7]}
POISSON = {"model": "poisson", "aperiodicity": None}


def read(**keys):
    return OccurrenceTable.checked(USUAL | keys, "study.toml").occurrence()


@pytest.mark.parametrize("keys", [{}, {"model": "Brownian passage time"}, {"model": "INVERSE_GAMMA"}, SLIP])
def test_the_wait_has_the_mean_and_aperiodicity_given(keys):
    wait = read(**keys).interarrival
    assert (wait.mean(), wait.std()) == pytest.approx((750, 375))


def test_poisson_magnitudes_keep_the_gutenberg_richter_mean():
    magnitudes, shares = read(**POISSON, magnitude_range=[5.8, 6.8], b_value=2.49 / np.log(10)).magnitudes()
    assert shares @ magnitudes == pytest.approx(5.8 + 1 / 2.49 - 1 / np.expm1(2.49), abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"elapsed_years": None}, "elapsed_years is missing"),
        ({"elapsed_years": 30_000}, "rules out 30000 quiet years"),
        ({"aperiodicity": None}, "aperiodicity is missing"),
        ({"aperiodicity": 1.5}, "at most 1"),
        ({"shape": 5}, "Remove one"),
        ({"shape": 4.5, "aperiodicity": None}, "whole number"),
        ({"model": "inverse_gamma", "shape": 1, "aperiodicity": None}, "between 2.25"),
        ({"last_magnitude": 6}, "last_magnitude means nothing"),
        ({"model": "time_predictable"}, "last_magnitude is missing"),
        (SLIP | {"magnitude_range": [7, 5]}, "smaller first"),
        (SLIP | {"magnitude_range": [5, 6]}, "outside magnitude_range"),
        (POISSON | {"b_value": 1}, "go together"),
        ({"compare": [{"model": "erlang", "mean_years": 700}]}, "compare.0: aperiodicity is missing"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        read(**keys)
