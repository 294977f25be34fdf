import pytest
from scipy import constants

from quakelife.structures.pushover_file import read_pushover
from quakelife.structures.settings import FORCE_UNITS, LENGTH_UNITS

LENGTHS = {"m": 1, "cm": constants.centi, "mm": constants.milli, "in": constants.inch, "ft": constants.foot}
FORCES = {
    "n": 1,
    "kn": constants.kilo,
    "mn": constants.mega,
    "lbf": constants.lbf,
    "kip": 1000 * constants.lbf,
}
PUSHOVER_FORCES = FORCES | {"dan": constants.deka, "kgf": constants.kgf, "tonf": 1000 * constants.kgf}


def test_a_scripts_units_are_scipys():
    assert pytest.approx(LENGTHS | FORCES, rel=1e-12) == LENGTH_UNITS | FORCE_UNITS


@pytest.mark.parametrize("length", LENGTHS)
def test_a_pushovers_units_are_scipys(tmp_path, length):
    path = tmp_path / "push.csv"
    for force, newtons in PUSHOVER_FORCES.items():
        path.write_text(f"displacement ({length}),base shear ({force})\n0,0\n1,30\n2,60\n3,70\n4,72\n5,73\n")
        curve = read_pushover(path)
        assert (curve.end, curve.strength) == pytest.approx((5 * LENGTHS[length], 73 * newtons), rel=1e-12)
