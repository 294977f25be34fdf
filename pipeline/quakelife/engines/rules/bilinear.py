"""Kinematic hardening, with elastic-perfectly-plastic as its quickest case."""

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.rules.motion import (
    DISPLACEMENT,
    FORCE,
    GROUND_FACTOR,
    RETENTION,
    SPRING,
    load_motion,
    moved,
    store_motion,
    unload_elastically,
)
from quakelife.engines.rules.rule import Rule
from quakelife.engines.rules.vectors import compiled, load
from quakelife.structures.custom import Material
from quakelife.structures.oscillator import Bilinear, Oscillator


def material(structure: Oscillator) -> Material:
    assert isinstance(structure.hysteresis, Bilinear)
    arguments = structure.yield_force, structure.stiffness, structure.hysteresis.hardening
    return Material("Steel01", arguments, structure.mass)


def rule(structure: Oscillator) -> Rule:
    assert isinstance(structure.hysteresis, Bilinear)
    parameters = np.array([float(structure.hysteresis.hardening)])
    if structure.is_elastic_perfectly_plastic:
        return Rule(advance_perfectly_plastic, parameters, is_perfectly_plastic=True)
    return Rule(advance, parameters, unload=unload)


@compiled
def advance_perfectly_plastic(
    table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray
) -> None:
    """The force follows its elastic line between the yield forces."""
    spring, retention, ground_factor = load(table, SPRING), load(table, RETENTION), load(table, GROUND_FACTOR)
    elastic_share = 1.0 / (1.0 + spring)
    motion = load_motion(table)
    for step in range(steps):
        force, velocity, push = motion[1:4]
        driving = push + ground_factor * load(ground, step)
        elastic = (force + velocity + driving) * elastic_share
        motion = moved(motion, driving, min(max(elastic, -1.0), 1.0), spring, retention)
    store_motion(table, motion)


@compiled
def advance(table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray) -> None:
    """The force follows its elastic line between two bounds of slope `hardening`."""
    spring, retention, ground_factor = load(table, SPRING), load(table, RETENTION), load(table, GROUND_FACTOR)
    hardening = parameters[0]
    elastic_share, share = 1.0 / (1.0 + spring), 1.0 / (1.0 + spring * hardening)
    slope, reach = hardening * share, (1.0 - hardening) * share
    motion = load_motion(table)
    for step in range(steps):
        displacement, force, velocity, push = motion[:4]
        driving = push + ground_factor * load(ground, step)
        elastic = (force + velocity + driving) * elastic_share
        centre = slope * (displacement + velocity + driving)
        motion = moved(motion, driving, min(max(elastic, centre - reach), centre + reach), spring, retention)
    store_motion(table, motion)


@compiled
def unload(memory: FloatArray, share: float, parameters: FloatArray) -> None:
    """Unload the spring, which may meet the other bound on its way back."""
    unload_elastically(memory, share, parameters)
    centre, reach = parameters[0] * memory[DISPLACEMENT], 1.0 - parameters[0]
    memory[FORCE] = min(max(memory[FORCE], centre - reach), centre + reach)
