"""Curves that are cut short, against the whole curve of a site with lognormal earthquakes."""

import math

import numpy as np
import pytest
from notice_texts import collect_texts
from scipy.special import ndtr

import quakelife
from quakelife.common.messages import InputError
from quakelife.hazard.curve import HazardCurve, continued
from quakelife.hazard.reading import read_site_hazard
from quakelife.methods.tail.method import tail_uncertainty

RATES, MEDIANS, SIGMA = 0.1 * 0.35 ** np.arange(7), 0.01 * 1.8 ** np.arange(7), 0.65
SA_G = np.geomspace(0.01, 10, 400)


def whole(sa_g, dispersion=0.0):
    """The rate of exceedance; with a dispersion, of failure under a lognormal fragility with that median."""
    return ndtr(np.log(MEDIANS / np.atleast_1d(sa_g)[:, None]) / math.hypot(SIGMA, dispersion)) @ RATES


def levels_to(years, count=25):
    return np.geomspace(0.01, np.interp(math.log(years), -np.log(whole(SA_G)), SA_G), count)


def failure(curve, median):
    """The rate over the right one, and its doubt."""
    middles, rates = curve.cells(np.geomspace(curve.sa_g[0], curve.sa_g[-1], 2000))
    failing = ndtr(np.log(middles / median) / 0.4)
    return failing @ rates / whole(median, 0.4)[0], tail_uncertainty(curve, middles, failing)


@pytest.fixture
def read(tmp_path):
    def read(levels, rates):
        rows = "".join(f"{level},{rate}\n" for level, rate in zip(levels, rates, strict=True))
        (tmp_path / "curve.csv").write_text(f"sa_g,annual_rate\n{rows}")
        return read_site_hazard(tmp_path / "curve.csv").curve

    return read


@pytest.mark.parametrize(("curvature", "count"), [(-0.3, 3), (-0.3, 12), (-0.3, 3000), (0, 2), (0, 8)])
def test_a_parabola_is_continued_as_itself(curvature, count):
    def rate(sa_g):
        return 4e-4 * np.exp(-2.6 * np.log(sa_g) + curvature * np.log(sa_g) ** 2)

    curve = continued(HazardCurve(levels := np.geomspace(0.05, 1, count), rate(levels)))
    assert curve.annual_rate == pytest.approx(rate(curve.sa_g), rel=1e-6)
    assert (curve.known_g, curve.sa_g[-1]) == (1, 10)


@pytest.mark.parametrize("years", [475, 2475, 10_000])
@pytest.mark.parametrize("beyond", [1.5, 2.5])
def test_a_cut_curve_gives_the_failure_rate_within_its_range(read, years, beyond):
    levels = levels_to(years)
    ratio, doubt = failure(read(levels, whole(levels)), beyond * levels[-1])
    assert doubt.factors[0] < 1 / ratio < doubt.factors[1] and doubt.range < 2
    assert doubt.share > 0.5 and not doubt.is_poorly_known


def test_a_far_continuation_is_refused_and_the_advice_cures_it(read):
    levels = levels_to(475)
    doubt = failure(read(levels, whole(levels)), 6 * levels[-1])[1]
    assert doubt.is_poorly_known and "475 years" in doubt.refusal("") and "Extend" in doubt.refusal("")
    longer = np.geomspace(0.01, doubt.needed[0], 25)
    assert failure(read(longer, whole(longer)), 6 * levels[-1])[1].range < 1.1


def test_it_neither_bends_upward_nor_stays_on_a_plateau(read):
    for rates in ([0.1, 0.01, 0.003, 0.002], [0.1, 0.002, 0.002, 0.002], [0.002] * 4):
        curve = read([0.1, 0.2, 0.4, 0.8], rates)
        slopes = np.diff(np.log(curve.annual_rate[4:-1])) / np.diff(np.log(curve.sa_g[4:-1]))
        assert np.all(np.diff(curve.annual_rate) <= 0) and np.all(np.diff(slopes) < 1e-9)
        assert slopes[-1] < -0.999


def test_noisy_points_count_for_less(read):
    levels, generator = levels_to(2475), np.random.default_rng(1)
    noisy = (np.minimum.accumulate(whole(levels) * generator.lognormal(0, 0.05, 25)) for _ in range(20))
    ratios = [failure(read(levels, rates), 2 * levels[-1])[0] for rates in noisy]
    assert np.std(np.log(ratios)) < 0.15 and np.mean(ratios) == pytest.approx(1, abs=0.15)


def test_zeros_where_a_table_or_a_mean_of_catalogues_runs_out_do_not_end_a_curve(read):
    levels = np.geomspace(0.01, 3, 26)
    rates = whole(levels)
    cut = read(levels, rates * (rates > 4e-4))
    assert failure(cut, 2 * cut.known_g)[0] == pytest.approx(1, abs=0.1)
    for seed in range(5):
        between = -np.diff(rates, append=0)
        counts = np.random.default_rng(seed).poisson(2500 * between, (3, len(levels)))
        mean = read(levels, np.cumsum(([0.47, 0.32, 0.21] @ counts)[::-1])[::-1] / 2500)
        ratio, doubt = failure(mean, 1.5 * mean.known_g)
        assert doubt.is_poorly_known or 0.2 < ratio < 5


def test_zeros_from_rounding_do_not_end_a_curve_and_those_from_truncation_do(read):
    levels = np.geomspace(0.01, 3, 30)
    rounded = read(levels, whole(levels).round(4))
    ratio, doubt = failure(rounded, 1.5 * rounded.known_g)
    assert rounded.sa_g[-1] == 10 and doubt.factors[0] < 1 / ratio < doubt.factors[1]

    def truncated(sa_g):
        return 0.01 * np.maximum(ndtr(-np.log(sa_g / 0.1) / 0.6) - ndtr(-2), 0)

    levels = np.geomspace(0.01, 0.1 * math.exp(1.2001), 12)
    curve, between = read(levels, truncated(levels)), math.sqrt(levels[-2] * levels[-1])
    assert curve.sa_g[-1] == pytest.approx(levels[-1])
    assert curve.rate(between) == pytest.approx(truncated(between), rel=0.15)
    assert read([0.1, 1, 1.001], [0.0123, 0.000137, 0]).sa_g[-1] == 1


def test_imported_results_carry_the_doubt(tmp_path):
    def run(years, median):
        levels = levels_to(years)
        capacities = median * np.exp(0.4 * np.linspace(-1.7, 1.7, 20))
        rows = [(n, s * own, s * 0.04) for n, own in enumerate(capacities) for s in (0.1, 0.6, 1.0, 1.2)]
        study = {
            "responses": {
                "file": dict(zip(("record", "SA(1.0) [g]", "drift"), zip(*rows, strict=True), strict=True)),
                "kind": "ida",
                "intensity": "SA(1.0) [g]",
                "demand": "drift",
                "record": "record",
            },
            "hazard": {"curve": {"SA(1.0) [g]": levels, "annual_rate": whole(levels)}},
            "states": {"names": ["intact", "failed"], "limits": [0.04]},
            "bootstrap": {"resamples": 40},
        }
        with collect_texts():
            return quakelife.run(study, tmp_path / "out", report=False).calibration

    short, long = (run(years, 0.35) for years in (475, 1e7))
    (low, high), (inner_low, inner_high) = (each.answer.drift.interval for each in (short, long))
    assert low < long.answer.drift.failure_probability < high and high / low > 1.05 * inner_high / inner_low
    assert [any("its continuation" in text for text in each.warnings) for each in (short, long)] == [
        True,
        False,
    ]
    with pytest.raises(InputError, match=r"too uncertain\. Extend the curve to"):
        run(475, 1.5)


@pytest.mark.parametrize(("yield_force", "right"), [(24.5, 0.0162), (49.0, 0.0021)])
def test_the_examples_curve_cut_at_2475_years(write_study, tmp_path, yield_force, right):
    """The right values are of the whole curve. With no continuation they were 0.0105 and 2e-7."""
    study = write_study(
        structure={"yield_force_kN": yield_force},
        records={"suite": "p695-far-field", "paths": None, "weights": "equal"},
        increments={"ductility_capacity": 6},
        ida=None,
    )
    rates = 1 / np.array([10, 30, 50, 72, 101, 140, 201, 475, 975, 2475])
    rows = np.column_stack([read_site_hazard(tmp_path / "hazard.csv").curve.level(rates), rates])
    np.savetxt(tmp_path / "hazard.csv", rows, delimiter=",", header="sa_g,annual_rate", comments="")
    with collect_texts():
        found = quakelife.run(study, tmp_path / "out", report=False, jobs=1).calibration
    assert found.failure_probability["empirical"] == pytest.approx(right, rel=0.05)
