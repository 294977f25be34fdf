import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from quakelife.engines.interface import Responses
from quakelife.hazard.curve import HazardCurve
from quakelife.responses.back_to_back import BackToBack, Capacities, Curves, time_in_state
from quakelife.responses.fragility import Fragilities, FragilityData, fit_lognormal
from quakelife.responses.site_hazard import SiteHazard, hazard_cells

HAZARD = HazardCurve([0.001, 100.0], [1e-4 * 0.001**-2.5, 1e-4 * 100.0**-2.5])
CELLS = hazard_cells(HAZARD)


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
        FragilityData(analysis, 3, keeps_rate=False).fit(SiteHazard(HAZARD, np.array([2.0, 0.0, 1.0]))),
        np.log(sa_g[[0, 0, 2]][:, [0, 0, 2]]),
    )
    assert (fitted.median_g[1, 2], fitted.dispersion[1, 2]) == pytest.approx(
        (np.exp(logs.mean()), logs.std())
    )


def analysis_of(from_new, from_damaged):
    """Capacities for failure, of so many records from new and of one damaged model for each."""
    count = len(from_new)
    record, state = np.tile(np.arange(count), 2), np.repeat([0, 1], count)
    curves = Curves(state, np.where(state, record, -1), 0.3 * state, record, np.ones(2 * count, int))
    sa_g = np.concatenate([np.full(count, 0.2), from_new, from_damaged])
    curve = np.append(np.arange(count), np.arange(2 * count))
    capacities = Capacities(curve, np.repeat([1, 2, 2], count), sa_g, sa_g > 0)
    return BackToBack(curves, capacities, Responses.none(), np.empty(0))


@pytest.mark.parametrize("factor", [1.0, 0.7])
def test_a_lognormal_keeps_the_rate_of_skewed_capacities(factor):
    new = 0.5 + np.random.default_rng(3).lognormal(-1, 0.9, 44)
    analysis, site_hazard = analysis_of(new, 0.8 * new), SiteHazard(HAZARD, np.ones(44))
    exact = np.mean(1e-4 * (factor * new) ** -2.5) * np.array([1, 0.8**-2.5])
    kept, likeliest = (
        FragilityData(analysis, 3, keeps_rate=keeps).fit(site_hazard, factor).rates(*CELLS, factor)[:2, 2]
        for keeps in (True, False)
    )
    assert kept == pytest.approx(exact, rel=3e-3)
    assert (likeliest > 1.1 * exact).all()


def test_a_damaged_state_fails_no_less_often_than_the_new_one():
    new = np.random.default_rng(3).lognormal(0, 0.4, 44)
    rates = FragilityData(analysis_of(new, 1.05 * new), 3).fit(SiteHazard(HAZARD, np.ones(44))).rates(*CELLS)
    assert rates[1, 2] == pytest.approx(rates[0, 2], rel=3e-3)


def test_damaged_models_count_by_the_time_that_simulated_structures_stand_so():
    """The strongest shock so far, at a random age within the span, against the weights of evenly spread models."""
    years, first_sa_g, generator = 200, np.geomspace(0.1, 1, 401)[1::2], np.random.default_rng(1)
    ones = np.ones(201, int)
    curves = Curves(
        np.append(0, ones[1:]), np.append(-1, 0 * ones[1:]), np.append(0, first_sa_g), 0 * ones, ones
    )
    capacities = Capacities(np.zeros(2, int), np.array([1, 2]), np.array([0.1, 1.0]), np.ones(2, bool))
    time = time_in_state(BackToBack(curves, capacities, Responses.none(), np.empty(0)), HAZARD, years)[1:]
    shocks = generator.poisson(HAZARD.rate(0.1) * years * generator.random(400_000))
    strongest = 0.1 * (1 - generator.random(len(shocks)) ** (1 / np.maximum(shocks, 1)))[shocks > 0] ** (
        -1 / 2.5
    )
    stood = np.histogram(strongest, np.geomspace(0.1, 1, 5))[0]
    assert time.reshape(4, -1).sum(axis=1) / time.sum() == pytest.approx(stood / stood.sum(), rel=0.03)
