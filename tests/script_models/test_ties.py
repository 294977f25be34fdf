"""Nodes that are tied stay tied: through retried steps, from shock to shock, or else the model is refused."""

import itertools
from unittest.mock import patch

import numpy as np
import pytest

import quakelife
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.probe import choose_handler
from quakelife.engines.opensees.shocks import trace_sequence
from quakelife.engines.opensees.workers import in_worker

pytestmark = pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning")

PENALTY = ["Penalty", 1e13, 1e13]
TWO_SHOCKS = [(0, 1.0), (0, -0.8)]
TIED = [
    ("hinged", {}),
    ("hinged", {"leaning": True}),
    ("diaphragms", {}),
    *(("linked", {"link": link, "dimensions": count}) for link in ("beam", "bar") for count in (2, 3)),
]


@pytest.mark.parametrize("handler", [None, PENALTY, ["Auto"], ["Auto", "-userPenalty", 1e12]], ids=str)
@pytest.mark.parametrize(("function", "arguments"), TIED, ids=str)
def test_a_forced_retry_changes_nothing(model, shaking, function, arguments, handler):
    def with_failures(*run):
        ops, calls, results = opensees(), itertools.count(1), []
        analyze = ops.analyze

        def failing(*steps):
            if next(calls) % 23:
                return analyze(*steps)
            ops.test("NormDispIncr", 1e-30, 1)
            results.append(analyze(*steps))
            ops.test("NormDispIncr", 2.4e-9, 25)
            return results[-1]

        with patch.object(ops, "analyze", failing):
            return trace_sequence(*run), results

    run = model(function, handler=handler, **arguments), shaking, TWO_SHOCKS
    retried, results = in_worker(with_failures, *run)
    assert len(results) > 20 and all(results)
    for forced, plain in zip(retried, in_worker(trace_sequence, *run), strict=True):
        assert len(forced.time) == 300
        np.testing.assert_allclose(forced.displacement, plain.displacement, rtol=0, atol=1e-7)
        np.testing.assert_allclose(forced.force, plain.force, rtol=0, atol=1.0)


@pytest.mark.parametrize(("function", "arguments"), TIED, ids=str)
def test_later_shocks_agree_with_a_handler_that_keeps_no_memory(model, shaking, function, arguments):
    structure, reference = (model(function, handler=handler, **arguments) for handler in (None, PENALTY))
    choose_handler(structure, structure.definition)
    choose_handler(reference, reference.definition)
    found, expected = (
        in_worker(trace_sequence, one, shaking, TWO_SHOCKS)[1] for one in (structure, reference)
    )
    assert abs(found.displacement[0]) > 1e-3
    np.testing.assert_allclose(found.displacement, expected.displacement, rtol=0, atol=1e-6)


def test_the_hinged_frame_gets_through_a_record_that_needs_retries(study_of, far_field_records):
    history = quakelife.time_history(study_of("hinged", records=far_field_records), [("NORTHR/MUL009", 1.25)])
    assert history.displacement_m.abs().max() == pytest.approx(0.148, abs=5e-4)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("hinged", {"floors": "tied", "handler": ["Transformation"]}),
        ("diaphragms", {"handler": ["Plain"]}),
        ("linked", {"link": "beam", "handler": ["Plain"]}),
    ],
    ids=str,
)
def test_ties_that_the_handler_cannot_keep_are_refused(study_of, model, function, arguments):
    with pytest.raises(quakelife.InputError, match=r"models\.py: node \d+ is tied to node \d+, but does not"):
        quakelife.time_history(study_of(function, arguments), [("burst1", 0.1)])
    cured = model(function, **arguments | {"handler": ["Auto"]})
    assert choose_handler(cured, cured.definition) == (cured.definition, [])


def test_a_chain_of_ties_gets_a_handler_that_keeps_it(study_of):
    found, expected = (
        quakelife.time_history(study_of("hinged", {"floors": "tied", "handler": handler}), [("burst1", 1.0)])
        for handler in (None, PENALTY)
    )
    assert expected.displacement_m.abs().max() > 0.03
    np.testing.assert_allclose(found.displacement_m, expected.displacement_m, rtol=0, atol=1e-5)


@pytest.mark.parametrize(("base", "weight"), [("pinned", 0), ("leaning", 0), ("tied", 0), ("tied", 100)])
def test_an_arm_that_defeats_the_first_handler_gets_the_next(study_of, base, weight):
    found, expected = (
        quakelife.time_history(
            study_of("arm", {"base": base, "weight": weight, "handler": handler}), [("burst1", 1.0)]
        )
        for handler in (None, PENALTY)
    )
    assert expected.displacement_m.abs().max() > 0.03
    np.testing.assert_allclose(found.displacement_m, expected.displacement_m, rtol=0, atol=1e-4)
