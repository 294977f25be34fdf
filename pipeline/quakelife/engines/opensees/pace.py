"""Estimates how long OpenSees takes over a shock, from a second or so of one."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.model import prepare_shock
from quakelife.engines.opensees.outline import outline
from quakelife.engines.opensees.probe import within_timeout
from quakelife.engines.opensees.rigs import build
from quakelife.engines.opensees.workers import WorkerDiedError, WorkerHungError
from quakelife.records.record import Record
from quakelife.records.shock import ShockSignal, shock_signal
from quakelife.structures.custom import Structure

FEWEST_STEPS = 32
LONG_ENOUGH = 0.2  # s


def seconds_per_shock(structure: Structure, records: Sequence[Record], scale: float) -> float:
    """On one core, from the first record times `scale`. 0 if that crashes or hangs, which the analyses will report."""
    signals = [shock_signal(record, structure.period, structure.damping) for record in records]
    try:
        building, stepping = within_timeout(structure, _time, signals[0], scale)
    except (WorkerDiedError, WorkerHungError):
        return 0.0
    return building + stepping * float(np.mean([len(signal.acceleration) for signal in signals]))


def _time(structure: Structure, signal: ShockSignal, scale: float) -> tuple[float, float]:
    """The seconds of a build and of a step, over ever more of the shock. Runs in a worker process."""
    # From the peak, since the steps of a record's quiet start need fewer iterations than most.
    site_hazard, steps = np.roll(signal.acceleration, -np.argmax(np.abs(signal.acceleration))), FEWEST_STEPS
    with tempfile.TemporaryDirectory(prefix="quakelife-") as folder:
        while True:
            part, began = ShockSignal(signal.step, site_hazard[:steps]), time.perf_counter()
            rig, built = build(structure), time.perf_counter()
            prepare_shock(rig, part, scale)
            outline(structure, rig, part, Path(folder, "envelope"))
            if (seconds := time.perf_counter() - built) > LONG_ENOUGH or steps >= len(site_hazard):
                return built - began, seconds / max(opensees().getTime() / signal.step, 1)  # it may end early
            steps *= 4
