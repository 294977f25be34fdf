"""Small seeded studies over every pair of features, and the relations that must hold between their results."""

import csv
import json
import re
import shutil
from itertools import combinations
from types import SimpleNamespace

import pytest

import quakelife
from quakelife.common.messages import significant
from quakelife.engines.audit import Audit

pytestmark = pytest.mark.usefixtures("few_resamples")

BASE = {
    "hazard": {"curve": None, "ground_motion": {"model": "sabetta_pugliese_1996", "site_class": "rock"}},
    "states": {"names": ["AN", "LS", "F"], "drifts": [0.02, 0.04]},
    "simulation": {"lives": 400, "horizon_years": 300},
}
FAULT = 'kind = "fault", distance_km = 20, magnitude = 6.3'
POISSON = "rate = 0.02"
MEMORY = 'occurrence = { model = "erlang", mean_years = 50, shape = 4, elapsed_years = 60 }'
TRAINS = {"limit_drifts": {"slight": 0.01}, "catalogue": "events.csv", "catalogue_years": 100, "events": 4}
# Each setting: its tables, the feature that it gives the study, and which way it moves failure.
SETTINGS = {
    "aging": ({"aging": {"shape_rate": 0.05, "rate": 10}}, "aging", 1),
    "capacity_factor": ({"states": {"capacity_factor": [[100, 0.9]]}}, "aging", 1),
    "degradation": ({"states": {"degradation": [[0.99, 0.01, 0], [0, 0.995, 0.005], [0, 0, 1]]}}, "aging", 1),
    "repair": ({"states": {"repair": [[1, 0, 0], [0.3, 0.7, 0], [0, 0, 1]]}}, "repair", -1),
    "rate_factor": ({"states": {"rate_factor": [[0, 2]]}}, "changing_rate", 1),
    "aftershocks": ({"hazard": {"aftershocks": {"smallest_magnitude": 4.6}}}, "aftershocks", 1),
    "memory": ({}, "fault_memory", 0),
    "costs": (
        {"costs": {"discount_rate": 0.05, "repair_fixed": 0.05, "repair_per_damage": 1, "failure": 9}},
        None,
        0,
    ),
    "trains": ({"trains": TRAINS | {"sub_catalogues": 3, "permutations": 1}}, None, 0),
    "softening": ({"structure": {"model": "bilinear", "hardening": -0.2}}, None, 0),
    "second_records": ({"states": {"second_records": 2}}, None, 0),
    "site_weights": ({"records": {"weights": "site"}}, None, 0),
}
PAIRS = list(combinations(SETTINGS, 2))
OWN_ANALYSES = ("softening", "second_records", "costs")
_results = {}


@pytest.fixture
def study(write_study, tmp_path, no_report, monkeypatch):
    """Writes the study with these settings. OpenSees and the figures have tests of their own."""
    monkeypatch.setattr("quakelife.engines.audit.AuditedEngine._audit", lambda *_: Audit(1))
    monkeypatch.setattr("quakelife.report.page.save_chart", lambda chart, folder: b"")
    events = "".join(f"{7 * n + 1},motions/burst{n % 4}.csv\n" for n in range(13))
    (tmp_path / "events.csv").write_text("years,record\n" + events)

    def write(names, **more):
        tables = {}
        for changes in (BASE, *(SETTINGS[name][0] for name in names), more):
            for table, keys in changes.items():
                tables[table] = None if keys is None else tables.get(table, {}) | keys
        path = write_study(**{table: keys for table, keys in tables.items() if keys or table != "states"})
        source = f"sources = [{{ {FAULT}, {MEMORY if 'memory' in names else POISSON} }}], "
        path.write_text(path.read_text().replace("ground_motion =", source + "ground_motion ="))
        return path

    return write


@pytest.fixture
def run(study, command, tmp_path_factory):
    def call(*names):
        if names not in _results:
            folder = tmp_path_factory.mktemp("pair")
            if names:  # on the stored analyses of a simpler study; the sweep's row is made afresh
                simpler = sorted(names, key=lambda name: name in OWN_ANALYSES)[1:]
                shutil.copy(call(*simpler).folder / "responses.h5", folder)
            ended = command("run", study(names), "--out", folder, "--jobs", 1)
            assert not ended.status, ended.err
            calibration = quakelife.read_calibration(folder)
            _results[names] = SimpleNamespace(folder=folder, printed=ended.out, calibration=calibration)
        return _results[names]

    return call


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_a_pair_of_features(pair, run, study, command, tmp_path):
    both = run(*pair)
    calibration = both.calibration
    assert set(calibration.features or ()) == {SETTINGS[name][1] for name in pair} - {None}
    for added, other in (pair, pair[::-1]):
        assert_moves_the_right_way(added, run(other).calibration, calibration)
    assert_advice_is_sound(calibration)
    assert_damage_never_lowers_failure(calibration)
    assert_terminal_and_reliability_agree(both, command)
    ended = command(
        "sweep", study(pair, sweep={"grid": {"damping": [0.05]}}), "--out", tmp_path / "sweep", "--jobs", 1
    )
    assert not ended.status, ended.err
    with (tmp_path / "sweep/sweep.csv").open(newline="") as file:
        assert_row_equals_the_run(
            next(csv.DictReader(file)), (tmp_path / "sweep/warnings.csv").read_text(), calibration
        )


def assert_moves_the_right_way(setting, without, calibration):
    _, feature, way = SETTINGS[setting]
    before, after, omitted = (
        without.failure_probability,
        calibration.failure_probability,
        calibration.leaves_out or {},
    )
    assert (before, without.costs, without.trains) != (after, calibration.costs, calibration.trains)
    for named in calibration.fitted() if feature else ():
        twin = named.key if named.key in before else named.kind.key.replace("_virtual_age", "_moments")
        change = after[named.key] / before[twin] - 1
        if feature not in (*omitted.get(named.key, ()), *(without.features or ())):
            assert abs(change) > 1e-6, f"{named.key} ignores {setting} in silence"
        # A fit by moments may fall as damage grows, and the lives of another site are other lives.
        is_exact = named.kind.key in ("empirical", "back_to_back") or feature != "aftershocks"
        is_exact &= (named.key, setting) != ("sequences", "aging")  # which only changes the number of lives
        if (
            is_exact
            and feature not in omitted.get(named.key, ())
            and not is_stronger(calibration, named.kind.key)
        ):
            assert way * change >= -1e-6, f"{setting} moves {named.key} the wrong way"


def is_stronger(calibration, kind):
    """Whether noise has made the damaged state of the counted chain fail less often."""
    chain = calibration.chains().get(kind)
    return kind == "sequences" and chain.rates[1][2] < chain.rates[0][2]


def assert_advice_is_sound(calibration):
    models, omitted = calibration.named_models(), calibration.leaves_out or {}
    # Each criterion has its own aging, and summed damage no meaning for degradation, nor for repair beside aging.
    by_drift = {"aging"} if calibration.aging else set()
    for criterion, answer in calibration.headlines().items():
        allowed = by_drift if criterion == "drift" else {"repair"} if calibration.aging else {"aging"}
        assert set(omitted.get(answer.model, ())) <= allowed
        assert answer.model not in omitted or "leaves out" in calibration.recommendation.sentence
        assert answer.failure_probability == calibration.failure_probability[answer.model]
        lives = calibration.lives(criterion)
        if lives.includes == models[answer.model].includes:
            assert answer.failure_probability == pytest.approx(lives.model.failure_probability(50), rel=0.051)


def assert_damage_never_lowers_failure(calibration):
    for named in calibration.fitted():
        if named.kind.key in ("empirical", "back_to_back", "sequences") and not is_stronger(
            calibration, named.kind.key
        ):
            known = {"state": "LS"} if named.criterion == "drift" else {"damage": 0.3}
            assert named.model.failure_probability(50, **known) > calibration.failure_probability[named.key]


def assert_terminal_and_reliability_agree(results, command):
    calibration = results.calibration
    answers, missing = calibration.failure_probability, calibration.left_out()
    asked = json.loads(command("reliability", results.folder, "--years", 50, "--json").out)
    assert {key: asked[key] for key in answers} == pytest.approx(answers, rel=1e-9)
    stored = {key: features for key, features in (calibration.leaves_out or {}).items() if key != "costs"}
    assert asked.get("leaves_out", {}) == stored
    table = command("reliability", results.folder, "--years", 50).out.replace(" (recommended)", "")
    for key in {"empirical", "sequences", *(own.model for own in calibration.headlines().values())}:
        label = re.escape(calibration.named_models()[key].label_under_criterion)
        ending = rf" .*{missing[key]}" if key in missing else " "
        assert re.search(rf"^{label} +{significant(answers[key])}{ending}", results.printed, re.M)
        assert re.search(rf"^{label}\D+{significant(answers[key], 4)}{ending.strip()}", table, re.M)
    for key in {"costs", "trains"}.intersection(missing):
        assert re.search(rf"leav(e|ing) out .*{missing[key].split()[-1]}", results.printed)


def assert_row_equals_the_run(row, warnings, calibration):
    for key in ("empirical", "gamma", "back_to_back"):
        assert float(row[f"failure_{key}"]) == pytest.approx(calibration.failure_probability[key], rel=1e-8)
        assert calibration.left_out().get(key, "") in warnings
    for criterion, answer in calibration.headlines().items():
        cells = [float(row[f"answer_{criterion}{end}"]) for end in ("", "_low", "_high")]
        assert cells == pytest.approx([answer.failure_probability, *answer.interval], rel=1e-8)
        assert row[f"answer_{criterion}_model"] == answer.model
    if costs := calibration.costs:
        assert float(row["best_threshold"]) == costs.best_threshold
        assert float(row["present_value"]) == pytest.approx(costs.answer_at(costs.best_threshold), rel=1e-8)
        assert calibration.left_out().get("costs", "") in warnings


ONE_METHOD = {"states": {"methods": ["sequences"]}}
NO_LIVES = {"states": {"methods": ["back_to_back"]}, "simulation": {"lives": 0}}


@pytest.mark.parametrize(
    ("table", "key", "value", "beside"),
    [
        ("ida", "runs_per_record", 7, {}),
        ("ida", "runs_per_record", 7, {"ida": {"method": "hunt_and_fill"}}),
        ("ida", "levels_per_doubling", 6, {}),
        ("ida", "levels_per_doubling", 6, {"ida": {"method": "hunt_and_fill"}}),
        ("increments", "given_intensity", "lognormal", {}),
        ("increments", "onset_m", 0.015, {}),
        ("increments", "aftershock_sum", "expected_count", {}),
        ("increments", "aftershock_sum", "expected_count", SETTINGS["aftershocks"][0]),
        *(
            ("states", key, value, beside)
            for key, value in {
                "target": "top",
                "fragility_fit": "likelihood",
                "second_records": 1,
                "both_polarities": False,
            }.items()
            for beside in ({}, ONE_METHOD)
        ),
        *(
            ("simulation", key, value, beside)
            for key, value in {"horizon_years": 100, "weakest_shock": 0.5}.items()
            for beside in ({}, NO_LIVES)
        ),
        ("records", "dt_s", 0.01, {"records": {"paths": None, "suite": "p695-near-field-pulse"}} | NO_LIVES),
        ("bootstrap", "resamples", 60, {}),
        ("lifetime", "years", 30, {}),
    ],
)
def test_a_setting_changes_the_result_or_draws_a_notice(study, command, tmp_path, table, key, value, beside):
    before, after = (
        json.loads(command("run", study((), **tables), "--out", tmp_path / "out", "--jobs", 1, "--json").out)
        for tables in (beside, beside | {table: beside.get(table, {}) | {key: value}})
    )
    is_unused = any(f"{table}.{key} is not used" in warning for warning in after["warnings"])
    unchanged = all(
        before[part] == after[part]
        for part in before
        if part not in ("warnings", "warning_codes", "provenance", "audit")
    )
    assert is_unused == unchanged
