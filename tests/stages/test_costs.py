import math

import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.common.messages import significant
from quakelife.engines.choice import choose_engine
from quakelife.methods.repair.entry import Prices
from quakelife.methods.repair.kernel import calibrate_kernel, present_values, run_damaged
from quakelife.responses.site_hazard import hazard_cells
from quakelife.stages.readings import prepare
from quakelife.study.reading import read_study

pytestmark = pytest.mark.usefixtures("few_resamples", "shared_opensees")

COSTS = {"discount_rate": 0.03, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 2.0}
FAULT = """
[hazard.ground_motion]
model = "sabetta_pugliese_1996"
site_class = "rock"

[[hazard.sources]]
kind = "fault"
distance_km = 20
magnitude = 6.3
occurrence = { model = "brownian_passage_time", mean_years = 20, aperiodicity = 0.4, elapsed_years = 25 }
"""


@pytest.fixture
def calibrate(write_study, tmp_path, no_report):
    def run(site="", lives=1500, tilt=True, costs=COSTS, **changes):
        simulation = {"lives": lives, "horizon_years": 50} | ({} if tilt else {"tilt": False})
        path = write_study(costs=costs, simulation=simulation, **changes)
        path.write_text(path.read_text() + site)
        with collect_texts():
            return quakelife.run(path, tmp_path / "out").calibration

    return run


def test_always_repairing_the_example_costs_the_rate_of_losses_over_the_discount_rate():
    inputs = prepare(read_study("repair-policy"))
    engine = choose_engine("auto", inputs.case.structure, inputs.case.records, 1, 1).engine
    runs = run_damaged(engine, inputs.case, inputs.case.demand, 1)
    costs = present_values(calibrate_kernel(runs, inputs.site_hazard), inputs.source.study.costs)
    assert costs.thresholds[0] == 0
    assert costs.present_value[0] == pytest.approx(0.2065, rel=0.02)


@pytest.mark.parametrize(
    "site",
    [{"lives": 4000}, {"site": FAULT, "hazard": None, "costs": COSTS | {"yearly_per_damage": 0.1}}],
    ids=["poisson", "renewal+living_with_damage"],
)
def test_the_kernel_agrees_with_the_simulated_policy(calibrate, site):
    costs = calibrate(**site).costs
    assert bool(costs.kernel.waits) == ("hazard" in site)
    assert len(costs.simulation.policies) >= 5
    for policy in costs.simulation.policies:
        half_width = policy.interval[1] - policy.present_value
        assert half_width < 0.1 * policy.present_value
        # Three standard errors, as ten values are compared.
        assert costs.value_at(policy.threshold) == pytest.approx(policy.present_value, abs=1.53 * half_width)


@pytest.mark.parametrize(
    "fault", [FAULT, FAULT.partition("occurrence")[0] + "rate = 0.05\n"], ids=["renewal", "poisson"]
)
def test_aftershocks_count_in_the_kernel_and_the_advice_follows_the_lives(calibrate, fault):
    alone = calibrate(fault, 0, hazard=None).costs
    found = calibrate(fault + "[hazard.aftershocks]\nsmallest_magnitude = 4.6\n", 1500, hazard=None)
    costs, always = found.costs, found.costs.simulated(0.0)
    low, high = always.interval
    assert alone.value_at(0.0) < low
    assert costs.value_at(0.0) == pytest.approx(always.present_value, abs=1.53 * (high - low) / 2)
    best = min(costs.simulation.policies, key=lambda policy: policy.present_value)
    assert (costs.best_threshold, costs.answer_at(best.threshold)) == (best.threshold, best.present_value)
    assert f"the best is {best.present_value:#.3g}" in costs.advice(found.study_features())
    assert found.leaves_out["costs"] == ["aftershocks"]


def test_repair_begins_to_pay_at_the_cost_that_is_given(calibrate):
    free = calibrate(lives=0).costs
    assert free.is_undecided and "never repair" not in free.advice(frozenset())
    for factor, pays in ((0.98, False), (1.02, True)):
        prices = Prices(**COSTS, yearly_per_damage=factor * free.break_even)
        costs = present_values(free.kernel, prices)
        assert (costs.best_threshold < 1) == pays and not costs.is_undecided
    assert present_values(free.kernel, Prices(**COSTS, yearly_per_damage=1e3)).best_threshold == 0


@pytest.mark.parametrize("table", ["costs", "increments"])
def test_damage_counts_from_its_onset(calibrate, tmp_path, table):
    prices = COSTS | {"repair_fixed": 1.0, "repair_per_damage": 0.0, "failure": 1.0}
    tables = {"costs": prices, "increments": {"ductility_capacity": 2.0}}
    tables[table] |= {"onset_m": 0.02}
    found = calibrate(lives=0, ida={"levels_per_doubling": 16}, **tables).costs
    # Always repairing then costs 1 for each shock that passes the onset.
    ida, hazard = (
        quakelife.Results(tmp_path / "out").table("ida"),
        prepare(read_study("sulmona-epp")).site_hazard,
    )
    sa_g, rate = hazard_cells(hazard.curve)
    passing = [(np.interp(sa_g, rows.sa_g, rows.peak_m) > 0.02) @ rate for _, rows in ida.groupby("record")]
    assert found.onset_m == 0.02
    assert found.value_at(0.0) == pytest.approx(np.mean(passing) / 0.03, rel=0.02)


def test_lives_that_saw_few_losses_leave_the_advice_to_the_kernel(calibrate):
    quiet = FAULT.partition("occurrence")[0] + "rate = 1e-4\n[hazard.aftershocks]\nsmallest_magnitude = 4.6\n"
    found = calibrate(quiet, 40, tilt=False, hazard=None)
    costs = found.costs
    assert costs.simulated(1.0).present_value == 0 and costs.answer_at(1.0) == costs.value_at(1.0) > 0
    assert "leave out the timing of aftershocks" in found.costs.advice(
        found.study_features()
    ) and "too few losses" in found.costs.advice(found.study_features())


def test_no_loss_in_few_lives_does_not_refute_the_kernel(calibrate, tmp_path):
    (tmp_path / "hazard.csv").write_text("sa_g,annual_rate\n0.1,1e-6\n5,1e-10\n")
    found = calibrate(lives=200, tilt=False)
    policy = found.costs.simulated(1.0)
    # The exact Poisson bound for no events, each of which would cost 2 at most.
    assert policy.present_value == 0 and policy.interval == pytest.approx([0, -math.log(0.025) * 2 / 200])
    assert not any("simulating the policy" in warning for warning in found.warnings)


def test_a_second_run_reuses_the_analyses_and_says_when_repair_pays(
    write_study, command, tmp_path, no_report
):
    path = write_study(costs=COSTS, simulation={"lives": 50})
    command("run", path, "--out", tmp_path / "out")
    first = quakelife.Results(tmp_path / "out").calibration.costs
    said = " ".join(command("run", path, "--out", tmp_path / "out").out.split())
    assert "damaged, policy" in said
    assert first.is_undecided and f"damage costs {significant(first.break_even)} a year" in said
    assert "best repair threshold is" not in said
    assert quakelife.Results(tmp_path / "out").calibration.costs == first


@pytest.mark.parametrize(
    ("key", "value"), [("discount_rate", 0), ("discount_rate", 3), *((key, -0.1) for key in COSTS)]
)
def test_impossible_costs_are_refused(write_study, command, key, value):
    ended = command("run", write_study(costs=COSTS | {key: value}))
    assert ended.status != 0
    assert f"costs.{key} is {value}. It must be" in " ".join(ended.err.split())


def test_a_curve_that_cracks_first_is_damaged_from_its_yield_and_is_not_told_never_to_repair(
    calibrate, tmp_path
):
    (tmp_path / "curve.csv").write_text("Sd [m],Sa [g]\n0,0\n0.0016,0.095\n0.013,0.19\n0.061,0.161\n")
    structure = dict.fromkeys(["period_s", "weight_kN", "yield_force_kN", "height_m"])
    structure |= {"model": "pinching", "pinch_x": 0.5, "pinch_y": 0.25, "pushover": {"curve": "curve.csv"}}
    states = {"spectral_displacements_m": [0.061], "methods": "back_to_back"}
    found = calibrate(
        lives=0, structure=structure, states=states, increments=None, intensity={"measure": "SA(0.5)"}
    )
    assert found.costs.onset_m == 0.013 and found.costs.break_even > 0
    assert "Repair begins to pay once" in str(found) and "best repair threshold" not in str(found)


def test_collapse_before_yield_is_refused(write_study, command, tmp_path):
    path = write_study(costs=COSTS, states={"drifts": [0.011], "methods": ["back_to_back"]})
    assert "Raise that drift" in " ".join(command("run", path, "--out", tmp_path / "out").err.split())
