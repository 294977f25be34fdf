"""Modal damping against modal superposition, and viscous damping apart from hysteresis."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

import quakelife
from quakelife.engines.opensees.probe import choose_handler, free_vibration
from quakelife.engines.opensees.push import push
from quakelife.engines.opensees.shocks import trace_sequence
from quakelife.engines.opensees.workers import in_worker


def checked(structure):
    script, notices = choose_handler(structure, structure.definition)
    return replace(structure, definition=script), notices


def modes(floors="diaphragm", offset=0.5, carrier=0, **_):
    """Of `modal` in models.py: each mode's frequency, and its share of the roof's sway."""
    storey, count = np.zeros((3, 3)), 2 if floors == "equal" else 3
    corners = np.array([(-3, -2), (3, -2), (3, 2), (-3, 2)])
    centre = corners[carrier - 1] if carrier else np.array([offset, offset])
    for x, y in corners - centre:
        storey += 4000 * np.outer([1, 0, -y], [1, 0, -y]) + 5000 * np.outer([0, 1, x], [0, 1, x])
    stiffness = np.kron([[2, -1, 0], [-1, 2, -1], [0, -1, 1]], storey[:count, :count])
    squares, shapes = linalg.eigh(stiffness, np.diag([20.0, 20.0, 90.0][:count] * 3))
    roof = np.array([1, 0, centre[1] - offset])[:count] @ shapes[-count:]
    return np.sqrt(squares), roof * 20 * shapes[::count].sum(axis=0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"offset": 0.0},
        {"offset": 1.5, "weight": 100.0},
        {"floors": "beams", "stiff": 1e16},
        {"floors": "equal"},
        {"carrier": 3},
        {"damping": "quick"},
        {"damping": "in solver"},
        {"handler": ["Transformation"]},
        {"handler": ["Lagrange"]},
    ],
    ids=str,
)
def test_modal_damping_with_ties_is_modal_superposition(model, shaking, arguments):
    structure, notices = checked(model("modal", **arguments))
    # Newmark's average acceleration is the trapezoidal rule, which is scipy's bilinear transform.
    expected = sum(
        share
        * signal.lfilter(*signal.bilinear([-1], [1, 0.1 * omega, omega**2], 200), shaking[0].acceleration)
        for omega, share in zip(*modes(**arguments), strict=True)
    )
    (found,) = in_worker(trace_sequence, structure, shaking, [(0, 1.0)])
    np.testing.assert_allclose(found.displacement, expected, rtol=0, atol=1e-6 * np.abs(expected).max())
    assert any("is not used: it spoils modal damping" in text for text in notices) == ("handler" in arguments)


def test_the_handler_for_modal_damping_pushes_a_model_as_the_exact_one_does(model):
    found, expected = (
        checked(model("modal", damping=damping, weight=100.0, strength=30.0))[0]
        for damping in ("modal", None)
    )
    assert found.definition.handler != expected.definition.handler == ("Transformation",)
    found, expected = (push(one, 0.1, cyclic=False).monotonic for one in (found, expected))
    assert expected.roof[-1] == pytest.approx(0.1) and expected.shear[-1] < 2.5e5  # far past yield
    np.testing.assert_allclose(found.shear, expected.shear, rtol=1e-5)


def test_a_tie_of_rotations_holds_in_millimetres(model):
    structure = model("column_in_millimetres")
    script = replace(structure.definition, length=1e-3, force=1.0)
    structure, _ = checked(replace(structure, definition=script))
    assert structure.definition.handler == ("Auto",)
    vibration = free_vibration(structure)
    flexibility = (6000**3 - 4000**3 + 2000**3) / (3 * 25e3 * 4e9)
    assert vibration.period == pytest.approx(2 * np.pi * np.sqrt(10 * flexibility), rel=1e-3)
    assert vibration.damping == pytest.approx(0.05, abs=5e-4)


@pytest.mark.parametrize("stated", [0.05, 0.5, 5.0])
def test_the_main_mode_is_measured_beside_a_close_one_whatever_period_is_stated(model, stated):
    vibration = free_vibration(checked(replace(model("modal"), period=stated))[0])
    omegas, shares = modes()
    assert vibration.period == pytest.approx(2 * np.pi / omegas[np.argmax(np.abs(shares))], rel=1e-3)
    assert vibration.damping == pytest.approx(0.05, abs=5e-4)


@pytest.mark.parametrize("source", ["rayleigh", "dashpot"])
@pytest.mark.parametrize("ratio", [0.0, 0.05, 0.3])
def test_viscous_damping_is_measured_apart_from_hysteresis(model, source, ratio):
    vibration = free_vibration(model("pinched", ratio=ratio, source=source))
    assert (vibration.period, vibration.damping) == pytest.approx((0.5, ratio), abs=1e-4)


def test_hysteresis_neither_refuses_a_model_nor_makes_up_for_its_damping(study_of):
    quakelife.time_history(study_of("pinched"), [("burst1", 0.1)])
    with pytest.raises(
        quakelife.InputError, match=r"viscous damping is 0\.015 of critical, but damping is 0\.05"
    ):
        quakelife.time_history(study_of("pinched", {"ratio": 0.015}), [("burst1", 0.1)])
