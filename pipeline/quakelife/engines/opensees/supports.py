"""The base shear of a script's model. Runs in a worker process."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from quakelife.engines.opensees.library import opensees


@dataclass(frozen=True)
class Supports:
    direction: int
    grounded: list[int]
    """The nodes that are fixed in the direction, and those tied to them in it at their level, as at a base hinge."""
    carried: list[int]
    """Those that ties reach at another level, such as the top of a rigid arm, which sways."""

    def base_shear(self) -> float:
        """The elements' force on the grounded nodes, and what the ties bring down to them."""
        ops, direction = opensees(), self.direction
        ops.reactions()
        # A reaction also has what acts on the node itself, such as its inertia.
        shear = -sum(
            ops.nodeReaction(node, direction) + ops.nodeUnbalance(node, direction) for node in self.grounded
        )
        if self.carried:
            # What elements, inertia and damping leave unbalanced is the tie's force.
            ops.reactions("-dynamic")
            shear -= sum(ops.nodeReaction(node, direction) for node in self.carried)
        return shear


def find_supports(direction: int, vertical: int | None) -> Supports:
    ops = opensees()

    def are_level(*nodes: int) -> bool:
        return not vertical or math.isclose(*(ops.nodeCoord(node, vertical) for node in nodes), abs_tol=1e-9)

    fixed = [node for node in ops.getFixedNodes() if direction in ops.getFixedDOFs(node)]
    grounded = _tied_to(fixed, direction, are_level)
    tied = _tied_to(grounded, direction, lambda *nodes: True)
    return Supports(direction, grounded, tied[len(grounded) :])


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
