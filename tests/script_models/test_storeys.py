"""With storey drift, a shock's damage is the largest excursion of any storey from where the shock found it."""

from dataclasses import replace

import numpy as np
import pytest

from quakelife.engines.interface import ListedSequences, Responses
from quakelife.engines.opensees.engine import OpenSeesEngine

# Two storeys of 1 m that lean as `leans` says, without force. The soft upper one does nearly all the moving.
SCRIPT = """
import openseespy.opensees as ops

def build(leans, storeys):
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for floor, stiffness in ((1, 20000.0), (2, 1600.0)):
        ops.node(floor, 0.0, "-mass", 10.0)
        ops.uniaxialMaterial("Elastic", floor, stiffness)
        ops.uniaxialMaterial("InitStrainMaterial", 10 + floor, floor, -leans[floor - 1])
        ops.element("zeroLength", floor, floor - 1, floor, "-mat", 10 + floor, "-dir", 1)
    ops.rayleigh(1.257, 0, 0, 0)
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    ops.analyze(1)
    return {"control_node": 2, "storeys": storeys, "storey_heights": [1.0] * (len(storeys) - 1)}
"""


@pytest.mark.parametrize("leans", [(0.0, 0.0), (0.1, 0.0), (0.1, -0.1), (0.0, 0.1)], ids=str)
def test_a_leaning_storey_hides_no_motion_of_another(model, short_records, leans):
    def engine(*storeys):
        structure = model("build", leans=leans, storeys=storeys)
        script = replace(structure.definition, source=SCRIPT, demand="storey_drift")
        return OpenSeesEngine(replace(structure, definition=script), short_records, 1)

    drifts = np.array([engine(foot, foot + 1).histories([1], [1.0])[0].displacement for foot in (0, 1)])
    shock = Responses.joined(engine(0, 1, 2).run(ListedSequences.of_equal_length([[1]], [[1.0]])))
    assert drifts[:, 0] == pytest.approx(leans, abs=1e-12)
    assert shock.excursion / 2 == pytest.approx([np.abs(drifts - drifts[:, :1]).max()], rel=1e-9)
    assert shock.peak / 2 == pytest.approx([np.abs(drifts).max()], rel=1e-9)
