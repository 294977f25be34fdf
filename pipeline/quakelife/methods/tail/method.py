"""What the continuation of the hazard curve means for a study's answers."""

from dataclasses import dataclass
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.hazard.tail import tail_doubt
from quakelife.methods.method import Fit, Fits, Method
from quakelife.models.intervals import Uncertainty
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.source import ResponseSource

NOTABLE_RANGE = 1.25  # of the failure rate, its top over its bottom


@dataclass(frozen=True, eq=False)
class TailFit(Fit):
    share: float = 0.0
    """Of failures in one shock, from past the curve's last level."""


@dataclass
class TailMethod(Method):
    """Judges the criterion that is most in doubt, and refuses a tail that is poorly known."""

    curve: Path
    """For messages."""

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> TailFit:
        hazard = site_hazard.curve
        if hazard.tail_error is None:
            return TailFit()
        doubts = [
            tail_doubt(hazard, hazard_cells(hazard)[0], failing) for failing in source.failing(site_hazard)
        ]
        doubt = max(doubts, key=lambda each: (each.is_poorly_known, each.range))
        if doubt.is_poorly_known:
            raise InputError(doubt.refusal(self.curve))
        if doubt.range > NOTABLE_RANGE:
            low, high = doubt.factors
            notify(
                "hazard.tail",
                f"{doubt.summary(self.curve)} Any interval of failure or of life includes that.",
                max(high, 1 / low),
            )
        return TailFit(doubt.share, uncertainties=[Uncertainty(doubt.factors)])
