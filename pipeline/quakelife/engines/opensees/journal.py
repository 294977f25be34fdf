"""Measures each shock of a sequence as it ends. Runs in a worker process."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from quakelife.engines.interface import Stop
from quakelife.engines.opensees.model import Shocks, run_shocks
from quakelife.engines.responses import MEASURES, History, Status
from quakelife.records.shock import ShockSignal
from quakelife.structures.custom import CustomModel, Structure

JOURNAL_COLUMNS = len(MEASURES) + 2  # then the status, and 1 if the sequence ends there


def measure_sequences(
    structure: Structure,
    signals: Mapping[int, ShockSignal],
    sequences: Sequence[Shocks],
    stop: Stop,
    journal: Path,
) -> None:
    """Append a row to `journal` as each shock ends, so that a crash loses only the shock in hand."""
    with journal.open("ab", buffering=0) as file:
        for shocks in sequences:
            peak = plastic_excursions = dissipated = 0.0
            for count, (history, status) in enumerate(
                run_shocks(structure, signals, shocks, every_force=False), 1
            ):
                start, highest, lowest, end, energy = _measures(structure, history, status)
                if count == 1:
                    unloaded = history.force[0]  # a script may leave a lateral load on
                offset = start - (history.force[0] - unloaded) / structure.stiffness
                peak = max(peak, highest, -lowest)
                plastic_excursions += max(
                    max(highest - offset, offset - lowest) - structure.yield_displacement, 0.0
                )
                dissipated += np.nan_to_num(energy)  # a model of many springs gives none
                past_yield, weights = max(peak - structure.yield_displacement, 0.0), stop.weights
                stops = (
                    peak + (weights[0] - 1) * past_yield + weights[1] * dissipated >= stop.peak
                    and weights[2] * plastic_excursions + weights[3] * dissipated >= stop.plastic_excursions
                )
                is_last = stops or status != Status.COMPLETED or count == len(shocks)
                file.write(np.array([start, highest, lowest, end, energy, offset, status, is_last]).tobytes())
                if is_last:
                    break


def _measures(structure: Structure, history: History, status: Status) -> tuple[float, ...]:
    u, f = history.displacement, history.force
    counts_as_collapse = isinstance(structure, CustomModel) and structure.unconverged_is_collapse
    if status == Status.UNSTABLE or (status == Status.NOT_CONVERGED and counts_as_collapse):
        return u[0], structure.unstable_displacement, -structure.unstable_displacement, math.nan, math.nan
    return (
        u[0],
        u.max(),
        u.min(),
        u[-1],
        np.trapezoid(f, u) - (f[-1] ** 2 - f[0] ** 2) / (2 * structure.stiffness),
    )
