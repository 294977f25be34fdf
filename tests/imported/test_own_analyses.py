"""quakelife's own analyses, read again as tables."""

import numpy as np
import pytest
from notice_texts import collect_texts

import quakelife
from quakelife.hazard.reading import read_site_hazard
from quakelife.study.reading import read_study

pytestmark = pytest.mark.usefixtures("few_resamples")


@pytest.fixture
def own(default_run):
    """The keys that read the default run's IDA again."""
    example = read_study("sulmona-epp")
    at_yield = default_run.calibration.structure.yield_displacement_m
    return (
        {"kind": "ida", "intensity": "sa_g", "demand": "peak_m", "yield_demand": at_yield},
        {
            "hazard": {"curve": example.locate(example.study.hazard.curve)},
            "increments": {"ductility_capacity": 3.3},
        },
    )


def test_our_own_ida_tables_give_the_same_increments(calibrate, default_run, own):
    keys, tables = own
    files = {"peak_m": default_run.table("ida"), "peak_displacement_m": default_run.folder / "tables/ida.csv"}
    for demand, file in files.items():
        found = calibrate(responses=keys | {"file": file, "demand": demand}, **tables)
        for key in ("damaging_rate", "mean", "variance", "reaching_capacity"):
            assert getattr(found.increments, key) == pytest.approx(
                getattr(default_run.calibration.increments, key)
            )
        for key in ("empirical", "gamma", "inverse_gaussian_moments"):
            assert found.failure_probability[key] == pytest.approx(
                default_run.calibration.failure_probability[key]
            )


@pytest.mark.parametrize("kind", ["ida", "stripes", "cloud"])
def test_a_coarse_table_with_collapses_comes_near_the_full_ida(calibrate, default_run, own, kind):
    keys, tables = own
    ida = default_run.table("ida")[["record", "sa_g", "peak_m"]].round({"sa_g": 6})
    coarse = ida[ida.sa_g.isin(np.unique(ida.sa_g)[4:70:8])]
    table = ida[ida.sa_g < 2.5].sample(900, random_state=1) if kind == "cloud" else coarse
    table = table.assign(peak_m=table.peak_m.where(table.peak_m < 6 * keys["yield_demand"], np.inf))
    found = calibrate(responses=keys | {"file": table, "kind": kind}, **tables)
    expected = default_run.calibration.failure_probability["empirical"]
    assert found.failure_probability["empirical"] == pytest.approx(expected, rel=0.1)
    assert kind != "cloud" or found.imported.cloud_fit == "bands"


def test_our_own_back_to_back_analyses_give_a_chain_of_their_own_rates(calibrate, write_study, tmp_path):
    states = {"names": ["AN", "IO", "F"], "drifts": [0.015, 0.04]}
    with collect_texts():
        ours = quakelife.run(
            write_study(states=states | {"methods": "back_to_back", "lives": 0}),
            tmp_path / "own",
            report=False,
        )
    table = ours.table("back_to_back")
    table["Initial state"] = np.array(["an", "DS1"])[
        ours.table("back_to_back_curves").initial_state[table.sequence]
    ]
    keys = {
        "file": table,
        "kind": "ida",
        "intensity": "sa_g",
        "demand": "peak_m",
        "record": ["record", "sequence"],
    }
    found = calibrate(
        responses=keys,
        hazard={"curve": tmp_path / "hazard.csv"},
        states={"limits": states["drifts"], "names": states["names"]},
    )
    capacities, hazard = ours.table("capacities"), read_site_hazard(tmp_path / "hazard.csv").curve
    initial = ours.table("back_to_back_curves").initial_state.to_numpy()[capacities.curve]
    own = capacities.assign(rate=hazard.rate(capacities.sa_g)).groupby([initial, "state"]).rate.mean()
    to_failure = np.array(found.markov.back_to_back.rates)[
        :2, 2
    ]  # milder states' curves are raised where they cross
    assert to_failure == pytest.approx(own[:, 2].tolist(), rel=2e-3)
