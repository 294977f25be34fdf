"""Which linear solver a script's model gets. No test here depends on how long anything takes."""

from dataclasses import replace

import numpy as np
import pytest

from quakelife.common.digest import digest
from quakelife.engines.opensees import solvers
from quakelife.engines.opensees.shocks import trace_sequence
from quakelife.engines.opensees.solvers import Trial, choose_solver, preferred_solver
from quakelife.engines.opensees.workers import in_worker
from quakelife.study.reading import read_study
from quakelife.study.structure import load_building

pytestmark = pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning")


@pytest.fixture
def choose(model, monkeypatch):
    monkeypatch.setattr(solvers, "FAR_BEHIND", np.inf)

    def call(function, **arguments):
        structure = model(function, **arguments)
        return choose_solver(structure, structure.definition)

    return call


def test_a_narrow_band_or_the_scripts_own_solver_gets_no_trial(choose, solver_records):
    assert (
        choose("hinged") == choose("hinged", bays=10) == choose("wide", system="BandGeneral") == "BandGeneral"
    )
    assert not solver_records.exists()


def test_a_script_that_sets_only_its_handler_still_gets_a_sparse_solver(choose):
    assert choose("wide", handler=["Transformation"]) == "UmfPack"


def test_a_solver_that_is_absent_wrong_or_crashes_is_passed_over(choose, monkeypatch):
    monkeypatch.setattr(solvers, "SPARSE_SOLVERS", ("NoSuchSolver", "Diagonal", "UmfPack", "SparseGeneral"))
    assert choose("wide", crashing="UmfPack") == "SparseGeneral"


@pytest.mark.parametrize(
    ("seconds", "error", "chosen"),
    [
        ((5, 4, 80), 0, "UmfPack"),
        ((5, 2, 2), 0, "UmfPack"),
        ((9, 2, 80), 0, "SparseGeneral"),
        ((9, 8, 2), 0, "BandGeneral"),
        ((1, 4, 80), 1e-3, "SparseGeneral"),
    ],
)
def test_time_only_rules_out_a_solver_that_is_far_behind(seconds, error, chosen):
    names, answers = ("UmfPack", "SparseGeneral", "BandGeneral"), (1 + error, 1, 1)
    trials = {
        name: Trial(time, np.array([answer]), 200, False)
        for name, time, answer in zip(names, seconds, answers, strict=True)
    }
    assert preferred_solver(trials) == chosen


def test_the_first_choice_stands_whatever_later_timings_say(study_of, monkeypatch, solver_records):
    def load(quickest):
        monkeypatch.setattr(solvers, "preferred_solver", lambda trials: quickest)
        return load_building(read_study(study)).structure

    study = study_of("wide")
    first = load("SparseGeneral")
    assert first.definition.solver == "SparseGeneral" and digest(load("UmfPack")) == digest(first)
    (record,) = solver_records.iterdir()
    record.write_bytes(b"\xff")
    second = load("UmfPack")
    assert second.definition.solver == "UmfPack" and digest(second) != digest(first)


def test_a_cache_that_cannot_be_written_stops_nothing(choose, tmp_path):
    (tmp_path / "cache").write_text("not a folder")
    assert choose("wide") == "UmfPack"


@pytest.mark.parametrize("solver", solvers.SPARSE_SOLVERS)
def test_the_chosen_solver_is_used_and_agrees_far_past_yield(model, shaking, solver):
    usual = model("hinged", leaning=True)
    sparse = replace(usual, definition=replace(usual.definition, solver=solver))
    found, expected = (in_worker(trace_sequence, one, shaking, [(0, 1.0)])[0] for one in (sparse, usual))
    assert 0 < np.abs(found.displacement - expected.displacement).max() < 1e-8
