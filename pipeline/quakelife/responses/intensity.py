"""How strong a record is, and what that is called in curves, figures and exports."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.ground_motion.model import Component
from quakelife.hazard.measures import Measure
from quakelife.records.record import Record
from quakelife.records.spectra import rotd50, spectral_acceleration

COMPONENT_WORDS: dict[Component, str] = {
    "rotd50": "RotD50",
    "geometric_mean": "the geometric mean of the two components",
    "larger": "the larger of the two components",
    "arbitrary": "an arbitrary component",
}
# Each measure over an arbitrary component: the 50 built-in recordings' means at two periods, and straight in ln T.
_USUAL_PERIODS = 0.1, 2.0
_USUAL_RATIOS = {"rotd50": (1.02, 1.06), "geometric_mean": (1.0, 1.0), "larger": (1.12, 1.25)}

_SPECTRA: WeakKeyDictionary[Record, dict[tuple[float, float], float]] = WeakKeyDictionary()
_ROTD50: WeakKeyDictionary[Record, dict[float, float]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Intensity:
    """The geometric mean, in g, of 5 %-damped Sa at the `periods`. Period 0 is PGA.

    Every value called `sa_g` is in this measure. Results from elsewhere may not tell the periods: the measure is
    then an average if it has a `spelling`, and otherwise unknown.
    """

    periods: tuple[float, ...]
    is_sa_t1: bool = False
    """Whether it is Sa(T₁), at the structure's period."""
    spelling: str = ""
    """OpenQuake's name for an average, if not plain AvgSA."""
    component: Component = "arbitrary"
    """The measure of a recording's two horizontal components that each Sa is in."""

    def of(self, records: Sequence[Record]) -> FloatArray:
        values = [self.spectrum(records, period) for period in self.periods]
        return values[0] if len(values) == 1 else np.exp(np.log(values).mean(axis=0))

    def spectrum(self, records: Sequence[Record], period: float) -> FloatArray:
        """Sa of each record's recording, in the `component`. With no partner, it has the usual ratio to its own."""
        if self.component == "arbitrary":
            return spectrum(records, period)
        ratios = _USUAL_RATIOS[self.component]
        usual = np.interp(np.log(max(period, _USUAL_PERIODS[0])), np.log(_USUAL_PERIODS), ratios)

        def of_recording(record: Record) -> float:
            if record.partner:
                return _of_both(record, record.partner, period, self.component)
            return usual * spectrum([record], period)[0]

        return np.array([of_recording(record) for record in records])

    @property
    def is_known(self) -> bool:
        return bool(self.periods or self.spelling)

    @property
    def measure(self) -> Measure:
        """The measure as a hazard curve would state it."""
        if len(self.periods) > 1 or self.spelling:
            return Measure("AvgSA", None, self.spelling, self.periods)
        if not self.periods:
            return Measure("Intensity")
        return Measure("SA", self.periods[0]) if self.periods[0] else Measure("PGA")

    @property
    def symbol(self) -> str:
        return "Sa(T)" if self.is_sa_t1 else self.name

    @property
    def name(self) -> str:
        return f"Sa({period:.4g} s)" if (period := self.measure.period) else str(self.measure)

    @property
    def axis(self) -> str:
        return f"Spectral acceleration, {self.symbol} (g)" if self.is_sa_t1 else f"{self.symbol} (g)"

    @property
    def definition(self) -> str:
        if self.is_sa_t1:
            return f"Sa at the structure's period of {self.periods[0]:.4g} s"
        listed = ", ".join(f"{period:.3g}" for period in self.periods)
        return f"{self.name}, the geometric mean of Sa at {listed} s" if len(self.periods) > 1 else self.name

    @property
    def for_openquake(self) -> str:
        """OpenQuake's name for it; to six figures, since users must type it into the other tool."""
        return f"SA({float(f'{period:.6g}')})" if (period := self.measure.period) else str(self.measure)

    @property
    def for_pelicun(self) -> str:
        """Pelicun's name for it. What follows the bar is only a label there."""
        if self.periods == (0,):
            return "Peak Ground Acceleration"
        return f"Spectral Acceleration|{float(f'{period:.6g}') if (period := self.measure.period) else 'avg'}"


def what_it_is_for(directions: int, *components: Component) -> str:
    """A sentence to stand beside any answer. The sites of a sweep may differ in their components."""
    where = "either of two equal directions" if directions == 2 else "one direction"
    measures = " or, by site, ".join(COMPONENT_WORDS[each] for each in dict.fromkeys(components))
    return f"For failure in {where}, with intensity in {measures}."


def _of_both(first: Record, second: Record, period: float, component: Component) -> float:
    if component != "rotd50":
        both = spectrum([first, second], period)
        return float(both.max() if component == "larger" else np.sqrt(both.prod()))
    # Found once for both components, so that they agree to the last bit.
    first, second = sorted((first, second), key=lambda record: record.name)
    known = _ROTD50.setdefault(first, {})
    if period not in known:
        known[period] = rotd50(first, second, period)
    return known[period]


def spectrum(records: Sequence[Record], period: float, damping: float = 0.05) -> FloatArray:
    """Each record's Sa. It is kept while the record is, since sweeps and notebooks ask again."""
    known = [_SPECTRA.setdefault(record, {}) for record in records]
    for record, values in zip(records, known, strict=True):
        if (key := (period, damping)) not in values:
            values[key] = spectral_acceleration(record, period, damping) if period else record.pga_g
    return np.array([values[period, damping] for values in known])
