import errno
import itertools
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import quakelife
import quakelife.report.writing
from quakelife.engines import checkpoint
from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.stages.run import last_run_files
from quakelife.store.publication import CHECKPOINTS, files_in, settle, staging
from quakelife.store.responses_file import open_responses

pytestmark = [
    pytest.mark.usefixtures("no_report", "few_resamples", "shared_opensees"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")

FORMAT_1 = Path(__file__).with_name("format_1.zip")  # as release 0.1 wrote them; never regenerate
EVERYTHING = {
    "states": {"names": ["new", "cracked", "failed"], "drifts": [0.015, 0.035]},
    "simulation": {"lives": 30, "horizon_years": 50},
    "costs": {"discount_rate": 0.03, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 2.0},
}
NO_REPORT = """
import sys, quakelife.cli.main, quakelife.report.writing
quakelife.report.writing.write_report = lambda *_: []
"""


@pytest.fixture
def sequences_run(monkeypatch):
    """How many sequences each call of the compiled engine was given."""
    counts, original = [], CompiledEngine.run

    def counting(self, sequences, *arguments):
        counts.append(np.count_nonzero(sequences.lengths))
        return original(self, sequences, *arguments)

    monkeypatch.setattr(CompiledEngine, "run", counting)
    return counts


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(FORMAT_1, tmp_path / "stored")
    return quakelife.Results(tmp_path / "stored")


def contents(folder):
    return {name: (folder / name).read_bytes() for name in files_in(folder) if not name.startswith(".")}


def interrupt(monkeypatch, owner, name, calls, error):
    """Lets `calls` more calls through, counted by an iterator, and then raises."""
    original = getattr(owner, name)

    def failing(*arguments, **options):
        if next(calls, None) is None:
            raise error
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, failing)


def test_a_run_resumes_within_a_call_on_other_cores(
    write_study, tmp_path, monkeypatch, sequences_run, capsys
):
    study, out = write_study(states=EVERYTHING["states"] | {"lives": 30}), tmp_path / "out"
    whole = quakelife.run(study, tmp_path / "whole", jobs=1)
    needed = sum(sequences_run)
    with monkeypatch.context() as patch:
        interrupt(patch, checkpoint, "_save", iter(range(8)), OSError(errno.ENOSPC, "No space left"))
        with pytest.raises(quakelife.QuakelifeError, match="No space left"):
            quakelife.run(study, out, jobs=3)
    saved = sum(len(set(checkpoint._load(path).sequence)) for path in (out / CHECKPOINTS).iterdir())
    sequences_run.clear()
    resumed = quakelife.run(study, out, jobs=2)
    assert 0 < saved == needed - sum(sequences_run)
    assert capsys.readouterr().err.count("Resuming") == 1
    assert resumed.calibration == whole.calibration
    assert resumed.table("back_to_back").equals(whole.table("back_to_back"))
    assert files_in(out) == ["calibration.json", "responses.h5"]


@pytest.mark.parametrize("change", ["damage", "structure"])
def test_a_damaged_or_foreign_checkpoint_is_not_replayed(write_study, tmp_path, monkeypatch, change):
    out = tmp_path / "out"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt(patch, quakelife.report.writing, "write_report", iter(()), KeyboardInterrupt)
        quakelife.run(write_study(), out, jobs=1)
    (path,) = (out / CHECKPOINTS).iterdir()
    if change == "damage":
        content = bytearray(path.read_bytes())
        content[content.index(b"max_m.npy") + 400] ^= 1
        path.write_bytes(content)
    study = write_study(structure={} if change == "damage" else {"weight_kN": 101})
    assert quakelife.run(study, out).table("ida").equals(quakelife.run(study, tmp_path / "b").table("ida"))


def test_a_second_writer_is_refused(write_study, tmp_path, command):
    out = tmp_path / "out"
    with staging(out, last_run_files) as stage:
        (stage / "first.csv").touch()
        for _ in range(2):  # a refusal leaves the lock held
            refused = command("run", write_study(), "--out", out)
            assert refused.status == 1 and "another quakelife run" in " ".join(refused.err.split())
    assert files_in(out) == ["first.csv"]


def test_a_folder_that_cannot_be_locked_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with (
        pytest.raises(quakelife.InputError, match=r"cannot write there.*--out"),
        staging(tmp_path / "file/out", set),
    ):
        pytest.fail("it was let in")


def test_a_publication_cut_at_any_step_leaves_one_whole_set(tmp_path, monkeypatch):
    def write(folder, files):
        with staging(folder, lambda _: {"tables/old.csv"}) as stage:
            (stage / "tables").mkdir()
            for name, content in files.items():
                (stage / name).write_bytes(content)

    common = ["calibration.json", "report.html", "responses.h5"]
    old, new = (dict.fromkeys([*common, f"tables/{age}.csv"], age.encode()) for age in ("old", "new"))
    ends = []
    for steps in itertools.count():
        write(folder := tmp_path / str(steps), old)
        with monkeypatch.context() as patch:
            calls = iter(range(steps))
            for name in ("rename", "replace", "unlink"):
                interrupt(patch, Path, name, calls, KeyboardInterrupt)
            # As the death of the process would, release the lock whatever happens.
            patch.setattr("quakelife.store.publication.locked", lambda _: monkeypatch.context())
            try:
                write(folder, new)
                break
            except KeyboardInterrupt:
                pass
        if {"calibration.json", "report.html"} & set(found := contents(folder)):
            assert len(set(found.values())) == 1
        settle(folder)
        ends.append(contents(folder))
    assert ends == [old] + [new] * 7


def test_reading_finishes_a_publication(tmp_path):
    shutil.unpack_archive(FORMAT_1, tmp_path / ".unfinished/ready/new")
    assert len(quakelife.Results(tmp_path).table("records")) == 4
    assert not (tmp_path / ".unfinished").exists()


@posix
def test_a_full_disk_is_one_message_and_keeps_the_old_results(write_study, tmp_path):
    study, out = write_study(), tmp_path / "out"
    quakelife.run(study, out)
    before = contents(out)
    # The limit strikes at many places, among them the copying of the old store's tables.
    script = f"""{NO_REPORT}
import resource
for limit in range(500, {len(before["responses.h5"])}, {len(before["responses.h5"]) // 6}):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        quakelife.run(*sys.argv[1:], jobs=1)
    except quakelife.QuakelifeError as error:
        print(error)
"""
    ended = subprocess.run(
        [sys.executable, "-Wignore", "-c", script, study, out], capture_output=True, text=True
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    assert ended.stdout.count("could not be written (File too large)") == 6
    assert contents(out) == before


@posix
def test_three_kills_lose_nothing(write_study, tmp_path, stored):
    kill_test = runpy.run_path(Path(__file__).parents[2] / "scripts/kill_test.py")["kill_test"]
    study = write_study(structure={"yield_force_kN": 18})
    command = (sys.executable, "-c", NO_REPORT + "quakelife.cli.main.main()")
    assert kill_test(stored.folder, study, tmp_path, 3, 1, command)["old"] > 0


def test_format_1_opens_whole(stored):
    tables = "records ida back_to_back back_to_back_curves capacities lives transitions life_ends"
    for table in [*tables.split(), "damaged", "damaged_curves", "policy"]:
        assert len(stored.table(table)) > 0
    calibration = stored.calibration
    assert calibration.increments and calibration.markov.back_to_back and calibration.costs


def test_a_format_1_folder_takes_a_new_run_with_the_same_responses(write_study, tmp_path, command, stored):
    out = shutil.copytree(stored.folder, tmp_path / "out")
    ended = command("run", write_study(), "--out", out)
    assert not ended.status and "last run" not in ended.out
    with open_responses(stored.folder / "responses.h5") as old, open_responses(out / "responses.h5") as new:
        assert old.shocks("ida").energy == pytest.approx(new.shocks("ida").energy, abs=1e-6)
