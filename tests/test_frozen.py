"""The quick form of scripts/frozen.py: small studies that use every method keep the numbers in frozen.json.

After a change that is meant to move them, run this file in one process with QUAKELIFE_FREEZE=1 to store the new ones.
"""

import json
import math
import os
import runpy
from pathlib import Path

import pytest

FROZEN = Path(__file__).with_name("frozen.json")
script = runpy.run_path(str(Path(__file__).parents[1] / "scripts/frozen.py"))

STATES = {"names": ["AN", "LS", "F"], "drifts": [0.02, 0.04]}
LIVES = {"lives": 200, "horizon_years": 300}
COSTS = {"discount_rate": 0.05, "repair_fixed": 0.05, "repair_per_damage": 1.0, "failure": 9.0}
FAULT = (
    'sources = [{ kind = "fault", distance_km = 20, magnitude = 6.3, occurrence = '
    '{ model = "erlang", mean_years = 50, shape = 4, elapsed_years = 60 } }], '
)
SITE = {
    "curve": None,
    "ground_motion": {"model": "sabetta_pugliese_1996", "site_class": "rock"},
    "aftershocks": {"smallest_magnitude": 4.6},
}
TRAINS = {"limit_drifts": {"slight": 0.01}, "catalogue": "events.csv", "catalogue_years": 200, "events": 4}
STUDIES = {
    "curve": {
        "structure": {"model": "bilinear", "hardening": -0.1},
        "increments": {"given_intensity": "lognormal"},
        "states": STATES | {"second_records": 2, "capacity_factor": [[100, 0.9]]},
        "aging": {"shape_rate": 0.05, "rate": 10},
        "simulation": LIVES,
        "costs": COSTS,
        "trains": TRAINS | {"sub_catalogues": 6, "permutations": 2},
    },
    "sources": {"hazard": SITE, "states": STATES, "simulation": LIVES, "ida": {"method": "hunt_and_fill"}},
}


def brief(value):
    """A long list by its length and the size of its numbers, to keep the file small."""
    if isinstance(value, dict):
        return {key: brief(part) for key, part in value.items()}
    if isinstance(value, list) and len(value) > 12 and not isinstance(value[0], list | dict):
        numbers = [abs(item) for item in value if isinstance(item, float) and math.isfinite(item)]
        return [len(value), math.fsum(numbers), len({item for item in value if isinstance(item, str)})]
    return [*map(brief, value)] if isinstance(value, list) else value


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_keeps_its_numbers_and_tables(name, write_study, command, tmp_path, no_figures):
    events = "".join(f"{7 * n + 1},motions/burst{n * n % 5 % 4}.csv\n" for n in range(25))
    (tmp_path / "events.csv").write_text("years,record\n" + events)
    study = write_study(**STUDIES[name])
    study.write_text(study.read_text().replace("ground_motion =", FAULT + "ground_motion ="))
    done = command("run", study, "--out", tmp_path / "out", "--jobs", 1)
    assert not done.status, done.err
    found = script["snapshot"](tmp_path / "out")
    del found["calibration"]["audit"]["largest_error"], found["calibration"]["provenance"]["files"]
    del (
        found["calibration"]["warnings"],
        found["calibration"]["warning_codes"],
        found["calibration"]["recommendation"]["sentence"],
    )
    found, frozen = json.loads(json.dumps(brief(found))), json.loads(FROZEN.read_text())
    if os.environ.get("QUAKELIFE_FREEZE"):
        FROZEN.write_text(json.dumps(frozen | {name: found}, separators=(",", ":")) + "\n")
        pytest.skip("stored the new numbers")
    assert list(script["differences"](frozen[name], found)) == []
