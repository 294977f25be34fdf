"""A site's hazard split by mainshock, which is all that the analyses need of the sources; and model error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.hazard.curve import HazardCurve

RAREST = 1e-12  # per year; a curve ends where it falls below this
LEVELS_PER_DOUBLING = 16
_SLICES = 8  # of a step between levels; taking shocks as even within it adds 0.1 % at a slope of 2.5


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Hazard with a row for each source, magnitude and epicentral distance, and a column for each of `sa_g`."""

    sa_g: FloatArray
    source: IntArray
    rate: FloatArray
    """Mainshocks a year; for a source with memory, in the long run."""
    magnitude: FloatArray
    distance_km: FloatArray
    mainshock: FloatArray
    """The probability that the mainshock exceeds each level."""
    aftershocks: FloatArray | None = None
    """The expected number of its aftershocks that exceed each level. Given the mainshock, they are Poisson."""

    def __getitem__(self, rows: IntArray | BoolArray) -> "Scenarios":
        columns = {
            name: values for name, values in vars(self).items() if name != "sa_g" and values is not None
        }
        return replace(self, **{name: values[rows] for name, values in columns.items()})

    @classmethod
    def joined(cls, parts: Sequence["Scenarios"]) -> "Scenarios":
        """The rows of all the parts, which have the same levels."""
        names = [name for name, values in vars(parts[0]).items() if name != "sa_g" and values is not None]
        return replace(
            parts[0], **{name: np.concatenate([vars(part)[name] for part in parts]) for name in names}
        )

    def mainshocks_only(self) -> "Scenarios":
        return replace(self, aftershocks=None)

    @property
    def exceedance(self) -> FloatArray:
        """The probability that any shock of the sequence exceeds each level."""
        if self.aftershocks is None:
            return self.mainshock
        return self.mainshock - (1 - self.mainshock) * np.expm1(-self.aftershocks)

    @property
    def annual_rate(self) -> FloatArray:
        """The annual rate of sequences that exceed each level."""
        return np.minimum.accumulate(self.rate @ self.exceedance)

    def curve(self) -> HazardCurve:
        rates = self.annual_rate
        return HazardCurve(self.sa_g[rates >= RAREST], rates[rates >= RAREST])


@dataclass(frozen=True, eq=False)
class ModelScatter:
    """Model error, as a lognormal `scatter` of each shock's effective intensity, given at the rising `sa_g`."""

    sa_g: FloatArray
    scatter: FloatArray

    def curve(self, hazard: HazardCurve) -> HazardCurve:
        """The hazard curve of the effective intensity."""
        first, last = hazard.sa_g[[0, -1]]
        levels = np.geomspace(first, last, math.ceil(LEVELS_PER_DOUBLING * math.log2(last / first)) + 1)
        levels = np.union1d(levels[1:-1], hazard.sa_g)
        return HazardCurve(levels, self._exceeding(levels, hazard.rate(levels)))

    def scenarios(self, scenarios: Scenarios) -> Scenarios:
        exceeding, after = partial(self._exceeding, scenarios.sa_g), scenarios.aftershocks
        after = None if after is None else exceeding(after)
        return replace(scenarios, mainshock=exceeding(scenarios.mainshock), aftershocks=after)

    def _exceeding(self, levels: FloatArray, above: FloatArray) -> FloatArray:
        """Applies the scatter to the shocks `above` each level. Those past the last level count as at it."""
        logs = np.log(levels)
        scatter, passing = np.interp(logs, np.log(self.sa_g), self.scatter), np.zeros((len(logs), len(logs)))
        for part in (np.arange(_SLICES) + 0.5) / _SLICES:
            shock = logs + part * np.diff(logs, append=logs[-1])
            passing += special.ndtr((shock[:, None] - logs) / scatter) / _SLICES
        return np.minimum.accumulate(np.maximum(-np.diff(above, append=0.0), 0) @ passing, axis=-1)
