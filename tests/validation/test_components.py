"""Scaling by the hazard's component, and failure in either of two directions. See docs/methods/response.md."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.common.messages import InputError
from quakelife.engines.audit import Audit
from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.engines.directions import TwoDirections
from quakelife.engines.interface import ListedSequences, Responses
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.hazard.curve import HazardCurve
from quakelife.responses.demand import Demand, ParkAng
from quakelife.responses.life_outcomes import Criteria, run_lives
from quakelife.responses.lives import RandomLives
from quakelife.responses.site_hazard import hazard_cells
from quakelife.responses.source import ida_on
from quakelife.stages.readings import prepare
from quakelife.stages.setup import Setup
from quakelife.structures.oscillator import Bilinear, Oscillator
from quakelife.study.reading import examples, read_study

EPP = {"model": "epp", "period_s": 0.5, "weight_kN": 100, "yield_force_kN": 19.6, "damping": 0.05}
CURVE = str(examples()["sulmona-epp"].with_name("sulmona-like-hazard.csv"))
SOFTENING = Oscillator(0.5, 1e5, 19.6e3, 0.05, 1.0, Bilinear(-0.1))
PARTNER = np.array([1, 0, 3, 2])


@pytest.fixture(autouse=True)
def no_audit(monkeypatch):
    monkeypatch.setattr("quakelife.engines.audit.AuditedEngine._audit", lambda *_: Audit(1))


def study(directions=1, component=None, **tables):
    return {
        "structure": EPP | {"directions": directions, "height_m": 1},
        "records": {"suite": "p695-far-field", "weights": "equal"},
        "hazard": {"curve": CURVE} | ({"component": component} if component else {}),
        "increments": {"ductility_capacity": 3.3},
        "bootstrap": {"resamples": 40},
    } | tables


@pytest.fixture
def own_records(short_records):
    """Two recordings, of which the second has components of unequal length."""
    first, second = short_records[0].acceleration, short_records[3].acceleration
    motions = {"a_H1": first, "a_H2": 0.7 * second, "b_NS": first[::-1], "b_EW": second[:50:-1]}
    return [quakelife.Record(name, 0.01, own, "m/s2") for name, own in motions.items()]


@pytest.mark.parametrize(
    ("directions", "component", "right"), [(1, None, 0.065), (2, "rotd50", 0.081), (2, "larger", 0.061)]
)
def test_single_shocks_give_the_right_values(directions, component, right):
    inputs = prepare(read_study(study(directions, component)))
    with Setup(jobs=1).runner(inputs.case, 1) as runner:
        fails = ida_on(runner).fails(inputs.case.demand, hazard_cells(inputs.site_hazard.curve)[0])
    assert -math.expm1(-50 * inputs.site_hazard.rate_of(fails)) == pytest.approx(right, abs=0.0005)


def test_the_component_is_the_ground_motion_models_unless_stated():
    source = {"kind": "fault", "distance_km": 20, "magnitude": 6.3, "rate": 0.02}
    hazard = {"ground_motion": {"model": "ambraseys_1996", "site_class": "rock"}, "sources": [source]}
    tables = [study(), study(2), study(hazard=hazard), study(hazard=hazard | {"component": "arbitrary"})]
    assert [read_study(own).study.component for own in tables] == [
        "arbitrary",
        "rotd50",
        "larger",
        "arbitrary",
    ]


def test_a_life_fails_when_either_of_two_separate_structures_does(short_records):
    """Each direction is run by itself, one life at a time and with no stop."""
    hazard = HazardCurve(np.array([0.1, 3.0]), np.array([0.2, 0.001]))
    lives = RandomLives(200, 100.0, hazard, 0.1, np.array([0.5, 0.5, 0.7, 0.7]), 1)
    at_yield, engine = SOFTENING.yield_displacement, CompiledEngine(SOFTENING, short_records, 3)
    criteria = Criteria(ParkAng(SOFTENING, (0.3, 1.0), 6.0, 0.15), Demand(SOFTENING, (4 * at_yield,)))
    ends = run_lives(TwoDirections(engine, PARTNER), lives, criteria, lambda *_: None).ends
    expected = np.full((2, 2, lives.count), np.inf)
    for life, length in enumerate(lives.lengths):
        places = np.full(length, life), np.arange(length)
        (record, scale), years = lives.shocks(*places), lives.years(*places)
        for side, own in enumerate((record, PARTNER[record])):
            shocks = Responses.joined(engine.run(ListedSequences.of_equal_length([own], [scale])))
            for criterion, failed in enumerate((criteria.state(shocks) == 2, criteria.damage(shocks) >= 1)):
                expected[criterion, side, life] = years[: len(shocks)][failed].min(initial=np.inf)
    assert ((expected[:, 0] < expected[:, 1]).sum(axis=1) > 5).all()
    assert ((expected[:, 1] < expected[:, 0]).sum(axis=1) > 5).all()
    np.testing.assert_array_equal(
        [ends.drift_failure_years, ends.increments_failure_years], expected.min(axis=1)
    )


@pytest.mark.parametrize("length", [1, 3])
def test_engines_and_batches_give_the_same_two_directions(short_records, monkeypatch, length):
    monkeypatch.setattr("quakelife.engines.opensees.engine.SHOCKS_PER_BATCH", 3)
    record = (np.arange(8)[:, None] + np.arange(length)) % 4
    sequences = ListedSequences.of_equal_length(record, np.repeat([1.0, 4.0], 4)[:, None])
    ours, theirs = (
        Responses.joined(TwoDirections(kind(SOFTENING, short_records, 1), PARTNER).run(sequences))
        for kind in (CompiledEngine, OpenSeesEngine)
    )
    for name, column in ours.columns().items():
        np.testing.assert_allclose(column, theirs.columns()[name], rtol=1e-5, atol=1e-6, err_msg=name)
    assert (ours.record == record[ours.sequence, ours.position]).all() and ours.is_last.sum() == 8


def test_a_run_says_what_it_is_for_and_reuses_nothing_of_another(tmp_path, own_records, command):
    states = {"names": ["AN", "LS", "F"], "demand": "energy", "limits": [2, 12], "lives": 50}
    records, found = {"paths": own_records, "weights": "equal"}, []
    for options in [(1, "larger"), (1, "rotd50"), (2, "rotd50")]:
        with collect_texts():
            tables = study(*options, records=records, states=states, simulation={"tilt": False})
            results = quakelife.run(tables, out=tmp_path, report=False, jobs=1)
        found.append(results.calibration.markov.back_to_back.rates[0][-1])
    assert found == sorted(set(found))
    stored = json.loads((tmp_path / "calibration.json").read_text())
    assert (stored["directions"], stored["component"]) == (2, "rotd50")
    assert "either of two equal directions, with intensity in RotD50" in str(results.calibration)
    command("export", tmp_path / "calibration.json", "--to", "openquake", "--out", tmp_path / "export")
    assert all("either of two" in path.read_text() for path in (tmp_path / "export").glob("*.xml"))
    ida = results.table("ida")
    assert np.allclose(ida.peak_m, ida[["x_max_m", "x_min_m", "y_max_m", "y_min_m"]].abs().max(axis=1))


def test_a_history_shows_both_directions_under_one_factor(own_records):
    tables = {key: study(2, "larger")[key] for key in ("structure", "hazard")} | {
        "records": {"paths": own_records}
    }
    both = quakelife.time_history(tables, [("b_NS", 0.1)])
    peaks = both.displacement_m.abs().groupby(both.direction).max()
    assert peaks.max() == pytest.approx(0.1 * 9.80665 * (0.5 / 2 / math.pi) ** 2, rel=0.005)
    swapped = quakelife.time_history(tables, [("b_EW", 0.1)])
    assert swapped[swapped.direction == "y"].displacement_m.abs().max() == peaks["x"] != peaks["y"]


def test_what_two_directions_cannot_take_is_refused(own_records):
    single = {"paths": [*own_records, replace(own_records[0], name="alone")], "weights": "equal"}
    with (
        pytest.raises(InputError, match=r"1 record \(alone\). Give each recording as two files"),
        collect_texts(),
    ):
        prepare(read_study(study(2, records=single)))
    with collect_texts() as notices:
        prepare(read_study(study(1, "larger", records=single)))
    assert any("Each is taken for an arbitrary one" in notice for notice in notices)
    trains = {"limit_drifts": {"slight": 0.01}, "catalogue": "events.csv", "catalogue_years": 100}
    with pytest.raises(InputError, match="shakes one direction"):
        read_study(study(2, trains=trains))


def test_a_resample_takes_both_components_of_a_recording():
    for resample in prepare(read_study(study(2))).site_hazard.resampled():
        assert (resample.weights[::2] == resample.weights[1::2]).all()


def test_each_site_of_a_sweep_has_its_own_component(tmp_path, own_records):
    sites = [{"name": own, "component": own} for own in ("larger", "rotd50")]
    tables = study(2, records={"paths": own_records, "weights": "equal"}, simulation={"lives": 0})
    with collect_texts():
        rows = quakelife.sweep(tables | {"sweep": {"sites": sites}}, out=tmp_path / "sweep", jobs=1).table()
        tables["hazard"] |= {"component": "larger"}
        alone = quakelife.run(tables, out=tmp_path / "run", report=False, jobs=1).calibration
    larger, rotd50 = rows.failure_empirical
    assert rotd50 > larger == pytest.approx(alone.failure_probability["empirical"], rel=1e-6)
