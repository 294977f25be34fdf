"""The keys with which [increments] and [states] choose their demand."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import Annotated

from pydantic import Field, field_validator

from quakelife.common.schema import AnyCase, Table
from quakelife.responses.demand import Demand, Energy, ParkAng
from quakelife.structures.custom import Structure

DEMANDS: dict[str, type[Demand]] = {"park_ang": ParkAng, "energy": Energy}
"""Besides displacement."""
_KEYS = {name: demand.parameters() for name, demand in DEMANDS.items()}


class DemandKeys(Table):
    demand: Annotated[str, AnyCase] = "displacement"
    """What damage is read from: `displacement`, `park_ang`, or `energy` over yield force times yield
    displacement. The last two are refused for a script and beside `[costs]`."""
    ductility_capacity: float | None = Field(default=None, ge=1.01, le=1000)
    """μ₀, under a steady push. Summed displacement fails the structure when ductility beyond yield adds up to
    μ₀ − 1. The Park-Ang index needs it too."""
    beta: float | None = Field(default=None, ge=0, le=2)
    """The weight of hysteretic energy in the Park-Ang index."""

    @field_validator("demand")
    @classmethod
    def _is_known(cls, name: str) -> str:
        name = re.sub(r"[\s–-]+", "_", name)
        if name not in ("displacement", *DEMANDS):
            raise ValueError(f"there is no demand {name!r}. Give one of displacement, {', '.join(DEMANDS)}.")
        return name

    def check_keys(self, needed: str | None, others: Sequence[str]) -> None:
        """Of the table's own keys for limits, this demand has one `needed`, and no use for the `others`."""
        wanted = [*filter(None, [needed]), *_KEYS.get(self.demand, ())]
        for key in dict.fromkeys([*wanted, *others, *chain(*_KEYS.values())]):
            if key in wanted and getattr(self, key) is None:
                raise ValueError(f'{key} is missing. Add it: the demand "{self.demand}" needs it.')
            if key not in wanted and getattr(self, key) is not None:
                raise ValueError(
                    f'{key} has no meaning for the demand "{self.demand}". Remove it, or set demand.'
                )

    def demand_with(
        self, structure: Structure, limits: Sequence[float], displacement: type[Demand]
    ) -> Demand:
        keys = {key: getattr(self, key) for key in _KEYS.get(self.demand, ())}
        return DEMANDS.get(self.demand, displacement)(structure, tuple(limits), **keys)
