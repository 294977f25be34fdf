import pytest
from scipy import constants

from quakelife.study.structure import FORCE_UNITS, LENGTH_UNITS


def test_a_scripts_units_are_scipys():
    lengths = {
        "m": 1,
        "cm": constants.centi,
        "mm": constants.milli,
        "in": constants.inch,
        "ft": constants.foot,
    }
    forces = {
        "n": 1,
        "kn": constants.kilo,
        "mn": constants.mega,
        "lbf": constants.lbf,
        "kip": 1000 * constants.lbf,
    }
    assert pytest.approx(lengths | forces, rel=1e-12) == LENGTH_UNITS | FORCE_UNITS
