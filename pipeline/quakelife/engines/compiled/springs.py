"""Newmark's average-acceleration steps for each hysteresis, in all lanes at once and without iteration.

Lengths are in yield displacements and forces in yield forces, so the elastic stiffness is 1. With step h and
inertia I = 1 + ζωh, the motion is held as velocity V = u̇h/2 and push P = (V + üh²/4)/I. A step is then

    Δu + spring · f(u + Δu) = V + P − a_g h²/4I,    spring = (ωh/2)²/I,
    V′ = Δu − V,    P′ = 2V′/I − P,

The first line is u′ + spring · f′ = target, with target = u + V + P − a_g h²/4I. It meets a straight branch
f = a + b u at f′ = (a + b · target)/(1 + spring · b), and the lower of two branches at the lower f′.
"""

import numpy as np
from numba import njit

from quakelife.common.arrays import FloatArray
from quakelife.engines.compiled.lanes import Lanes, align_stack, load, store, where
from quakelife.structures.oscillator import Bilinear, Oscillator

PERFECTLY_PLASTIC, BILINEAR, PINCHING = range(3)

# Rows of the lane table. The first MEMORY rows pass from one shock to the next.
DISPLACEMENT, FORCE, LARGEST_PEAK, PLASTIC_EXCURSIONS, DISSIPATED = range(5)
# Pinching remembers for each direction, mirrored to positive: the farthest point, and where reloading began.
FORWARD_REACH, FORWARD_FORCE, BACKWARD_REACH, BACKWARD_FORCE, FORWARD_ORIGIN, BACKWARD_ORIGIN = range(5, 11)
MEMORY = 11
VELOCITY, PUSH, HIGHEST, LOWEST, TWICE_WORK, RETENTION, SPRING, GROUND_FACTOR = range(MEMORY, MEMORY + 8)
ROWS = MEMORY + 8


def rule_of(structure: Oscillator) -> tuple[int, FloatArray]:
    """Which function below advances this structure, and its parameters."""
    rule = structure.hysteresis
    if isinstance(rule, Bilinear):
        return BILINEAR if rule.hardening else PERFECTLY_PLASTIC, np.array([float(rule.hardening)])
    cap, residual = (
        np.array([rule.cap_displacement, rule.residual_displacement]) / structure.yield_displacement
    )
    cap_force, residual_force = np.array([rule.cap_force, rule.residual_force]) / structure.yield_force
    rise, fall = (cap_force - 1) / (cap - 1), (residual_force - cap_force) / (residual - cap)
    return PINCHING, np.array(
        [1 - rise, rise, cap_force - fall * cap, fall, residual_force, rule.pinch_x, rule.pinch_y]
    )


def new_memory(sequences: int) -> FloatArray:
    memory = np.zeros((sequences, MEMORY))
    memory[:, FORWARD_REACH : BACKWARD_FORCE + 1] = 1.0
    return memory


@njit
def unload(memory: FloatArray, share: float, rule: int, parameters: FloatArray) -> None:
    """Move one spring back by as much as takes this `share` of its force away, if it stays elastic."""
    change = share * memory[FORCE]
    memory[DISPLACEMENT] -= change
    memory[FORCE] -= change
    if rule == BILINEAR:
        centre, reach = parameters[0] * memory[DISPLACEMENT], 1.0 - parameters[0]
        memory[FORCE] = min(max(memory[FORCE], centre - reach), centre + reach)


@njit(inline="always")
def _moved(motion: tuple, driving: Lanes, force: Lanes, spring: Lanes, retention: Lanes) -> tuple:
    """The motion after a step that ends at `force`; `driving` is the push with the ground's, `retention` 2/I."""
    displacement, last_force, velocity, push, highest, lowest, twice_work = motion
    next_velocity = driving - spring * force
    change = velocity + next_velocity
    displacement = displacement + change
    return (
        displacement,
        force,
        next_velocity,
        retention * next_velocity - push,
        max(highest, displacement),
        min(lowest, displacement),
        twice_work + (last_force + force) * change,
    )


@njit(inline="always")
def _load_motion(table: FloatArray) -> tuple:
    align_stack()
    return (
        load(table, DISPLACEMENT),
        load(table, FORCE),
        load(table, VELOCITY),
        load(table, PUSH),
        load(table, HIGHEST),
        load(table, LOWEST),
        load(table, TWICE_WORK),
    )


@njit(inline="always")
def _store_motion(table: FloatArray, motion: tuple) -> None:
    store(table, DISPLACEMENT, motion[0])
    store(table, FORCE, motion[1])
    store(table, VELOCITY, motion[2])
    store(table, PUSH, motion[3])
    store(table, HIGHEST, motion[4])
    store(table, LOWEST, motion[5])
    store(table, TWICE_WORK, motion[6])


@njit
def advance_perfectly_plastic(table: FloatArray, ground: FloatArray, steps: int) -> None:
    """The force follows its elastic line between the yield forces."""
    spring, retention, ground_factor = load(table, SPRING), load(table, RETENTION), load(table, GROUND_FACTOR)
    elastic_share = 1.0 / (1.0 + spring)
    motion = _load_motion(table)
    for step in range(steps):
        force, velocity, push = motion[1:4]
        driving = push + ground_factor * load(ground, step)
        elastic = (force + velocity + driving) * elastic_share
        motion = _moved(motion, driving, min(max(elastic, -1.0), 1.0), spring, retention)
    _store_motion(table, motion)


@njit
def advance_bilinear(table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray) -> None:
    """The force follows its elastic line between two bounds of slope `hardening`."""
    spring, retention, ground_factor = load(table, SPRING), load(table, RETENTION), load(table, GROUND_FACTOR)
    hardening = parameters[0]
    elastic_share, share = 1.0 / (1.0 + spring), 1.0 / (1.0 + spring * hardening)
    slope, reach = hardening * share, (1.0 - hardening) * share
    motion = _load_motion(table)
    for step in range(steps):
        displacement, force, velocity, push = motion[:4]
        driving = push + ground_factor * load(ground, step)
        elastic = (force + velocity + driving) * elastic_share
        centre = slope * (displacement + velocity + driving)
        motion = _moved(motion, driving, min(max(elastic, centre - reach), centre + reach), spring, retention)
    _store_motion(table, motion)


@njit
def advance_pinching(table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray) -> None:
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
    motion = _load_motion(table)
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
        motion = _moved(motion, driving, sign * mirrored, spring, retention)

        reach_force = where(past_reach, backbone, reach_force)
        forward_force, backward_force = (
            where(forward, reach_force, forward_force),
            where(forward, backward_force, reach_force),
        )
        forward_reach, backward_reach = max(forward_reach, motion[0]), max(backward_reach, 0.0 - motion[0])
    _store_motion(table, motion)
    store(table, FORWARD_REACH, forward_reach)
    store(table, BACKWARD_REACH, backward_reach)
    store(table, FORWARD_FORCE, forward_force)
    store(table, BACKWARD_FORCE, backward_force)
    store(table, FORWARD_ORIGIN, forward_origin)
    store(table, BACKWARD_ORIGIN, backward_origin)
