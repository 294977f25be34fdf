"""Pushes a material or a script's model in its first mode, one way and in cycles."""

import math

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.engines.opensees.domain import Freedoms, open_ties, static_analysis
from quakelife.engines.opensees.library import opensees
from quakelife.engines.opensees.statics import TETHER, Mode, attach_node, build_for_statics, first_mode
from quakelife.engines.opensees.workers import within_timeout
from quakelife.structures.custom import CustomModel
from quakelife.structures.push import Ending, Push, Trace

STEPS_TO_YIELD, FEWEST_STEPS, MOST_STEPS = 20, 100, 1000  # of the monotonic push
STEPS_TO_AMPLITUDE = 25
CYCLES = 2  # at each amplitude; the second shows what the first has cost
NO_STRENGTH = 0.01  # of the peak
SMALLEST_PART = 1 / 64  # of a step
ALGORITHMS = [("Newton",), ("KrylovNewton",), ("NewtonLineSearch",)]
LAST_RESORT = ("ModifiedNewton", "-initial")
ITS_ITERATIONS, ITS_TOLERANCE = 2000, 1e-8  # the second is of the yield displacement


def push(structure: CustomModel, reach: float, cyclic: bool = True) -> Push:
    """Push with forces in proportion to Mφ, until the demand is `reach` m.

    The cycles are on a new model. The roof swings to where the monotonic push had 1, 2, 4, ... times the yield
    displacement, and last to where that push ended.
    """
    mode = within_timeout(structure, _mode_to_push)
    monotonic, mass_unit = within_timeout(structure, _push_one_way, mode, reach)
    cycles = None
    if cyclic and len(monotonic.roof) > 1:
        amplitudes = _amplitudes(monotonic, structure.yield_displacement)
        cycles = within_timeout(structure, _push_in_cycles, mode, amplitudes)
    return Push(mode.period, mode.mass * mass_unit, mode.participation, mode.mass_share, monotonic, cycles)


def _mode_to_push(structure: CustomModel) -> Mode:
    """The first mode, with a handler under which a first small step converges and keeps the ties.

    Under DisplacementControl, Transformation loses the nodes that follow a partly fixed one, as on a pinned arm.
    """
    ops = opensees()
    for handler in (None, "Auto"):
        mode = first_mode(structure, handler)
        jack = _Jack(structure, mode)
        before = {node: ops.nodeDisp(node) for node in ops.getNodeTags()}
        if jack.move_to(structure.yield_displacement / STEPS_TO_YIELD):
            moved = {node: np.subtract(ops.nodeDisp(node), start) for node, start in before.items()}
            if not any(open_ties(moved, (structure.height or 0.0) / jack.rig.length)):
                return mode
    raise InputError(
        "the first small step of a push does not converge, or opens a tie. Check the supports and ties, and any "
        'test that "solver" sets.'
    )


def _amplitudes(monotonic: Trace, yield_displacement: float) -> list[float]:
    reached = np.maximum.accumulate(np.abs(monotonic.demand))
    demands = yield_displacement * 2.0 ** np.arange(20)
    return [*np.interp(demands[demands < 0.8 * reached[-1]], reached, monotonic.roof), monotonic.roof[-1]]


def _push_one_way(structure: CustomModel, mode: Mode, reach: float) -> tuple[Trace, float]:
    """The monotonic push, and the model's unit of mass in kg."""
    jack = _Jack(structure, mode)
    usual = min(structure.yield_displacement / STEPS_TO_YIELD, reach / FEWEST_STEPS)
    steps = min(math.ceil(reach / usual - 1e-9), MOST_STEPS)
    step, demand_ratio, ending = reach / steps, 1.0, Ending.NOT_CONVERGED
    for _ in range(20 * steps):  # a demand that does not follow the roof must not go on for ever
        roof, demand, _ = jack.points[-1]
        if (left := reach - abs(demand)) < 1e-3 * step:
            ending = Ending.REACHED
            break
        if not jack.move_to(roof + min(step, left) / demand_ratio):
            break
        if jack.points[-1][2] < NO_STRENGTH * jack.peak:
            ending = Ending.LOST_STRENGTH
            break
        # A storey that gives way drifts many times as fast as the roof.
        demand_ratio = min(max(abs(jack.points[-1][1] - demand) / (jack.points[-1][0] - roof), 1.0), 10.0)
    return jack.trace(ending), jack.rig.unit / jack.rig.length


def _push_in_cycles(structure: CustomModel, mode: Mode, amplitudes: list[float]) -> Trace:
    jack = _Jack(structure, mode)
    turns = [side * amplitude for amplitude in amplitudes for side in (1, -1) * CYCLES]
    for start, turn in zip([0.0, *turns], [*turns, 0.0], strict=True):
        steps = round(STEPS_TO_AMPLITUDE * abs(turn - start) / max(abs(start), abs(turn)))
        if not all(map(jack.move_to, np.linspace(start, turn, steps + 1)[1:])):
            return jack.trace(Ending.NOT_CONVERGED)
        if turn and np.sign(turn) * jack.points[-1][2] < NO_STRENGTH * jack.peak:
            return jack.trace(Ending.LOST_STRENGTH)
    return jack.trace(Ending.REACHED)


class _Jack:
    """Moves the roof of a new model, and notes each point in m and N. Runs in a worker process."""

    def __init__(self, structure: CustomModel, mode: Mode) -> None:
        self.rig = rig = build_for_statics(structure, mode.handler)
        self._yield = structure.yield_displacement / rig.length
        stiffness = mode.mass * (2 * math.pi / mode.period) ** 2
        # Far above what a converged step leaves unbalanced, which DisplacementControl takes for part of the load.
        self._shear_per_factor = 1e3 * stiffness * self._yield
        Freedoms().load(self._shear_per_factor * mode.forces, "Linear")
        # DisplacementControl needs a node with an equation of its own, which a tied control node lacks.
        self._handle = attach_node(rig.control_node, {rig.direction: stiffness}, free=rig.direction)
        attach_node(self._handle, {rig.direction: TETHER * stiffness})  # the masses may all be on elements
        self._set_up: tuple[tuple[str, ...], float] = ((), math.nan)
        self._settle()
        self._start = np.zeros(3)
        self._start = self._read()
        self.points, self.peak = [np.zeros(3)], 0.0

    def trace(self, ending: Ending) -> Trace:
        roof, demand, shear = np.array(self.points).T
        return Trace(roof, demand, shear, ending)

    def move_to(self, roof: float) -> bool:
        """Move the roof in one step, or else in ever smaller parts. False if that fails."""
        whole = part = roof - self.points[-1][0]
        while (left := roof - self.points[-1][0]) / whole > 1e-3:
            part = min(part, left, key=abs)
            if any(self._try(algorithm, part) for algorithm in ALGORITHMS):
                is_done = True
            elif part / whole > SMALLEST_PART:
                part /= 4
                continue
            else:
                is_done, part = self._try(LAST_RESORT, left), whole
            point = self._read()
            # Some materials report convergence on NaN.
            if not (is_done and np.isfinite(point).all() and (point[0] - self.points[-1][0]) / whole > 1e-6):
                return False
            self.points.append(point)
            self.peak = max(self.peak, abs(point[2]))
        return True

    def _settle(self) -> None:
        """The handle changes the penalties that Auto chooses, and with them the ties' small gaps under gravity."""
        self.rig.set_up_solver()
        static_analysis(["Newton"], "LoadControl", 0.0)
        opensees().analyze(1)  # if it fails, so does the first step

    def _try(self, algorithm: tuple[str, ...], step: float) -> bool:
        """After a failure the analysis is new, or the Transformation handler would pull tied nodes apart."""
        ops = opensees()
        if algorithm != self._set_up[0] or not math.isclose(step, self._set_up[1], rel_tol=1e-6):
            self.rig.set_up_solver()
            if algorithm == LAST_RESORT:
                ops.test("NormDispIncr", ITS_TOLERANCE * self._yield, ITS_ITERATIONS)
            static_analysis(
                algorithm, "DisplacementControl", self._handle, self.rig.direction, step / self.rig.length
            )
        has_converged = ops.analyze(1) == 0
        self._set_up = (algorithm if has_converged else ()), step
        return has_converged

    def _read(self) -> FloatArray:
        ops, rig = opensees(), self.rig
        roof, shear = ops.nodeDisp(rig.control_node, rig.direction), self._shear_per_factor * ops.getTime()
        return np.array([rig.length * roof, rig.length * rig.displacement(), rig.unit * shear]) - self._start
