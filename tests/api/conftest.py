import pandas
import pytest

import quakelife


@pytest.fixture
def records(short_records):
    return [quakelife.Record(record.name, record.dt, record.acceleration, "m/s2") for record in short_records]


@pytest.fixture
def structure():
    return {"model": "epp", "period_s": 0.5, "weight_kN": 100, "yield_force_kN": 19.6, "damping": 0.05}


@pytest.fixture
def study(structure, records, write_study, tmp_path, monkeypatch):
    """The small study as a mapping, in a working folder of its own."""
    monkeypatch.chdir(tmp_path)
    return {
        "structure": structure,
        "records": records,
        "hazard": {"curve": pandas.read_csv("hazard.csv")},
        "ida": {"levels_per_doubling": 4},
        "increments": {"ductility_capacity": 3.3},
        "simulation": {"lives": 0},
        "bootstrap": {"resamples": 40},
    }
