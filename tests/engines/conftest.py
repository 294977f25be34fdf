import numpy as np
import pytest

from quakelife.engines.audit import differences
from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.engines.interface import ListedSequences, Responses
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.records.spectra import spectral_acceleration
from quakelife.structures.custom import CustomModel, Material
from quakelife.structures.oscillator import Oscillator


@pytest.fixture(scope="session")
def on_material():
    """Makes a structure that yields at 20 kN and 0.01 m, and is stopped at 0.3 m."""

    def make(name, arguments, damping=0.05, collapses=False):
        plain = Oscillator(0.2 * np.pi, 20e3 * 9.80665, 20e3, damping)
        material = Material(name, tuple(arguments), plain.mass)
        sizes = plain.yield_displacement, plain.yield_acceleration_g, plain.stiffness
        return CustomModel(material, plain.period, damping, None, *sizes, 0.3, collapses, 600.0)

    return make


@pytest.fixture(scope="session")
def compare():
    """Runs shocks of signed `strengths`, in yield intensities, with a row for each sequence. The records take turns.

    Returns the compiled responses, once they have agreed with OpenSees's within the audit's tolerance.
    """

    def run(structure, records, strengths, engine=CompiledEngine):
        record = np.arange(np.size(strengths)).reshape(np.shape(strengths)) % len(records)
        sa_g = np.array([spectral_acceleration(motion, structure.period) for motion in records])
        shocks = ListedSequences.of_equal_length(
            record, np.multiply(strengths, structure.yield_acceleration_g) / sa_g[record]
        )
        ours, theirs = (
            Responses.joined(kind(structure, records, 1).run(shocks)) for kind in (engine, OpenSeesEngine)
        )
        assert len(ours) == len(theirs) and differences(ours, theirs, structure).max() < 1e-4
        return ours

    return run
