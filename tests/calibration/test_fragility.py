import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from quakelife.analyses.shaking import Shaking, hazard_cells
from quakelife.common.notices import collect_notices
from quakelife.engines.responses import Responses
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.chains.back_to_back import BackToBack, Capacities, Curves
from quakelife.methods.chains.back_to_back_chain import warn_of_stronger_states
from quakelife.methods.chains.capacities import FragilityData
from quakelife.methods.chains.fragility import Fragilities, fit_lognormal

CELLS = hazard_cells(HazardCurve([0.001, 100.0], [1e-4 * 0.001**-2.5, 1e-4 * 100.0**-2.5]))


def fragilities(medians, dispersions):
    median, dispersion = np.full((3, 3), np.inf), np.ones((3, 3))
    median[np.triu_indices(3, 1)], dispersion[np.triu_indices(3, 1)] = medians, dispersions
    return Fragilities(median, dispersion)


@pytest.mark.parametrize("ceiling", [100.0, 1.0, 0.4])
def test_the_fit_is_scipys_censored_maximum_likelihood(ceiling):
    generator = np.random.default_rng(2)
    sa_g, weight = generator.lognormal(-0.3, 0.5, 200), generator.integers(0, 3, 200)
    reached, sa_g = sa_g < ceiling, np.minimum(sa_g, ceiling)
    data = stats.CensoredData.right_censored(np.repeat(sa_g, weight), ~np.repeat(reached, weight))
    dispersion, _, median = stats.lognorm.fit(data, floc=0)
    assert fit_lognormal(sa_g, reached, weight * 1.0) == pytest.approx((median, dispersion), rel=1e-3)


def test_rates_on_a_power_law_hazard_have_the_closed_form():
    medians, dispersions = np.array([0.2, 0.9, 0.6]), np.array([0.001, 0.3, 0.45])
    at_least = 1e-4 * medians**-2.5 * np.exp((2.5 * dispersions) ** 2 / 2)
    rates = fragilities(medians, dispersions).rates(*CELLS)[np.triu_indices(3, 1)]
    assert rates == pytest.approx([at_least[0] - at_least[1], at_least[1], at_least[2]], rel=2e-3)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.floats(0.05, 20) | st.just(np.inf), min_size=3, max_size=3),
    st.lists(st.floats(0.001, 1.5), min_size=3, max_size=3),
)
def test_crossing_curves_give_no_negative_rate_and_leave_failure_alone(medians, dispersions):
    fitted = fragilities(medians, dispersions)
    rates = fitted.rates(*CELLS)
    assert (rates >= 0).all()
    assert rates[0, 2] == pytest.approx(fitted.fitted(CELLS[0])[0, 2] @ CELLS[1])


def test_a_resample_repeats_a_record_as_the_first_shock_and_as_the_second():
    first, second = np.divmod(np.arange(9), 3)
    ones, sa_g = np.ones(9, int), np.random.default_rng(1).lognormal(size=(3, 3))
    capacities = Capacities(np.arange(9), 2 * ones, sa_g.ravel(), ones > 0)
    analysis = BackToBack(
        Curves(ones, first, 1.0 * ones, second, ones), capacities, Responses.none(), np.empty(0)
    )
    fitted, logs = (
        FragilityData(analysis, 3).fit(Shaking(None, np.array([2.0, 0.0, 1.0]))),
        np.log(sa_g[[0, 0, 2]][:, [0, 0, 2]]),
    )
    assert (fitted.median_g[1, 2], fitted.dispersion[1, 2]) == pytest.approx(
        (np.exp(logs.mean()), logs.std())
    )


@pytest.mark.parametrize(("damaged", "warnings"), [(1.999, 1), (1.873, 1), (1.865, 0), (1.7, 0), (np.inf, 0)])
def test_a_damaged_state_that_comes_out_stronger_is_named(damaged, warnings):
    with collect_notices() as notices:
        warn_of_stronger_states(["AN", "IO", "F"], fragilities([0.2, 1.865, damaged], 0.3).median_g)
    assert [f"{damaged} g from IO, but 1.865 g from AN" in notice for notice in notices] == [True] * warnings
