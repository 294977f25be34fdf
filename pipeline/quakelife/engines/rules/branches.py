"""Steps for a rule of straight branches, which is written for one spring with ordinary `if`s.

All lanes move along their branches together. The few that turn or reach a branch's end in a step are then solved
one by one, by Newton's method from the last branch. OpenSees starts there too, so where a sudden loss of strength
leaves two equilibria, both find the same.

The rule is a function `move(state, parameters, heading, start, force, work, end)`. It takes the spring from `start`,
where it carries `force` and has taken `work` in all, to `end`, and updates `state`. Displacements and forces are
mirrored by `heading`, which is ±1, so that `end` is past `start`. It returns the force and the slope at `end`, and
how far that branch goes on with no change of `state`. A force of NaN says that it cannot follow OpenSees there.
"""

import math
from collections.abc import Callable

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.rules.motion import (
    DISPLACEMENT,
    DISSIPATED,
    FORCE,
    FORCE_TOLERANCE,
    GROUND_FACTOR,
    PUSH,
    RETENTION,
    ROWS,
    SPRING,
    TWICE_WORK,
    VELOCITY,
    load_motion,
    moved,
    store_motion,
)
from quakelife.engines.rules.vectors import as_bits, compiled, inlined, load, lowest_bit, store

Branch = tuple[float, float, float]
Move = Callable[[FloatArray, FloatArray, float, float, float, float, float], Branch]

SLOPE, HEADING, BRANCH_END, DRIVING, NEXT_FORCE, STATE = range(ROWS, ROWS + 6)  # the rule's state comes last
NO_BRANCH = (1.0, 0.0, -1.0, 0.0, 0.0)  # those rows for a new spring, whose first step asks the rule
ITERATIONS = 8
STEEPEST = 20.0  # fall, in elastic stiffnesses; past it Newton's method is no longer sure to converge


@compiled
def follow_branches(
    move: Move, table: FloatArray, ground: FloatArray, steps: int, parameters: FloatArray, dead_band: float
) -> None:
    """Advance every lane by the rule `move`. A step shorter than `dead_band` leaves the force as it was."""
    state = np.empty(len(table) - STATE)
    for step in range(steps):
        spring, slope, heading = load(table, SPRING), load(table, SLOPE), load(table, HEADING)
        force = load(table, FORCE)
        driving = load(table, PUSH) + load(table, GROUND_FACTOR) * load(ground, step)
        change = (load(table, VELOCITY) + driving - spring * force) / (1.0 + spring * slope)
        store(table, DRIVING, driving)
        store(table, NEXT_FORCE, force + slope * change)
        overshoot = heading * (load(table, DISPLACEMENT) + change) - load(table, BRANCH_END)
        leaving = as_bits(max(overshoot, heading * (heading * dead_band - change)) > 0.0)
        while leaving:
            _find_branch(move, table, lowest_bit(leaving), state, parameters, dead_band)
            leaving &= leaving - 1
        driving, force = load(table, DRIVING), load(table, NEXT_FORCE)
        store_motion(table, moved(load_motion(table), driving, force, spring, load(table, RETENTION)))


@inlined
def _find_branch(
    move: Move, table: FloatArray, lane: int, state: FloatArray, parameters: FloatArray, dead_band: float
) -> None:
    start, last_force, spring = table[DISPLACEMENT, lane], table[FORCE, lane], table[SPRING, lane]
    travel = table[VELOCITY, lane] + table[DRIVING, lane]
    work = table[DISSIPATED, lane] + table[TWICE_WORK, lane] / 2
    change = (travel - spring * last_force) / (1.0 + spring * table[SLOPE, lane])
    if abs(change) <= dead_band:
        table[NEXT_FORCE, lane], table[BRANCH_END, lane] = last_force, -math.inf
        table[DRIVING, lane] -= travel - change - spring * last_force
        return
    for _ in range(ITERATIONS):
        for item in range(len(state)):
            state[item] = table[STATE + item, lane]
        heading = math.copysign(1.0, change)
        force, slope, branch_end = move(
            state,
            parameters,
            heading,
            heading * start,
            heading * last_force,
            work,
            heading * (start + change),
        )
        unbalanced = travel - change - spring * heading * force
        if abs(unbalanced) <= FORCE_TOLERANCE * spring:
            table[DRIVING, lane] -= unbalanced  # so that the step ends where this trial did, as in OpenSees
            for item in range(len(state)):
                table[STATE + item, lane] = state[item]
            table[NEXT_FORCE, lane], table[SLOPE, lane] = heading * force, slope
            table[HEADING, lane], table[BRANCH_END, lane] = heading, branch_end
            return
        if math.isnan(unbalanced):
            break
        change += unbalanced / (1.0 + spring * slope)
    # No equilibrium. The spring stands still until the shock ends, and its energy tells the kernel.
    for row in (VELOCITY, PUSH, GROUND_FACTOR, DRIVING, NEXT_FORCE, HEADING, BRANCH_END):
        table[row, lane] = 0.0
    table[SLOPE, lane], table[TWICE_WORK, lane] = 0.0, math.nan
