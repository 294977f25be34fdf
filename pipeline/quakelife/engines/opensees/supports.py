"""The base shear of a script's model. Runs in a worker process."""

from collections.abc import Sequence

from quakelife.engines.opensees.library import opensees


def find_supports(direction: int) -> list[int]:
    """The nodes that are fixed in `direction`, and those tied to them in it, as at a base hinge."""
    ops = opensees()
    supports = [node for node in ops.getFixedNodes() if direction in ops.getFixedDOFs(node)]
    for support in supports:  # grows as ties are followed
        ties = [(support, node) for node in ops.getConstrainedNodes(support)]
        ties += [(node, support) for node in ops.getRetainedNodes(support)]
        for retained, constrained in ties:
            if direction in ops.getConstrainedDOFs(constrained, retained, direction):
                supports += [node for node in (retained, constrained) if node not in supports]
    return supports


def base_shear(supports: Sequence[int], direction: int) -> float:
    """The elements' force on the supports. A reaction also has what acts on the node itself, such as its inertia."""
    ops = opensees()
    ops.reactions()
    return -sum(ops.nodeReaction(node, direction) + ops.nodeUnbalance(node, direction) for node in supports)
