"""How strong a record is, and what that is called in curves, figures and exports."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.measures import Measure
from quakelife.records.record import Record
from quakelife.records.spectra import spectral_acceleration

_SPECTRA: WeakKeyDictionary[Record, dict[tuple[float, float], float]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Intensity:
    """The geometric mean, in g, of 5 %-damped Sa at the `periods`. Period 0 is PGA.

    Every value called `sa_g` is in this measure. Results from elsewhere may not tell the periods: the measure is
    then an average if it has a `spelling`, and otherwise unknown.
    """

    periods: tuple[float, ...]
    is_own: bool = False
    """Whether it is Sa at the structure's period."""
    spelling: str = ""
    """OpenQuake's name for an average, if not plain AvgSA."""

    def of(self, records: Sequence[Record]) -> FloatArray:
        values = [spectrum(records, period) for period in self.periods]
        return values[0] if len(values) == 1 else np.exp(np.log(values).mean(axis=0))

    @property
    def is_known(self) -> bool:
        return bool(self.periods or self.spelling)

    @property
    def key(self) -> tuple[object, ...]:
        """What it adds to the key of a stored analysis."""
        return () if self.is_own else (self.periods,)

    @property
    def measure(self) -> Measure:
        """As a hazard curve would state it."""
        if len(self.periods) > 1 or self.spelling:
            return Measure("AvgSA", None, self.spelling, self.periods)
        if not self.periods:
            return Measure("Intensity")
        return Measure("SA", self.periods[0]) if self.periods[0] else Measure("PGA")

    @property
    def symbol(self) -> str:
        return "Sa(T)" if self.is_own else self.name

    @property
    def name(self) -> str:
        return f"Sa({period:.4g} s)" if (period := self.measure.period) else str(self.measure)

    @property
    def axis(self) -> str:
        return "Spectral acceleration, " * self.is_own + f"{self.symbol} (g)"

    @property
    def definition(self) -> str:
        if self.is_own:
            return f"Sa at the structure's period of {self.periods[0]:.4g} s"
        listed = ", ".join(f"{period:.3g}" for period in self.periods)
        return f"{self.name}, the geometric mean of Sa at {listed} s" if len(self.periods) > 1 else self.name

    @property
    def for_openquake(self) -> str:
        """To six figures, since users must type it into the other tool."""
        return f"SA({float(f'{period:.6g}')})" if (period := self.measure.period) else str(self.measure)

    @property
    def for_pelicun(self) -> str:
        """What follows the bar is only a name to it."""
        if self.periods == (0,):
            return "Peak Ground Acceleration"
        return f"Spectral Acceleration|{float(f'{period:.6g}') if (period := self.measure.period) else 'avg'}"


def spectrum(records: Sequence[Record], period: float, damping: float = 0.05) -> FloatArray:
    """Each record's Sa. It is kept while the record is, since sweeps and notebooks ask again."""
    known = [_SPECTRA.setdefault(record, {}) for record in records]
    for record, values in zip(records, known, strict=True):
        if (period, damping) not in values:
            values[period, damping] = (
                spectral_acceleration(record, period, damping) if period else record.pga_g
            )
    return np.array([values[period, damping] for values in known])
