"""The push against closed forms."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from quakelife.common.messages import InputError
from quakelife.engines.opensees.push import push
from quakelife.structures.custom import CustomModel, Ending, Material, Script

FRAMES = Path(__file__).with_name("frames.py")
MODELS = FRAMES.parents[1] / "script_models" / "models.py"


def custom(definition):
    return CustomModel(definition, 0.5, 0.05, 9.0, 0.02, 0.3, 1e6, 1.0, False, 60.0)


def model(function, file=FRAMES, units=(1.0, 1e3), demand="roof", more="", **arguments):
    return custom(Script(str(file), file.read_text() + more, function, json.dumps(arguments), *units, demand))


def shear_mode(storeys):
    """Of equal storeys, with its frequency over that of one."""
    angle = math.pi / (2 * storeys + 1)
    shape = np.sin(angle * np.arange(1, storeys + 1))
    return shape / shape[-1], 2 * math.sin(angle / 2)


@pytest.mark.parametrize(
    ("storeys", "metre", "kilonewton"),
    [(1, 1.0, 1.0), (3, 1.0, 1.0), (3, 1000.0, 1000.0), (40, 1 / 0.0254, 0.2248)],
)
def test_a_shear_building_has_its_mode_and_its_strength(storeys, metre, kilonewton):
    units, (shape, frequency) = (1 / metre, 1e3 / kilonewton), shear_mode(storeys)
    found = push(
        model("shear_building", units=units, storeys=storeys, metre=metre, kilonewton=kilonewton), 0.3
    )
    assert found.period == pytest.approx(2 * math.pi / (frequency * math.sqrt(800)), rel=1e-6)
    assert found.mass == pytest.approx(1e4 * shape.sum(), rel=1e-6)
    assert found.participation == pytest.approx(shape.sum() / (shape @ shape), rel=1e-6)
    assert found.mass_share == pytest.approx(shape.sum() ** 2 / (shape @ shape) / storeys, rel=1e-6)

    stiffness = 8e6 * shape[0]  # the first storey takes all the shear, and yields alone
    for trace in (found.monotonic, found.cyclic):
        expected = [0.0]
        for step in np.diff(trace.roof):
            expected.append(np.clip(expected[-1] + stiffness * step, -60e3, 60e3))
        assert trace.shear == pytest.approx(np.array(expected), abs=1.0)
        assert trace.ending == Ending.REACHED
    assert [found.monotonic.roof[-1], found.cyclic.roof.min(), found.cyclic.roof[-1]] == pytest.approx(
        [0.3, -0.3, 0], abs=1e-5
    )


def test_storey_drift_sets_the_reach():
    trace = push(model("shear_building", demand="storey_drift"), 0.18, cyclic=False).monotonic
    upper_storeys = 0.0075 * (1 / shear_mode(3)[0][0] - 1)
    assert [trace.demand[-1], trace.roof[-1]] == pytest.approx([0.18, 0.06 + upper_storeys], rel=1e-4)


@pytest.mark.parametrize("consistent", [False, True])
def test_mass_on_elements_gives_a_cantilevers_mode(consistent):
    found = push(model("chimney", consistent=consistent), 0.01, cyclic=False)
    period = 2 * math.pi / 1.87510**2 * math.sqrt(2 * 30**4 / 3e7)
    assert [found.period, found.mass, found.participation] == pytest.approx(
        [period, 0.39150 * 60e3, 1.56598], rel=0.002
    )


def test_the_mode_is_that_of_the_shaken_direction():
    """The frame's longest period is along x. Sections of 4 by 4 fibres have 15/16 of the second moment."""
    along_y = model("space_frame", direction=2, depth=0.6, corner=True)
    column = 12 * 1e7 * (15 / 16 * 0.4 * 0.6**3 / 12) / 3**3
    shape, frequency = shear_mode(2)
    found = push(along_y, 0.002, cyclic=False)
    assert found.period == pytest.approx(2 * math.pi / (frequency * math.sqrt(4 * column / 40)), rel=0.002)
    assert found.mass == pytest.approx(40e3 * shape.sum(), rel=0.001)


@pytest.mark.parametrize("offset", [0.0, 0.1])
def test_modes_of_one_period_count_as_one(offset):
    """With an offset, each of the two runs along a diagonal and has half of the mass."""
    shape, _ = shear_mode(2)
    found = push(model("space_frame", offset=offset), 0.002, cyclic=False)
    assert found.participation == pytest.approx(shape.sum() / (shape @ shape), rel=0.002)


def test_gravity_stays_on_until_it_has_taken_the_strength():
    column = model("column", MODELS, loading="define(1, down=200)", solver="ops.system('ProfileSPD')")
    found = push(column, 1.0)
    assert found.monotonic.ending == found.cyclic.ending == Ending.LOST_STRENGTH
    roof, shear = (
        values[found.monotonic.roof > 0.02] for values in (found.monotonic.roof, found.monotonic.shear)
    )
    turn, flexibility = (
        170.0,
        3**2 / (3 * 25e6 * 0.004),
    )  # of the yielded hinge; of the column, per base moment
    moment = (0.99 * 60 + turn * roof / 3) / (1 + turn * flexibility / 3)
    assert shear / 1000 == pytest.approx((moment - 200 * roof) / 3, abs=1e-3)
    assert abs(shear[-1]) < 0.01 * shear.max()


@pytest.mark.parametrize(
    ("function", "arguments", "moment", "height"),
    [
        ("arm", {}, 60e3, 3.0),
        ("linked", {"link": "beam"}, 30e3, 3.0),
        ("linked", {"link": "bar", "dimensions": 3}, 30e3, 2.5),
    ],
)
def test_a_tied_roof_is_pushed(function, arguments, moment, height):
    """The branch after yield meets the axis at 95 % of the strength, less what the column's bending takes."""
    trace = push(model(function, MODELS, **arguments), 0.1, cyclic=False).monotonic
    slope, intercept = np.polyfit(trace.roof[-9:], trace.shear[-9:], 1)
    elastic = trace.shear[1] / trace.roof[1]
    assert elastic * intercept / (elastic - slope) == pytest.approx(moment / height, rel=1e-3)


def test_a_weight_on_a_penalised_tie_does_not_stop_the_push():
    trace = push(
        model("arm", MODELS, base="leaning", weight=50, handler=["Auto"]), 0.05, cyclic=False
    ).monotonic
    assert trace.shear[1] / trace.roof[1] == pytest.approx(
        1e3 / (1 / 1840 + 3**3 / (3 * 25e6 * 0.004)), rel=1e-3
    )


def test_a_softening_frame_goes_past_its_peak_and_repeats_to_the_bit():
    first, second = (push(model("hinged", MODELS), 0.8, cyclic=False) for _ in range(2))
    assert first.monotonic.ending == Ending.REACHED
    assert first.monotonic.shear[-1] < 0.25 * first.monotonic.shear.max()
    assert np.array_equal(first.monotonic.shear, second.monotonic.shear)


def test_a_fibre_frame_goes_past_its_peak():
    trace = push(model("concrete_frame", storeys=2), 0.3, cyclic=False).monotonic
    assert trace.ending == Ending.REACHED
    assert 0.5 < trace.shear[-1] / trace.shear.max() < 0.99


def test_a_push_that_cannot_converge_keeps_what_it_had():
    found = push(model("brittle"), 0.2)
    assert found.monotonic.ending == Ending.NOT_CONVERGED
    assert found.monotonic.roof[-1] == pytest.approx(0.02037, rel=0.002)
    assert found.monotonic.shear[-1] == pytest.approx(20370, rel=0.002)


def test_a_material_follows_its_backbone():
    found = push(custom(Material("Steel01", (20.0, 1000.0, -0.1), 5000.0)), 1.0, cyclic=False)
    assert [found.period, found.mass, found.participation] == pytest.approx([2 * math.pi / 200**0.5, 5000, 1])
    roof = found.monotonic.roof
    assert found.monotonic.shear == pytest.approx(np.minimum(1e6 * roof, 22e3 - 1e5 * roof), abs=0.01)
    assert (found.monotonic.ending, found.cyclic) == (Ending.LOST_STRENGTH, None)


def test_a_control_node_that_stands_still_is_refused():
    more = "\ndef still():\n    return shear_building() | {'control_node': 0}\n"
    with pytest.raises(InputError, match="node 0 does not move"):
        push(model("still", more=more), 0.1)
