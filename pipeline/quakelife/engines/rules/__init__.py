"""The hysteresis rules, a file each: its OpenSees definition and its compiled step. Nothing here loads numba."""

import math

from quakelife.common.messages import notify
from quakelife.common.units import KILO
from quakelife.engines.rules import bilinear, hysteretic, imk, pinching
from quakelife.engines.rules.rule import Rule, UnmatchedError, require
from quakelife.structures.custom import Material, Structure
from quakelife.structures.oscillator import Bilinear, Oscillator, Pinching

BUILT_IN = {Bilinear: bilinear, Pinching: pinching}
MATERIALS = {"Hysteretic": hysteretic.rule, "IMKPeakOriented": imk.peak_oriented, "IMKPinching": imk.pinching}


def material_of(structure: Oscillator) -> Material:
    """The OpenSees definition of a built-in rule, in N and m."""
    return BUILT_IN[type(structure.hysteresis)].material(structure)


def rule_of(structure: Structure) -> Rule | None:
    """The compiled rule; None for a script or another material. Raises `UnmatchedError` for unusual arguments."""
    if isinstance(structure, Oscillator):
        return BUILT_IN[type(structure.hysteresis)].rule(structure)
    material = structure.definition
    if not isinstance(material, Material) or material.name not in MATERIALS:
        return None
    numbers = [value for value in material.arguments if not isinstance(value, str)]
    require(len(numbers) == len(material.arguments), "every argument to be a number")
    require(all(map(math.isfinite, numbers)), "every argument to be finite")
    stiffness = material.mass * (2 * math.pi / structure.period) ** 2
    require(math.isclose(stiffness, structure.stiffness), "the mass that the period and the stiffness give")
    return MATERIALS[material.name](numbers, structure.yield_displacement, structure.yield_force / KILO)


def has_compiled_rule(structure: Structure) -> bool:
    try:
        return rule_of(structure) is not None
    except UnmatchedError:
        return False


def warn_if_unmatched(structure: Structure) -> None:
    try:
        rule_of(structure)
    except UnmatchedError as error:
        notify("analysis.slow_engine", f"This material runs in OpenSees, which is much slower: {error}.")
