"""Reads the model that OpenSees now holds: its degrees of freedom, ties and supports. Runs in a worker process."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.engines.opensees.library import opensees

PATTERN = 2_000_000_010  # clear of the tags in a user's model, and of the shock's and gravity's

LARGEST_GAP = 0.01  # of the largest translation; a penalty leaves a far smaller one


def static_analysis(algorithm: Sequence[str], *integrator: object) -> None:
    """Begin a static analysis, on the solver that has been set up."""
    ops = opensees()
    ops.algorithm(*algorithm)
    ops.integrator(*integrator)
    ops.analysis("Static")


class Freedoms:
    """Vectors over all the model's degrees of freedom. Held and tied ones count too, so no numbering matters."""

    def __init__(self) -> None:
        ops = opensees()
        self.counts = {node: len(ops.nodeDisp(node)) for node in ops.getNodeTags()}
        self.all = [(node, index + 1) for node, count in self.counts.items() for index in range(count)]

    def along(self, direction: int) -> FloatArray:
        """The vector of a rigid shift by 1 in this direction."""
        return np.array([float(freedom == direction) for _, freedom in self.all])

    def displacements(self) -> FloatArray:
        return np.concatenate([opensees().nodeDisp(node) for node in self.counts])

    def modal_mass(self, number: int) -> float:
        """The modal mass of a shape from the last `eigen`, counted from 1."""
        shape = np.concatenate([opensees().nodeEigenvector(node, number) for node in self.counts])
        return float(shape @ self.inertia(shape))

    def inertia(self, accelerations: FloatArray) -> FloatArray:
        """The mass matrix times a vector. Only reactions show the mass of elements as well as that of nodes."""
        return self._reactions(accelerations) - self._reactions(np.zeros_like(accelerations))

    def load(self, forces: FloatArray, series: str) -> None:
        ops = opensees()
        ops.timeSeries(series, PATTERN)
        ops.pattern("Plain", PATTERN, PATTERN)
        parts = np.split(forces, np.cumsum(list(self.counts.values()))[:-1])
        for node, part in zip(self.counts, parts, strict=True):
            if part.any():
                ops.load(node, *part.tolist())

    def unload(self) -> None:
        opensees().remove("loadPattern", PATTERN)
        opensees().remove("timeSeries", PATTERN)

    def _reactions(self, accelerations: FloatArray) -> FloatArray:
        ops = opensees()
        for (node, freedom), value in zip(self.all, accelerations.tolist(), strict=True):
            ops.setNodeAccel(node, freedom, value, "-commit")
        ops.reactions("-dynamic")
        return np.concatenate([ops.nodeReaction(node) for node in self.counts])


def open_ties(
    moved: Mapping[int, FloatArray], height: float, largest_gap: float = LARGEST_GAP
) -> Iterator[tuple[int, int]]:
    """Each retained and constrained node that `moved` apart. A rotation counts as its sway over `height`."""
    ops = opensees()
    largest = max(np.abs(motion[: len(ops.nodeCoord(node))]).max() for node, motion in moved.items())
    for constrained in ops.getConstrainedNodes():
        for retained in ops.getRetainedNodes(constrained):
            follower, leader = moved[constrained], moved[retained]
            if len(follower) != len(leader):  # as in a joint element, whose ties follow rules of their own
                continue
            arm = np.subtract(ops.nodeCoord(constrained), ops.nodeCoord(retained))
            # OpenSees does not say whether a tie is one of equality or a rigid arm.
            gaps = np.minimum(np.abs(follower - leader), np.abs(follower - _at_end_of(arm, leader)))
            gaps[len(arm) :] *= height
            if any(
                gap > largest_gap * largest
                and freedom in ops.getConstrainedDOFs(constrained, retained, freedom)
                for freedom, gap in enumerate(gaps, 1)
            ):
                yield retained, constrained


def _at_end_of(arm: FloatArray, motion: FloatArray) -> FloatArray:
    """The motion of the far end of a rigid arm."""
    end = motion.copy()
    if (len(arm), len(motion)) == (2, 3):
        end[:2] += motion[2] * np.array([-arm[1], arm[0]])
    elif (len(arm), len(motion)) == (3, 6):
        end[:3] += np.cross(motion[3:], arm)
    return end


def base_shear_reader(direction: int, vertical: int | None) -> Callable[[], float]:
    """A function that reads the elements' force on the grounded nodes, and what the ties bring down to them."""
    ops = opensees()

    def are_level(*nodes: int) -> bool:
        return not vertical or math.isclose(*(ops.nodeCoord(node, vertical) for node in nodes), abs_tol=1e-9)

    fixed = [node for node in ops.getFixedNodes() if direction in ops.getFixedDOFs(node)]
    grounded = _tied_to(fixed, direction, are_level)  # with those tied at their level, as at a base hinge
    # Ties may reach another level, such as the top of a rigid arm, which sways.
    carried = _tied_to(grounded, direction, lambda *nodes: True)[len(grounded) :]

    def base_shear() -> float:
        ops.reactions()
        # A reaction also has what acts on the node itself, such as its inertia.
        shear = -sum(
            ops.nodeReaction(node, direction) + ops.nodeUnbalance(node, direction) for node in grounded
        )
        if carried:
            # What elements, inertia and damping leave unbalanced is the tie's force.
            ops.reactions("-dynamic")
            shear -= sum(ops.nodeReaction(node, direction) for node in carried)
        return shear

    return base_shear


def _tied_to(nodes: list[int], direction: int, is_followed: Callable[[int, int], bool]) -> list[int]:
    """`nodes`, and then all that ties in `direction` lead to."""
    ops, found = opensees(), list(nodes)
    for node in found:  # grows as ties are followed
        ties = [(node, other) for other in ops.getConstrainedNodes(node)]
        ties += [(other, node) for other in ops.getRetainedNodes(node)]
        for retained, constrained in ties:
            is_in_direction = direction in ops.getConstrainedDOFs(constrained, retained, direction)
            if is_in_direction and is_followed(retained, constrained):
                found += [end for end in (retained, constrained) if end not in found]
    return found
