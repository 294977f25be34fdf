"""When a model's value differs from a reference, or from a simulation."""

from collections.abc import Mapping, Sequence

CLOSE_ENOUGH = 0.05  # far below the doubt about any hazard curve, however narrow the simulation's interval
_SURER = 3.29 / 1.96  # widens a 95 % interval to 99.9 %, so that chance refutes one right model in a thousand


def relative_to(values: Mapping[str, float], references: Mapping[str, float]) -> dict[str, float]:
    """Each value over its reference, less 1; left out where the reference is zero."""
    return {name: value / references[name] - 1 for name, value in values.items() if references[name] > 0}


def rules_out(value: float, simulated: float, interval: Sequence[float]) -> bool:
    """Whether a value is over 5 % from a simulated one with this 95 % interval, and further than chance takes it."""
    reach = interval[1] - simulated if value > simulated else simulated - interval[0]
    return abs(value - simulated) > max(_SURER * reach, CLOSE_ENOUGH * simulated)
