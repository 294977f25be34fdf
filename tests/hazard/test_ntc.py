"""Italy's grid of spectral parameters."""

import csv
import json

import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.hazard.measures import Measure
from quakelife.hazard.ntc import spectrum
from quakelife.hazard.reading import read_site_hazard
from quakelife.study.hazard import HazardTable
from quakelife.study.sweep import read_sweep
from quakelife.study.sweep_sites import load_sites

pytestmark = pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning")

YEARS = np.array([30, 50, 72, 101, 140, 201, 475, 975, 2475])
NODES = {(14.0, 42.0): 1.0, (14.0, 42.05): 1.1, (14.067, 42.0): 1.2, (14.067, 42.05): 1.3}
TITLE = "\t\t" + "\t\t\t".join(f"TR={years}" for years in YEARS)
OFFICIAL = ";;;" + ";;;".join(f"TR={years}" for years in YEARS) + "\nID;LON;LAT" + ";ag;F0;T*C" * 9
ON_ROCK = {"site_lon_lat": [14.0, 42.0], "ground_type": "A"}


def rows(unit=10.0):
    """ag is 0.25 g (TR / 475)^0.4 at the first node; F0 is 2.5 and Tc* 0.3 s."""
    ag = 0.25 * (YEARS / 475) ** 0.4 * unit
    return [[*place, *(x for own in ag * size for x in (own, 2.5, 0.3))] for place, size in NODES.items()]


def table(rows, title=TITLE, separator="\t"):
    return "\n".join([title, *(separator.join(f"{value:.12g}" for value in row) for row in rows)])


@pytest.fixture
def read(tmp_path):
    def read(text=None, **options):
        (tmp_path / "grid.txt").write_text(text or table(rows()), encoding="utf-8")
        return read_site_hazard(tmp_path / "grid.txt", **ON_ROCK | {"measure": "PGA"} | options)

    return read


@pytest.mark.parametrize(
    ("ground", "ag", "ss", "tc"),  # by hand, for F0 = 2.5 and Tc* = 0.3 s
    [
        ("A", 0.24, 1.0, 0.3),
        *(("B", ag, ss, 0.41985) for ag, ss in [(0.05, 1.2), (0.24, 1.16), (0.5, 1.0)]),
        *(("C", ag, ss, 0.46866) for ag, ss in [(0.05, 1.5), (0.24, 1.34), (0.5, 1.0)]),
        *(("D", ag, ss, 0.68465) for ag, ss in [(0.05, 1.8), (0.24, 1.5), (0.5, 0.9)]),
        *(("E", ag, ss, 0.55843) for ag, ss in [(0.05, 1.6), (0.24, 1.34), (0.5, 1.0)]),
    ],
)
def test_the_four_branches_of_the_spectrum(ground, ag, ss, tc):
    plateau, td = 2.5 * ag * ss, 4 * ag + 1.6
    expected = {
        0: ag * ss,
        tc / 6: 1.75 * ag * ss,
        tc / 2: plateau,
        1: plateau * tc,
        4: plateau * tc * td / 16,
    }
    for topography, st in {"T1": 1, "T2": 1.2, "T3": 1.2, "T4": 1.4}.items():
        found = [spectrum(period, np.array([ag, 2.5, 0.3]), ground, topography) for period in expected]
        assert found == pytest.approx([st * value for value in expected.values()], rel=2e-5)


def test_nodes_count_by_the_inverse_of_distance(read):
    """On a flat map, which is good to 1e-4 within a cell."""
    east, north = (np.array(list(NODES)) - (14.02, 42.01)).T
    weights = 1 / np.hypot(east * np.cos(np.radians(42.02)), north)
    found = read(site_lon_lat=[14.02, 42.01]).curve.level(1 / 475)
    assert found == pytest.approx(0.25 * np.average(list(NODES.values()), weights=weights), rel=1e-4)


def test_a_power_law_is_continued_at_both_ends(read):
    with collect_texts() as notices:
        curve = read(measure="SA(0.5)").curve
    assert curve.sa_g == pytest.approx(0.375 * (475 * curve.annual_rate) ** -0.4)
    assert (curve.annual_rate[0], curve.sa_g[-1]) == (pytest.approx(1), 10)
    assert "median hazard" in notices[0] and curve.known_g == pytest.approx(curve.level(1 / 2475))


def test_soft_soil_rises_throughout_and_is_continued_with_the_slope_on_rock(read):
    text = table(rows()).replace(
        f"{0.25 * (2475 / 475) ** 0.4 * 10:.12g}", "4"
    )  # Ss falls faster than ag rises
    with collect_texts() as notices:
        soil, rock = (read(text, ground_type=ground).curve for ground in "DA")
    assert np.all(np.diff(soil.sa_g) > 0) and "stops rising" in notices[0]
    rare = np.array([1 / 2475, 1e-5])
    assert np.divide(*soil.level(rare)) == pytest.approx(np.divide(*rock.level(rare)), rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        table([[13111 + n, *row] for n, row in enumerate(rows())], OFFICIAL, ";").replace(".", ","),
        table([[n, 100 + n, *row] for n, row in enumerate(rows())], ",,," + OFFICIAL.replace(";", ","), ","),
        table(rows(), "", ",").replace("\n", ",Abruzzo\n") + ",Molise",
        table(rows(), "", " "),
        table(rows(1), "lon,lat" + "".join(f",ag_{y},F0_{y},Tc_{y}" for y in YEARS), ","),
        table(rows(9.80665), f"Allegato B, ag [m/s2]\n\n{TITLE}"),
        table([[lat, lon, *rest] for lon, lat, *rest in rows()]),
    ],
    ids=["official", "two IDs", "names last", "bare", "in g", "in m/s2", "latitude first"],
)
def test_other_layouts_give_the_same_curve(read, text):
    assert read(text).curve.sa_g == pytest.approx(read().curve.sa_g)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (None, {"ground_type": None}, "needs the site and its ground type"),
        (None, {"site_lon_lat": None}, "needs the site and its ground type"),
        (None, {"site_lon_lat": [9.1, 39.2]}, "off the grid.*Sardinia"),
        (None, {"site_lon_lat": [42.0, 14.0]}, "off the grid.*swapped"),
        (None, {"measure": "SA(5)"}, "up to 4 s"),
        (None, {"measure": None, "wanted": Measure("AvgSA")}, "and not AvgSA"),
        (None, {"years": 50}, "--years .* does not apply"),
        (table(rows()[:3]), {}, "no four nodes"),
        (table(rows(1.2)[:1]), {}, "units cannot be told"),
        (table(rows(981)), {}, "units cannot be told"),
        (table(rows(), "ag [g]"), {}, "units cannot be g"),
        (table(rows(), TITLE.replace("72", "75")), {}, "other return periods"),
        (table(rows())[:-8], {}, "line 5: holds 27 value"),
        (table(rows())[:-3] + "30", {}, "line 5: ag must rise"),
        (table([row[:-3] for row in rows()]), {}, "this is not that table"),
        ("sa_g,annual_rate\n0.1,0.01\n1,0.0001", {}, "--ground-type .* is for Italy's NTC grid"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=f"grid.txt.*{message}"):
        read(text, **options)


def test_without_a_site_the_first_node_is_shown_and_a_node_needs_no_neighbours(read):
    in_a_line = table([[14, 42 + 0.05 * n, *row[2:]] for n, row in enumerate(rows())])
    with collect_texts() as notices:
        assert read(in_a_line, site_lon_lat=None, ground_type=None).curve.level(1 / 475) == pytest.approx(
            0.25
        )
    assert "(14 42; 14 42.05; 14 42.1; 14 42.15). This is the first, on rock" in notices[0]
    with pytest.raises(InputError, match="needs the site"):
        read(table(rows() * 3), site_lon_lat=None, ground_type=None)
    for options in ({"wanted": Measure("PGA")}, {"must_choose": True}):
        with pytest.raises(InputError, match="needs the site"):
            read(site_lon_lat=None, ground_type=None, **options)
    with pytest.raises(InputError, match="off the grid"):
        read(in_a_line, site_lon_lat=[14.01, 42])


def test_the_command_and_studies_agree(read, command, write_study, tmp_path):
    expected = read(measure="SA(0.5)", ground_type="C", topography="T2").curve.sa_g.tolist()[:11]
    flags = "--site-lon-lat", 14, 42, "--ground-type", "c", "--topography", "t2", "--measure", "SA(0.5)"
    study = write_study(hazard=ON_ROCK | {"curve": "grid.txt", "ground_type": "c", "topography": "t2"})
    alone = tmp_path / "site.toml"
    alone.write_text(
        '[hazard]\ncurve = "grid.txt"\nsite_lon_lat = [14, 42]\nground_type = "C"\nmeasure = "SA(0.5)"'
    )
    for arguments in ([tmp_path / "grid.txt", *flags], [study], [alone, "--topography", "T2"]):
        assert json.loads(command("hazard", *arguments, "--json").out)["sa_g"] == expected
    assert "no structure to analyse" in command("run", alone, "--out", tmp_path / "none").err
    done = command("run", study, "--no-report", "--out", tmp_path / "out")
    assert done.status == 0 and "median hazard" in done.err


def test_a_sweeps_sites_have_their_own_place_and_ground(read, write_study, tmp_path):
    read()
    (tmp_path / "sites.csv").write_text(
        "name,lon,lat,ground_type,curve\na,14,42.05,,\nb,14,42,b,\nc,,,,hazard.csv"
    )
    sites = load_sites(
        read_sweep(write_study(hazard=ON_ROCK | {"curve": "grid.txt"}, sweep={"sites": "sites.csv"}))
    )
    found = [site.tables[0].read(site.study, Measure("PGA")) for site in sites]
    assert [each.curve.level(1 / 475) for each in found[:2]] == pytest.approx([0.275, 0.25 * 1.15])
    assert found[2].site is None


def test_a_scenario_goes_with_the_grid_and_needs_a_mechanism():
    motion = {"model": "chiou_youngs_2014", "vs30_m_s": 800}
    hazard = ON_ROCK | {"curve": "grid.txt", "scenario": {"magnitude": 6.3, "distance_km": 12}}
    HazardTable.checked(hazard | {"ground_motion": motion | {"mechanism": "normal"}}, "study")
    with pytest.raises(InputError, match="needs mechanism, for a scenario"):
        HazardTable.checked(hazard | {"ground_motion": motion}, "study")
    with pytest.raises(InputError, match="add ground_type"):
        HazardTable.checked({"curve": "grid.txt", "site_lon_lat": [14.0, 42.0]}, "study")


def test_sulmona_and_laquila_to_four_decimals(corpus):
    with (corpus / "published/ntc_sulmona_laquila_sa05.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            place = [float(word.strip("(EN)")) for word in row["site"].split()[-2:]]
            options = ON_ROCK | {"site_lon_lat": place, "measure": "SA(0.5)"}
            curve = read_site_hazard(corpus / "published/ntc2008_allegatoB.txt", **options).curve
            level = curve.level(1 / float(row["return_period_years"]))
            assert level == pytest.approx(float(row["sa05_g"]), abs=1e-4)
