"""Base shear against the inertia of the masses, which is found without any support."""

from dataclasses import replace

import numpy as np
import pytest

import quakelife
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.rigs import build
from quakelife.engines.opensees.shocks import prepare_shock
from quakelife.engines.opensees.workers import in_worker


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        *(
            ("shear_building", {"base": base})
            for base in ("fixed", "heavy", "guiding", "tied twice", "retained")
        ),
        ("diaphragms", {"direction": 1}),
        ("diaphragms", {"direction": 2}),
        ("hinged", {}),
        ("hinged", {"leaning": True}),
        ("linked", {"link": "beam", "dimensions": 3}),
        *(("arm", {"base": base, "handler": ["Auto"]}) for base in ("pinned", "tied", "leaning")),
    ],
    ids=str,
)
def test_base_shear_balances_the_inertia_and_damping_of_the_floors(model, shaking, function, arguments):
    def both(structure, signal):
        ops, rig, rows = opensees(), build(structure), []
        ops.rayleigh(1.2, 0.0, 0.0, 0.0)
        prepare_shock(rig, signal, 1.0)
        axis, floors = rig.direction, [node for node in ops.getNodeTags() if ops.nodeCoord(node)[-1] > 0]
        for ground in signal.acceleration[1:-1]:
            if ops.analyze(1, signal.step):
                break
            inertia = sum(
                ops.nodeMass(node, axis)
                * (ground + ops.nodeAccel(node, axis) + 1.2 * ops.nodeVel(node, axis))
                for node in floors
            )
            rows.append((rig.force(), -inertia))
        return np.transpose(rows)

    signal = replace(shaking[0], acceleration=shaking[0].acceleration[:100])
    shear, expected = in_worker(both, model(function, **arguments), signal)
    assert np.abs(expected).max() > 10
    np.testing.assert_allclose(shear, expected, rtol=0, atol=1e-3)


def test_a_shear_building_carries_a_little_over_its_yield_force(study_of, far_field_records):
    study = study_of("shear_building", records=far_field_records)
    history = quakelife.time_history(study, [("NORTHR/LOS000", 0.8)])
    assert history.force_kN.abs().max() == pytest.approx(42.6, abs=0.05)
