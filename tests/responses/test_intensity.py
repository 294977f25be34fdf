import csv
import json
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from notice_texts import collect_texts
from scipy import signal, stats

import quakelife
from quakelife.hazard.ground_motion.model import Earthquakes, correlations
from quakelife.responses.intensity import Intensity
from quakelife.stages.readings import prepare
from quakelife.study.reading import read_study

pytestmark = [
    pytest.mark.usefixtures("few_resamples", "no_audit"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]

AVERAGE = {"measure": "AvgSA", "periods_s": [0.3, 0.5, 1.0]}
STRUCTURE = {"model": "epp", "period_s": 0.5, "weight_kN": 100, "yield_force_kN": 19.6, "damping": 0.05}
SOURCE = {"kind": "point", "distance_km": 10, "magnitude": 6.0, "rate": 0.02}
SITE = {"ground_motion": {"model": "ambraseys_1996", "site_class": "rock"}, "sources": [SOURCE]}
COSTS = {"discount_rate": 0.03, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 2.0}


@pytest.fixture
def study(write_study, tmp_path):
    return {
        "structure": STRUCTURE | {"height_m": 1},
        "records": tmp_path / "motions",
        "hazard": SITE,
        "increments": {"ductility_capacity": 3.3},
        "states": {"drifts": [0.02, 0.04], "lives": 60},
        "simulation": {"horizon_years": 1000},
        "bootstrap": {"resamples": 40},
    }


def test_average_sa_is_the_geometric_mean_of_linear_responses(short_records):
    def sa_g(record, period):
        omega, time = 2 * np.pi / period, np.arange(0, 12, record.dt / 4)
        ground = np.interp(
            time, record.dt * np.arange(1, len(record.acceleration) + 1), record.acceleration, 0, 0
        )
        return (
            omega**2 * np.abs(signal.lsim(([1], [1, 0.1 * omega, omega**2]), ground, time)[1]).max() / 9.80665
        )

    expected = [stats.gmean([sa_g(record, period) for period in (0.3, 1.0)]) for record in short_records]
    assert Intensity((0.3, 1.0)).of(short_records) == pytest.approx(expected, rel=2e-3)
    assert Intensity((0.0,)).of(short_records) == pytest.approx([record.pga_g for record in short_records])


def test_the_correlations_are_baker_and_jayarams(corpus):
    for first, second, rho in pandas.read_csv(
        corpus / "published/baker_jayaram_2008_check_values.csv"
    ).to_numpy():
        assert correlations((first, second)) == pytest.approx(np.array([[1, rho], [rho, 1]]), abs=1e-9)


def test_the_hazard_of_average_sa_is_that_of_simulated_spectra(study):
    site_hazard = prepare(read_study(study | {"intensity": AVERAGE})).site_hazard
    earthquake, periods = Earthquakes(np.array([6.0]), np.array([10.0])), tuple(AVERAGE["periods_s"])
    mean, sigma = np.array(
        [site_hazard.site.ground_motion.predict(period, earthquake) for period in periods]
    )[..., 0].T
    logs = np.random.default_rng(1).multivariate_normal(
        mean, np.outer(sigma, sigma) * correlations(periods), 400_000
    )
    for level in (0.1, 0.3, 0.7):
        assert site_hazard.curve.rate(level) == pytest.approx(
            0.02 * np.mean(logs.mean(axis=1) > np.log(level)), rel=0.02
        )


@pytest.mark.parametrize("intensity", [{"measure": "pga"}, {"measure": "SA(0.8)"}, AVERAGE], ids=str)
def test_one_record_gives_the_same_lifetime_in_any_measure(study, tmp_path, intensity):
    """Its measures differ by a constant, so a curve moved by that constant is the same site."""
    curve = pandas.read_csv(tmp_path / "hazard.csv")
    study |= {
        "records": tmp_path / "motions/burst0.csv",
        "costs": COSTS,
        "states": {"drifts": [0.02, 0.04], "lives": 400},
    }
    own = quakelife.run(study | {"hazard": {"curve": curve}}, tmp_path / "out", report=False)
    ratio = 1 / own.table("records").sa_g[0]
    ratio *= (
        1
        / quakelife.ida({"structure": STRUCTURE, "intensity": intensity}, study["records"], [1])
        .table()
        .scale[0]
    )
    moved = {"hazard": {"curve": curve.assign(sa_g=ratio * curve.sa_g)}, "intensity": intensity}
    other = quakelife.run(
        study | moved, tmp_path / "out", report=False
    ).calibration  # where nothing may be reused
    for key in ("empirical", "gamma", "back_to_back"):
        assert other.failure_probability[key] == pytest.approx(
            own.calibration.failure_probability[key], rel=0.01
        )
    assert other.costs.present_value == pytest.approx(own.calibration.costs.present_value, rel=0.01)
    assert other.failure_probability["simulated"] == pytest.approx(
        own.calibration.failure_probability["simulated"], abs=0.025
    )
    assert any("names no measure" in warning for warning in other.warnings)


def test_naming_the_structures_own_period_changes_nothing(study, tmp_path):
    plain = quakelife.run(study, tmp_path / "a", report=False).calibration
    named = quakelife.run(
        study | {"intensity": {"measure": "Sa(0.5 s)"}}, tmp_path / "b", report=False
    ).calibration
    assert named.model_dump(exclude={"provenance"}) == plain.model_dump(exclude={"provenance"})


@pytest.mark.parametrize(
    ("intensity", "label", "openquake", "pelicun"),
    [
        (AVERAGE, "AvgSA", "AvgSA", "Spectral Acceleration|avg"),
        ({"measure": "Sa_avg2(0.5)"}, "Sa_avg2(0.5)", "Sa_avg2(0.5)", "Spectral Acceleration|avg"),
        ({"measure": "PGA"}, "PGA", "PGA", "Peak Ground Acceleration"),
        ({"measure": "SA(1)"}, "Sa(1 s)", "SA(1.0)", "Spectral Acceleration|1.0"),
    ],
)
def test_the_measure_is_named_in_figures_and_exports(
    study, tmp_path, no_figures, intensity, label, openquake, pelicun
):
    results = quakelife.run(study | {"intensity": intensity}, tmp_path / "out", jobs=1)
    assert "Sa(T)" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for name in ("ida", "hazard", "fragility", "life") if intensity is AVERAGE else ("ida",):
        figure = results.figure(name)
        labels = [
            figure.get_supxlabel(),
            *(text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())),
        ]
        assert f"{label} (g)" in labels
    (xml,) = quakelife.export(results.calibration, to="openquake", out=tmp_path / "out.xml")
    assert {node.get("imt") for node in ElementTree.parse(xml).findall(".//{*}imls")} == {openquake}
    (table,) = quakelife.export(results.calibration, to="pelicun", out=tmp_path / "out.csv")
    assert {row["Demand-Type"] for row in csv.DictReader(table.read_text().splitlines())} == {pelicun}


def test_average_sa_with_aftershocks_memory_and_a_sweep(study, tmp_path, no_figures):
    fault = {"model": "erlang", "mean_years": 50, "shape": 4, "elapsed_years": 60}
    site = SITE | {
        "sources": [SOURCE | {"rate": None, "occurrence": fault}],
        "aftershocks": {"smallest_magnitude": 4.6},
    }
    study |= {"intensity": AVERAGE, "hazard": site, "states": {"drifts": [0.02, 0.04], "lives": 2000}}
    found = quakelife.run(study | {"simulation": {"horizon_years": 60}}, tmp_path / "out", jobs=1).calibration
    assert found.failure_probability["cluster_empirical"] > found.failure_probability["empirical"]
    assert found.model_error["renewal_empirical"].within_interval
    study |= {
        "states": study["states"] | {"lives": 60},
        "sweep": {"grid": {"period_s": [0.5, 0.7]}, "audited": 1},
    }
    swept = quakelife.sweep(study, tmp_path / "sweep", jobs=1)
    assert swept.table().failure_empirical[0] == pytest.approx(
        found.failure_probability["empirical"], rel=1e-8
    )
    assert swept.table().error.isna().all()


def openquake_file(folder, imt):
    path = folder / "curve.csv"
    path.write_text(
        f"#,,,,\"kind='mean', investigation_time=50.0, imt='{imt}'\"\n"
        "lon,lat,depth,poe-0.01,poe-0.1,poe-4.0\n13.9,42.0,0,0.99,0.5,0.0001\n"
    )
    return {"hazard": {"curve": path}}


def test_a_file_of_sa_avg2_gives_its_periods_and_one_of_avgsa_takes_the_studys(study, tmp_path):
    def periods(imt, **intensity):
        given = study | openquake_file(tmp_path, imt) | {"intensity": intensity or None}
        return prepare(read_study(given)).case.intensity.periods

    for spelling in ("Sa_avg2(0.5)", "SA avg2 (0.5 s)", "sa-avg-2(0.5)"):
        assert periods(spelling, measure="AvgSA") == pytest.approx(np.arange(1, 11) / 10)
    assert periods("Sa_avg3(1.0)", measure="AvgSA") == pytest.approx(np.linspace(0.2, 3, 10))
    assert periods("AvgSA", **AVERAGE) == (0.3, 0.5, 1.0)
    with pytest.warns(quakelife.QuakelifeWarning, match="gives no periods for its AvgSA"):
        periods("AvgSA", measure="Sa_avg2(0.5)")
    for imt, intensity, words in [
        ("AvgSA", {"measure": "AvgSA"}, "periods_s is missing"),
        ("Sa_avg2(0.5)", AVERAGE, r"the curve is for Sa_avg2\(0.5\), not AvgSA"),
        ("Sa_avg2(0.5)", {"measure": "Sa_avg2(0.6)"}, "the curve is for"),
        ("Sa_avg2(0.5)", {}, r'measure = "Sa_avg2\(0.5\)" under \[intensity\]'),
        ("SA(0.5)", {"measure": "PGA"}, r"the curve is for SA\(0.5\), not PGA"),
        ("PGA", {"measure": "PGV"}, "cannot be measured"),
        ("PGA", {"measure": "PGA", "periods_s": [1, 2]}, "Remove periods_s"),
    ]:
        with pytest.raises(quakelife.InputError, match=words):
            periods(imt, **intensity)


def test_real_openquake_curves_of_average_sa(study, corpus):
    for name, intensity, count in [
        ("published/openquake_14.07E_41.87N_Sa_avg2(0.5).csv", {"measure": "AvgSA"}, 10),
        ("hazard/openquake/hazard_curve-mean-AvgSA_34.csv", AVERAGE, 3),
    ]:
        with collect_texts():
            inputs = prepare(read_study(study | {"hazard": {"curve": corpus / name}, "intensity": intensity}))
        assert len(inputs.case.intensity.periods) == count


def test_the_hazard_command_computes_an_average(command, tmp_path, no_figures):
    def rate(measure):
        found = json.loads(
            command("hazard", "area-source", "--measure", measure, "--out", tmp_path, "--json").out
        )
        assert found["measure"] == measure
        return found["annual_rate"][found["sa_g"].index(0.1)]

    assert rate("SA(1)") < rate("Sa_avg2(0.5)") < rate("SA(0.2)")
