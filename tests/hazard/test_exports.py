import json
import math

import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.hazard.measures import Measure
from quakelife.hazard.reading import read_site_hazard

LEVELS, RATES = [0.1, 0.5, 2.0], [0.04, 0.002, 0.0001]
POES = ",".join(f"{1 - math.exp(-50 * rate):.9E}" for rate in RATES)
HEADER = "lon,lat,depth,poe-0.001,poe-0.1000000,poe-0.5,poe-2.0,poe-3.0\n"
ROWS = f"13.1,46.1,0.0,0.9,0.5,0.1,0.01,0\n13.4,42.4,0.0,1.000000E+00,{POES},0.000000E+00\n"
METADATA = "generated_by='OpenQuake engine 3.20', kind='mean', investigation_time=50.0, imt='SA(0.5)'"
OPENQUAKE = f'#,,,,,,,"{METADATA}"\n{HEADER}{ROWS}'
NSHMP = 'name,lon,lat,0.1,0.5,2.0,3.0\nA,-118,34,0.5,0.1,0.01,0.0\n"Town, CA",-122,37,0.04,2e-3,1e-4,0.0\n'


@pytest.fixture
def read(tmp_path):
    def read(content, name="curve.csv", **options):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        with collect_texts() as notices:
            return read_site_hazard(tmp_path / name, **options), "\n".join(notices)

    return read


def assert_is_the_curve(hazard):
    given = hazard.curve.ending_at(hazard.curve.known_g)
    assert given.sa_g == pytest.approx(LEVELS)
    assert given.annual_rate == pytest.approx(RATES, rel=1e-8)
    assert str(hazard.measure) == "SA(0.5)"


@pytest.mark.parametrize(
    "text",
    [
        OPENQUAKE,
        OPENQUAKE.upper(),
        OPENQUAKE.replace("(0.5)", "（0.5）"),
        f"# {METADATA}\n{HEADER}deg,deg,km\n{ROWS}",
        f"My site\n\n# {METADATA}\n{HEADER}\n{ROWS},,,,\n",
        f'# mean, investigation_time=50,imt="SA(0.5)", checksum=1\n{HEADER}{ROWS}',
        f"# {METADATA}\n" + (HEADER + ROWS).replace(",", ";").replace(".", ","),
        f"# {METADATA}\n" + (HEADER + ROWS.replace("E", "D")).replace(",", "\t"),
        f"# {METADATA}\ncustom_site_id,{HEADER}" + "".join(f"0:BC,{row}\n" for row in ROWS.split()),
    ],
)
def test_openquake(read, text):
    hazard, notices = read(text, site=2)
    assert_is_the_curve(hazard)
    assert "42" in hazard.site and not notices


def test_openquake_without_metadata(read):
    hazard, notices = read(HEADER + ROWS, "hazard_curve-rlz-003-SA(0.5)_7.csv", site=2, years=50)
    assert_is_the_curve(hazard)
    assert "rlz-003" in notices


def test_the_first_site_is_shown_and_the_others_listed(read):
    hazard, notices = read(OPENQUAKE.replace("'mean'", "'quantile-0.85'"))
    assert hazard.curve.annual_rate[1] == pytest.approx(math.log(2) / 50)
    assert "2: lon 13.4, lat 42.4" in notices and "quantile-0.85" in notices


def older(first="mean", levels=LEVELS):
    headings = ",".join(f"{measure}-{level}" for measure in ("PGA", "SA(0.5)") for level in levels)
    return f"# {first}, investigation_time=50.0\nlon,lat,{headings}\n1,2,{POES},0.3,0.2,0.1\n13,42,0.3,0.2,0.1,{POES}\n"


def nrml(attributes='statistics="mean"'):
    sites = "".join(
        f"<hazardCurve><gml:Point><gml:pos>{place}</gml:pos></gml:Point><poEs>{poes}</poEs></hazardCurve>"
        for place, poes in (("1 2", "0.3 0.2 0.1"), ("13 42", POES.replace(",", " ")))
    )
    return (
        f'<?xml version="1.0"?>\n<nrml xmlns="nrml/0.5" xmlns:gml="gml"><hazardCurves {attributes} IMT="SA" '
        f'saPeriod="0.5" investigationTime="50.0"><IMLs>0.1 0.5 2.0</IMLs>{sites}</hazardCurves></nrml>'
    )


NRML_03 = (
    nrml()
    .replace('<hazardCurves statistics="mean" IMT="SA" saPeriod="0.5" investigationTime="50.0"><IMLs>', "@")
    .replace("@", '<hazardResult><hazardProcessing saPeriod="0.5" investigationTimeSpan="50"/>@')
    .replace("@", '<hazardCurveField statistics="mean" quantileValue="0.5"><IML IMT="SA">')
    .replace("IMLs", "IML")
    .replace("poEs", "poE")
    .replace("</hazardCurves>", "</hazardCurveField></hazardResult>")
)
GEOJSON = {
    "oqmetadata": {"IMT": "SA", "saPeriod": "0.5", "investigationTime": "50.0", "IMLs": LEVELS},
    "features": [
        {"geometry": {"coordinates": place}, "properties": {"poEs": json.loads(f"[{poes}]")}}
        for place, poes in (([1, 2], "0.3,0.2,0.1"), ([13, 42], POES))
    ],
}


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (older(), ""),
        (older().replace("PGA-", "PGA~").replace(")-", ")~").upper(), ""),
        (older().replace(",", ";").replace(".", ","), ""),
        (older("max"), "the curve max"),
        (older("quantile-0.15"), "quantile-0.15"),
        (older("source_model_tree_path=('b1',),gsim_tree_path=('b2',)"), "one branch"),
        (nrml(), ""),
        (nrml('statistics="quantile" quantileValue="0.15"'), "quantile-0.15"),
        (nrml('sourceModelTreePath="b1" gsimTreePath="b2"'), "one branch"),
        (NRML_03, ""),
        (GEOJSON, ""),
    ],
    ids=lambda value: "",
)
def test_older_openquake(read, content, notice):
    hazard, notices = read(content, site=2, wanted=Measure("SA", 0.5))
    assert_is_the_curve(hazard)
    assert hazard.site == "lon 13, lat 42" and (notice in notices if notice else not notices)


def test_only_its_name_tells_an_older_curve_below_1_g_from_a_map(read):
    text, options = older(levels=[0.01, 0.05, 0.2]), {"site": 2, "measure": "SA(0.5)"}
    with pytest.raises(InputError, match=r"is a hazard map.*starts with hazard_curve"):
        read(text, "hazard_map-mean_7.csv", years=50, **options)
    curve = read(text, "hazard_curve-mean_7.csv", **options)[0].curve
    assert (curve.sa_g[0], curve.annual_rate[0]) == pytest.approx((0.01, RATES[0]))


def test_a_folder_with_each_curve_in_two_forms(tmp_path):
    (tmp_path / "hazard_curve-mean-SA(0.5)_7.xml").write_text(nrml())
    (tmp_path / "hazard_curve-smltp_b1-gsimltp_b2-SA(0.5)_7.xml").write_text(nrml('sourceModelTreePath="b1"'))
    assert_is_the_curve(read_site_hazard(tmp_path, site=2))
    (tmp_path / "hazard_curve-mean-SA(0.5)_7.csv").write_text(OPENQUAKE)
    assert read_site_hazard(tmp_path, site=2).site == "lon 13.4, lat 42.4"


def test_nshmp_haz(read):
    hazard, notices = read(NSHMP, "SA0P5.csv", site=2)
    assert_is_the_curve(hazard)
    assert hazard.site.startswith("Town, CA") and "taken as annual rates" in notices
    hazard, notices = read(NSHMP, site=1, years=1)
    assert (hazard.curve.annual_rate[0], notices) == (pytest.approx(math.log(2)), "")


def static(imt, *curves, **metadata):
    metadata |= {"imt": {"value": imt}, "xlabel": "Ground Motion (g)", "xvals": LEVELS}
    data = [{"longitude": -118 + i, "latitude": 34, "yvals": rates} for i, rates in enumerate(curves)]
    return {"metadata": {"ylabel": "Annual Frequency of Exceedence"} | metadata, "data": data}


COMPONENTS = {"Grid": [0.01, 0.001, 0], "Total": RATES}
DYNAMIC = {
    "metadata": {"imt": {"value": "SA0P5"}, "xvalues": LEVELS},
    "data": [{"component": name, "yvalues": rates} for name, rates in COMPONENTS.items()],
}
CURRENT = {
    "imt": {"value": "SA0P5"},
    "data": [
        {"component": name, "values": {"xs": LEVELS, "ys": rates}} for name, rates in COMPONENTS.items()
    ],
}


@pytest.mark.parametrize(
    ("response", "options"),
    [
        ([static("PGA", [3, 2, 1]), static("SA0P5", RATES), static("SA1P0", [3, 2, 1])], {}),
        (
            [static("PGV", [3, 2, 1]), static("SA0P2", [3, 2, 1]), static("SA0P5", RATES)],
            {"wanted": Measure("SA", 0.5)},
        ),
        ([static("SA0P5", [3, 2, 1], RATES)], {"site": 2}),
        ([DYNAMIC], {}),
        ({"hazardCurves": [CURRENT]}, {"measure": "SA(0.5)"}),
    ],
)
def test_usgs_json(read, response, options):
    assert_is_the_curve(read({"status": "success", "response": response}, **options)[0])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (OPENQUAKE, {"site": 3}, "no site 3. Give 1 to 2"),
        (OPENQUAKE, {"years": 1}, "is for 50 year"),
        (OPENQUAKE, {"column": "rate"}, "says probability"),
        (OPENQUAKE, {"measure": "PGA"}, "no 'PGA'"),
        (OPENQUAKE.replace("SA(0.5)", "SDi(0.5,4)"), {}, "SDi.*not an acceleration"),
        (OPENQUAKE[:-30], {"site": 2}, "line 4: holds 6 value"),
        (OPENQUAKE.replace("0.9,", "#N/A,"), {}, "line 3, under poe-0.001: '#N/A'"),
        (OPENQUAKE.replace("poe-0.5", "poe-o.5"), {}, "is not a level"),
        (OPENQUAKE.replace("0.9,0.5,0.1,0.01", "0,0,0,0"), {}, "every value of the curve is zero"),
        (HEADER + ROWS, {}, "how many years"),
        (HEADER, {}, "no sites"),
        (HEADER + "east,north,down\n" + ROWS, {"site": 2}, "line 2: is not a site's row"),
        ('// saved today\n{"response": []}', {}, "line 1.*Remove the comment"),
        ("lon,lat,0.02~PGA,0.02~SA(0.1)\n13,42,0.2,0.4\n", {}, "uniform hazard spectrum"),
        ("lon,lat,PGA-0.1\n13,42,0.2\n", {}, "hazard map"),
        ("lon,lat,0.01,0.02,0.5\n13,42,0.9999,0.995,0.1\n", {}, "--column rate.*--years"),
        ("lon,lat,poe~0.01-PGA,poe~0.1-PGA\n13,42,0.4,0.2\n", {}, "uniform hazard spectrum"),
        (nrml().replace(" 2.0<", "<"), {}, "one number for each of its levels"),
        (nrml().replace('saPeriod="0.5"', ""), {}, "saPeriod"),
        (nrml().replace('investigationTime="50.0"', ""), {}, "how many years"),
        ({"oqmetadata": {}, "features": [{}]}, {}, "holds no hazard curves"),
        ({"status": "error"}, {}, "no USGS hazard curves"),
        ({"response": [static("SA0P5", RATES[:2])]}, {}, "one number for each of its levels"),
        ({"response": [static("SA0P5", [0.1, None, 0])]}, {}, "one number for each of its levels"),
        ({"response": [static("PGV", RATES)]}, {}, "not an acceleration"),
        ('{"response": [{"metadata": ', {}, "ends early"),
    ],
)
def test_a_faulty_export_is_refused_with_its_cause(read, content, options, cause):
    with pytest.raises(InputError, match=f"curve.csv.*{cause}"):
        read(content, **options)


def test_nrml_of_several_statistics(read):
    def joined(first, second):
        other = first.replace(POES.replace(",", " "), "0.9 0.8 0.7").removesuffix("</nrml>")
        return other + second[second.index("<hazardCurves") :]

    low, high = (nrml(f'statistics="quantile" quantileValue="{q}"') for q in (0.15, 0.85))
    hazard, notices = read(joined(low, nrml()), site=2)
    assert_is_the_curve(hazard)
    assert "only its mean curves are read" in notices
    with pytest.raises(InputError, match="Keep only one"):
        read(joined(low, high), site=2)


def test_nrml_must_be_at_five_percent_damping(read):
    with pytest.raises(InputError, match=r"saDamping of 10.0.* 5 % damping"):
        read(nrml('saDamping="10.0"'), site=2)
    assert_is_the_curve(read(nrml('saDamping="5.0"'), site=2)[0])
