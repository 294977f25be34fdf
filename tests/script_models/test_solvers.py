"""Which linear solver a script's model gets."""

from dataclasses import replace

import numpy as np
import pytest

from quakelife.common.digest import digest
from quakelife.engines.opensees import probe
from quakelife.engines.opensees.probe import choose_solver
from quakelife.engines.opensees.shocks import trace_sequence
from quakelife.engines.opensees.workers import in_worker
from quakelife.study.reading import read_study
from quakelife.study.structure import load_building

pytestmark = pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning")


@pytest.fixture
def choose(model):
    def call(function, **arguments):
        structure = model(function, **arguments)
        return choose_solver(structure, structure.definition)

    return call


def test_a_narrow_band_or_the_scripts_own_solver_gets_no_trial(choose):
    assert (
        choose("hinged") == choose("hinged", bays=10) == choose("wide", system="BandGeneral") == "BandGeneral"
    )


def test_a_script_that_sets_only_its_handler_still_gets_a_sparse_solver(choose):
    assert choose("wide", handler=["Transformation"]) == "UmfPack"


def test_a_solver_that_is_absent_wrong_or_crashes_is_passed_over(choose, monkeypatch):
    monkeypatch.setattr(probe, "SPARSE_SOLVERS", ("NoSuchSolver", "Diagonal", "UmfPack", "SparseGeneral"))
    assert choose("wide", crashing="UmfPack") == "SparseGeneral"


def test_a_model_that_no_sparse_solver_suits_keeps_the_usual_one(choose, monkeypatch):
    monkeypatch.setattr(probe, "AGREEMENT", -1)
    assert choose("wide") == "BandGeneral"


def test_a_study_always_gets_the_same_solver_and_its_analyses_depend_on_that(study_of, monkeypatch):
    def load():
        return load_building(read_study(study)).structure

    study = study_of("wide")
    first = load()
    assert first.definition.solver == "UmfPack" and digest(load()) == digest(first)
    monkeypatch.setattr(probe, "SPARSE_SOLVERS", ("SparseGeneral",))
    second = load()
    assert second.definition.solver == "SparseGeneral" and digest(second) != digest(first)


@pytest.mark.parametrize("solver", probe.SPARSE_SOLVERS)
def test_the_chosen_solver_is_used_and_agrees_far_past_yield(model, shaking, solver):
    usual = model("hinged", leaning=True)
    sparse = replace(usual, definition=replace(usual.definition, solver=solver))
    found, expected = (in_worker(trace_sequence, one, shaking, [(0, 1.0)])[0] for one in (sparse, usual))
    assert 0 < np.abs(found.displacement - expected.displacement).max() < 1e-8
