"""Files with a curve in each row or in each block, and the units of levels."""

import json
import math

import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.hazard.reading import read_site_hazard

LEVELS, RATES = [0.1, 0.5, 2.0], [0.04, 0.0021022, 0.0001]
POES = ",".join(f"{-math.expm1(-rate):.9f}" for rate in RATES)
HEADER = "lat,lon,vs30,period,statistic," + ",".join(f"annual poe - {level} g" for level in (*LEVELS, 3, 4))
OTHER = "0.3,0.2,0.1,0.01,0.001"
NEW_ZEALAND = f"""\
"date-time: 01/02/2024, 10:00:00, (UTC)",NSHM model version: v1
{HEADER}
-43.5,172.6,250,PGA,mean,{OTHER}
-43.5,172.6,400,PGA,mean,{OTHER}
-43.5,172.6,400,SA(0.5),0.9,{OTHER}
-43.5,172.6,400,SA(0.5),mean,{POES},0.000000000
-43.5,172.6,250,SA(0.5),mean,{OTHER}
"""
AUSTRALIA = f"""\
LON,LAT,P0.2,P0.1,P{-math.expm1(-0.04)},P0.0021,P1e-04,LOCATION
150,-33,1,2,3,4,5,"Upper
Town"
151,-34,0.01,0.01,0.1,0.5,2,*Port
"""
IN_GAL = [980.665 * level for level in LEVELS]


def block(number, period, *columns):
    rows = "".join("  ".join(f"{x:.7E}" for x in row) + "\n" for row in zip(IN_GAL, *columns, strict=True))
    return f"Intensity {number}   T={period:.3f}\n  Level  Time Frame 1\n{rows}"


def crisis(*columns, kind="EquivalentExceedanceRate"):
    other = [[0.3, 0.2, 0.1]] * len(columns)
    return (
        f"R-CRISIS  Version 20\nHazard measure: {kind}\nA study\n\n"
        f"Site:  -70.5  -33.25  north  north\n{block(1, 0, *other)}{block(2, 0.5, *other)}\n"
        f"Site:  -70.5  -33.75  south  south\n{block(1, 0, *other)}{block(2, 0.5, *columns)}"
    )


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "SA(0.5).txt").write_text(text, encoding="utf-8")
        with collect_texts() as notices:
            found = read_site_hazard(tmp_path / "SA(0.5).txt", **{"site": 2, "measure": "SA(0.5)"} | options)
        return found, " ".join(notices)

    return read


def assert_is_the_curve(hazard):
    given = hazard.curve.ending_at(hazard.curve.known_g)
    assert given.sa_g == pytest.approx(LEVELS)
    assert given.annual_rate == pytest.approx(RATES, rel=1e-4)


@pytest.mark.parametrize(
    "saved",
    [
        str,
        str.upper,
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
    ],
)
@pytest.mark.parametrize(
    ("text", "options", "site"),
    [
        (NEW_ZEALAND, {}, "vs30 400"),
        (NEW_ZEALAND.replace("SA(0.5)", "0.5").replace("PGA", "0"), {}, "vs30 400"),
        (AUSTRALIA, {}, "*port"),
        (crisis(RATES), {"units": "gal"}, "south (lon -70"),
    ],
    ids=["New Zealand", "periods", "Australia", "R-CRISIS"],
)
def test_each_layout_however_it_is_saved(read, saved, text, options, site):
    hazard, told = read(saved(text), **options)
    assert_is_the_curve(hazard)
    assert site in hazard.site.lower() and not told


def test_the_titles_above_rows_count(read):
    found = read("Probabilities in 50 years\nlon,lat,P0.5,P0.1,P0.0021\n1,2,3,4,5\n1,3,0.1,0.5,2\n")[0].curve
    assert found.annual_rate[:3] == pytest.approx([-math.log(1 - poe) / 50 for poe in (0.5, 0.1, 0.0021)])


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat,RP475,RP975\n1,2,3,4\n1,3,0.980665,2\n",
        "site,lon,lat,0.980665,2\nA,1,2,0.1,0.01\nB,1,3,0.1,0.01\n",
        "Units: m/s2\nname,lon,lat,0.980665,2\nA,1,2,0.1,0.01\nB,1,3,0.1,0.01\n",
    ],
)
def test_rows_are_in_g_only_where_a_format_says_so(read, text):
    with pytest.raises(InputError, match="--units"):
        read(text)
    assert read(text, units="m/s2")[0].curve.sa_g[0] == pytest.approx(0.1)


def test_headings_may_be_return_periods(read):
    curve = read("lon,lat,RP25,TR=500,10000 yr\n1,2,3,4,5\n1,3,0.1,0.5,2\n", units="g")[0].curve
    assert (list(curve.sa_g[:3]), list(curve.annual_rate[:3])) == (LEVELS, [1 / 25, 1 / 500, 1e-4])


def test_other_columns_and_a_statistic_other_than_the_mean_are_told(read):
    text = NEW_ZEALAND.replace(f"0.9,{OTHER}", f"mean,{OTHER}").replace("mean", "0.5").replace("vs30", "soil")
    notices = read(text)[1]
    assert "'soil'" in notices and "statistic '0.5'. For the expected lifetime" in notices


IN_50_YEARS = [-math.expm1(-50 * rate) for rate in RATES]
COLUMNS = "Sa,rate\n" + "".join(f"{level},{rate}\n" for level, rate in zip(IN_GAL, RATES, strict=True))
GAL = {"units": "cm/s2"}


@pytest.mark.parametrize(
    ("text", "options", "cause", "remedy"),
    [
        (crisis(RATES), {}, "does not state the units.*--units", GAL),
        (crisis(RATES), {"units": "cm"}, "unknown. Give one of g,", GAL),
        (crisis(IN_50_YEARS, kind="ExceedanceProbability"), GAL, "how many years", {"years": 50}),
        (
            crisis([1 - p for p in IN_50_YEARS], kind="NonExceedanceProbability"),
            GAL,
            "--years",
            {"years": 50},
        ),
        (crisis(RATES, kind=""), GAL, "--column rate", {"column": "rate"}),
        (crisis(IN_50_YEARS, RATES), GAL, r"do: 'SA\(0.5\) frame 1', 'SA", {"measure": "SA(0.5) frame 2"}),
        (block(6, 0.5, RATES), {"site": 1, "column": "rate"}, "--units", GAL),
        (COLUMNS, {"site": 1}, "does not state the units", GAL),
        (NEW_ZEALAND, GAL, "states other units.*Leave the option out", {"units": None}),
        (NEW_ZEALAND, {"site": 3}, "2: lat -43.5, lon 172.6, vs30 400.*Give 1 to 2", {"site": 2}),
        (NEW_ZEALAND, {"measure": "SA(1)"}, r"holds PGA, SA\(0.5\), and no", {"measure": "SA(0.5)"}),
        (AUSTRALIA.replace("P0.0021", "P0.00210001"), {"units": "g"}, "how many years", {"years": 1}),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_the_option_that_a_refusal_names_cures_it(read, text, options, cause, remedy):
    with pytest.raises(InputError, match=cause):
        read(text, must_choose=True, **options)
    assert_is_the_curve(read(text, **options | remedy)[0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (crisis(RATES).rsplit("\n", 2)[0], "truncated"),
        (crisis(RATES)[:-5], "truncated"),
        (crisis(RATES).rpartition("Intensity")[0], "truncated"),
        (crisis(RATES).replace("Site:  -70.5  -33.75  south  south", ""), "second curve for T = 0 s"),
        (crisis(RATES, kind="Loss"), "'loss' is unknown"),
        (NEW_ZEALAND.replace(",0.000000000", ",0.00"), "holds 9 value"),
        (NEW_ZEALAND.replace("400,SA(0.5),mean", "400,SA(1),mean"), r"site 2 has no curve of SA\(0.5\)"),
        (NEW_ZEALAND.replace("mean", "0.5"), "and no mean"),
        (NEW_ZEALAND.replace("3 g", "3 gal"), "not a level like the others"),
        (AUSTRALIA.replace('Town"', "Town"), "line 2: a quote is not closed"),
        ("CURVES\n" + "PERIOD 1\n0.1 0.04\n0.5 0.002\n" * 4, "format is unknown"),
    ],
    ids=lambda value: value[-12:],
)
def test_a_faulty_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **GAL if "CRISIS" in text else {})


@pytest.mark.parametrize("text", [crisis(RATES), COLUMNS], ids=["R-CRISIS", "columns"])
def test_hazard_and_run_ask_for_units_alike_and_take_them_alike(text, command, write_study, tmp_path):
    (tmp_path / "site.gra").write_text(text)
    table = {"curve": "site.gra", "site": 2 if "CRISIS" in text else 1}
    flags = [tmp_path / "site.gra", "--site", table["site"], *(["--measure", "SA(0.5)"] * ("CRISIS" in text))]
    shown, refusal = (
        command("hazard", *flags),
        command("run", write_study(hazard=table), "--out", tmp_path / "out"),
    )
    assert (shown.status, refusal.status) == (1, 1)
    assert all(
        "does not state the units" in own.err and "`units` under" in own.err for own in (shown, refusal)
    )
    for arguments in ([*flags, "--units", "Gal"], [write_study(hazard=table | GAL)]):
        assert json.loads(command("hazard", *arguments, "--json").out)["sa_g"] == pytest.approx(LEVELS)
