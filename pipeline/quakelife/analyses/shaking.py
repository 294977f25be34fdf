"""The site's shocks: how often each intensity comes, and each record's share of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.progress import Progress, unwatched
from quakelife.common.random import resample_counts
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.site import SiteModel

CELLS = 3000  # so that even a fragility that is nearly a step is integrated to 0.2 %

Values = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Shaking:
    hazard: HazardCurve
    """With sources, of the mainshocks at their long-run rates."""
    weights: FloatArray
    """Of the records, with a mean of 1."""
    site: SiteModel | None = None
    scenarios: Scenarios | None = None
    resamples: int = 0
    seed: int = 1

    def bootstrap(
        self, statistic: Callable[["Shaking"], Values], progress: Progress = unwatched
    ) -> list[Values]:
        """The statistic of each resample of the records, unless it is empty."""
        if len(self.weights) == 1 or not self.resamples:  # an interval of no width would pass for certainty
            return []
        advance, draws = progress("Bootstrap", self.resamples), []
        for counts in resample_counts(len(self.weights), self.resamples, self.seed):
            draws.append(statistic(replace(self, weights=counts * self.weights)))
            advance(1)
        return [draw for draw in draws if draw]


def hazard_cells(hazard: HazardCurve) -> tuple[FloatArray, FloatArray]:
    return hazard.cells(np.geomspace(hazard.sa_g[0], hazard.sa_g[-1], CELLS + 1))
