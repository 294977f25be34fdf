import numpy as np
import pytest

import quakelife

pytestmark = [
    pytest.mark.usefixtures("few_resamples", "shared_opensees"),
    pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning"),
]

EPP = {"model": "epp", "period_s": 0.5, "weight_kN": 100, "yield_force_kN": 19.6, "damping": 0.05}
PINCHING = EPP | {
    "model": "pinching",
    "cap": {"force_kN": 22, "displacement_m": 0.03},
    "residual": {"force_kN": 5, "displacement_m": 0.15},
    "pinch_x": 0.8,
    "pinch_y": 0.2,
}
STIFFNESS = 100 / 9.80665 * (4 * np.pi) ** 2  # kN/m
YIELD = 19.6 / STIFFNESS
PARK_ANG = {"demand": "Park-Ang", "ductility_capacity": 6, "beta": 0.3}
DEMANDS = {"park_ang": (PARK_ANG, [0.2, 0.5, 1.0]), "energy": ({"demand": "energy"}, [1.0, 4.0, 10.0])}


@pytest.fixture
def run(write_study, tmp_path):
    def call(structure=EPP, folder="out", engine="auto", report=False, **tables):
        study = {"structure": structure, "records": tmp_path / "motions", "bootstrap": {"resamples": 40}}
        study |= {"hazard": {"curve": tmp_path / "hazard.csv"}, "ida": {"levels_per_doubling": 8}}
        return quakelife.run(study | tables, tmp_path / folder, engine=engine, report=report, jobs=1)

    return call


@pytest.fixture
def by_hand(tmp_path):
    def call(name, structure, shocks):
        """After each shock: the demand so far, and what the shock did by itself; from the time history alone."""
        history = quakelife.time_history({"structure": structure, "records": tmp_path / "motions"}, shocks)
        peak, excursion, energy = np.transpose([measures(own) for _, own in history.groupby("shock")])
        if name == "energy":
            return np.cumsum(energy), energy
        so_far = np.maximum(np.maximum.accumulate(peak) - 1, 0) / 5 + 0.3 * np.cumsum(energy) / 6
        return so_far, np.maximum(excursion - 1, 0) / 5 + 0.3 * energy / 6

    def measures(shock):
        u, f = shock.displacement_m.to_numpy() / YIELD, shock.force_kN.to_numpy() / 19.6
        return (
            np.abs(u).max(),
            np.abs(u - u[0] + f[0]).max(),
            np.trapezoid(f, u) - (f[-1] ** 2 - f[0] ** 2) / 2,
        )

    return call


@pytest.mark.parametrize("structure", [EPP, PINCHING], ids=["epp", "pinching"])
@pytest.mark.parametrize("name", DEMANDS)
def test_states_and_summed_damage_of_lives_follow_their_time_histories(run, by_hand, name, structure):
    keys, limits = DEMANDS[name]
    states = keys | {"limits": limits, "methods": "sequences", "lives": 6}
    results = run(structure, states=states, increments=keys | {"capacity": limits[-1]})
    for life, shocks in results.table("lives").groupby("sequence"):
        so_far, added = by_hand(
            name, structure, list(zip(shocks.record, np.sign(shocks.scale) * shocks.sa_g, strict=True))
        )
        assert shocks.state.tolist() == np.searchsorted(limits, so_far, "right").tolist()
        failed = np.cumsum(added) >= limits[-1]
        assert results.table("life_ends").increments_failure_years[life] == shocks.years[failed].iloc[0]
        assert (failed & (so_far >= limits[-1])).tolist() == [False] * (len(shocks) - 1) + [
            True
        ]  # it ends just then


@pytest.mark.parametrize("name", DEMANDS)
def test_a_capacity_of_a_damaged_structure_counts_both_shocks(run, by_hand, name):
    keys, limits = DEMANDS[name]
    results = run(
        PINCHING, states=keys | {"limits": limits, "methods": "back_to_back", "lives": 0, "target": 0.5}
    )
    found = results.table("capacities").join(results.table("back_to_back_curves"), on="curve")
    for row in found[(found.initial_state > 0) & found.reached].iloc[::9].itertuples():
        shocks = [(row.first_record, row.first_sa_g), (row.record, row.polarity * row.sa_g)]
        first, both = by_hand(name, PINCHING, shocks)[0]
        assert first == pytest.approx(
            np.mean(limits[row.initial_state - 1 : row.initial_state + 1]), rel=0.01
        )
        assert both == pytest.approx(limits[row.state - 1], rel=0.02)


@pytest.mark.parametrize("name", DEMANDS)
def test_increments_of_an_epp_structure_agree_with_its_lives(run, name):
    keys, limits = DEMANDS[name]
    lives = {"lives": 30_000, "horizon_years": 200}
    found = run(
        increments=keys | {"capacity": limits[-1]}, simulation=lives, lifetime={"years": 200}
    ).calibration
    assert (
        found.model_error["empirical"].within_interval and found.demands["increments"].limits == limits[-1:]
    )


def test_park_ang_without_energy_is_the_papers_damage(run):
    plain, weightless = (
        run(increments={"ductility_capacity": 3.3} | keys, simulation={"lives": 200}).calibration
        for keys in ({}, {"demand": "park_ang", "beta": 0})
    )
    assert weightless.failure_probability == pytest.approx(plain.failure_probability, rel=1e-9)


def test_another_beta_reuses_no_analysis_that_depends_on_it(run):
    def states(beta):
        return PARK_ANG | {"beta": beta, "limits": [0.3, 1.0], "lives": 50}

    run(states=states(0.05))
    assert run(states=states(0.3)).calibration == run(folder="fresh", states=states(0.3)).calibration


def test_both_engines_end_a_life_at_the_same_shock(run):
    states = {"demand": "energy", "limits": [1.0, 3.0], "methods": "sequences", "lives": 3}
    ours, theirs = (
        run(folder=engine, engine=engine, states=states, ida={"levels_per_doubling": 2}).table("lives")
        for engine in ("auto", "opensees")
    )
    assert ours[["sequence", "state"]].equals(theirs[["sequence", "state"]]) and (ours.state == 2).sum() == 3


def test_a_structure_that_runs_away_has_failed_by_any_energy(run):
    softening, energy = EPP | {"model": "bilinear", "hardening": -0.3}, {"demand": "energy"}
    results = run(
        softening,
        states=energy | {"limits": [1.0, 500.0], "lives": 30},
        increments=energy | {"capacity": 500},
    )
    shocks, ends = results.table("lives"), results.table("life_ends")
    assert (shocks.state == 2).equals(shocks.status == "unstable") and (shocks.state == 2).sum() > 20
    assert ends.drift_failure_years.equals(ends.increments_failure_years)
    assert results.calibration.increments.reaching_capacity > 0


def test_the_report_and_the_figures_name_the_demand(run, no_figures):
    states = PARK_ANG | {"limits": [0.3, 1.0], "lives": 50}
    results = run(states=states, increments={"demand": "energy", "capacity": 10}, report=True)
    page = " ".join((results.folder / "report.html").read_text(encoding="utf-8").split())
    assert "Failure by Park-Ang index" in page and "a normalised hysteretic energy of 10" in page
    (xml,) = quakelife.export(results.calibration, to="openquake", out=results.folder / "out.xml")
    assert (
        "by Park-Ang index" in xml.read_text()
        and "Park-Ang index" in (results.folder / "tables/models.csv").read_text()
    )
    assert "drift" not in page.lower() + str(results).lower().partition("folder:")[0]
    assert (
        results.figure("ida").axes[0].get_xlabel()
        == results.figure("life").axes[1].get_ylabel()
        == "Park-Ang index"
    )


COSTS = {"discount_rate": 0.03, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 2.0}
SCRIPT = {"model": "script", "script": "frame.py", "period_s": 0.5, "damping": 0.05, "yield_drift": 0.01}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"increments": {"demand": "energy"}}, "capacity is missing"),
        (
            {"increments": {"demand": "energy", "capacity": 9, "ductility_capacity": 3}},
            "ductility_capacity has no",
        ),
        ({"increments": {"demand": "park_ang", "ductility_capacity": 3}}, "beta is missing"),
        ({"increments": {"ductility_capacity": 3, "beta": 0.1}}, "beta has no meaning"),
        ({"increments": {"demand": "residual"}}, "no demand 'residual'"),
        ({"states": PARK_ANG | {"drifts": [0.02]}}, "limits is missing"),
        ({"states": {"limits": [0.02]}}, "drifts is missing"),
        ({"states": PARK_ANG | {"limits": [1.0, 0.5]}}, "List the limits from"),
        ({"increments": PARK_ANG, "costs": COSTS}, "reads damage from displacement"),
        (
            {"increments": PARK_ANG, "structure": SCRIPT | {"length_unit": "m", "force_unit": "kn"}},
            "one spring",
        ),
    ],
)
def test_what_cannot_be_read_is_refused(run, tables, words):
    with pytest.raises(quakelife.InputError, match=words):
        run(**tables)
