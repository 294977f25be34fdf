"""Losses of a structure that is analysed here, and the lives that check them."""

import csv

import numpy as np
import pytest
from notice_texts import collect_texts
from scipy import stats

import quakelife
from quakelife.engines.audit import Audit
from quakelife.engines.choice import choose_engine
from quakelife.engines.interface import ListedSequences, Responses, spans
from quakelife.methods.lives.method import plan_lives
from quakelife.responses.repaired_lives import RepairRule, run_repaired
from quakelife.stages.plan import life_settings, load_job
from quakelife.study.reading import read_study

STATES = {"names": ["none", "slight", "severe", "failed"], "drifts": [0.016, 0.026, 0.04]}
LOSSES = {"ratios": [0.05, 0.3, 1.0], "downtime_days": [5, 120, 700]}
SITE = {
    "curve": None,
    "ground_motion": {"model": "sabetta_pugliese_1996", "site_class": "rock"},
    "sources": [{"kind": "fault", "distance_km": 20, "magnitude": 6.3, "rate": 0.02}],
    "aftershocks": {"smallest_magnitude": 4.6},
}


@pytest.fixture
def run(write_study, tmp_path, monkeypatch):
    monkeypatch.setattr("quakelife.engines.audit.AuditedEngine._audit", lambda *_: Audit(1))

    def call(states=None, lives=0, report=False, **tables):
        simulation, states = (
            {"lives": lives, "horizon_years": 200},
            STATES | (states or {"methods": "back_to_back"}),
        )
        path = write_study(
            **{"increments": None, "losses": LOSSES} | tables, states=states, simulation=simulation
        )
        with collect_texts():
            return quakelife.run(path, tmp_path / "out", report=report, jobs=1)

    return call


def test_the_loss_follows_the_chain_and_every_value_has_its_interval(run, no_figures):
    no_figures += ["annual_loss", "loss_exceedance", "loss_distribution"]
    results = run(report=True)
    losses, bounds = results.calibration.losses, results.calibration.intervals.bounds
    chain = results.calibration.models()["back_to_back"]
    assert losses.annual == pytest.approx(chain.rates[0, 1:] @ LOSSES["ratios"], rel=1e-9)
    never = chain.state_probabilities(50)[1:] @ LOSSES["ratios"]
    assert losses.left_in_place.annual == pytest.approx(never / 50, rel=1e-9)
    # The rate of the largest loss is the chain's rate of failure from new, with the same resamples.
    last = f"losses.exceedance.rate.{len(losses.exceedance.rate) - 1}"
    assert bounds[last] == pytest.approx(bounds["markov.back_to_back.rates.0.3"], rel=1e-6)
    for name, columns in (("losses", ["annual", "present_value"]), ("loss_quantiles", ["present_value"])):
        with (results.folder / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
            for row in (row for row in csv.DictReader(file) if float(row["present_value"])):
                for column in columns:
                    assert float(row[f"{column}_low"]) < float(row[column]) < float(row[f"{column}_high"])
    assert "Repair takes time" in (results.folder / "report.html").read_text(encoding="utf-8")
    assert quakelife.Results(results.folder).figure("annual_loss").axes


@pytest.mark.usefixtures("few_resamples")
def test_the_lives_bear_out_the_chain_under_aftershocks(run):
    losses = run(lives=1500, hazard=SITE).calibration.losses
    for case in (losses.slow_repair, losses.left_in_place):
        low, high = case.simulated.interval
        assert high - low < 0.15 * case.simulated.annual
        assert case.simulated.by_chain == pytest.approx(case.simulated.annual, rel=0.1)
    assert losses.mainshocks.annual < min(losses.slow_repair.annual, losses.annual)


@pytest.mark.usefixtures("few_resamples")
def test_lives_that_refute_the_chain_give_the_value(run):
    # Without back-to-back IDA a damaged structure is taken for a new one, and this one softens.
    weakening = {"model": "bilinear", "hardening": -0.25}
    found = run({"methods": "sequences"}, 1500, structure=weakening, hazard=SITE).calibration
    lives = found.losses.left_in_place.simulated
    assert lives.is_followed and lives.by_chain < lives.interval[0]
    assert found.losses.left_in_place.annual == pytest.approx(lives.annual)
    assert "the values are the lives'" in str(found)


@pytest.mark.usefixtures("few_resamples")
def test_the_lives_have_the_studys_rate_and_their_own_discounting(run):
    states = {"methods": "sequences", "rate_factor": [[0, 30]], "capacity_factor": [[50, 0.8]]}
    results = run(states, 300, structure={"model": "bilinear", "hardening": -0.25})
    losses, moves = results.calibration.losses, results.table("extended_transitions")
    never, ratios = losses.left_in_place, np.append(0, LOSSES["ratios"])
    assert never.simulated.is_followed and never.present_value < 50 * never.annual <= 1
    # The study's other lives are an independent sample of the same.
    worth = (
        (ratios[moves.to_state] - ratios[moves.from_state]) * np.exp(-0.03 * moves.years) * (moves.years < 50)
    )
    by_life = np.bincount(moves.life, worth, 300)
    assert never.present_value == pytest.approx(by_life.mean(), abs=4 * stats.sem(by_life))


def test_repaired_lives_match_one_analysis_at_a_time(write_study):
    states = STATES | {"drifts": [0.014, 0.02, 0.03], "lives": 6}
    job = load_job(read_study(write_study(states=states, hazard=SITE, simulation={"horizon_years": 2000})))
    case, lives = job.case, plan_lives(life_settings(job), job.case, job.site_hazard)
    engine = choose_engine("auto", case.structure, case.records, 1, 1).bare
    rule, expected = RepairRule(case.states.thresholds, (0.02, 30.0, 100.0)), []
    life, position = spans(np.arange(lives.count), lives.lengths)
    for number, place, age, *shock in zip(
        life, position, lives.years(life, position), *lives.shocks(life, position), strict=True
    ):
        if not place:
            due = 0
        if age >= due:
            since, state, due = [], 0, np.inf
        if state < 3:
            since.append(shock)
            peaks = Responses.joined(
                engine.run(ListedSequences.of_equal_length(*np.transpose(since)[:, None]))
            ).peak
            if (now := np.searchsorted(rule.limits, peaks.max())) > state:
                state, due = now, age + rule.delays[now - 1]
                expected.append((number, age, peaks.max()))
    shocks, years, spells = run_repaired(engine, lives, case.states, rule)
    assert len(expected) > 50 and lives.lengths.max() > 32
    np.testing.assert_allclose(np.transpose([shocks.sequence, years, shocks.peak]), expected)
    is_same = spells.life[1:] == spells.life[:-1]
    assert (spells.until_years[:-1] <= spells.years[1:])[is_same].all()


def test_losses_need_states_and_what_damage_does_to_them(write_study, command):
    assert "Add [states]" in " ".join(command("run", write_study(losses=LOSSES)).err.split())
    few = write_study(losses=LOSSES, states=STATES | {"methods": "sequences", "lives": 5})
    assert 'Add "back_to_back"' in " ".join(command("run", few).err.split())
