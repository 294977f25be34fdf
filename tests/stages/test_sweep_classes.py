import math
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from notice_texts import collect_texts
from scipy import stats

import quakelife
from quakelife.common.messages import InputError
from quakelife.hazard.curve import HazardCurve
from quakelife.report.sweep_warnings import SweepWarnings
from quakelife.responses.fragility import Fragilities
from quakelife.stages.sweep_export import AtSite, pooled
from quakelife.study.structure import load_building
from quakelife.study.sweep import read_sweep
from quakelife.study.sweep_sites import load_sites

pytestmark = pytest.mark.usefixtures("shared_opensees", "no_figures", "few_resamples")

CURVE = "Sd [m],Sa [g]\n0,0\n0.004,0.1\n0.02,0.2\n0.06,0.15\n0.12,0.15\n"
STOREYS = "storey,mass_t,height_m,material,arguments\n1,200,3,Steel01,900 150000 0.03\n2,150,3,Steel01,700 120000 0.03"
PINCHING = {"model": "pinching", "damping": 0.05, "pinch_x": 0.5, "pinch_y": 0.25}
LEVELS = np.geomspace(0.01, 10, 13)
SLOPES = (1.5, 3.5)


def hazard_file(path, slopes=SLOPES):
    """OpenQuake's form, with a site for each slope, a degree apart."""
    lines = ["#,,,\"kind='mean', investigation_time=1.0, imt='SA(0.4)'\""]
    lines.append(",".join(["lon,lat,depth", *(f"poe-{level:.6f}" for level in LEVELS)]))
    for number, slope in enumerate(slopes):
        chances = -np.expm1(-1e-3 * (0.05 + LEVELS / 0.2) ** -slope * 0.05)
        lines.append(",".join([f"{13 + number},42,0", *map(str, chances)]))
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def study(write_study, tmp_path):
    (tmp_path / "curves").mkdir()
    (tmp_path / "curves/frame.csv").write_text(CURVE)
    return {
        "structure": PINCHING,
        "records": {"paths": [tmp_path / "motions"], "weights": "equal"},
        "intensity": {"measure": "SA(0.4)"},
        "hazard": {"curve": hazard_file(tmp_path / "oq.csv")},
        "ida": {"levels_per_doubling": 4},
        "states": {"rule": [[1, 0], [0, 1]]},
        "losses": {"ratios": [0.2, 1.0]},
        "sweep": {"classes": tmp_path / "curves", "audited": 1},
    }


def swept(study, tmp_path):
    with collect_texts():
        return quakelife.sweep(study, tmp_path / "out", jobs=1)


def curves_in(path):
    """Each curve's median and dispersion."""
    moments = np.array(
        [
            [float(each.get(key)) for key in ("mean", "stddev")]
            for each in ElementTree.parse(path).iterfind(".//{*}params")
        ]
    )
    variance = np.log1p((moments[:, 1] / moments[:, 0]) ** 2)
    return np.column_stack([moments[:, 0] / np.exp(variance / 2), np.sqrt(variance)])


def test_the_pooled_curve_keeps_the_sum_of_the_rates():
    """On λ = k₀ Sa⁻², a lognormal is reached at the rate k₀ θ⁻² exp(2β²)."""
    levels, sites = np.geomspace(0.01, 100, 50), []
    for size, median in ((1e-4, 1.0), (3e-4, 2.0)):
        fragilities = Fragilities(np.array([[np.inf, median], [np.inf, np.inf]]), np.full((2, 2), 0.4))
        rate = np.array([size / median**2 * math.exp(0.32)])
        sites.append(AtSite(fragilities, HazardCurve(levels, size / levels**2), rate, "rotd50", {}, None))
    found = pooled(sites)
    assert found.median_g[0, 1] ** -2 == pytest.approx((1 + 3 / 4) / 4, rel=3e-3)
    errors = [site.errors(found, None)["export_failure_error"] for site in sites]
    assert errors == pytest.approx([7 / 16 - 1, 7 / 4 - 1], abs=5e-3)


def test_the_errors_are_those_of_the_written_file(study, tmp_path):
    study["sweep"]["initial_cost"] = {"per_yield_g": 1}
    rows = swept(study, tmp_path).table()
    assert rows["total_cost"].tolist() == pytest.approx((0.1 + rows["loss_present_value"]).tolist())
    slight, complete = curves_in(tmp_path / "out/openquake/fragility.xml")[:2]
    edges = np.geomspace(LEVELS[0], LEVELS[-1], 2000)
    for row, slope in zip(rows.itertuples(), SLOPES, strict=True):
        above = np.exp(np.interp(np.log(edges), np.log(LEVELS), -slope * np.log(0.05 + LEVELS / 0.2))) * 5e-5
        reached, failed = (
            stats.lognorm(dispersion, scale=median).cdf(edges * 1.0017) @ -np.diff(above, append=0)
            for median, dispersion in (slight, complete)
        )
        assert failed == pytest.approx(row.rate_0_to_2 * (1 + row.export_failure_error), rel=0.01)
        assert 0.2 * reached + 0.8 * failed == pytest.approx(
            row.annual_loss * (1 + row.export_loss_error), rel=0.01
        )
    assert rows["export_failure_error"].abs().max() > 0.03


def test_one_uncertain_class_at_one_site_is_exported_as_its_run_is(study, tmp_path, no_report):
    other = hazard_file(tmp_path / "other.csv", [2.5])
    branches = [
        {"curve": hazard_file(tmp_path / "one.csv", [2]), "weight": 0.3},
        {"curve": other, "weight": 0.7},
    ]
    study |= {"hazard": {"branches": branches}, "uncertainty": {"capacity": {"dispersion": 0.3}}}
    (row,) = swept(study, tmp_path).table().itertuples()
    assert abs(row.export_failure_error) < 0.01 and (row.lon, row.lat) == (13, 42)
    del study["sweep"]
    study["structure"] = PINCHING | {"pushover": {"curve": tmp_path / "curves/frame.csv"}}
    study["states"] |= {"both_polarities": False, "lives": 0, "methods": "back_to_back"}
    with collect_texts():
        quakelife.export(
            quakelife.run(study, tmp_path / "run", jobs=1), to="openquake", out=tmp_path / "run.xml"
        )
    files = tmp_path / "out/openquake/fragility.xml", tmp_path / "run.xml"
    assert curves_in(files[0]) == pytest.approx(curves_in(files[1]), rel=2e-3)
    assert "epistemic uncertainty in capacity" in files[0].read_text()


def test_files_that_lack_a_class_say_so_and_replace_the_whole_ones(study, tmp_path, monkeypatch):
    def files():
        return sorted(path.name for path in (tmp_path / "out/openquake").glob("*"))

    swept(study, tmp_path)
    assert files() == ["fragility.xml", "taxonomy_mapping.csv", "vulnerability.xml"]
    (tmp_path / "curves/a.csv").write_text(CURVE.replace(" [m]", ""))
    (tmp_path / "curves/plot.png").write_text("")
    results = swept(study, tmp_path)
    assert results.table()["error"].str.contains("no known units", na=False).tolist() == [
        True,
        True,
        False,
        False,
    ]
    assert len(files()) == 3 and all("-incomplete." in name for name in files())
    texts = results.warnings().set_index("code")["text"]
    assert "lack 'a'" in texts["export.left_out"] and "'plot.png'" in texts["unused.file"]
    study["structure"] = PINCHING | {"pushover": {"displacement_units": "m"}}
    monkeypatch.setattr("quakelife.exports.writing.refutation", lambda *_: "The lives differ.")
    results = swept(study, tmp_path)
    assert results.table()["error"].isna().all() and not files()
    assert results.warnings()["text"].str.contains("no files for OpenQuake.*The lives differ").any()


def test_a_table_gives_each_class_its_kind_its_values_and_its_limits(study, tmp_path):
    (tmp_path / "stick.csv").write_text(STOREYS)
    (tmp_path / "classes.csv").write_text(
        "Taxonomy;File;Model;Storeys;Height (m);Participation;Drift 1;Drift 2;Sd 1 (m);Sd 2 (m)\n"
        "gap;curves/frame.csv;;;;;;;;0,1\n"
        "by rule;curves/frame.csv;;;;;;;;\n"
        "$a^$<b>;curves\\frame.csv;;;12;1,3;0,002;0,01;;\n"
        ";stick.csv;stick;;;;0,004;0,02;;\n"
        "tall;curves/frame.csv;stick;3;9;;;;0,01;0,1\n"
        "short;curves/frame.csv;;;;;;;0,1;\n"
    )
    sweep = read_sweep(study | {"sweep": {"classes": tmp_path / "classes.csv"}})
    gap, *rows, short = sweep.designs()
    found = {}
    for row in rows:
        source = sweep.source.changed(**sweep.tables(row))
        with collect_texts():
            demand = source.study.states.states(building := load_building(source))
        found[row["name"]] = demand.words, demand.limits, len(building.structure.storey_heights)
    assert found == {
        "by rule": ("spectral displacement", (0.02, 0.12), 0),
        "$a^$<b>": ("drift", (0.002, 0.01), 0),
        "stick": ("storey drift", (0.004, 0.02), 2),
        "tall": ("spectral displacement", (0.01, 0.1), 3),
    }
    for row, words in ((gap, "sd_1_m is missing"), (short, "the same states")):
        with pytest.raises(InputError, match=words):
            sweep.tables(row)


def test_sticks_are_classes_and_names_stay_text(study, tmp_path, no_figures):
    no_figures.append("map_annual_loss")
    (tmp_path / "stick.csv").write_text(STOREYS)
    classes = pandas.DataFrame(
        {"name": ["$a^$<b>"], "file": [tmp_path / "stick.csv"], "drift_1": 0.004, "drift_2": 0.02}
    )
    study |= {"structure": {"model": "stick", "damping": 0.05}, "states": {}, "sweep": {"classes": classes}}
    rows = swept(study, tmp_path).table()
    assert rows["name"].tolist() == ["$a^$<b>"] * 2 and (rows["annual_loss"] > 0).all()
    assert "$a^$<b>,a_b/DS0" in (tmp_path / "out/openquake/taxonomy_mapping.csv").read_text()
    assert "$&lt;b&gt;" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,file\nA,a.csv\nA,b.csv", "2 classes are named 'A'"),
        ("name,file,colour\nA,a.csv,red", "'colour' is unknown"),
        ("name,file,damping\nA,a.csv,0.05\n,,0.05", "line 3: the class has no name and no file"),
    ],
)
def test_a_doubtful_table_of_classes_is_refused(study, tmp_path, table, words):
    (tmp_path / "classes.csv").write_text(table)
    with pytest.raises(InputError, match=words):
        read_sweep(study | {"sweep": {"classes": tmp_path / "classes.csv"}})


def test_a_mistyped_folder_is_refused_before_any_result_is_replaced(study, tmp_path):
    with pytest.raises(InputError, match="curvse: no such file or folder"):
        read_sweep(study | {"sweep": {"classes": tmp_path / "curvse"}})


def test_coordinates_choose_among_the_sites_of_a_file(study):
    def sites(lon):
        study["sweep"]["sites"] = pandas.DataFrame({"Name": ["Town"], "Longitude": [lon], "Latitude": [42]})
        with collect_texts() as notices:
            (site,) = load_sites(read_sweep(study))
        return site.name, site.tables[0].site, site.lon_lat, " ".join(notices)

    assert sites(14.001) == ("Town", 2, [14.001, 42], "")
    study["hazard"]["site"] = 1  # as the study needs, to run alone
    assert sites(14.001)[1] == 2
    assert "is 8.26 km from the site" in sites(13.1)[3]
    with pytest.raises(InputError, match=r"41\.3 km from the site"):
        sites(13.5)


def test_a_warning_that_rows_share_is_written_once(tmp_path):
    warnings = SweepWarnings(["A", "B"])
    for case in (1, 2):
        for site in (0, 1):
            texts = ["all", *["case"] * (case == 2), *["site"] * (site == 0), *["row"] * (case == site)]
            warnings.add(site, {"case": case, "warnings": [("model.x", text) for text in texts]})
    warnings.write(tmp_path / "warnings.csv", [("input.y", "study")])
    lines = ["case,site,code,text", ",,input.y,study", ",,model.x,all", ",A,model.x,site", "1,B,model.x,row"]
    assert (tmp_path / "warnings.csv").read_text().split() == [*lines, "2,,model.x,case"]
