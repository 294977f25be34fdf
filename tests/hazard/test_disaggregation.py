"""Disaggregations as OpenQuake and the USGS lay them out."""

import json
import math

import numpy as np
import pytest

from quakelife.common.messages import InputError
from quakelife.hazard.disaggregation import read_disaggregation
from quakelife.hazard.measures import Measure
from quakelife.hazard.reading import read_site_hazard

BINS, SHARES = [(5.5, 10), (6.5, 10), (6.5, 30)], [0.2, 0.5, 0.3]
RATE = -math.log(0.1) / 50  # so frequent that probabilities do not add
FIRST_LINE = '#,,,"investigation_time=50.0, weights=[0.25, 0.75], rlz_ids=[1, 4]"\n'


def poe(share):
    return -math.expm1(-50 * RATE * share)


def openquake(heading, cells, imt="SA(0.5)", level=0.4, probability=0.9):
    """`cells` gives the ends of a bin's rows, from its share."""
    rows = [
        f"{imt},{level},{probability},{magnitude},{distance},{end}\n"
        for (magnitude, distance), share in zip(BINS, SHARES, strict=True)
        for end in cells(share)
    ]
    return f"{FIRST_LINE}imt,iml,poe,mag,dist,{heading}\n" + "".join(rows)


def mean(**changes):
    return openquake("mean", lambda share: [poe(share)], **changes)


def usgs_parts():
    targets = [{"name": "Return period", "value": 1 / RATE, "units": "yrs"}, {"value": 0.4, "units": "g"}]
    bins = [
        {"r": r, "m": m, "εdata": [{"εbin": 3, "value": 40 * share}, {"εbin": 4, "value": 59 * share}]}
        for (m, r), share in zip(BINS, SHARES, strict=True)
    ]
    summary = [{"name": "Disaggregation targets", "data": targets}]
    return [{"component": "Grid", "data": bins[:1]}, {"component": "Total", "data": bins, "summary": summary}]


def report(component, shares):
    return (
        f"imt: 0.50 Second Spectral Acceleration\nreturn period: {1 / RATE} yrs.\n"
        f"#This deaggregation corresponds to: {component}\n"
        "Summary statistics for PSHA PGA deaggregation, r=distance, ε=epsilon:\n  0.5 s SA ground motion: 0.4 g\n"
        "Closest Distance, rRup (km)\tMagnitude (Mw)\tALL_ε\tε=[0,∞)\tε=(-∞,0)\n"
        + "".join(f"{r}\t{m}\t{100 * s}\t{100 * s}\t0.000\n" for (m, r), s in zip(BINS, shares, strict=True))
        + "Principal Sources\nA fault:\n  Distance (km): 9.1\n  Magnitude: 6.6\n"
    )


LAYOUTS = {
    "mean": mean(),
    "title": mean().replace('"investigation_time', '"by mag and dist bins, Investigation Time'),
    "semicolons": mean().replace(",", ";").replace(".", ",").upper(),
    "epsilon": openquake("eps,mean", lambda share: [f"-1,{poe(share - 0.1)}", f"1,{poe(0.1)}", "2,0"]),
    "realizations": openquake("rlz4,rlz1", lambda share: [f"{poe(share - 0.1)},{poe(share + 0.3)}"]),
    "traditional": openquake("mean", lambda share: [share]),
    "old": "#,,\"investigation_time=50.0, imt='SA(0.5)', poe=0.9, iml=0.4\"\nmag,dist,poe\n"
    + "".join(f"{m},{r},{poe(share)}\n" for (m, r), share in zip(BINS, SHARES, strict=True)),
    "service": json.dumps({"response": {"disaggs": [{"imt": {"value": "SA0P5"}, "data": usgs_parts()}]}}),
    "tool": json.dumps({"response": [{"metadata": {"imt": {"value": "SA0P5"}}, "data": usgs_parts()}]}),
    "report": report("Total", SHARES) + report("Grid", [0.1, 0, 0]),
}


@pytest.fixture
def read(tmp_path):
    def read(files, period=0.5, site=None):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        path = tmp_path / name if len(files) == 1 else tmp_path
        return read_disaggregation([path], Measure("SA", period), site)

    return read


def assert_is_the_one(found):
    (one,) = found
    assert (one.measure, one.annual_rate, one.sa_g) == (Measure("SA", 0.5), pytest.approx(RATE), 0.4)
    assert list(zip(one.magnitude, one.distance_km, strict=True)) == BINS
    assert one.share == pytest.approx(SHARES)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout(read, layout):
    assert_is_the_one(read({"file.txt": LAYOUTS[layout]}))


def test_nshmp_haz_has_its_targets_in_another_file_and_means_within_its_bins(read):
    rows = "".join(f" 20, {r}, 6, {m}, {100 * s}, T\n" for (m, r), s in zip(BINS, SHARES, strict=True))
    summary = f"Component: Total\n  Return period:  {1 / RATE} yrs\n  0.5 s SA ground motion:  0.4 g\n"
    assert_is_the_one(
        read({"data.csv": f"r, r̅, m, m̅, Σε, ε0\n{rows}90, 95, 7, 7, T, T", "summary.txt": summary})
    )


def test_the_nearest_period_is_taken_and_return_periods_rise(read):
    others = [{"level": 0.8, "probability": 0.02}, {"imt": "PGA"}, {"imt": "SA(2.0)"}, {"imt": "PGV"}]
    text = mean(**others[0]) + "".join(mean(**own).split("\n", 2)[2] for own in [{}, *others[1:]])
    assert [each.sa_g for each in read({"all.csv": text}, 0.9)] == [0.4, 0.8]
    for period, measure in ((0.15, "PGA"), (1.1, "SA(2)")):
        assert str(read({"all.csv": text}, period)[0].measure) == measure


def test_a_folder_of_exports_gives_the_sites_mean(read):
    files = {
        name: mean(level=9) for name in ("Mag_Dist-1_7.csv", "Mag_Dist-mean-0_7.csv", "Mag-mean-1_7.csv")
    }
    files |= {"Mag_Dist_Eps-mean-1_7.csv": LAYOUTS["epsilon"], "Mag_Dist-mean-1_7.csv": mean()}
    assert_is_the_one(read(files, site=2))
    with pytest.raises(InputError, match=r"of 2 sites.*Name the one file"):
        read(files)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sa_g,annual_rate\n0.1,0.01\n1,0.0001", "holds no disaggregation by magnitude and distance"),
        (openquake("mean", lambda _: [0]), "holds no disaggregation"),
        (mean(imt="PGV"), "no disaggregation of Sa or PGA"),
        (mean() + "SA(0.5),0.4,0.9,7.5", "line 6: does not have a value"),
        (mean().replace("5.5", "NaN"), "line 3: 'NaN' is not a number"),
        (LAYOUTS["realizations"].replace("weights", "other"), "does not give their weights"),
        (LAYOUTS["service"].replace('"r"', '"x"'), "lacks its m, r"),
        (report("Total", SHARES) * 2, "do not each have a return period"),
        (report("Total", SHARES).partition("0.4 g\n")[2], "does not state its"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=f"file.csv.*{cause}"):
        read({"file.csv": text})


@pytest.mark.parametrize("layout", ["mean", "realizations", "report"])
def test_one_that_is_given_as_a_curve_is_named(tmp_path, layout):
    (tmp_path / "file.csv").write_text(LAYOUTS[layout], encoding="utf-8")
    with pytest.raises(InputError, match="is a disaggregation, not a curve"):
        read_site_hazard(tmp_path / "file.csv")


@pytest.mark.parametrize(
    ("name", "means"),
    [
        ("4", (6.20, 12.5)),
        ("4/TRT_Mag_Dist-mean-0.csv", (6.20, 12.5)),
        ("5/*.csv", (6.50, 173.7)),
        ("8/Mag_Dist-0.csv", (6.60, 12.5)),
    ],
)
def test_openquakes_own_exports(corpus, name, means):
    rarest = read_disaggregation([corpus / f"published/openquake/disagg_case_{name}"], Measure("PGA"), None)[
        -1
    ]
    assert np.array([rarest.magnitude, rarest.distance_km]) @ rarest.share == pytest.approx(means, rel=0.004)
