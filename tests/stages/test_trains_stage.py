import json

import numpy as np
import pytest

import quakelife
from quakelife.methods.trains.catalogue import draw_catalogue
from quakelife.reliability.trains import regressors
from quakelife.study.reading import read_study

pytestmark = [
    pytest.mark.usefixtures("no_report", "few_resamples", "shared_opensees"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]

TRAINS = {
    "limit_displacements_m": {"slight": 0.012, "heavy": 0.03},
    "catalogue_years": 100,
    "catalogue": "events.csv",
    "sub_catalogues": 3,
    "events": 4,
    "permutations": 2,
}
EVENTS = "years,record,magnitude\n" + "".join(
    f"{7.5 * n + 1},motions/burst{n * n % 5 % 4}.csv,5.5\n" for n in range(13)
)


@pytest.fixture
def run(write_study, tmp_path):
    def call(events=EVENTS, folder="out", engine="auto", **trains):
        (tmp_path / "events.csv").write_text(events)
        return quakelife.run(
            write_study(increments=None, trains=TRAINS | trains), tmp_path / folder, engine=engine
        )

    return call


def test_a_train_is_its_records_unscaled_one_after_another_on_either_engine(run, tmp_path):
    results = run()
    shocks, catalogue = results.table("trains"), results.table("catalogue")
    train = shocks[shocks.sequence == 3]
    history = quakelife.time_history(
        tmp_path / "study.toml", [(f"burst{n * n % 5 % 4}", catalogue.sa_g[n]) for n in train.record]
    )
    np.testing.assert_allclose(history.displacement_m.abs().groupby(history.shock).max(), train.peak_m)
    assert list(results.calibration.provenance.shocks) == ["ida", "trains"]  # each is audited
    assert len(shocks) == 3 * 4 * 2 and set(shocks.scale) == {1.0}
    np.testing.assert_allclose(
        run(folder="opensees", engine="opensees").table("trains").peak_m, shocks.peak_m, rtol=1e-7
    )


def test_a_catalogue_as_a_spreadsheet_saves_it_gives_the_same_trains(run, command):
    clean = run()
    saved = (
        "My events\n\n"
        + EVENTS.replace(",", ";").replace(".5", ",5").replace(".0", ",0").replace("years", "Years")
        + ";;\n"
    )
    assert run(saved, "saved").table("trains").equals(clean.table("trains"))
    assert set(json.loads(command("reliability", clean.folder, "--years", 10, "--json").out)["trains"]) == {
        "slight",
        "heavy",
    }


def test_a_catalogues_files_take_their_steps_from_the_studys_list(run, write_study, tmp_path):
    expected = run().table("catalogue").sa_g
    (tmp_path / "bare").mkdir()
    steps = {}
    for file in (tmp_path / "motions").iterdir():
        times, values = np.loadtxt(file, delimiter=",", skiprows=1).T
        np.savetxt(tmp_path / f"bare/{file.name}", values)
        steps[file.stem] = times[1] - times[0]
    (tmp_path / "bare/x.txt").write_text("".join(f"{name} {step}\n" for name, step in steps.items()))
    (tmp_path / "events.csv").write_text(EVENTS.replace("motions/", "bare/"))

    def study(**keys):
        return write_study(
            increments=None, trains=TRAINS, records={"paths": ["motions"], "units": "m/s2"} | keys
        )

    with pytest.raises(quakelife.InputError, match=r"not read: 'x\.txt'"):
        quakelife.run(study(dt_s=0.05), tmp_path / "refused")
    listed = quakelife.run(study(steps="bare/x.txt"), tmp_path / "listed")
    np.testing.assert_allclose(listed.table("catalogue").sa_g, expected)


def test_trains_too_short_for_the_regression_are_refused(write_study, tmp_path):
    with pytest.raises(quakelife.InputError, match=r"trains\.events is 2"):
        quakelife.run(write_study(trains=TRAINS | {"events": 2}), tmp_path / "out")


def test_a_changed_accelerogram_is_never_served_stale(run, tmp_path):
    before = run().table("trains")
    changed = EVENTS.replace("burst1", "burst2")
    assert not run(changed).table("trains").equals(before)
    assert run(changed).table("trains").equals(run(changed, "fresh").table("trains"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"events": EVENTS.replace("16.0", "soon")}, "events.csv, line 4: the column years holds 'soon'"),
        ({"events": EVENTS.replace("16.0", "")}, "line 4: the column years is empty"),
        ({"events": EVENTS.replace("16.0", "16,0")}, "line 4: has more cells than there are headings"),
        ({"events": EVENTS.replace("91.0", "1991")}, "from the catalogue's start"),
        ({"events": EVENTS.replace("burst1", "gone")}, "gone.csv"),
        ({"events": EVENTS.replace("magnitude", "scale").replace("csv,5.5", "csv,0")}, "the scale is 0"),
        ({"sub_catalogues": 4}, "13 events, too few"),
        ({"catalogue": None}, "to draw a catalogue"),
        ({"limit_displacements_m": {"heavy": 0.03, "slight": 0.01}}, "must rise"),
    ],
)
def test_refusals(run, change, words):
    with pytest.raises(quakelife.InputError, match=words):
        run(**change)


def test_a_cluster_counts_as_one_event_and_stays_whole(run):
    """Cutting by shocks would start trains inside aftershock sequences, and overstate early failure."""
    rows = [
        f"{8 * n + 1 + day / 365},motions/burst{(n + day) % 4}.csv,{n}"
        for n in range(12)
        for day in range(1 + n % 3)
    ]
    results = run("years,record,cluster\n" + "\n".join(rows), permutations=3)
    shocks, catalogue = results.table("trains"), results.table("catalogue")
    orders = set()
    for _, train in shocks.groupby("sequence"):
        clusters = catalogue.cluster[train.record].to_numpy()
        assert len(set(clusters)) == 4 == 1 + np.count_nonzero(np.diff(clusters))
        assert len(train) == catalogue.cluster.isin(clusters).sum() and train.years.is_monotonic_increasing
        orders.add(tuple(clusters))
    assert len(orders) > 3 and shocks.years.min() == 1
    assert results.calibration.trains.event_rate == 0.12


def test_a_cluster_0_that_spans_the_catalogue_is_no_cluster(run):
    rows = [
        f"{8 * n + day / 365},motions/burst0.csv,{n * (n > 8)}"
        for n in range(12)
        for day in range(1 + (n > 8))
    ]
    calibration = run("years,record,cluster\n" + "\n".join(rows)).calibration
    assert calibration.trains.event_rate == 0.12
    assert any("taken to mean no cluster" in warning for warning in calibration.warnings)


def test_a_drawn_catalogue_has_the_sources_rates_and_aftershocks():
    source = read_study("cluster-epp")
    site = source.study.hazard.model(source.path)
    events = draw_catalogue(site, 2e5, seed=1)
    mainshocks = events[np.unique(events.cluster, return_index=True)[1]]
    assert len(mainshocks) == pytest.approx(0.013 * 2e5, rel=0.06)
    assert np.mean(mainshocks.magnitude > 6) == pytest.approx(
        (10**-1.056 - 10**-1.584) / (1 - 10**-1.584), rel=0.2
    )
    assert len(events) - len(mainshocks) == pytest.approx(
        site.aftershocks.expected(mainshocks.magnitude).sum(), rel=0.05
    )


def test_a_catalogues_scale_is_applied_and_other_columns_are_named(run):
    plain = run().table("catalogue")
    events = EVENTS.replace("magnitude", "Scale Factor,Station").replace("csv,5.5", "csv,-0.25,AQV")
    scaled = run(events, "scaled")
    np.testing.assert_allclose(scaled.table("catalogue").sa_g, 0.25 * plain.sa_g)
    first = scaled.table("trains").query("position == 0")
    own = scaled.folder.parent / "study.toml"
    for shock in first.itertuples():
        history = quakelife.time_history(own, [(f"burst{shock.record**2 % 5 % 4}", -shock.sa_g)])
        assert history.displacement_m.max() == pytest.approx(shock.max_m)
    assert any("no use is made of 'Station'." in warning for warning in scaled.calibration.warnings)


def test_an_unstable_structure_has_passed_every_limit(run):
    """It is stopped at 0.019 m, short of the last."""
    softening = {
        "model": "bilinear",
        "period_s": 0.5,
        "weight_kN": 100,
        "yield_force_kN": 10,
        "damping": 0.05,
    }
    results = run(compared_structure=softening | {"hardening": -0.5})
    shocks, trains = results.table("compared_trains"), results.calibration.compared_trains
    assert (shocks.status == "unstable").sum() == trains.limits["heavy"].failed_trains == 6
    assert shocks.peak_m.max() < 0.03
    assert trains.regression("heavy").exceedance(9)[3:].tolist() == [1.0] * 6


def test_limits_are_for_the_buildings_roof(write_study, tmp_path):
    (tmp_path / "events.csv").write_text(EVENTS)
    (tmp_path / "push.csv").write_text(
        "displacement (m),base shear (kN)\n0,0\n0.01,15\n0.02,30\n0.1,30\n0.5,30\n"
    )
    pushover = {"curve": "push.csv", "mass_t": 10, "participation": 1.5}
    structure = {"period_s": None, "weight_kN": None, "yield_force_kN": None, "pushover": pushover}
    results = quakelife.run(
        write_study(structure=structure, increments=None, trains=TRAINS), tmp_path / "out"
    )
    roof = 1.5 * results.table("trains").groupby("sequence").peak_m.cummax().to_numpy().reshape(6, 4)
    # Least squares with a constant term keeps the mean.
    fitted = regressors([1, 2, 3, 4]) @ results.calibration.trains.windows[-1].mean_m
    assert fitted.mean() == pytest.approx(roof.mean())
