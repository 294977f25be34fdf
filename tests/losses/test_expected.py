"""Losses from given fragilities, against closed forms and against a shock-by-shock simulation of the same chain."""

import numpy as np
import pytest
from notice_texts import collect_texts
from scipy import linalg, special, stats

import quakelife
from quakelife.engines.interface import spans
from quakelife.exports.uncertainty import sample_rows
from quakelife.methods.losses.entry import QUANTILES
from quakelife.reliability.aging import ChangingRate
from quakelife.responses.lives import RandomLives, SourceLives
from quakelife.stages.plan import load_job
from quakelife.study.reading import read_study

MEDIANS, BETA, K0, K = [[0.2, 0.5, 0.9], [0.35, 0.7], [0.4]], 0.4, 4e-4, 2.5
RATIOS, DAYS = np.array([0.05, 0.3, 1.0]), np.array([5.0, 120.0, 700.0])
LOSSES = {"ratios": RATIOS.tolist(), "downtime_days": DAYS.tolist()}
MOTION = {"ground_motion": {"model": "sabetta_pugliese_1996", "site_class": "rock"}}
FAULT = {"kind": "fault", "distance_km": 14, "magnitude": 6.3}
MEMORY = {"model": "brownian_passage_time", "mean_years": 60, "aperiodicity": 0.4, "elapsed_years": 10}
SLIP = {"model": "slip_predictable", "mean_years": 50, "shape": 2.5, "elapsed_years": 30}
SLIP |= {"magnitude_at_mean": 6.2, "magnitude_range": [5.8, 6.6]}
AFTERSHOCKS = {"aftershocks": {"smallest_magnitude": 4.6}}
OTHERS = {"kind": "fault", "distance_km": 25, "magnitude": 6.0, "rate": 0.05}


@pytest.fixture
def study(tmp_path):
    def make(hazard=None, losses=LOSSES, fragilities=None, first_g=0.005, **tables):
        sa_g = np.geomspace(first_g, 20, 40)
        rows = np.column_stack([sa_g, K0 * sa_g**-K])
        np.savetxt(tmp_path / "curve.csv", rows, delimiter=",", header="Sa (g),annual rate", comments="")
        return {
            "hazard": hazard or {"curve": str(tmp_path / "curve.csv")},
            "intensity": {"measure": "SA(0.5)"},
            "fragilities": {"median_g": MEDIANS, "dispersion": BETA} | (fragilities or {}),
            "losses": losses,
            **tables,
        }

    return make


@pytest.fixture
def run(tmp_path):
    def call(study, report=False):
        with collect_texts():
            return quakelife.run(study, tmp_path / "out", report=report).calibration

    return call


def rates_of(medians, dispersion=BETA):
    return K0 * np.array(medians) ** -K * np.exp((K * dispersion) ** 2 / 2)


def test_the_closed_forms_on_a_power_law(study, run):
    losses = run(study()).losses
    entering = -np.diff(rates_of(MEDIANS[0]), append=0.0)
    assert losses.annual == pytest.approx(entering @ RATIOS, rel=1e-3)
    assert losses.annual_downtime_days == pytest.approx(entering @ DAYS, rel=1e-3)
    assert losses.present_value == pytest.approx(losses.annual * -np.expm1(-1.5) / 0.03, rel=1e-9)
    exceedance = dict(zip(losses.exceedance.loss, losses.exceedance.rate, strict=True))
    assert [exceedance[ratio] for ratio in RATIOS] == pytest.approx(rates_of(MEDIANS[0]), rel=1e-3)
    assert losses.distribution.probability[0] == pytest.approx(-np.expm1(-50 * entering.sum()), rel=1e-3)

    generator = np.zeros((4, 4))
    for state, row in enumerate(MEDIANS):
        generator[state, state:] = -np.diff([0, *rates_of(row), 0])
    ages = np.linspace(0, 50, 501)
    by_age = np.array([linalg.expm(generator * age)[0, 1:] @ RATIOS for age in ages])
    assert 50 * losses.left_in_place.annual == pytest.approx(by_age[-1], rel=1e-3)
    discounted = np.diff(by_age) @ np.exp(-0.03 * (ages[1:] - 0.05))
    assert losses.left_in_place.present_value == pytest.approx(discounted, rel=1e-3)


def test_scatter_widens_the_exceedance_curve_and_keeps_the_mean(study, run):
    losses = run(study(losses=LOSSES | {"cov": 0.5})).losses
    entering, loss = -np.diff(rates_of(MEDIANS[0]), append=0.0), np.array(losses.exceedance.loss)
    betas = [stats.beta(3.75, 71.25), stats.beta(2.5, 35 / 6)]
    assert [(each.mean(), each.std()) for each in betas] == [pytest.approx((m, m / 2)) for m in RATIOS[:2]]
    expected = entering @ [*(each.sf(loss) for each in betas), np.ones(len(loss))]
    assert losses.exceedance.rate == pytest.approx(expected, rel=1e-3)
    assert losses.annual == pytest.approx(entering @ RATIOS, rel=1e-3)


def test_a_modelling_dispersion_raises_the_loss_by_its_closed_form(study, run):
    found = run(study(uncertainty={"capacity": {"dispersion": 0.3}}))
    median = -np.diff(rates_of(MEDIANS[0]), append=0.0) @ RATIOS
    assert found.losses.annual == pytest.approx(median * np.exp((0.3 * K) ** 2 / 2), rel=0.02)
    interval = median * np.exp(0.3 * K * special.ndtri([0.025, 0.975]))
    assert found.intervals.bounds["losses.annual"] == pytest.approx(interval, rel=0.1)
    samples = sample_rows(found)
    assert sum(row["weight"] * row["losses.annual"] for row in samples) == pytest.approx(found.losses.annual)


def test_a_two_state_structure_is_down_for_its_share_of_the_time(study, run):
    given = study(losses={"ratios": [1.0], "downtime_days": [3652.5]}, fragilities={"median_g": [[0.2]]})
    losses, rate = run(given).losses, rates_of(0.2)
    assert losses.slow_repair.annual == pytest.approx(rate / (1 + 10 * rate), rel=1e-3)
    assert losses.slow_repair.annual_downtime_days == pytest.approx(3652.5 * losses.slow_repair.annual)


def simulated(study, days, lives=8000, repeats=6):
    """By repeat and life: the loss, its present value and the downtime, if a state is repaired after so many `days`.

    A life's earthquakes are slow to draw, so they are repeated with other intensities.
    """
    hazard, keys = load_job(read_study(study)).site_hazard, study["fragilities"]
    clock = ChangingRate(keys.get("rate_factor", ()))
    drawn = RandomLives(lives, float(clock.steady_years(50)), hazard.curve, 0.05, np.ones(1), 3)
    if site := hazard.site:
        sources = {"occurrences": site.occurrences, "aftershocks": site.aftershocks}
        drawn = SourceLives(**vars(drawn), scenarios=hazard.scenarios, **sources)
    life, position = spans(np.arange(lives), drawn.lengths)
    columns = clock.age(drawn.years(life, position)), drawn._kind(life, position), position
    ages, kind, position = (np.tile(column, repeats) for column in columns)
    life, generator = (life + lives * np.arange(repeats)[:, None]).ravel(), np.random.default_rng(1)
    felt = drawn.intensity(kind, generator.random(len(life))) * generator.lognormal(0, BETA, len(life))
    felt /= np.interp(ages, *np.transpose([[0, 1], *keys.get("capacity_factor", ())]))
    medians = np.array([[0] * state + row for state, row in enumerate([*MEDIANS, []])])
    found, ratios, order = [], np.append(0, RATIOS), np.argsort(position, kind="stable")
    for delays in days:
        state, due, sums = (
            np.zeros(repeats * lives, int),
            np.zeros(repeats * lives),
            np.zeros((3, repeats * lives)),
        )
        for rows in np.split(order, np.cumsum(np.bincount(position))):
            who, age = life[rows], ages[rows]
            before = state[who] * (age < due[who])
            state[who] = after = (felt[rows, None] > medians[before]).sum(axis=1)
            loss, ends = ratios[after] - ratios[before], age + np.append(0, delays)[after] / 365.25
            down = 365.25 * (ends - np.maximum(due[who], age)) * (after > before)
            sums[:, who] += loss / 50, loss * np.exp(-0.03 * age), down / 50
            due[who] = np.where(after > before, ends, due[who])
        found.append(sums.reshape(3, repeats, lives))
    return found


@pytest.mark.parametrize(
    "changes",
    [
        {"hazard": MOTION | AFTERSHOCKS | {"sources": [FAULT | {"rate": 0.03, "distance_km": 4}]}},
        {"hazard": MOTION | AFTERSHOCKS | {"sources": [FAULT | {"occurrence": MEMORY}, OTHERS]}},
        {"hazard": MOTION | {"sources": [{"kind": "fault", "distance_km": 14, "occurrence": SLIP}]}},
        {
            "fragilities": {
                "capacity_factor": [[10, 1], [60, 0.6]],
                "rate_factor": [[0, 2], [20, 2], [30, 0.5]],
            }
        },
    ],
    ids=["aftershocks", "memory+aftershocks+others", "slip_predictable", "aging+changing_rate"],
)
def test_each_way_to_repair_matches_a_simulation(study, run, changes):
    given = study(**changes)
    found = run(given)
    losses = found.losses
    at_once, slow, never = simulated(given, [0 * DAYS, DAYS, 1e6 + 0 * DAYS])
    for case, lives in ((losses, at_once[:2]), (losses.slow_repair, slow), (losses.left_in_place, never[:2])):
        for name, values in zip(("annual", "present_value", "annual_downtime_days"), lives, strict=False):
            assert getattr(case, name) == pytest.approx(values.mean(), abs=4 * stats.sem(values.mean(axis=0)))
    # On the same shocks, what a slow repair changes is far more precise than the loss itself.
    change = (slow[0] - at_once[0]).mean(axis=0) / at_once[0].mean()
    assert losses.slow_repair.annual / losses.annual - 1 == pytest.approx(
        change.mean(), abs=4 * stats.sem(change) + 1e-9
    )
    seen = (at_once[1].ravel() > np.array(losses.distribution.loss)[:, None]).mean(axis=1)
    assert losses.distribution.probability == pytest.approx(seen, abs=0.015)
    assert losses.distribution.quantile(0.9) == pytest.approx(np.quantile(at_once[1], 0.9), rel=0.04)
    assert losses.includes == found.features
    if "aftershocks" in losses.includes:
        alone = run(given | {"hazard": given["hazard"] | {"aftershocks": None}}).losses
        assert losses.mainshocks.annual == pytest.approx(alone.annual, rel=1e-3)
        assert alone.annual < 0.9 * min(losses.slow_repair.annual, losses.annual)


def test_a_burst_of_mainshocks_shorter_than_the_repair_is_within_its_stated_limit(study, run):
    given = study(fragilities={"rate_factor": [[10, 1], [10, 50], [11, 1]]})
    losses, (slow,) = run(given).losses, simulated(given, [DAYS], repeats=3)
    assert losses.slow_repair.annual == pytest.approx(slow[0].mean(), rel=0.04)


def test_new_fragilities_alone_give_the_usual_loss_and_say_what_they_cannot(study, run, no_figures):
    found = run(study(fragilities={"median_g": MEDIANS[:1]}), report=True)
    assert found.losses.annual == pytest.approx(-np.diff(rates_of(MEDIANS[0]), append=0.0) @ RATIOS, rel=1e-3)
    assert not (found.losses.slow_repair or found.losses.left_in_place)
    assert "need results from the damaged states" in str(found)


def test_yearly_matrices_are_said_to_be_left_out(study, run):
    worn = np.eye(4) + 0.01 * np.diag([1, 1, 1], 1) - 0.01 * np.diag([1, 1, 1, 0])
    found = run(study(fragilities={"degradation": worn.tolist()}))
    assert found.leaves_out["losses"] == ["aging"] and "They leave out aging" in str(found)


def test_a_curve_that_starts_too_high_for_the_loss_is_refused_or_widens_the_interval(study, run):
    with pytest.raises(
        quakelife.InputError, match=r"curve\.csv: the curve starts at 0\.18 g.*Extend the curve"
    ):
        run(study(first_g=0.18))
    whole, short = run(study()), run(study(first_g=0.1))
    missed = whole.losses.annual / short.losses.annual - 1
    assert any(f"may add {missed:.0%} to the annual loss" in warning for warning in short.warnings)
    for changes, words in (
        ({"fragilities": {"capacity_factor": [[10, 0.6]]}, "first_g": 0.1}, "annual loss"),
        ({"losses": {"ratios": [0, 0.3, 1], "downtime_days": [100, 120, 700]}, "first_g": 0.15}, "downtime"),
    ):
        with pytest.raises(quakelife.InputError, match=f"to the {words}. Extend"):
            run(study(**changes))


def test_italys_grid_says_how_much_of_the_loss_is_from_below_30_years(study, run, corpus):
    grid = {"curve": str(corpus / "published/ntc2008_allegatoB.txt"), "site_lon_lat": [13.4, 42.35]}
    found = run(study(grid | {"ground_type": "C"}))
    assert any(
        "of the annual loss comes from return periods under 30 years" in text for text in found.warnings
    )


def test_quantiles_follow_jumps_and_narrow_distributions(study, run):
    one = {"losses": {"ratios": [1.0], "discount_rate": 0}, "fragilities": {"median_g": [[0.2]]}}
    count = stats.poisson(50 * rates_of(0.2))
    found = run(study(**one)).losses.distribution
    assert [found.quantile(share) for share in QUANTILES] == pytest.approx(count.ppf(QUANTILES), rel=0.005)

    one["losses"] |= {"ratios": [0.05], "cov": 0.5}
    found = run(study(**one, lifetime={"years": 1e5})).losses.distribution
    count = 1e5 * rates_of(0.2)
    total = stats.norm(0.05 * count, 0.05 * np.sqrt(1.25 * count))
    assert [found.quantile(share) for share in QUANTILES] == pytest.approx(total.ppf(QUANTILES), rel=0.02)


def test_a_fault_that_has_just_broken_costs_nothing(study, run, no_figures):
    no_figures += ["annual_loss", "loss_exceedance", "loss_distribution"]
    fault = FAULT | {"occurrence": MEMORY | {"mean_years": 2000, "elapsed_years": 0}}
    losses = run(study(MOTION | {"sources": [fault]}), report=True).losses
    assert [case.annual for case in losses.cases().values()] == [0, 0, 0]


@pytest.mark.parametrize(
    ("losses", "message"),
    [
        ({"ratios": [5, 30, 100]}, "Write 0.05 for 5 %"),
        ({"ratios": [1, 0.3, 0.05]}, "from the mildest to failure"),
        ({"ratios": [0, 0, 0]}, "all are 0"),
        (
            {"ratios": [0, 0.05, 0.3, 1]},
            "has 4 values. Give one for each state after the first: DS1, DS2, DS3",
        ),
        (LOSSES | {"downtime_days": [5, 60]}, "3 ratios, but downtime_days has 2"),
        (LOSSES | {"cov": [0.3, 0.3, 0.1]}, "mean of 1 and a cov of 0.1. Give that state 0"),
        (LOSSES | {"cov": 2.0}, "less than 1.53"),
        (LOSSES | {"discount_rate": 3}, "write 0.05 for 5 %"),
    ],
)
def test_impossible_losses_are_refused(study, run, losses, message):
    with pytest.raises(quakelife.InputError, match=message):
        run(study(losses=losses))
