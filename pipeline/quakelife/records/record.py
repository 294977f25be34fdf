"""One component of ground acceleration."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quakelife.common.arrays import FloatArray, read_only
from quakelife.common.digest import digest
from quakelife.common.units import GRAVITY


@dataclass(frozen=True, eq=False)
class Record:
    """Ground acceleration in m/s², sampled every `dt` seconds; `vertical` if its file says so."""

    name: str
    dt: float
    acceleration: FloatArray = field(repr=False)
    vertical: bool = False
    synthetic: bool = False
    """Simulated, not recorded. Its name then begins "synthetic"."""
    partner: "Record | None" = field(default=None, init=False, repr=False)
    """The other horizontal component of its recording, which `recordings.pair` sets. A changed copy has none."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "acceleration", read_only(self.acceleration))

    @property
    def pga_g(self) -> float:
        return float(np.abs(self.acceleration).max() / GRAVITY)

    @cached_property
    def digest(self) -> str:
        """A digest of the motion alone: a renamed record is the same record."""
        return digest(float(self.dt), self.acceleration)
