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
from quakelife.engines.rules.vectors import Lanes, as_bits, compiled, inlined, load, store, where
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
    return Rule(
        advance, np.array(parameters), memory=(1.0, 1.0, 1.0, 1.0, 0.0, 0.0), advance_few=advance_by_pieces
    )


@compiled
def advance(table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray) -> None:
    """Mirrored so that motion is forward, the force is the lower of its elastic line and an envelope.

    The envelope runs from zero force at the origin, through the pinch, to the farthest point so far, and then
    along the backbone. The origin is where the force last changed to the direction of motion.
    """
    spring, retention, ground_factor = load(table, SPRING), load(table, RETENTION), load(table, GROUND_FACTOR)
    shape, motion, memory = _shape(spring, parameters), load_motion(table), _load_memory(table)
    for step in range(steps):
        driving = motion[3] + ground_factor * load(ground, step)
        force, memory = _next_force(motion, driving, memory, shape)
        motion = moved(motion, driving, force, spring, retention)
        memory = _reached(memory, motion[0])
    store_motion(table, motion)
    _store_memory(table, memory)


@compiled
def advance_by_pieces(table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray) -> None:
    """In most steps each of a few lanes keeps its force's sign and its straight piece of the envelope.

    That takes a third of the arithmetic. A lane's result is the same whichever others leave their pieces.
    """
    spring, retention, ground_factor = load(table, SPRING), load(table, RETENTION), load(table, GROUND_FACTOR)
    shape, motion, memory = _shape(spring, parameters), load_motion(table), _load_memory(table)
    # Each formula stands once: the compiler may round two copies of one differently.
    sign = start = length = base = slope = spring
    any_left = True
    for step in range(steps):
        if any_left:
            memory = _reached(memory, motion[0])
            sign, start, length, base, slope = _piece(motion, memory, shape)
        displacement, force, velocity, push = motion[:4]
        driving = push + ground_factor * load(ground, step)
        travel = velocity + driving
        along = sign * (displacement + travel) - start
        mirrored = min(sign * (force + travel) * shape[1], base + slope * along)
        leaves = 0.0 > min(mirrored, min(along, length - along))  # noqa: SIM300 (lanes have only >)
        force, any_left = sign * mirrored, as_bits(leaves) != 0
        if any_left:
            anywhere, memory = _next_force(motion, driving, memory, shape)
            force = where(leaves, anywhere, force)
        motion = moved(motion, driving, force, spring, retention)
    store_motion(table, motion)
    _store_memory(table, _reached(memory, motion[0]))


@inlined
def _shape(spring: Lanes, parameters: FloatArray) -> tuple:
    """The spring and its elastic share, the pinch, and the backbone, each as a step meets it."""
    pinch_x, pinch_y = parameters[5], parameters[6]
    rise_share, fall_share = 1.0 / (1.0 + spring * parameters[1]), 1.0 / (1.0 + spring * parameters[3])
    rising = parameters[0] * rise_share, parameters[1] * rise_share
    falling = parameters[2] * fall_share, parameters[3] * fall_share
    pinch = pinch_x, pinch_y, spring * pinch_y - pinch_x * (1.0 - pinch_y)
    return spring, 1.0 / (1.0 + spring), pinch, rising, falling, parameters[4]


@inlined
def _envelope(forward: Lanes, memory: tuple, shape: tuple) -> tuple:
    """The envelope's origin, its force at the farthest point, and the targets at the pinch and at that point."""
    reach, force = where(forward, memory[0], memory[2]), where(forward, memory[1], memory[3])
    origin, (pinch_x, _, pinch_shift) = where(forward, memory[4], memory[5]), shape[2]
    span = reach - origin
    return origin, force, pinch_x * span + pinch_shift * force, span + shape[0] * force


@inlined
def _piece(motion: tuple, memory: tuple, shape: tuple) -> tuple:
    """The force's sign, and the first target, length, first force and slope of the envelope's present piece."""
    pulling, pinch_y = motion[1] > 0.0, shape[2][1]
    origin, reach_force, at_pinch, at_reach = _envelope(pulling, memory, shape)
    sign = where(pulling, 1.0, -1.0)
    past_pinch = sign * (motion[0] + shape[0] * motion[1]) - origin > at_pinch
    length = where(past_pinch, at_reach - at_pinch, at_pinch)
    base = where(past_pinch, pinch_y * reach_force, 0.0)
    slope = where(past_pinch, 1.0 - pinch_y, pinch_y) * reach_force / length
    return sign, origin + where(past_pinch, at_pinch, 0.0), length, base, slope


@inlined
def _next_force(motion: tuple, driving: Lanes, memory: tuple, shape: tuple) -> tuple:
    """The force after a step, and the memory with all but its reaches brought up to date."""
    displacement, force, velocity = motion[:3]
    spring, elastic_share, (_, pinch_y, _), rising, falling, residual = shape
    travel = velocity + driving
    forward, pulling = travel > spring * force, force > 0.0
    sign = where(forward, 1.0, -1.0)
    # While the force opposes one direction, that direction's origin follows the elastic line's foot.
    forward_origin = where(pulling, memory[4], displacement - force)
    backward_origin = where(pulling, force - displacement, memory[5])
    memory = memory[0], memory[1], memory[2], memory[3], forward_origin, backward_origin
    origin, reach_force, at_pinch, at_reach = _envelope(forward, memory, shape)

    target = sign * (displacement + travel)
    past_origin = max(target - origin, 0.0)
    past_pinch, past_reach = past_origin > at_pinch, past_origin > at_reach
    gain = where(past_pinch, (1.0 - pinch_y) * (past_origin - at_pinch), pinch_y * past_origin)
    reloading = where(past_pinch, pinch_y, 0.0) + gain / where(past_pinch, at_reach - at_pinch, at_pinch)
    backbone = min(rising[0] + rising[1] * target, max(falling[0] + falling[1] * target, residual))
    envelope = where(past_reach, backbone, reloading * reach_force)
    mirrored = min(sign * (force + travel) * elastic_share, envelope)

    reach_force = where(past_reach, backbone, reach_force)
    forward_force = where(forward, reach_force, memory[1])
    backward_force = where(forward, memory[3], reach_force)
    return sign * mirrored, (memory[0], forward_force, memory[2], backward_force, memory[4], memory[5])


@inlined
def _reached(memory: tuple, displacement: Lanes) -> tuple:
    forward, backward = max(memory[0], displacement), max(memory[2], 0.0 - displacement)
    return forward, memory[1], backward, memory[3], memory[4], memory[5]


@inlined
def _load_memory(table: FloatArray) -> tuple:
    return (
        load(table, FORWARD_REACH),
        load(table, FORWARD_FORCE),
        load(table, BACKWARD_REACH),
        load(table, BACKWARD_FORCE),
        load(table, FORWARD_ORIGIN),
        load(table, BACKWARD_ORIGIN),
    )


@inlined
def _store_memory(table: FloatArray, memory: tuple) -> None:
    store(table, FORWARD_REACH, memory[0])
    store(table, FORWARD_FORCE, memory[1])
    store(table, BACKWARD_REACH, memory[2])
    store(table, BACKWARD_FORCE, memory[3])
    store(table, FORWARD_ORIGIN, memory[4])
    store(table, BACKWARD_ORIGIN, memory[5])
