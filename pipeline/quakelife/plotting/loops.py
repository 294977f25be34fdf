"""The few steps of a time history that are enough to draw its hysteresis."""

import numpy as np

from quakelife.common.arrays import IntArray
from quakelife.engines.responses import History
from quakelife.structures.custom import Structure

_LEAST_TURN = 1e-4  # radians, with displacement and force in units of yield


def corners(history: History, structure: Structure) -> IntArray:
    """Of each straight branch: where the spring enters it, leaves it, and goes furthest each way along it."""
    displacement = history.displacement
    along, up = np.diff(displacement), np.diff(history.force) / structure.stiffness
    length = np.hypot(along, up)
    turn = np.abs(along[:-1] * up[1:] - up[:-1] * along[1:])
    bends = np.flatnonzero(turn > _LEAST_TURN * length[:-1] * length[1:]) + 1
    starts = np.append(0, bends)
    branch = np.searchsorted(bends, np.arange(len(displacement)), side="right")
    order = np.lexsort((displacement, branch))
    return np.unique([*starts, *order[starts], *order[starts - 1], len(displacement) - 1])
