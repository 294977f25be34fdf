import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from quakelife.records.shock import ShockSignal
from quakelife.structures.custom import CustomModel, Script

MODELS = Path(__file__).with_name("models.py")


@pytest.fixture
def model():
    """Makes a structure of a function in models.py, without a study's checks."""

    def make(function, **arguments):
        script = Script(str(MODELS), MODELS.read_text(), function, json.dumps(arguments), 1.0, 1e3, "roof")
        return CustomModel(script, 0.5, 0.05, 6.0, 0.024, 0.3, 1e6, 1.0, False, 60.0)

    return make


@pytest.fixture
def shaking():
    """Signals for an engine: three cycles that take every model here well past yield."""
    return {0: ShockSignal(0.005, 4 * np.sin(0.06 * np.arange(300)))}


@pytest.fixture
def study_of(write_study, tmp_path):
    """Writes a study of a function in models.py, on the short records unless `tables` say otherwise."""
    shutil.copy(MODELS, tmp_path)

    def write(function, arguments=None, **tables):
        structure = dict.fromkeys(["weight_kN", "yield_force_kN"]) | {
            "model": "script",
            "script": MODELS.name,
            "function": function,
            "arguments": arguments,
            "length_unit": "m",
            "force_unit": "kN",
            "yield_drift": 0.004,
        }
        return write_study(**{"structure": structure, "increments": {"ductility_capacity": 6}} | tables)

    return write


@pytest.fixture
def far_field_records():
    return {"suite": "p695-far-field", "paths": None}
