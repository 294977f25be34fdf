"""A lifetime model, with what it is called and what it knows of the study."""

from dataclasses import dataclass
from typing import Literal

from quakelife.calibration.entries.features import Feature
from quakelife.calibration.entries.simulation import Criterion
from quakelife.reliability.increments import IncrementModel
from quakelife.reliability.markov import MarkovChain
from quakelife.reliability.observed import ObservedLifetime
from quakelife.reliability.renewal_life import RenewalLifetime

Model = IncrementModel | MarkovChain | RenewalLifetime | ObservedLifetime
Prefix = Literal["", "cluster_", "renewal_"]


@dataclass(frozen=True, eq=False)
class NamedModel:
    prefix: Prefix
    """For mainshocks at their long-run rates, for whole clusters, or for a fault with memory."""
    kind: str
    criterion: Criterion
    includes: frozenset[Feature]
    model: Model

    @property
    def key(self) -> str:
        """In calibration.json."""
        return self.prefix + self.kind
