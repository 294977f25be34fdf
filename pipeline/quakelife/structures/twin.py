"""An oscillator that stands in for a material or a script's model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import FloatArray
from quakelife.structures.custom import CustomModel, Structure


@dataclass(frozen=True)
class DemandMap:
    """From the oscillator's displacement to the model's demand, both in m and rising.

    It is straight between these points, proportional outside them, and the same in both directions.
    """

    displacement: tuple[float, ...]
    demand: tuple[float, ...]

    def to_demand(self, displacement: ArrayLike) -> FloatArray:
        return _through(displacement, self.displacement, self.demand)

    def to_displacement(self, demand: ArrayLike) -> FloatArray:
        return _through(demand, self.demand, self.displacement)


def _through(values: ArrayLike, along: tuple[float, ...], up: tuple[float, ...]) -> FloatArray:
    size = np.abs(values)
    mapped = np.where(size > along[-1], size * up[-1] / along[-1], np.interp(size, (0, *along), (0, *up)))
    return np.copysign(mapped, values)


@dataclass(frozen=True)
class Twin:
    oscillator: Structure
    map: DemandMap
    participation: float
    """Γ, which is the building's base shear over the oscillator's force."""


@dataclass(frozen=True, kw_only=True)
class TwinnedModel(CustomModel):
    """The model's own measures, with the `twin` that answers its shocks."""

    twin: Twin


def answers_for_itself(structure: Structure) -> bool:
    """A material or script without a twin, which may be slow."""
    return isinstance(structure, CustomModel) and not isinstance(structure, TwinnedModel)
