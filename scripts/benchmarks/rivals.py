"""The same analyses as a careful user would write them for OpenSeesPy and for sdof.

They keep only the peak displacement, which is less than quakelife's engines return.
"""

import math
import tempfile
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from quakelife.engines.opensees import rigs
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.shocks import prepare_shock
from quakelife.engines.opensees.workers import in_worker


def opensees_peaks(structure, signals, sequences, jobs, stop=math.inf):
    """One `analyze` call a shock and an envelope recorder, in warm worker processes."""
    batches = (
        [sequences[start : start + 8] for start in range(0, len(sequences), 8)]
        if stop == math.inf
        else [[shocks] for shocks in sequences]
    )
    calls = (
        delayed(in_worker)(
            _envelopes, structure, {r: signals[r] for shocks in batch for r, _ in shocks}, batch, stop
        )
        for batch in batches
    )
    return np.concatenate(Parallel(jobs, backend="threading", batch_size=1)(calls))


def _envelopes(structure, signals, sequences, stop):
    ops, peaks = opensees(), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "envelope")
        for shocks in sequences:
            rig = rigs.build(structure)
            for record, scale in shocks:
                signal = signals[record]
                prepare_shock(rig, signal, scale)
                ops.recorder(
                    "EnvelopeNode",
                    "-file",
                    str(path),
                    "-precision",
                    12,
                    "-node",
                    rigs.MASS,
                    "-dof",
                    1,
                    "disp",
                )
                if ops.analyze(len(signal.acceleration) - 1, signal.step):
                    raise RuntimeError("OpenSees did not converge")
                ops.remove("recorders")
                peaks.append(float(path.read_text().split()[-1]))
                if peaks[-1] >= stop:
                    break
    return peaks


def sdof_peaks(structure, signals, shocks, jobs):
    """Its C integrator releases the GIL, so threads serve."""
    import sdof

    damping = 2 * structure.damping * structure.mass * structure.circular_frequency

    def peaks(part):
        for record, scale in part:
            signal = signals[record]
            force = -structure.mass * scale * signal.acceleration
            history = sdof.integrate(
                force, signal.step, structure.stiffness, damping, structure.mass, fy=structure.yield_force
            )
            yield np.abs(history[0]).max()

    parts = [shocks[start : start + 64] for start in range(0, len(shocks), 64)]
    return np.concatenate(Parallel(jobs, backend="threading")(delayed(list)(peaks(part)) for part in parts))
