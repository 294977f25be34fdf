"""OpenQuake's source models. scripts/check_source_model.py asks OpenQuake itself."""

import json
import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pygmm
import pytest
from notice_texts import collect_texts
from scipy.stats import norm

import quakelife
from quakelife.common.messages import InputError
from quakelife.hazard.nrml import read_source_model
from quakelife.methods.trains.catalogue import draw_catalogue
from quakelife.study.hazard import HazardTable

pytestmark = [
    pytest.mark.usefixtures("few_resamples", "shared_opensees"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]

KM = 180 / math.pi / 6371  # in degrees of latitude
SITE = [10.0, 0.0]
BOORE = {"model": "boore_stewart_seyhan_atkinson_2014", "vs30_m_s": 760}
CHIOU = {"model": "chiou_youngs_2014", "vs30_m_s": 760}
ROCK = {"model": "sabetta_pugliese_1996", "site_class": "rock"}
AFTERSHOCKS = {"smallest_magnitude": 5.2}
LEVELS = np.array([0.02, 0.1, 0.4])
INCREMENTAL = (
    '<incrementalMFD minMag="5.5" binWidth="0.5"><occurRates>0.02 0 0.004</occurRates></incrementalMFD>'
)
RICHTER = '<truncGutenbergRichterMFD aValue="3.5" bValue="1" minMag="5" maxMag="6.5"/>'
SQUARE = [(9.8, -0.2), (10.3, -0.2), (10.3, 0.2), (9.8, 0.2)]


def source(
    kind, place, mfd=INCREMENTAL, depths=((8, 1),), rakes=((0, 1),), name="zone", more="", scaling="WC1994"
):
    planes = "".join(f'<nodalPlane strike="0" dip="60" rake="{r}" probability="{p}"/>' for r, p in rakes)
    hypocentres = "".join(f'<hypoDepth depth="{depth}" probability="{p}"/>' for depth, p in depths)
    return (
        f'<{kind}Source id="1" name="{name}" {more}><{kind}Geometry>{place}'
        f"<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>30</lowerSeismoDepth></{kind}Geometry>"
        f"<magScaleRel>{scaling}</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>{mfd}"
        f"<nodalPlaneDist>{planes}</nodalPlaneDist><hypoDepthDist>{hypocentres}</hypoDepthDist></{kind}Source>"
    )


def point(north_km=10, **rest):
    return source("point", f"<gml:Point><gml:pos>10 {north_km * KM}</gml:pos></gml:Point>", **rest)


def area(corners=SQUARE, **rest):
    ring = f"<gml:LinearRing><gml:posList>{' '.join(f'{x} {y}' for x, y in corners)}</gml:posList></gml:LinearRing>"
    return source("area", f"<gml:Polygon><gml:exterior>{ring}</gml:exterior></gml:Polygon>", **rest)


def nrml(content, version="0.4"):
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n<nrml xmlns="http://openquake.org/xmlns/nrml/{version}" '
        f'xmlns:gml="http://www.opengis.net/gml">{content}</nrml>'
    )


def model(*sources, version="0.4"):
    return nrml(f"<sourceModel>{''.join(sources)}</sourceModel>", version)


MIXED = model(
    area(mfd=RICHTER, depths=[(5, 0.7), (15, 0.3)], rakes=[(-90, 0.6), (180, 0.4)]),
    point(rakes=[(90, 1)], name="spot"),
)


@pytest.fixture
def hazard(tmp_path):
    def table(text, ground_motion=BOORE, **keys):
        (tmp_path / "model.xml").write_text(text, encoding="utf-8")
        path = str(tmp_path / "model.xml")
        return {"source_model": path, "site_lon_lat": SITE, "ground_motion": ground_motion} | keys

    return table


def site_of(table):
    return HazardTable.checked(table, "study").model(Path("study"))


def notices_of(table):
    with collect_texts() as notices:
        site_of(table)
    return "\n".join(notices)


def rates(table):
    return site_of(table).scenarios(0.5, LEVELS).annual_rate


def test_depths_and_rakes_count_by_their_probabilities(hazard):
    depths, rakes = [(5, 0.7), (15, 0.3)], [(-90, 0.5), (170, 0.3), (90, 0.2)]
    expected = 0
    for magnitude, rate in [(5.5, 0.02), (6.5, 0.004)]:
        for depth, share in depths:
            for mechanism, (_, part) in zip(["NS", "SS", "RS"], rakes, strict=True):
                place = {"dist_jb": 10, "dist_x": -10, "dist_rup": math.hypot(10, depth), "depth_tor": depth}
                answer = pygmm.ChiouYoungs2014(
                    pygmm.Scenario(mag=magnitude, dip=60, v_s30=760, mechanism=mechanism, **place)
                )
                median, sigma = answer.interp_spec_accels([0.5]), answer.interp_ln_stds([0.5])
                expected += rate * share * part * norm.sf(np.log(LEVELS / median) / sigma)
    table = hazard(model(point(depths=depths, rakes=rakes)), CHIOU, ruptures="points")
    assert rates(table) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("aftershocks", [None, AFTERSHOCKS])
def test_an_area_is_that_of_a_study_with_the_rate_between_its_magnitudes(hazard, aftershocks):
    own = {"kind": "area", "polygon_lon_lat": [list(corner) for corner in SQUARE], "rate": 10**-1.5 - 10**-3}
    own |= {"smallest_magnitude": 5, "largest_magnitude": 6.5, "b_value": 1}
    table = hazard(model(area(mfd=RICHTER)), ROCK, aftershocks=aftershocks)
    assert rates(table) == pytest.approx(rates(table | {"source_model": None, "sources": [own]}), rel=1e-9)


def test_many_sources_on_shared_nodes_add_up(hazard):
    """Sharing between nodes h apart errs by at most (kh)²/8, where the rate's slope k is under 4 and h is 0.06."""
    generator = np.random.default_rng(1)
    pairs = generator.uniform((3, 5), (80, 6.5), (150, 2)).round(4).tolist()
    arbitrary = "<arbitraryMFD><occurRates>0.001</occurRates><magnitudes>{}</magnitudes></arbitraryMFD>"
    table = hazard(model(*(point(km, mfd=arbitrary.format(size)) for km, size in pairs)), ROCK)
    own = [{"kind": "point", "distance_km": km, "magnitude": size, "rate": 0.001} for km, size in pairs]
    assert rates(table) == pytest.approx(rates(table | {"source_model": None, "sources": own}), rel=0.0072)
    (listed,) = site_of(table).listed()
    assert (listed.name, listed.rate) == ("150 point sources", pytest.approx(0.15))


@pytest.mark.parametrize(
    ("multi", "singles"),
    [
        (
            'truncGutenbergRichterMFD"><a_val>3.5 2</a_val><b_val>1</b_val><min_mag>5</min_mag><max_mag>6.5</max_mag>',
            [RICHTER, RICHTER.replace("3.5", "2")],
        ),
        (
            'incrementalMFD"><min_mag>5.5</min_mag><bin_width>0.5</bin_width><lengths>3 1</lengths>'
            "<occurRates>0.02 0 0.004 0.02</occurRates>",
            [INCREMENTAL, INCREMENTAL.replace(" 0 0.004", "")],
        ),
    ],
)
def test_a_multipoint_source_is_its_points(hazard, multi, singles):
    places = f"<gml:posList>10 {10 * KM} 10 {30 * KM}</gml:posList>"
    together = rates(hazard(model(source("multiPoint", places, f'<multiMFD kind="{multi}</multiMFD>')), ROCK))
    apart = rates(hazard(model(point(10, mfd=singles[0]), point(30, mfd=singles[1])), ROCK))
    assert together == pytest.approx(apart, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "mechanisms"),
    [
        ("boore_stewart_seyhan_atkinson_2014", "snnnnsrrs"),
        ("akkar_sandikkaya_bommer_2014", "ssnnnssrs"),
        ("chiou_youngs_2014", "sssnnrrrs"),
    ],
)
def test_each_model_has_its_own_limits_of_rake(hazard, name, mechanisms):
    motion = site_of(hazard(model(point()), BOORE | {"model": name})).ground_motion
    rakes = (-30, -45, -50, -120, 270, 30, 45, 90, 180)
    assert "".join(motion.mechanism_of(rake)[0] for rake in rakes) == mechanisms


def test_only_the_part_within_reach_counts(hazard):
    wide = area([(9, -1), (11, -1), (11, 1), (9, 1)])
    table = hazard(model(wide, point(60), point(20_000 / 3)), ROCK, maximum_distance_km=50)
    # A square of 2° has 1e-4 less area on the sphere, and its sides bend as much on the map.
    assert site_of(table).sources[0].rate == pytest.approx(0.024 * math.pi * 50**2 * KM**2 / 4, rel=1e-3)
    assert "beyond 50 km are left out: 2 of 3 sources, and part of 1 more" in notices_of(table)


def test_an_area_about_the_antipode_is_far(hazard):
    table = hazard(model(point(), area([(-171, -1), (-169, -1), (-169, 1), (-171, 1)])), ROCK)
    assert site_of(table).sources[0].rate == pytest.approx(0.024)


@pytest.mark.parametrize("ground_motion", [ROCK, BOORE, CHIOU])
def test_counted_earthquakes_give_the_scenarios_rates(hazard, ground_motion):
    fault = {"kind": "fault", "distance_km": 7, "magnitude": 6.3, "rate": 0.002, "depths_km": [2, 6]}
    motion = ground_motion | ({"mechanism": "normal"} if ground_motion is not ROCK else {})
    site = site_of(hazard(MIXED, motion, sources=[fault], aftershocks={"smallest_magnitude": 6.2}))
    scenarios = site.scenarios(0.5, LEVELS)
    weights = scenarios.rate * np.random.default_rng(2).random(len(scenarios.rate))

    def above(counted):
        return sum(counts @ site.ground_motion.exceedance(0.5, shocks, LEVELS) for shocks, counts in counted)

    assert above(site.mainshocks(scenarios.rate)) == pytest.approx(scenarios.mainshocks_only().annual_rate)
    assert above(site.mainshocks(weights)) == pytest.approx(weights @ scenarios.mainshock)
    assert above(site.aftershocks_of(weights)) == pytest.approx(weights @ scenarios.aftershocks)
    sequence = site.sequence(6.45, 10)
    assert above(sequence) == pytest.approx(site.after_mainshock(0.5, LEVELS, 6.45, 10))
    assert sum(counts.sum() for _, counts in sequence) == pytest.approx(site.aftershocks.expected(6.45))
    for listing in (site.mainshocks, site.aftershocks_of):
        assert [shocks for shocks, _ in listing(weights)] == [shocks for shocks, _ in listing(2 * weights)]


def test_a_catalogue_keeps_each_sources_magnitudes_and_depths(hazard):
    large = '<incrementalMFD minMag="7" binWidth="0.1"><occurRates>0.01</occurRates></incrementalMFD>'
    text = model(point(12, depths=[(5, 0.75), (9, 0.25)]), point(24, mfd=large, depths=[(7, 1)]))
    events = draw_catalogue(site_of(hazard(text, ROCK)), 100_000, seed=1)
    assert events.distance_km[events.magnitude == 7] == pytest.approx(25)
    for distance, expected in [(13, 1800), (15, 600), (25, 1000)]:
        assert abs(np.isclose(events.distance_km, distance).sum() - expected) < 4 * math.sqrt(expected)


def test_what_is_lost_is_said_once(hazard, caplog):
    large = {"mfd": RICHTER.replace("6.5", "7.4"), "rakes": [(-90, 1)]}
    group = f'<sourceGroup tectonicRegion="Volcanic" src_interdep="indep">{point(**large)}</sourceGroup>'
    text = model(group, point(120, more='tectonicRegion="Crust"', **large), version="0.5")
    said = notices_of(hazard(text, BOORE | {"mechanism": "reverse"}))
    for part in (
        "1 in 'Volcanic', 1 in 'Crust'",
        "mechanism is not used",
        "normal faults reach",
    ):
        assert said.count(part) == 1
    rates(hazard(text))
    assert not caplog.records
    said = notices_of(hazard(text, ROCK))
    for part in ("rakes are not used", "magnitudes are not converted", "up to 120 km", "extrapolated"):
        assert said.count(part) == 1
    assert not notices_of(hazard(model(point())))


TREE = "<logicTree><logicTreeBranch><uncertaintyModel>a.xml</uncertaintyModel></logicTreeBranch></logicTree>"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            model(point(), "<simpleFaultSource/>" * 2, "<kiteFaultSource/>"),
            "2 simpleFaultSource, 1 kiteFaultSource",
        ),
        (model(point(mfd="<YoungsCoppersmithMFD/>")), "'zone': has a YoungsCoppersmithMFD"),
        (model(f'<sourceGroup src_interdep="mutex">{point()}</sourceGroup>'), 'src_interdep="mutex"'),
        (model(f'<sourceGroup cluster="true">{point()}</sourceGroup>'), 'cluster="true"'),
        (model(f'<sourceGroup grp_probability="0.5">{point()}</sourceGroup>'), "grp_probability"),
        (model(point(more='tom="NegativeBinomialTOM"')), "NegativeBinomialTOM"),
        (model(point(scaling="GSCCascadia")), "'GSCCascadia' is not known. Choose from WC1994"),
        (model(point(scaling="")), "magScaleRel is missing"),
        (model(point(depths=[(35, 1)])), "each hypoDepth between"),
        (model(point(depths=[(100, 1)]).replace(">30<", ">150<")), "depth of 100 km.* within about 20 km"),
        (model(point(depths=[(5, 0.025)] * 40, rakes=[(0, 0.025)] * 40)), "1,600 pairs.* limit of 1,000"),
        (model(area([(10 + math.cos(k / 500), math.sin(k / 500)) for k in range(3000)])), "3,000 corners"),
        (nrml(TREE), "is a logic tree.* such as a.xml"),
        (nrml("<fragilityModel/>"), "holds fragilityModel"),
        ("[general]\ncalculation_mode = classical", "is an OpenQuake job"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><nrml>&b;</nrml>', "has a DOCTYPE"),
        (MIXED[:-30], "not valid XML .*line 2"),
        (model(), "holds no source"),
        (model(point(mfd="")), "has 0 distributions"),
        (model(point(depths=[(5, 0.5)])), "hypoDepthDist add up to 0.5"),
        (model(point(rakes=[])), "nodalPlaneDist add up to 0"),
        (model(point(depths=[(5000, 1)])), "depth of 5000"),
        (model(point(mfd=INCREMENTAL.replace("0.02", "0,02"))), "occurRates holds '0,02'"),
        (model(point(mfd=INCREMENTAL.replace("0.02", "-0.02"))), "not negative"),
        (model(point(mfd=RICHTER.replace('aValue="3.5"', ""))), "aValue is missing"),
        (model(point(mfd=RICHTER.replace("6.5", "4"))), "minMag < maxMag"),
        (model(area(SQUARE[:2])), "position is wrong"),
        (model(area([SQUARE[index] for index in (0, 2, 1, 3)])), "'zone': the polygon's sides"),
        (model(area([(y, x) for x, y in SQUARE])), "no source within 200 km.* seem swapped"),
        (model(point(300)), "nearest is 300 km away. Check"),
    ],
    ids=lambda value: value[-25:],
)
def test_files_are_refused_by_name(hazard, text, message):
    with pytest.raises(InputError, match=f"model.xml: .*{message}"):
        site_of(hazard(text))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"site_lon_lat": None}, "Add site_lon_lat"),
        ({"ground_motion": None}, "need a ground-motion model"),
        ({"curve": "hazard.csv"}, "either curve"),
        ({"ground_type": "A"}, "ground_type applies only to a curve"),
        ({"sources": [{"kind": "point", "distance_km": 5, "magnitude": 6, "rate": 1}]}, "needs mechanism"),
        (
            {"ground_motion": BOORE | {"model": "idriss_2014"}},
            "model.xml: .*idriss_2014 does not cover normal",
        ),
        ({"source_model": None, "curve": "a.csv", "maximum_distance_km": 9}, "only to a source_model"),
    ],
)
def test_keys_are_refused(hazard, change, message):
    with pytest.raises(InputError, match=message):
        site_of(hazard(MIXED) | change)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_any_encoding_gives_the_same_names(tmp_path, encoding):
    text = "\n" + model(point(name="Città")).replace("utf-8", encoding)
    (tmp_path / "model.xml").write_text(text, encoding=encoding, newline="\r\n")
    assert [each.name for each in read_source_model(tmp_path / "model.xml")] == ["Città"]


def test_the_report_lists_zones_and_keeps_their_names_as_text(hazard, command, tmp_path):
    hazard(model(area(name="&lt;b&gt;$x^$"), *(point(km) for km in range(5, 30))))
    (tmp_path / "site.toml").write_text(
        f'[hazard]\nsource_model = "model.xml"\nsite_lon_lat = {SITE}\nmeasure = "PGA"\n'
        'ground_motion = { model = "ambraseys_1996", site_class = "rock" }'
    )
    done = command("hazard", tmp_path / "site.toml", "--json", "--out", tmp_path / "out")
    assert [each["name"] for each in json.loads(done.out)["sources"]] == ["<b>$x^$", "25 point sources"]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "1. &lt;b&gt;$x^$" in page and "are not converted" in page
    assert "is a source model, not a curve" in command("hazard", tmp_path / "model.xml").err


@pytest.fixture
def study(write_study, tmp_path):
    return {
        "structure": tomllib.loads(write_study().read_text())["structure"],
        "records": {"paths": [tmp_path / "motions"]},
        "ida": {"levels_per_doubling": 4},
        "increments": {"ductility_capacity": 3.3},
        "bootstrap": {"resamples": 40},
    }


def test_a_run_with_aftershocks_beside_a_fault_with_memory(hazard, study, tmp_path):
    memory = {"model": "erlang", "mean_years": 500, "shape": 4, "elapsed_years": 600}
    fault = {"kind": "fault", "name": "own", "distance_km": 7, "magnitude": 6.3, "occurrence": memory}
    table = hazard(MIXED, ROCK, sources=[fault], aftershocks=AFTERSHOCKS)
    quakelife.run(study | {"hazard": table, "simulation": {"lives": 20}}, out=tmp_path / "out", report=False)
    found = json.loads((tmp_path / "out/calibration.json").read_text(encoding="utf-8"))
    assert found["clusters"]["rate"] == pytest.approx(1 / 500 + 0.024 + 10**-1.5 - 10**-3)
    assert found["renewal"]["source"] == "own"
    assert sum("are not converted" in warning for warning in found["warnings"]) == 1


def test_a_sweep_moves_the_site(hazard, write_study, command, tmp_path, no_figures):
    (tmp_path / "sites.csv").write_text("name,lon,lat\nin,10,0\nout,11,0\n")
    table = hazard(MIXED, ROCK) | {"curve": None, "site_lon_lat": None}
    done = command(
        "sweep", write_study(hazard=table, sweep={"sites": "sites.csv"}), "--out", tmp_path / "out"
    )
    assert done.status == 0, done.err
    assert len(re.findall("are not converted", done.err)) == 1


def test_too_many_rates_are_refused_before_they_are_read(hazard):
    places = " ".join(f"10 {number / 20_000}" for number in range(12_000))
    bins = f'<incrementalMFD minMag="5" binWidth="0.0001"><occurRates>{"1 " * 20_000}</occurRates></incrementalMFD>'
    with pytest.raises(InputError, match="past the limit of 5,000,000"):
        site_of(hazard(model(source("multiPoint", f"<gml:posList>{places}</gml:posList>", bins))))


def others(lon):
    """Sources that cannot be computed, whose western edge is at this longitude. The faults dip to the east."""

    def lines(*numbers):
        return "".join(
            f"<edge><gml:posList>{' '.join(map(str, line))}</gml:posList></edge>" for line in numbers
        )

    edges = lines((lon, -9, 0, lon, 9, 0), (lon + 1, -9, 30, lon + 1, 9, 30))
    layer = "<dip>45</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth>"
    corners = {"topLeft": (0, -9), "topRight": (0, 9), "bottomLeft": (1, -9), "bottomRight": (1, 9)}
    plane = "".join(f'<{tag} lon="{lon + x}" lat="{y}" depth="5"/>' for tag, (x, y) in corners.items())
    trace = lines((lon, -9, lon, 9))
    spot = f"<gml:pos>{lon} 0</gml:pos>"
    return [
        f"<simpleFaultSource><simpleFaultGeometry>{trace}{layer}</simpleFaultGeometry></simpleFaultSource>",
        f"<complexFaultSource><complexFaultGeometry>{edges}</complexFaultGeometry></complexFaultSource>",
        f"<kiteFaultSource><kiteSurface>{edges}</kiteSurface></kiteFaultSource>",
        f"<characteristicFaultSource><surface><planarSurface>{plane}</planarSurface></surface></characteristicFaultSource>",
        f'<sourceGroup src_interdep="mutex">{source("point", spot)}</sourceGroup>',
        source("point", spot, "<YoungsCoppersmithMFD/>"),
        source("point", spot, scaling="GSCCascadia"),
    ]


def test_sources_out_of_reach_are_never_refused(hazard):
    faulty = [point(300, depths=[(100, 1)]), point(300, mfd=""), point(300, rakes=[])]
    alone = rates(hazard(model(point())))
    assert rates(hazard(model(point(), *others(12), *faulty))) == pytest.approx(alone, rel=1e-12)


@pytest.mark.parametrize("other", [*others(11.5), others(8.1)[0]], ids=range(8))
def test_what_needs_openquake_gets_the_line_for_its_job(hazard, other):
    """The last fault's trace is 211 km away, and its bottom edge 191."""
    with pytest.raises(InputError, match='curve = "folder"') as refusal:
        HazardTable.checked(hazard(model(point(), other)), "study").model(Path("study"), 1.0772)
    key, _, measures = str(refusal.value).splitlines()[-1].partition(" = ")
    periods = [float(period) for period in re.findall(r'"SA\(([\d.]+)\)": logscale', measures)]
    assert key == "intensity_measure_types_and_levels"
    assert (len(periods), periods[0], periods[3], periods[-1]) == (10, 0.22, 1.077, 6.5)


@pytest.mark.parametrize(
    ("motion", "ruptures", "levels"),
    [(BOORE, "points", [0.0674, 0.2181, 0.4252]), (BOORE, None, [0.0812, 0.316, 0.672])],
)
def test_italy_at_sulmona_against_openquake(corpus, motion, ruptures, levels):
    """OpenQuake 3.26.2's levels. Its grid of epicentres, 3 km apart, is good to a few per cent."""
    path = str(corpus / "published/ma4_italy_area_sources.xml")
    table = {
        "source_model": path,
        "site_lon_lat": [13.96, 42.05],
        "ground_motion": motion | {"vs30_m_s": 800},
    }
    curve = site_of(table | {"ruptures": ruptures}).scenarios(0.5).curve()
    assert curve.rate(levels) == pytest.approx([1 / 50, 1 / 475, 1 / 2475], rel=0.03)
