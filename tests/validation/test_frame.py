"""The two-storey frame against the paper's period and yield displacement, and against its equivalent."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.probe import free_vibration
from quakelife.engines.opensees.push import push as push_in_first_mode
from quakelife.engines.opensees.workers import in_worker
from quakelife.study.reading import read_study
from quakelife.study.structure import load_building

ROOT = Path(__file__).parents[2]
ARM = 0.4 / math.sqrt(12)  # the columns' radius of gyration


@pytest.fixture(scope="module")
def frame():
    return load_building(read_study("frame-trains")).structure


@pytest.fixture(scope="module")
def equivalent():
    return load_building(read_study("trains")).pushover


@pytest.fixture(scope="module")
def push():
    """To 6 cm in 120 steps, by OpenSees's own eigenvector and with nothing of quakelife's push."""
    script = str(ROOT / "structures" / "two_storey_frame.py")

    def by_hand():
        ops = opensees()
        ops.wipe()
        roof = runpy.run_path(script)["build"]()["control_node"]
        (eigenvalue,), nodes = ops.eigen(1), ops.getNodeTags()
        masses = np.array([ops.nodeMass(node, 1) for node in nodes])
        shape = np.array([ops.nodeEigenvector(node, 1, 1) for node in nodes]) / ops.nodeEigenvector(
            roof, 1, 1
        )
        mass = masses @ shape
        ops.timeSeries("Linear", 2)
        ops.pattern("Plain", 2, 2)
        for node, share in zip(nodes, masses * shape / mass, strict=True):
            ops.load(node, share, 0.0, 0.0)  # they sum to 1 kN, so the load factor is the base shear
        ops.system("BandGeneral")
        ops.integrator("DisplacementControl", roof, 1, 0.0005)
        start, curve = ops.nodeDisp(roof, 1), [(0.0, 0.0)]
        for _ in range(120):
            assert ops.analyze(1) == 0
            curve.append((ops.nodeDisp(roof, 1) - start, ops.getLoadFactor(2)))
        return {
            "period": 2 * math.pi / math.sqrt(eigenvalue),
            "mass_t": float(mass),
            "participation": float(mass / (masses @ shape**2)),
            "curve": np.array(curve),
        }

    return in_worker(by_hand)


def test_quakelifes_push_is_the_one_by_hand(frame, push):
    found = push_in_first_mode(frame, 0.06, cyclic=False)
    assert [found.period, found.mass / 1000, found.participation] == pytest.approx(
        [push[key] for key in ("period", "mass_t", "participation")], rel=1e-5
    )
    roof, shear = push["curve"].T
    assert np.interp(roof, found.monotonic.roof, found.monotonic.shear) / 1000 == pytest.approx(
        shear, rel=0.005
    )


def test_period_is_the_papers(frame, equivalent, push):
    vibration = free_vibration(frame)
    for period in (push["period"], vibration.period, equivalent.oscillator.period):
        assert period == pytest.approx(0.24, rel=0.03)
    assert vibration.damping == pytest.approx(equivalent.oscillator.damping, rel=0.05)


def test_yield_displacement_is_the_papers(frame, equivalent):
    assert equivalent.corners[0].displacement == pytest.approx(0.0106, rel=0.1)
    assert frame.yield_displacement == pytest.approx(equivalent.corners[0].displacement, rel=0.01)


def test_the_examples_hold_what_the_push_gives(equivalent, push):
    committed = np.loadtxt(equivalent.curve.path, delimiter=",", skiprows=1)
    np.testing.assert_allclose(committed[:, 0], push["curve"][:, 0], atol=1e-8)
    np.testing.assert_allclose(committed[:, 1], push["curve"][:, 1], atol=1e-3)
    table = read_study("trains").study.structure
    assert table.pushover.mass_t == round(push["mass_t"], 2)
    assert table.pushover.participation == round(push["participation"], 3)
    assert read_study("frame-trains").study.trains.compared_structure == table


def test_strength_is_that_of_a_first_storey_mechanism(push):
    """Overturning strengthens one column by as much as it weakens the other. Gravity takes P-Δ away."""
    weight = 40 * 9.80665
    plastic_shear = 4 * (800 + weight / 2) * ARM / 2.1
    roof, shear = push["curve"][-1]
    assert plastic_shear - weight * roof / 2.1 < shear < plastic_shear - weight * (roof - 0.025) / 2.1


@pytest.mark.parametrize(("compression", "force"), [(-400, 400), (0, 800), (2000, 2800), (4000, 800)])
def test_hinge_strength_depends_on_axial_force(compression, force):
    script = str(ROOT / "structures" / "two_storey_frame.py")

    def bend():
        ops = opensees()
        ops.wipe()
        model = runpy.run_path(script)
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        model["add_hinge_section"]()
        for node, held in ((1, 1), (2, 0)):
            ops.node(node, 0.0, 0.0)
            ops.fix(node, held, 1, held)
        ops.element("zeroLengthSection", 1, 1, 2, model["HINGE"])
        for tag, series, load in ((1, "Constant", (-compression, 0.0, 0.0)), (2, "Linear", (0.0, 0.0, 1.0))):
            ops.timeSeries(series, tag)
            ops.pattern("Plain", tag, tag)
            ops.load(2, *load)
        model["solver"]()
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 0.0)
        ops.analysis("Static")
        assert ops.analyze(1) == 0
        ops.integrator("DisplacementControl", 2, 3, 1e-4)
        assert ops.analyze(100) == 0
        return ops.getLoadFactor(2)

    assert in_worker(bend) == pytest.approx(force * ARM, rel=0.005)


def test_an_elastic_shock_moves_the_frame_as_its_equivalent(frame, equivalent, short_records):
    records, scale = short_records[:1], [0.2]
    (whole,) = OpenSeesEngine(frame, records, 1).histories([0], scale)
    (single,) = CompiledEngine(equivalent.oscillator, records, 1).histories([0], scale)
    peak = np.abs(whole.displacement - whole.displacement[0]).max()
    assert 0.001 < peak < 0.006  # the first hinge forms at 0.61 cm
    assert equivalent.participation * np.abs(single.displacement).max() == pytest.approx(peak, rel=0.05)
