"""What the continuation of the hazard curve means for a study's answers."""

from dataclasses import dataclass
from pathlib import Path

from quakelife.common.messages import InputError, notify
from quakelife.hazard.tail import tail_uncertainty
from quakelife.methods.method import Fit, Fits, Method
from quakelife.models.intervals import Uncertainty
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.source import ResponseSource

NOTABLE_RANGE = 1.25  # of the failure rate, its top over its bottom


@dataclass(frozen=True, eq=False)
class TailFit(Fit):
    share: float = 0.0
    """The share of failures in one shock that come from past the curve's last level."""


@dataclass
class TailMethod(Method):
    """Judges the criterion that the tail makes most uncertain, and refuses a tail that is poorly known."""

    curve: Path
    """The curve's file, for messages."""

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> TailFit:
        hazard = site_hazard.curve
        if hazard.tail_error is None:
            return TailFit()
        sa_g = hazard_cells(hazard)[0]
        by_criterion = [tail_uncertainty(hazard, sa_g, failing) for failing in source.failing(site_hazard)]
        tail = max(by_criterion, key=lambda each: (each.is_poorly_known, each.range))
        if tail.is_poorly_known:
            raise InputError(tail.refusal(self.curve))
        if tail.range > NOTABLE_RANGE:
            low, high = tail.factors
            text = f"{tail.summary(self.curve)} Any interval of failure or of life includes that."
            notify("hazard.tail", text, max(high, 1 / low))
        return TailFit(tail.share, uncertainties=[Uncertainty(tail.factors)])
