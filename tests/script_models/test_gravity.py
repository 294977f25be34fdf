"""The loads that a script leaves in its model: held, applied, left out with a warning, or refused."""

from dataclasses import replace

import numpy as np
import pytest

import quakelife
from quakelife.engines.opensees.probe import choose_handler
from quakelife.engines.opensees.shocks import trace_sequence
from quakelife.engines.opensees.workers import in_worker

ANALYSED = "define(1, down=200); analyse(); hold()"
BRACKET = "ops.node(4, 0.2, 3.0); ops.element('elasticBeamColumn', 3, 3, 4, 0.16, 25e6, 0.004, 1); "
BRACKET += "ops.eleLoad('-ele', 3, '-type', '-beamUniform', -1000.0)"
RECORD = "ops.timeSeries('Path', 5, '-dt', 0.1, '-values', 1.0, 2.0); "
RECORD += "ops.pattern('UniformExcitation', 5, 1, '-accel', 5)"
FALL = "ops.mass(3, 10.0, 10.0, 0); ops.timeSeries('Linear', 5, '-factor', 20.0); "
FALL += "ops.pattern('UniformExcitation', 5, 2, '-accel', 5)"
APPLIED = "pattern {} of models.py was defined but not analysed"


@pytest.fixture
def sway(model, shaking):
    def run(loading):
        return in_worker(trace_sequence, model("column", loading=loading), shaking, [(0, 1.0)])[
            0
        ].displacement

    return run


@pytest.mark.parametrize(
    ("loading", "same_as", "notice"),
    [
        ("define(1, down=200); analyse()", ANALYSED, None),
        ("define(1, 'Constant', down=200); analyse(1)", ANALYSED, None),
        ("define(1, 'Linear', '-factor', 2.0, down=100); analyse()", ANALYSED, None),
        ("define(1, down=50); analyse(); hold(); ops.load(3, 0.0, -150.0, 0.0)", ANALYSED, None),
        ("define(1, 'Constant', down=200); analyse(); ops.reset()", ANALYSED, None),
        (f"{ANALYSED}; define(2)", ANALYSED, None),
        (f"{FALL}; analyse(); hold()", "ops.mass(3, 10.0, 10.0, 0); " + ANALYSED, None),
        ("define(1, down=200)", ANALYSED, APPLIED.format(1)),
        ("define(1, 'Constant', '-factor', 4.0, down=50)", ANALYSED, APPLIED.format(1)),
        ("define(1, down=200); hold()", ANALYSED, APPLIED.format(1)),
        (
            "ops.timeSeries('Linear', 1); ops.pattern('Plain', 7, 1, '-fact', 2.0); ops.load(3, 0.0, -100.0, 0.0)",
            ANALYSED,
            APPLIED.format(7),
        ),
        ("define(1, down=120); analyse(); define(2, down=80)", ANALYSED, APPLIED.format(2)),
        (
            "define(1, down=120); analyse(); hold(); define(2, 'Constant', down=80)",
            ANALYSED,
            APPLIED.format(2),
        ),
        ("define(1, down=200, along=1)", "define(1, down=200, along=1); analyse()", APPLIED.format(1)),
        (f"define(1, down=200); {BRACKET}", f"define(1, down=200); {BRACKET}; analyse()", APPLIED.format(1)),
        (f"define(1); {BRACKET}", f"define(1); {BRACKET}; analyse()", APPLIED.format(1)),
        ("define(1, down=400); analyse(5)", ANALYSED, "pattern 1 of models.py stays at 0.5 times its loads"),
        (
            f"{ANALYSED}; define(2, along=5)",
            ANALYSED,
            "pattern 2 of models.py is not applied and has no vertical",
        ),
        (
            "define(1, down=200); define(2, along=5); analyse()",
            "define(1, down=200, along=5); analyse()",
            "pattern 2 of models.py has no vertical load, yet was analysed",
        ),
        (f"{ANALYSED}; {RECORD}", ANALYSED, "pattern 5 of models.py is a ground motion"),
    ],
)
def test_the_model_carries_its_weight(model, sway, loading, same_as, notice):
    structure = model("column", loading=loading)
    _, notices = choose_handler(structure, structure.definition)
    assert [notice in text for text in notices] == [True] * bool(notice)
    expected = sway(same_as)
    np.testing.assert_allclose(sway(loading), expected, rtol=0, atol=1e-7)
    assert np.abs(sway("pass") - expected).max() > 1e-3


@pytest.mark.parametrize(
    ("loading", "words"),
    [
        ("define(1, down=200); analyse(iterations=1)", "its last analysis did not converge"),
        ("define(1, 'Path', '-dt', 1.0, '-values', 0.0, 1.0, down=200)", "neither Linear nor Constant"),
        ("define(1, down=200, along=15)", "do not add up to a vertical weight"),
        (
            "define(1); ops.eleLoad('-ele', 2, '-type', '-beamUniform', 1.0)",
            "do not add up to a vertical weight",
        ),
        ("define(1, down=200); ops.sp(3, 2, -0.01)", "not a plain set of forces"),
        (FALL, "a steady acceleration that is not applied"),
        ("ops.pattern('MultipleSupport', 1)", "moves the supports"),
        (
            "ops.node(4, 1.0, 3.0); ops.mass(4, 1, 1, 1); define(1); ops.load(4, 0, -1, 0)",
            "does not converge under",
        ),
    ],
)
def test_loads_that_cannot_be_applied_are_refused(study_of, loading, words):
    with pytest.raises(quakelife.InputError, match=rf"study\.toml.*models\.py.*{words}"):
        quakelife.time_history(study_of("column", {"loading": loading}), [("burst1", 0.1)])


def test_weight_that_is_only_defined_gives_the_sway_of_weight_that_is_analysed(study_of, far_field_records):
    study = study_of("column", {"loading": "define(1, 'Constant', down=200)"}, records=far_field_records)
    with pytest.warns(quakelife.QuakelifeWarning, match=APPLIED.format(1)):
        history = quakelife.time_history(study, [("NORTHR/LOS000", 0.5)])
    assert history.displacement_m.abs().max() == pytest.approx(0.0292, abs=5e-5)


def test_weight_is_found_in_a_model_with_y_upwards_that_imports_its_commands_by_name(model):
    source = """
from openseespy.opensees import *

def build():
    wipe()
    model("basic", "-ndm", 3, "-ndf", 6)
    node(1, 0.0, 0.0, 0.0)
    node(2, 0.0, 3.0, 0.0, "-mass", 10.0, 0.0, 10.0, 0.0, 0.0, 0.0)
    fix(1, 1, 1, 1, 1, 1, 1)
    geomTransf("PDelta", 1, 0.0, 0.0, 1.0)
    element("elasticBeamColumn", 1, 1, 2, 0.16, 25e6, 1e7, 0.004, 0.004, 0.004, 1)
    timeSeries("Linear", 1)
    pattern("Plain", 1, 1)
    load(2, 0.0, -200.0, 0.0, 0.0, 0.0, 0.0)
    pattern("Plain", 2, 1)
    load(2, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
    return {"control_node": 2, "storeys": [1, 2], "storey_heights": [3.0]}
"""
    script = replace(model("build").definition, source=source)
    _, (weight, push) = choose_handler(replace(model("build"), definition=script), script)
    assert APPLIED.format(1) in weight and "pattern 2 of models.py is not applied" in push
