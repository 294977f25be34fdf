"""A record that a Python program gives."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import read_only
from quakelife.common.given import wrong_type
from quakelife.common.messages import InputError
from quakelife.io.units import acceleration_scale
from quakelife.records import record
from quakelife.records.files import checked_record
from quakelife.records.formats.trace import Trace
from quakelife.records.options import KNOWN_UNITS, Options


@dataclass(frozen=True, eq=False)
class Record:
    """One horizontal component of ground `acceleration`, sampled every `dt_s` seconds.

    Its `units` are g, m/s2, cm/s2 or any others that a file may state.
    """

    name: str
    dt_s: float
    acceleration: ArrayLike = field(repr=False)
    units: str = ""
    _motion: record.Record = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip() and self.name.isprintable()):
            raise wrong_type("Record, name", self.name, "a line of text")
        place = f"Record {self.name!r}"
        if not isinstance(self.dt_s, Real) or isinstance(self.dt_s, bool):
            raise wrong_type(f"{place}, dt_s", self.dt_s, "the time step in seconds")
        if not (isinstance(self.units, str) and acceleration_scale(self.units)):
            raise InputError(f"{place}: units is {self.units!r}. Give one of {KNOWN_UNITS}.")
        try:
            values = np.asarray(self.acceleration)
        except ValueError:  # rows of unequal length
            values = np.empty((0, 0))
        if values.ndim != 1 or values.dtype.kind not in "fiu":
            raise wrong_type(f"{place}, acceleration", self.acceleration, "one column of numbers")
        for sample in np.flatnonzero(~np.isfinite(values)):
            raise InputError(f"{place}: sample {sample} is {values[sample]}. Give finite numbers.")
        trace = Trace(read_only(values), float(self.dt_s), self.units, channel=self.name)
        object.__setattr__(self, "acceleration", trace.values)
        object.__setattr__(self, "_motion", checked_record(place, trace, Options()))
