"""Pinched reloading on a symmetric backbone, without deterioration."""

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.rules.motion import (
    GROUND_FACTOR,
    RETENTION,
    ROWS,
    SPRING,
    load_motion,
    moved,
    store_motion,
)
from quakelife.engines.rules.rule import Rule
from quakelife.engines.rules.vectors import compiled, load, store, where
from quakelife.structures.custom import Material
from quakelife.structures.oscillator import Oscillator, Pinching

# For each direction, mirrored to positive: the farthest point, and where reloading began.
FORWARD_REACH, FORWARD_FORCE, BACKWARD_REACH, BACKWARD_FORCE = range(ROWS, ROWS + 4)
FORWARD_ORIGIN, BACKWARD_ORIGIN = range(ROWS + 4, ROWS + 6)


def material(structure: Oscillator) -> Material:
    given = structure.hysteresis
    assert isinstance(given, Pinching)
    backbone = [structure.yield_force, structure.yield_displacement, given.cap_force, given.cap_displacement]
    backbone += [given.residual_force, given.residual_displacement]
    no_degradation = [0.0, 0.0, 0.0]
    arguments = *backbone, *(-value for value in backbone), given.pinch_x, given.pinch_y, *no_degradation
    return Material("Hysteretic", arguments, structure.mass)


def rule(structure: Oscillator) -> Rule:
    given = structure.hysteresis
    assert isinstance(given, Pinching)
    cap, residual = (
        np.array([given.cap_displacement, given.residual_displacement]) / structure.yield_displacement
    )
    cap_force, residual_force = np.array([given.cap_force, given.residual_force]) / structure.yield_force
    rise, fall = (cap_force - 1) / (cap - 1), (residual_force - cap_force) / (residual - cap)
    parameters = [1 - rise, rise, cap_force - fall * cap, fall, residual_force, given.pinch_x, given.pinch_y]
    return Rule(advance, np.array(parameters), memory=(1.0, 1.0, 1.0, 1.0, 0.0, 0.0))


@compiled
def advance(table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray) -> None:
    """Mirrored so that motion is forward, the force is the lower of its elastic line and an envelope.

    The envelope runs from zero force at the origin, through the pinch, to the farthest point so far, and then
    along the backbone. The origin is where the force last changed to the direction of motion.
    """
    spring, retention, ground_factor = load(table, SPRING), load(table, RETENTION), load(table, GROUND_FACTOR)
    residual, pinch_x, pinch_y = parameters[4], parameters[5], parameters[6]
    elastic_share = 1.0 / (1.0 + spring)
    rise_share, fall_share = 1.0 / (1.0 + spring * parameters[1]), 1.0 / (1.0 + spring * parameters[3])
    rise_start, rise = parameters[0] * rise_share, parameters[1] * rise_share
    fall_start, fall = parameters[2] * fall_share, parameters[3] * fall_share
    pinch_shift = spring * pinch_y - pinch_x * (1.0 - pinch_y)
    forward_reach, backward_reach = load(table, FORWARD_REACH), load(table, BACKWARD_REACH)
    forward_force, backward_force = load(table, FORWARD_FORCE), load(table, BACKWARD_FORCE)
    forward_origin, backward_origin = load(table, FORWARD_ORIGIN), load(table, BACKWARD_ORIGIN)
    motion = load_motion(table)
    for step in range(steps):
        displacement, force, velocity, push = motion[:4]
        driving = push + ground_factor * load(ground, step)
        travel = velocity + driving
        forward = travel > spring * force
        sign = where(forward, 1.0, -1.0)
        reach, reach_force = (
            where(forward, forward_reach, backward_reach),
            where(forward, forward_force, backward_force),
        )
        # While the force opposes one direction, that direction's origin follows the elastic line's foot.
        pulling = force > 0.0
        forward_origin = where(pulling, forward_origin, displacement - force)
        backward_origin = where(pulling, force - displacement, backward_origin)
        origin = where(forward, forward_origin, backward_origin)

        target = sign * (displacement + travel)
        span, past_origin = reach - origin, max(target - origin, 0.0)
        at_pinch, at_reach = pinch_x * span + pinch_shift * reach_force, span + spring * reach_force
        past_pinch, past_reach = past_origin > at_pinch, past_origin > at_reach
        gain = where(past_pinch, (1.0 - pinch_y) * (past_origin - at_pinch), pinch_y * past_origin)
        reloading = where(past_pinch, pinch_y, 0.0) + gain / where(past_pinch, at_reach - at_pinch, at_pinch)
        backbone = min(rise_start + rise * target, max(fall_start + fall * target, residual))
        envelope = where(past_reach, backbone, reloading * reach_force)
        mirrored = min(sign * (force + travel) * elastic_share, envelope)
        motion = moved(motion, driving, sign * mirrored, spring, retention)

        reach_force = where(past_reach, backbone, reach_force)
        forward_force, backward_force = (
            where(forward, reach_force, forward_force),
            where(forward, backward_force, reach_force),
        )
        forward_reach, backward_reach = max(forward_reach, motion[0]), max(backward_reach, 0.0 - motion[0])
    store_motion(table, motion)
    store(table, FORWARD_REACH, forward_reach)
    store(table, BACKWARD_REACH, backward_reach)
    store(table, FORWARD_FORCE, forward_force)
    store(table, BACKWARD_FORCE, backward_force)
    store(table, FORWARD_ORIGIN, forward_origin)
    store(table, BACKWARD_ORIGIN, backward_origin)
