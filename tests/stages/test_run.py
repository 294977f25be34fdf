import h5py
import numpy as np
import pytest

import quakelife
from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.hazard.reading import read_site_hazard
from quakelife.stages.setup import folder_name

pytestmark = [
    pytest.mark.usefixtures("no_report", "few_resamples", "shared_opensees"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]


@pytest.fixture
def shocks_run(monkeypatch):
    """How many shocks each call of the compiled engine was given."""
    counts, original = [], CompiledEngine.run

    def counting(self, sequences, *arguments):
        counts.append(int(sequences.lengths.sum()))
        return original(self, sequences, *arguments)

    monkeypatch.setattr(CompiledEngine, "run", counting)
    return counts


def run(study, folder="out", **options):
    return quakelife.run(study, study.with_name(folder), **options)


def test_opensees_gives_the_same_calibration(write_study):
    compiled, opensees = (run(write_study(), engine=engine).calibration for engine in ("auto", "opensees"))
    assert (compiled.provenance.engine, opensees.provenance.engine) == ("compiled", "opensees")
    assert opensees.audit.analyses == 0
    assert opensees.failure_probability == pytest.approx(compiled.failure_probability, rel=1e-5)
    assert opensees.increments.variance == pytest.approx(compiled.increments.variance, rel=1e-5)


def test_the_number_of_jobs_changes_nothing(write_study):
    one, three = (run(write_study(), f"out{jobs}", jobs=jobs).calibration for jobs in (1, 3))
    assert one == three


def test_a_second_run_repeats_no_analysis(write_study, shocks_run):
    first = run(write_study()).calibration
    assert run(write_study()).calibration == first
    study = write_study(increments={"ductility_capacity": 5}, lifetime={"years": 10})
    study.with_name("hazard.csv").write_text("sa_g,annual_rate\n0.01,0.5\n8,1e-6\n")
    (study.parent / "motions" / "burst0.csv").rename(study.parent / "motions" / "a renamed.csv")
    results = run(study)
    assert len(shocks_run) == 1
    assert results.table("ida").record[0] == "a renamed"


def test_a_longer_hazard_curve_adds_only_its_new_levels_and_a_shorter_drops_them(write_study, shocks_run):
    study = write_study()
    first, hazard = run(study).table("ida"), study.with_name("hazard.csv").read_text()
    study.with_name("hazard.csv").write_text("sa_g,annual_rate\n0.01,0.5\n20,1e-7\n")
    extended, fresh = run(study), run(study, "fresh")
    assert shocks_run[0] + shocks_run[1] == shocks_run[2]
    assert extended.table("ida").equals(fresh.table("ida"))
    study.with_name("hazard.csv").write_text(hazard)
    assert run(study).table("ida").equals(first) and len(shocks_run) == 3


@pytest.mark.parametrize(
    "change",
    [{"period_s": 0.5000001}, {"weight_kN": 101}, {"yield_force_kN": 19.7}, {"damping": 0.04}, "record"],
)
def test_a_changed_input_is_never_served_stale(write_study, change):
    before = run(write_study()).calibration.increments
    study = write_study() if change == "record" else write_study(structure=change)
    if change == "record":
        path = study.parent / "motions" / "burst1.csv"
        path.write_text(path.read_text().replace("\n2.000,", "\n2.000,1").replace("1-", "-1"))
    assert run(study).calibration.increments == run(study, "fresh").calibration.increments != before


def test_with_other_damping_each_record_yields_at_its_own_intensity(write_study):
    study = write_study(structure={"damping": 0.2}, ida={"levels_per_doubling": 64})
    results = run(study)
    yielded = results.table("ida").query("peak_m > @results.calibration.structure.yield_displacement_m")
    onsets = yielded.groupby("record").sa_g.min().to_numpy() / 2 ** (0.5 / 64)
    rate = read_site_hazard(study.with_name("hazard.csv")).curve.rate(onsets).mean()
    assert results.calibration.increments.damaging_rate == pytest.approx(rate, rel=0.01)
    assert rate < 0.6 * 0.01482


def test_a_short_curve_is_continued_with_a_wider_interval_or_else_refused(write_study):
    curve = write_study().with_name("hazard.csv")
    text, whole = curve.read_text(), run(write_study()).calibration.answer.increments
    curve.write_text(text.split("\n0.25,")[0] + "\n")
    with pytest.warns(quakelife.QuakelifeWarning, match="from its continuation"):
        short = run(write_study()).calibration.answer.increments
    assert short.failure_probability == pytest.approx(whole.failure_probability, rel=0.03)
    assert short.interval[0] < 0.95 * whole.interval[0] and short.interval[1] > whole.interval[1]
    with pytest.raises(quakelife.InputError, match="Extend the curve to"):
        run(write_study(increments={"ductility_capacity": 15}))


def test_aging_raises_every_failure_probability(write_study):
    plain = run(write_study()).calibration.failure_probability
    aged = run(write_study(aging={"shape_rate": 0.01, "rate": 10})).calibration.failure_probability
    assert all(aged[name] > plain[name] for name in plain if name != "years")
    assert aged["gamma_virtual_age"] > plain["gamma_moments"]


def test_plain_h5py_reads_what_the_api_returns(write_study):
    results = run(write_study())
    ida = results.table("ida")
    with h5py.File(results.folder / "responses.h5") as file:
        assert dict(file.attrs) == {"format": "quakelife responses", "format_version": 1}
        assert list(file["ida"]) == list(ida.columns)
        np.testing.assert_array_equal(file["ida/peak_m"], np.maximum(ida.max_m, -ida.min_m))
        assert list(file["records/name"].asstr()[()][file["ida/record"][()]]) == list(ida.record)
    assert set(ida.status) == {"completed"}
    with pytest.raises(quakelife.InputError, match="ida, records"):
        results.table("figures")


@pytest.mark.parametrize(
    ("fault", "message"), [("cut", "damaged"), ("flipped", "damaged"), ("newer", "newer")]
)
def test_a_store_that_cannot_be_read_is_named_and_kept(write_study, fault, message):
    path = run(write_study()).folder / "responses.h5"
    with h5py.File(path, "r+") as file:
        offset = file["ida/max_m"].id.get_chunk_info(0).byte_offset
        if fault == "newer":
            file.attrs["format_version"] = 2
    content = bytearray(path.read_bytes())
    content[offset + 5] ^= fault == "flipped"
    path.write_bytes(content[:5000] if fault == "cut" else content)
    kept = path.read_bytes()
    with pytest.raises(quakelife.InputError, match=f"responses.h5.*{message}"):
        run(write_study())
    assert path.read_bytes() == kept


def test_a_run_removes_its_own_outdated_files_and_no_others(write_study, monkeypatch):
    def draw(name):
        def write(results, folder, *_):
            (folder / "figures").mkdir()
            (folder / "figures" / name).touch()
            return []

        monkeypatch.setattr("quakelife.report.writing.write_report", write)
        return run(write_study()).folder

    (draw("old.png") / "figures" / "mine.png").touch()
    assert sorted(path.name for path in (draw("new.png") / "figures").iterdir()) == ["mine.png", "new.png"]


def test_time_history_ends_where_the_ida_does(write_study):
    study = write_study()
    row = run(study).table("ida").iloc[10]
    history = quakelife.time_history(study, [(row.record, row.sa_g), ("burst2", -0.5)])
    first = history[history.shock == 0]
    assert (first.displacement_m.max(), first.displacement_m.iloc[-1]) == pytest.approx(
        (row.max_m, row.residual_m)
    )
    assert history.force_kN.abs().max() == pytest.approx(19.6)


@pytest.mark.parametrize(
    ("name", "folder"),
    [("../../etc", "etc"), ("a/b c", "a-b-c"), ("..", "study"), ("CON", "_CON"), ("Città", "Città")],
)
def test_a_name_is_one_harmless_folder(name, folder):
    assert folder_name(name) == folder


def test_a_flat_curve_puts_every_earthquake_at_its_end(write_study):
    study = write_study()
    study.with_name("hazard.csv").write_text("sa_g,annual_rate\n0.1,0.01\n3,0.01\n")
    answers = run(study).calibration.failure_probability
    assert answers["empirical"] == pytest.approx(1 - np.exp(-0.01 * 50))


def test_a_typed_calibration_is_not_overwritten(write_study, tmp_path):
    typed = tmp_path / "calibration.json"
    typed.write_text(
        '{"format_version": 1, "increments": {"damaging_rate": 0.1, "exponential": {"rate": 2}}}'
    )
    with pytest.raises(quakelife.InputError, match="not written by a run"):
        quakelife.run(write_study(), tmp_path)
    assert "exponential" in typed.read_text()
