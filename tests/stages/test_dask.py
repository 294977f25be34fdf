"""Real schedulers and worker processes, all on loopback."""

import os
import signal
import socket

import pytest

import quakelife
from quakelife.engines.pool import open_pool, run_in_pool

distributed = pytest.importorskip("distributed")
pytestmark = [
    pytest.mark.usefixtures("no_report", "few_resamples"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]

STATES = {"drifts": [0.013, 0.035], "lives": 8, "methods": "sequences"}


def start_cluster(workers, threads):
    # With no dashboard the scheduler still serves HTTP, and must be told where.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        scheduler_kwargs=scheduler,
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def cluster():
    with start_cluster(2, 2) as started:
        yield started


def test_a_cluster_of_one_thread_runs_a_study_and_a_sweep(write_study, tmp_path, command, monkeypatch):
    monkeypatch.setattr("quakelife.report.sweep_report.write_sweep_report", lambda *arguments: None)
    study, sweep = write_study(bootstrap=None), tmp_path / "sweep.toml"
    sweep.write_text(study.read_text() + "\n[sweep.grid]\nyield_force_kN = [15, 20, 25, 30, 35]\n")
    with start_cluster(1, 1) as single:
        places = {"here": ["--jobs", 1], "there": ["--scheduler", single.scheduler_address]}
        for place, flags in places.items():
            assert command("run", study, "--out", tmp_path / place / "run", *flags).status == 0
            assert command("sweep", sweep, "--out", tmp_path / place / "sweep", *flags).status == 0
        with open_pool(None, single.scheduler_address) as pool:
            assert list(pool.map(lambda *_: os.getpid(), None, [0])) != [os.getpid()]
    here, there = (tmp_path / place for place in places)
    assert quakelife.read_calibration(here / "run") == quakelife.read_calibration(there / "run")
    assert (here / "sweep/sweep.csv").read_text() == (there / "sweep/sweep.csv").read_text()


def test_a_scheduler_that_stops_in_mid_run():
    with start_cluster(1, 1) as doomed, open_pool(None, doomed.scheduler_address) as pool:
        results = pool.map(pow, 1, range(1000))
        next(results)
        doomed.close()
        with pytest.raises(quakelife.QuakelifeError, match="stopped answering"):
            list(results)


def test_a_tasks_error_arrives_as_it_is(cluster):
    with open_pool(None, cluster.scheduler_address) as pool, pytest.raises(ZeroDivisionError):
        list(pool.map(divmod, 1, [1, 0, 1]))


@pytest.mark.parametrize("engine", ["auto", "opensees"])
def test_a_cluster_gives_the_local_result_also_when_a_worker_is_killed(
    cluster, write_study, tmp_path, monkeypatch, engine
):
    study = write_study(states=STATES, ida={"levels_per_doubling": 2})
    local = quakelife.run(study, tmp_path / "local", engine=engine)
    with distributed.Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        victims = list(client.run(os.getpid).values())[:1]
    batches = []

    def killing(*arguments):
        for responses in run_in_pool(*arguments):
            batches.append(len(responses))
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)  # while the other batches are under way
            yield responses

    monkeypatch.setattr("quakelife.engines.choice.run_in_pool", killing)
    found = quakelife.run(study, tmp_path / "cluster", engine=engine, scheduler=cluster.scheduler_address)
    assert not victims and len(batches) > 8
    assert found.calibration == local.calibration
    assert found.table("lives").equals(local.table("lives")) and found.table("ida").equals(local.table("ida"))


def test_what_is_shared_travels_once(cluster):
    class Counted:
        pickled = 0

        def __reduce__(self):
            Counted.pickled += 1
            return int, ("7",)

    with open_pool(None, cluster.scheduler_address) as pool:
        shared = Counted()
        assert list(pool.map(pow, shared, [1, 2])) == [7, 49]
        at_first = Counted.pickled
        assert list(pool.map(pow, shared, range(20))) == [7**power for power in range(20)]
    assert Counted.pickled == at_first


def test_a_scheduler_that_does_not_answer(write_study, tmp_path, monkeypatch):
    monkeypatch.setattr("quakelife.engines.pool.CONNECTION_TIMEOUT", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(quakelife.InputError, match="no Dask scheduler answers"):
            quakelife.run(write_study(), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
