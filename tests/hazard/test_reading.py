import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.hazard.measures import Measure
from quakelife.hazard.reading import read_site_hazard

LEVELS, RATES = [0.1, 0.5, 2.0], [0.04, 0.002, 0.0001]
IN_50_YEARS = [1 - math.exp(-50 * rate) for rate in RATES]
HEADER = "sa_g,annual_rate\n"
G = {"units": "g"}


def rows(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "curve.csv").write_text(text, encoding="utf-8")
        curve = read_site_hazard(tmp_path / "curve.csv", **options).curve
        return curve.ending_at(curve.known_g)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEADER + rows(LEVELS, RATES), {"site": 1, "column": "rate"}),
        (HEADER + rows(LEVELS[::-1], RATES[::-1]), {}),
        (HEADER + rows(LEVELS, RATES) + "3,0\n4,0\n", {}),
        (HEADER + "g,1/yr\n" + rows(LEVELS, RATES), {}),
        ("Damping ratio (%): 5\nSa,PoE\ng,-\n" + rows(LEVELS, IN_50_YEARS), {"years": 50}),
        ("Site A,damping (%)\nsa_g,PoE\n" + rows(LEVELS, IN_50_YEARS), {"years": 50}),
        ("sa_g,PoE\n" + rows(LEVELS, [f"{100 * p}%" for p in IN_50_YEARS]), {"years": 50}),
        ("lon 13.9 lat 42.1\n" + HEADER + rows(LEVELS, RATES), {}),
        ("ANNUAL_RATE,SA_G\n" + rows(RATES, LEVELS), {}),
        ("Site 4\nSa(T1) [g];λ\n" + rows(LEVELS, RATES, separator=";").replace(".", ","), {}),
        ("Sa (g)   Annual frequency of exceedance\n" + rows(LEVELS, RATES, separator=" "), {}),
        ("# SA(0.5) MAFE\n" + rows(LEVELS, RATES, separator=" "), G),
        ("Sa (cm/s2),rate (1/yr)\n" + rows([980.665 * level for level in LEVELS], RATES), {}),
        (",sa_g,annual_rate\n" + rows(range(3), LEVELS, RATES), {}),
        ("sa_g,annual_rate,note\n" + rows(LEVELS, RATES, ["", '"a, b"', "rare"]), {}),
        ("Return period (years),Sa (g)\n" + rows([25, 500, 10000], LEVELS), {}),
        ("sa_g,PoE in 50 years\n" + rows(LEVELS, IN_50_YEARS), {}),
        ("sa_g,PoE (%)\n" + rows(LEVELS, [100 * p for p in IN_50_YEARS]), {"years": 50}),
        ("iml,annual probability\n" + rows(LEVELS, [1 - math.exp(-rate) for rate in RATES]), G),
        ("Sa (g),PoE of 5% damped Sa\n" + rows(LEVELS, IN_50_YEARS), {"years": 50}),
        ("lon,lat,iml (g),poe\n" + rows([13] * 3, [42] * 3, LEVELS, IN_50_YEARS), {"years": 50}),
        ("sa_g,rate_84,rate_mean\n" + rows(LEVELS, IN_50_YEARS, RATES), {"measure": "Rate_Mean"}),
        (
            "iml (g),PGA,SA(1.0)\n" + rows(LEVELS, IN_50_YEARS, RATES),
            {"column": "rate", "wanted": Measure("SA", 1)},
        ),
        ("iml (g),rate SA(1),rate SA(2)\n" + rows(LEVELS, IN_50_YEARS, RATES), {"wanted": Measure("SA", 2)}),
        ("TR,PGA,SA(0.2),SA(1)\n" + rows([25, 500, 10000], RATES, LEVELS, RATES), G | {"measure": "SA0P2"}),
        ("PGA,rate,SA(1),rate\n" + rows(RATES, LEVELS, LEVELS, RATES), G | {"wanted": Measure("SA", 1.01)}),
        (rows(LEVELS, RATES), G | {"column": "rate"}),
        (rows(LEVELS, [25, 500, 10000]), G | {"column": "return_period"}),
        (rows(LEVELS, IN_50_YEARS), G | {"years": 50}),
    ],
)
def test_one_curve_written_in_many_ways(read, text, options):
    with collect_texts() as notices:
        curve = read(text, **options)
    assert curve.sa_g == pytest.approx(LEVELS, rel=1e-12)
    assert curve.annual_rate == pytest.approx(RATES, rel=1e-11)
    assert notices == []


def test_ten_percent_in_fifty_years_is_475_years(read):
    assert round(1 / read("0.25,0.1\n0.45,0.02\n", years=50, **G).annual_rate[0]) == 475


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (rows(LEVELS, RATES), {}, "--column rate.*--years"),
        ("Site A,damping (%)\n" + rows(LEVELS, RATES), G | {"years": 50}, "may be a title"),
        ("x,y\n" + rows(LEVELS, RATES), {}, "--column rate"),
        ("sa_g,poe\n" + rows(LEVELS, RATES), {}, "how many years"),
        (rows(LEVELS, RATES), {"column": "probability"}, "how many years"),
        (rows(LEVELS, RATES), {"column": "rate", "years": 50}, "Drop one"),
        (rows(LEVELS, RATES), {"column": "rates"}, "Use one of"),
        (rows(LEVELS, RATES), {"years": 0}, "no time span"),
        (HEADER + rows(LEVELS, RATES), {"years": 50}, "says rate"),
        (HEADER + rows(LEVELS, RATES), {"site": 2}, "no site 2"),
        (HEADER + rows(LEVELS, RATES), {"site": 0}, "no site 0"),
        ("sa_g,poe_50yr\n" + rows(LEVELS, RATES), {"years": 1}, "is for 50 year"),
        ("sa_g,rate in 50 years\n" + rows(LEVELS, RATES), {}, "not for one year"),
        ("PGV (cm/s),rate\n" + rows(LEVELS, RATES), {}, "not an acceleration"),
        ("# levels in m/s2\nsa,rate\n" + rows(LEVELS, RATES), {}, "does not state the units"),
        ("Sa,annual rate\n" + rows(LEVELS, RATES), {}, "does not state the units.*--units"),
        (rows(LEVELS, RATES), {"column": "rate"}, "does not state the units"),
        ("Annual rate Sa\n" + rows(RATES, LEVELS, separator=" "), {"column": "rate"}, "not clear which"),
        ("sa_g,rate_mean,rate_84\n" + rows(LEVELS, RATES, RATES), {}, "several curves.*rate_mean.*--measure"),
        (rows(LEVELS), {"column": "rate"}, "1 column"),
        (HEADER + "0.1,0.04\n0.5,nan\n", {}, "line 3: a value is NaN"),
        (HEADER + "0.1,0.04\n0.5,-0.01\n", {}, "line 3: a value is negative"),
        (HEADER + "-0.1,0.04\n0.5,0.01\n", {}, "line 2: a value is negative"),
        (HEADER + "0.1,0.04\n0.1,0.01\n", {}, "line 3: this level is repeated"),
        (HEADER + "0.1,0.04\n0.5,0.05\n", {}, "line 3: the rate of exceedance rises"),
        (HEADER + "0.1,0.04\n0.5,0\n0.6,0.01\n", {}, "line 4: the rate of exceedance rises"),
        (HEADER + "0.1,0.04\n0.5,0\n", {}, "at least two"),
        ("sa_g,annual_rate,note\n0.1,oops,a\n0.5,0.01,b\n1,0.001,c\n", {}, "line 2"),
        (HEADER, {}, "no rows of numbers"),
        ("0.1,40\n0.5,2\n", G | {"years": 50}, "line 1: a probability is above 1"),
        ("0.1,0\n0.5,20\n", G | {"column": "return_period"}, "line 1: a return period is zero"),
        (HEADER + "0.1,0.04\n0.2,0.043\n0.3,0.046\n0.5,0.01\n", {}, "line 4: the rate of exceedance rises"),
        (HEADER + "0.1,0.04\n0.2,0.041\n", {}, "line 3: the rate of exceedance rises"),
        ("0.1,0.5\n0.2,1\n0.3,0.1\n", G | {"years": 50}, "line 2: the rate of exceedance rises"),
        (HEADER + rows(LEVELS, RATES), {"measure": "PGA"}, "names no measure"),
        ("<?xml version='1.0'?><nrml/>", {}, "is XML"),
        pytest.param("1,1\n" * 100_002, {}, "limit of 100,000 levels", id="long"),
    ],
)
def test_a_faulty_curve_is_refused_with_its_cause(read, text, options, cause):
    with pytest.raises(InputError, match=f"curve.csv.*{cause}"):
        read(text, **options)


def test_points_with_no_rate_are_dropped_and_an_unused_column_is_named(read):
    with collect_texts() as notices:
        assert read("sa_g,poe,p84\n0,1,1\n0.01,1,1\n0.1,0.5,0.6\n0.5,0.1,0.2\n", years=50).sa_g[0] == 0.1
    assert len(notices) == 1 and "no use is made of the column(s) 'p84'" in notices[0]


def test_a_small_rise_is_lowered_with_a_notice(read):
    with collect_texts() as notices:
        curve = read(HEADER + "0.1,0.04\n0.2,0.043\n0.5,0.01\n0.6,0\n0.7,1e-16\n")
    assert curve.annual_rate == pytest.approx([0.04, 0.04, 0.01])
    assert "line 3: the rate of exceedance rises slightly. 2 value(s)" in notices[0]


def test_years_that_differ_from_the_file_name_get_a_notice(tmp_path):
    (tmp_path / "site_50yrs.csv").write_text(rows(LEVELS, IN_50_YEARS))
    with collect_texts() as notices:
        read_site_hazard(tmp_path / "site_50yrs.csv", years=1, **G)
    assert "the name says 50 years" in notices[0]


def test_rates_that_look_like_probabilities_get_a_notice(read):
    with collect_texts() as notices:
        read("0.01,0.9999\n0.02,0.995\n0.5,0.1\n", column="rate", **G)
    assert "as probabilities do" in notices[0]


@settings(derandomize=True, max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.floats(0.96, 1.04), min_size=12, max_size=12))
def test_a_noisy_curve_never_rises_and_stays_within_its_noise(read, noise):
    exact = 0.1 * 0.98 ** np.arange(12)
    with collect_texts():
        rates = read(HEADER + rows(range(1, 13), exact * noise)).annual_rate
    assert np.all(np.diff(rates) <= 0)
    assert rates == pytest.approx(exact, rel=0.0401)


@pytest.mark.parametrize(
    "top",
    [
        "Sa (g),Annual rate (x1e-3)\n",
        "Sa,rate\ng,x 10^-3\n",
        "Sa,rate\ng,10^-3/yr\n",
        "Sa,rate\ng,10^-3/rok\n",
    ],
)
@pytest.mark.parametrize("options", [{}, {"column": "rate", "units": "g"}])
def test_a_scale_factor_is_refused_whatever_the_options(read, top, options):
    with pytest.raises(InputError, match=r"has a scale factor.* Convert the column"):
        read(top + rows(LEVELS, [1000 * rate for rate in RATES]), **options)


@pytest.mark.parametrize(("years", "options"), [("anni", {}), ("godina", {"column": "return_period"})])
def test_tenths_of_g_in_a_row_of_units(read, years, options):
    text = f"ag,TR\ng/10,{years}\n" + rows([1.0, 5.0, 20.0], [25, 500, 10000])
    curve = read(text, **options)
    assert (curve.sa_g, curve.annual_rate) == (pytest.approx(LEVELS), pytest.approx(RATES))
    with pytest.raises(InputError, match="states other units"):
        read(text, units="g", **options)


def test_units_may_not_contradict_a_title(read):
    text = "Site hazard (accelerations in m/s2)\nSa,rate\n" + rows([9.80665 * x for x in LEVELS], RATES)
    with pytest.raises(InputError, match=r"a title says m/s2, not g. Head the levels"):
        read(text, units="g")
    assert read(text, units="m/s2").sa_g == pytest.approx(LEVELS)
    assert read(text.replace("Sa,", "Sa (m/s2),")).sa_g == pytest.approx(LEVELS)


@pytest.mark.parametrize("title", ["Exceedance, in %\n", "Probability (%)\n", "Probabilities x 100\n"])
def test_a_scale_in_a_title_is_refused_until_a_heading_has_it(read, title):
    in_percent = rows(LEVELS, [100 * chance for chance in IN_50_YEARS])
    with pytest.raises(InputError, match="a title never scales the values"):
        read(title + "Sa (g),PoE\n" + in_percent, years=50)
    assert read(title + "Sa (g),PoE (%)\n" + in_percent, years=50).annual_rate == pytest.approx(RATES)
