import json

import numpy as np
import pytest
from scipy import stats

import quakelife
from quakelife.stages.readings import prepare
from quakelife.stages.run import run_study
from quakelife.stages.setup import Setup
from quakelife.study.reading import read_study

pytestmark = [
    pytest.mark.usefixtures("no_report", "shared_opensees"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]

PINCHING = {
    "model": "pinching",
    "yield_force_kN": 12.25,
    "cap": {"force_kN": 13.8, "displacement_m": 0.0175},
    "residual": {"force_kN": 1.38, "displacement_m": 0.1},
    "pinch_x": 0.8,
    "pinch_y": 0.2,
}
STATES = {"names": ["AN", "IO", "LS", "F"], "drifts": [0.013, 0.02, 0.035], "lives": 300}


@pytest.fixture
def run(write_study, tmp_path):
    def call(states=(), folder="out", engine="auto", jobs=None, **tables):
        study = write_study(states=STATES | dict(states), **{"increments": None} | tables)
        return quakelife.run(study, tmp_path / folder, engine=engine, jobs=jobs)

    return call


def warned(results, words):
    return any(words in warning for warning in results.calibration.warnings)


def test_one_seed_gives_the_same_lives_for_any_jobs_and_either_engine(run):
    settings = {"states": {"lives": 9, "methods": "sequences"}, "structure": PINCHING}
    settings["simulation"] = {"weakest_shock": 0.95}
    one, three, opensees = (
        run(folder=f"{engine}{jobs}", engine=engine, jobs=jobs, **settings)
        for engine, jobs in (("auto", 1), ("auto", 3), ("opensees", 2))
    )
    assert one.table("lives").equals(three.table("lives")) and one.calibration == three.calibration
    assert one.table("transitions").equals(opensees.table("transitions"))
    assert one.calibration.markov == opensees.calibration.markov
    assert not run(seed=2, **settings).table("transitions").equals(one.table("transitions"))


@pytest.mark.usefixtures("few_resamples")
def test_back_to_back_is_the_same_on_either_engine(run):
    states = {"methods": "back_to_back", "lives": 0, "second_records": 1, "both_polarities": False}
    compiled, opensees = (run(states, engine, engine, structure=PINCHING) for engine in ("auto", "opensees"))
    assert len(compiled.table("back_to_back_curves")) == 4 + 2 * 4
    np.testing.assert_allclose(
        compiled.calibration.markov.back_to_back.rates,
        opensees.calibration.markov.back_to_back.rates,
        rtol=1e-5,
    )


@pytest.mark.usefixtures("few_resamples", "no_audit")
def test_the_stored_shocks_give_the_chain(run):
    results = run(hazard={"event_rate": 2.0}, simulation={"tilt": False})
    shocks, chain = results.table("lives"), results.calibration.markov.sequences
    by_life = shocks.groupby("sequence")
    state = np.searchsorted(STATES["drifts"], by_life.peak_m.cummax(), side="right")
    np.testing.assert_array_equal(state, shocks.state)
    before, waited = by_life.state.shift(fill_value=0), shocks.years - by_life.years.shift(fill_value=0.0)
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        count, years = ((before == i) & (state == j)).sum(), waited[before == i].sum()
        borrowed = 10 * (count < 10)
        years += borrowed / results.calibration.markov.back_to_back.rates[i][j]
        assert chain.rates[i][j] == pytest.approx((count + borrowed) / years)
    np.testing.assert_allclose(chain.event_matrix, np.eye(4) + np.array(chain.rates) / 2)


@pytest.mark.parametrize(
    ("target", "drifts"), [("floor", [0.013, 0.02]), ("Middle", [0.0165, 0.0275]), (1, [0.02, 0.035])]
)
@pytest.mark.usefixtures("few_resamples", "no_audit")
def test_the_first_shock_leaves_the_target_drift_within_the_state(run, tmp_path, target, drifts):
    curves = run({"target": target, "methods": "back_to_back", "lives": 0}).table("back_to_back_curves")
    assert len(curves) == 4 + 2 * 4 * 4 * 2
    for state, drift in enumerate(drifts, 1):
        row = curves[curves.initial_state == state].iloc[0]
        history = quakelife.time_history(tmp_path / "study.toml", [(row.first_record, row.first_sa_g)])
        peak = history.displacement_m.abs().max()
        assert (
            peak == pytest.approx(drift, rel=1e-3)
            and STATES["drifts"][state - 1] <= peak < STATES["drifts"][state]
        )


@pytest.mark.usefixtures("few_resamples")
def test_stored_analyses_are_reused_until_their_inputs_change(run, command, tmp_path):
    first = run()
    lives, calibration = first.table("lives"), first.calibration
    assert run().calibration == calibration and first.table("lives").equals(lives)
    hazard = tmp_path / "hazard.csv"
    hazard.write_text(hazard.read_text().replace("0.006304", "0.006"))
    assert (
        "last run: ida, back_to_back." in command("run", tmp_path / "study.toml", "--out", first.folder).out
    )
    changed = {"drifts": [0.013, 0.021, 0.035]}
    assert run(changed).calibration == run(changed, "fresh").calibration


@pytest.mark.usefixtures("few_resamples", "no_audit")
def test_a_state_that_no_life_visits_has_the_new_structures_rates(run):
    results = run({"drifts": [0.013, 0.0130001, 0.035], "methods": "sequences"})
    chain = results.calibration.markov.sequences
    assert chain.states == STATES["names"] and chain.years_in_state[1] == 0
    assert chain.rates[1][2:] == pytest.approx(chain.rates[0][2:], rel=0.15)


@pytest.mark.parametrize("methods", [["sequences"], ["sequences", "back_to_back"]])
@pytest.mark.usefixtures("few_resamples", "no_audit")
def test_a_transition_that_no_life_makes_has_a_rate_and_the_life_an_end(run, methods):
    states = {"drifts": [0.013, 0.02, 0.3], "lives": 9, "methods": methods}
    calibration = run(states, seed=2, simulation={"horizon_years": 100, "tilt": False}).calibration
    chain, answer = calibration.markov.sequences, calibration.answer.drift
    assert not any(row[-1] for row in chain.transition_counts) and all(row[-1] for row in chain.rates[:-1])
    assert calibration.lifetime["simulated"].mean_years is None
    assert answer.failure_probability > 0 and answer.mean_life_years > 200


@pytest.mark.usefixtures("few_resamples")
def test_increments_on_a_pinching_structure_carry_their_measured_error(run):
    results = run(
        {"methods": "sequences"},
        structure=PINCHING,
        increments={"ductility_capacity": 4},
        simulation={"tilt": False},
    )
    shocks = results.table("lives")
    excursion = np.maximum(shocks.max_m - shocks.offset_m, shocks.offset_m - shocks.min_m)
    damage = np.maximum(excursion / results.calibration.structure.yield_displacement_m - 1, 0) / 3
    assert results.calibration.model_error["empirical"].simulated == pytest.approx(
        (damage[shocks.years <= 50].groupby(shocks.sequence).sum() >= 1).sum() / 300
    )


@pytest.mark.usefixtures("few_resamples")
def test_softening_to_instability_is_failure(run):
    results = run(structure={"model": "bilinear", "hardening": -0.4}, increments={"ductility_capacity": 3})
    assert results.calibration.provenance.shocks["lives"]["unstable"] > 0
    assert [seen.failures for seen in results.calibration.simulation.criteria.values()] == [300, 300]


@pytest.mark.usefixtures("few_resamples", "no_audit")
def test_extensions_from_a_study(run, command):
    plain = run().calibration
    doubled = run({"rate_factor": [[0, 2]]}).calibration
    weaker = run({"capacity_factor": [[1e-6, 0.8]]}).calibration
    repaired = run({"repair": [[1, 0, 0, 0]] * 3 + [[0, 0, 0, 1]]})
    for method in ("back_to_back", "sequences"):
        chain = plain.models()[method]
        assert doubled.failure_probability[method] == pytest.approx(chain.failure_probability(100))
        # The curve falls about as Sa^-2.4 where this structure fails.
        assert weaker.failure_probability[method] == pytest.approx(
            chain.failure_probability(50 / 0.8**2.4), rel=0.12
        )
        assert repaired.calibration.failure_probability[method] == pytest.approx(
            1 - (1 - chain.failure_probability(1)) ** 50
        )
    assert doubled.model_error == plain.model_error
    for extended in (doubled, weaker, repaired.calibration):
        failure = extended.failure_probability
        assert (
            failure["simulated"] == pytest.approx(failure["back_to_back"], rel=0.1)
            and not extended.leaves_out
        )
    printed = json.loads(command("reliability", repaired.folder, "--years", 50, "--json").out)
    assert printed.pop("answer")["drift"].items() <= repaired.calibration.answer.drift.model_dump().items()
    assert printed == repaired.calibration.failure_probability


def test_reliability_from_a_state_of_a_typed_matrix(command, tmp_path):
    matrix = [[0.98, 0.02, 0], [0, 0.99, 0.01], [0, 0, 1]]
    path = tmp_path / "typed.json"
    path.write_text(
        json.dumps(
            {
                "format_version": 1,
                "markov": {"sequences": {"states": ["A", "B", "F"], "annual_matrix": matrix}},
            }
        )
    )
    printed = json.loads(
        command("reliability", path, "--years", 50, "--at", 20, "--state", "b", "--json").out
    )
    assert printed == {"years": 50, "sequences": pytest.approx(1 - np.exp(-0.3))}
    assert (
        "no damage increments" in command("reliability", path, "--years", 50, "--at", 20, "--damage", 0.1).err
    )


def test_a_long_opensees_run_says_how_long(run, monkeypatch, capsys):
    monkeypatch.setattr("quakelife.responses.runner.LONG_RUN", 0)
    run({"lives": 2, "methods": "sequences"}, engine="opensees", jobs=1)
    whole, *parts = capsys.readouterr().err.splitlines()
    assert whole.startswith("The whole run should take OpenSees roughly")
    assert any(
        part.startswith("  Simulated lives:") and "lower states.lives from 2." in part for part in parts
    )
    assert parts[-1].startswith("Simulated lives: about") and whole not in parts


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"states": {"drifts": [0.02, 0.013, 0.035]}}, "0.013 follows 0.02"),
        ({"states": {"drifts": [1.3, 2, 3.5]}}, "write 0.02 for 2 %"),
        ({"states": {"names": ["IO", "LS", "F"]}}, "3 drifts make 4 states"),
        ({"states": {"names": ["A", "B", "B", "F"]}}, "study.toml"),
        ({"states": {"target": "centre"}}, "floor, middle, top"),
        ({"states": {"lives": 0}}, "needs lives"),
        ({"states": {"repair": [[1, 0], [0, 1]]}}, "repair"),
        ({"states": {"drifts": [0.0001, 0.02, 0.035]}}, "Extend the curve down"),
        ({"structure": {"height_m": None}}, "height_m is missing"),
        ({"structure": {"pinch_x": 0.5}}, 'set model = "pinching"'),
        ({"structure": {"model": "pinching"}}, "cap is missing"),
        ({"structure": PINCHING | {"cap": {"force_kN": 13.8, "displacement_m": 0.008}}}, "not past yield"),
        ({"structure": PINCHING | {"residual": {"force_kN": 1, "displacement_m": 0.01}}}, "past the cap"),
        (
            {"structure": PINCHING | {"residual": {"force_kN": 15, "displacement_m": 0.1}}},
            "above cap.force_kN",
        ),
        ({"structure": {"model": "bilinear", "hardening": -0.9}}, "taken all the strength"),
        ({"hazard": {"event_rate": 0.01}}, "rate of all earthquakes"),
    ],
)
def test_refusals(run, tables, words):
    with pytest.raises(quakelife.InputError, match=words):
        run(**tables)


def test_few_lives_give_poisson_intervals_and_yield_to_back_to_back(run):
    calibration = run({"lives": 40}, simulation={"tilt": False}, bootstrap={"resamples": 2000}).calibration
    chain, bounds = calibration.markov.sequences, calibration.intervals.from_lives
    for state, count in enumerate(chain.transition_counts[0][1:], 1):
        count += 10 * (count < 10)  # from back-to-back IDA
        exact = np.array([stats.gamma.ppf(0.025, count), stats.gamma.ppf(0.975, count + 1)])
        assert bounds[f"markov.sequences.rates.0.{state}"] == pytest.approx(
            exact / count * chain.rates[0][state], rel=0.1
        )
    low, high = bounds["failure_probability.sequences"]
    assert low < calibration.failure_probability["back_to_back"] < high
    assert calibration.recommendation.models == {"drift": "back_to_back"}


@pytest.mark.usefixtures("few_resamples")
def test_each_second_record_runs_both_ways_on_the_damaged_structure(run, tmp_path):
    results = run({"methods": "back_to_back", "lives": 0})
    shocks, peaks = results.table("back_to_back"), []
    for number, curve in results.table("back_to_back_curves")[4:6].iterrows():
        shock = shocks[(shocks.sequence == number) & (shocks.sa_g > 0.3)].iloc[0]
        both = [(curve.first_record, curve.first_sa_g), (curve.record, curve.polarity * shock.sa_g)]
        history = quakelife.time_history(tmp_path / "study.toml", both)
        peaks.append((history.displacement_m.iloc[-1], shock.residual_m))
    direct, stored = np.transpose(peaks)
    assert stored == pytest.approx(direct) and stored[0] != pytest.approx(stored[1], rel=0.01)


@pytest.mark.parametrize("second_records", [1, 3])
@pytest.mark.usefixtures("few_resamples", "no_audit")
def test_second_records_have_even_shares_in_each_state(run, second_records):
    curves = run({"methods": "back_to_back", "lives": 0, "second_records": second_records}).table(
        "back_to_back_curves"
    )
    damaged = curves[curves.initial_state > 0]
    assert set(damaged.groupby(["initial_state", "record"], observed=False).size()) == {2 * second_records}
    assert not damaged.duplicated().any()


@pytest.mark.usefixtures("few_resamples")
def test_undamped_lives_fail_as_independent_shocks_do(write_study, tmp_path):
    study = write_study(
        structure={"damping": 0},
        ida={"levels_per_doubling": 16},
        simulation={"lives": 20_000, "horizon_years": 200},
    )
    results = quakelife.run(study, tmp_path / "out")
    failed = (results.table("life_ends").increments_failure_years <= 200).mean()
    expected = results.calibration.models()["empirical"].failure_probability(200)
    assert failed == pytest.approx(expected, abs=3 * np.sqrt(expected * (1 - expected) / 20_000))
    assert not warned(results, "free swing")


@pytest.mark.usefixtures("few_resamples")
def test_lives_past_the_last_earthquake_are_followed_again_for_a_longer_span(run):
    wearing = [[0.99, 0, 0, 0.01], [0, 0.99, 0, 0.01], [0, 0, 0.99, 0.01], [0, 0, 0, 1]]
    states = {"methods": "sequences", "rate_factor": [[0, 1], [20, 0]], "degradation": wearing}
    for years in (30, 100):
        lives = run(states, lifetime={"years": years}, simulation={"tilt": False}).calibration.simulation
        assert lives.with_extensions["drift"].failure_probability == pytest.approx(1 - 0.99**years, abs=0.08)


@pytest.mark.usefixtures("few_resamples")
def test_analyses_of_another_cache_version_are_not_reused(write_study, tmp_path, monkeypatch):
    def reused():
        return run_study(prepare(read_study(study)), tmp_path / "out", Setup()).source.reused

    study = write_study(simulation={"lives": 2, "horizon_years": 100})
    assert (reused(), reused()) == ([], ["ida", "lives"])
    monkeypatch.setattr("quakelife.common.digest.CACHE_VERSION", 0)
    assert reused() == []


STEEL = {
    "model": "material",
    "material": "Steel01",
    "arguments": [19.6, 100 / 9.80665 * (4 * np.pi) ** 2, 0.0],
}


@pytest.mark.parametrize(
    ("structure", "engine", "false_damage"),
    [
        ({"damping": 0.0031}, "auto", 0.005),
        ({"damping": 0.0031}, "opensees", 0.005),
        (STEEL | {"damping": 0}, "opensees", 0.05),
    ],
)
@pytest.mark.usefixtures("few_resamples")
def test_a_swing_left_by_the_last_shock_is_not_damage(write_study, tmp_path, structure, engine, false_damage):
    """The built-in spring has the least damping at which it is not unloaded between shocks."""
    study = write_study(
        structure=structure, simulation={"lives": 3, "horizon_years": 300}, ida={"levels_per_doubling": 2}
    )
    results = quakelife.run(study, tmp_path / "out", engine=engine)
    shocks, yielding = results.table("lives"), results.calibration.structure.yield_displacement_m
    plastic = np.maximum(shocks.max_m - shocks.offset_m, shocks.offset_m - shocks.min_m) / yielding - 1
    # The spring dissipates energy exactly when it yields; an unstable shock stores none.
    yielded = (shocks.hysteretic_energy_j > 1e-3) | (shocks.status == "unstable")
    assert ((plastic > 1e-6) == yielded).all()
    from_start = np.maximum(shocks.max_m - shocks.start_m, shocks.start_m - shocks.min_m) / yielding - 1
    assert (from_start[~yielded] > false_damage).any()
    failed = (plastic.clip(lower=0) / 2.3).groupby(shocks.sequence).cumsum() >= 1
    ends = results.table("life_ends").increments_failure_years
    assert shocks.years[failed].tolist() == ends[np.isfinite(ends)].tolist() != []
    assert bool(warned(results, "100% of the free swing")) == ("material" in structure)


@pytest.mark.usefixtures("few_resamples")
def test_failure_at_the_very_displacement_of_instability_counts(run):
    structure = {"model": "bilinear", "hardening": -0.5, "yield_force_kN": 17.3}
    results = run(
        structure=structure, increments={"ductility_capacity": 3}, states={"drifts": [0.012, 0.02, 0.03]}
    )
    assert results.calibration.increments.reaching_capacity > 0.05


def test_no_interval_is_zero_to_zero(run):
    intervals = run(
        {"drifts": [0.013, 0.02, 0.9], "lives": 50}, simulation={"horizon_years": 200}
    ).calibration.intervals
    assert all(high > 0 for part in (intervals.bounds, intervals.from_records) for _, high in part.values())
