"""The content of calibration.json: all that is needed to compute a lifetime, and where it came from."""

from typing import Final, Literal, Self

from pydantic import model_validator

from quakelife.calibration.entries.clusters import Clusters
from quakelife.calibration.entries.costs import Costs
from quakelife.calibration.entries.features import OF_THE_SITE, Feature, in_order, present
from quakelife.calibration.entries.increments import AgingProcess, HazardEnd, Increments
from quakelife.calibration.entries.markov import Chain, Markov
from quakelife.calibration.entries.renewal import Renewal
from quakelife.calibration.entries.simulation import (
    Criterion,
    ModelError,
    Observed,
    Recommendation,
    Simulation,
)
from quakelife.calibration.entries.trains import Trains
from quakelife.calibration.named import Model, NamedModel, Prefix
from quakelife.common.schema import NonNegative, Positive, Probability, Table

FORMAT_VERSION: Final = 1

UNITS = {
    "time": "years",
    "rates": "per year",
    "intensity": "g, 5 %-damped Sa at the structure's period",
    "damage": "fraction of the new structure's capacity",
    "audit": "yield displacements",
}


class Lifetime(Table):
    """A value is left out if it is infinite, or beyond the simulation's horizon."""

    mean_years: Positive | None = None
    median_years: Positive | None = None


class Intervals(Table):
    """Percentile intervals: lower and upper bound by the value's place, such as "increments.gamma.shape"."""

    level: Probability
    resamples: int
    bounds: dict[str, list[float]]
    """The whole error: from few records and, for the chain from sequences, from few lives."""
    from_lives: dict[str, list[float]] = {}
    from_records: dict[str, list[float]] = {}


class AuditSummary(Table):
    analyses: int
    """Shocks of the compiled engine that were repeated in OpenSees; 0 if OpenSees ran them all."""
    largest_error: NonNegative
    """In yield displacements."""
    chaotic: int = 0
    """Further shocks that could not be compared, because rounding decides their response."""


class StructureSummary(Table):
    model: str | None = None
    period_s: Positive
    yield_displacement_m: Positive | None = None
    yield_acceleration_g: Positive | None = None


class Provenance(Table):
    versions: dict[str, str]
    engine: str
    seed: int
    input_hashes: dict[str, str]
    shocks: dict[str, dict[str, int]]
    """For each analysis, how many shocks ended in each way."""
    files: list[str] = []
    """What the run wrote into its folder."""


class Calibration(Table):
    """Calibrated damage models. Its attributes are the keys of calibration.json."""

    format_version: Literal[1]
    name: str | None = None
    description: str | None = None
    units: dict[str, str] | None = None
    structure: StructureSummary | None = None
    increments: Increments | None = None
    markov: Markov | None = None
    clusters: Clusters | None = None
    renewal: Renewal | None = None
    trains: Trains | None = None
    compared_trains: Trains | None = None
    costs: Costs | None = None
    aging: AgingProcess | None = None
    features: list[Feature] | None = None
    """What the study has that a model may leave out."""
    leaves_out: dict[str, list[Feature]] | None = None
    """By model, and for "costs" and "trains", those of the features that it does not include."""
    failure_probability: dict[str, float] = {}
    """By model, within the number of years under the key "years"."""
    fit_error: dict[str, float] = {}
    """By model, its failure probability over the empirical model's, less 1."""
    lifetime: dict[str, Lifetime] = {}
    recommendation: Recommendation | None = None
    model_error: dict[str, ModelError] = {}
    simulation: Simulation | None = None
    intervals: Intervals | None = None
    hazard_end: HazardEnd | None = None
    audit: AuditSummary | None = None
    warnings: list[str] = []
    provenance: Provenance | None = None

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        if not (self.increments or self.chains() or self.trains):
            raise ValueError('no model is given. Add "increments", or a chain under "markov".')
        if self.aging and not self.increments:
            raise ValueError('"aging" adds to damage increments, and there are none. Remove it.')
        return self

    def models(self) -> dict[str, Model]:
        """Every model that the calibration defines, under its key in `failure_probability`."""
        return {key: named.model for key, named in self.named_models().items()}

    # The rest is internal.

    def chains(self) -> dict[str, Chain]:
        return self.markov.chains() if self.markov else {}

    def named_models(self) -> dict[str, NamedModel]:
        lives = (self.lives(criterion) for criterion in self.simulated_keys())
        return {named.key: named for named in (*self.fitted(), *lives)}

    def fitted(self, earthquakes_alone: bool = False) -> list[NamedModel]:
        """With `earthquakes_alone`, without aging or extensions."""
        aging = self.aging.aging() if self.aging and not earthquakes_alone else None
        aged, site, models = present(aging=aging), self.study_features() & OF_THE_SITE, []
        clusters, clustered = self.clusters or Clusters(), present(aftershocks=True)
        sums: list[tuple[Prefix, Increments | None, frozenset[Feature]]] = [
            ("", self.increments, aged),
            ("cluster_", clusters.increments, aged | clustered),
        ]
        for prefix, increments, includes in sums:
            for kind, summed in increments.models(aging).items() if increments else ():
                models.append(NamedModel(prefix, kind, "increments", includes, summed))
        chains: list[tuple[Prefix, str, Chain | None, frozenset[Feature]]] = [
            *(("", method, entry, present()) for method, entry in self.chains().items()),
            ("cluster_", "back_to_back", clusters.back_to_back, clustered),
        ]
        for prefix, kind, entry, includes in chains:
            if entry and earthquakes_alone:
                models.append(NamedModel(prefix, kind, "drift", includes, entry.plain_chain()))
            elif entry:
                models.append(NamedModel(prefix, kind, "drift", includes | entry.extensions, entry.chain()))
        if renewal := self.renewal:
            for kind, timed in renewal.increment_models(aging).items():
                models.append(NamedModel("renewal_", kind, "increments", site | aged, timed))
            if states := renewal.back_to_back:
                repair = None if earthquakes_alone else states.repair
                chain = states.chain(renewal.waits, repair)
                models.append(
                    NamedModel("renewal_", "back_to_back", "drift", site | present(repair=repair), chain)
                )
        return models

    def lives(self, criterion: Criterion) -> NamedModel:
        assert self.simulation
        is_second = criterion == "increments" and "drift" in self.simulation.criteria
        key = "simulated_increments" if is_second else "simulated"
        includes = self.study_features() & OF_THE_SITE | present(aging=self._has_aged_lives(criterion))
        return NamedModel("", key, criterion, includes, self.observed(criterion).lifetime())

    def observed(self, criterion: Criterion) -> Observed:
        """The lives that hold most of the study."""
        assert self.simulation
        aged = self.simulation.with_aging if self._has_aged_lives(criterion) else None
        return aged or self.simulation.criteria[criterion]

    def study_features(self) -> frozenset[Feature]:
        """A typed calibration, or one from the first release, shows them only by its models."""
        chains = self.chains().values()
        shown = present(
            aging=self.aging,
            aftershocks=self.clusters,
            fault_memory=self.renewal and self.renewal.waits.model != "poisson",
            repair=self.renewal and self.renewal.back_to_back and self.renewal.back_to_back.repair,
        )
        return shown.union(self.features or (), *(chain.extensions for chain in chains))

    def omissions(self) -> dict[str, list[Feature]]:
        """What each model, and "costs" and "trains", leaves out of the study, if anything."""
        includes = {key: named.includes for key, named in self.named_models().items()}
        if self.costs:
            includes["costs"] = self.costs.kernel.includes
        if self.trains:
            includes["trains"] = present(aftershocks=self.trains.aftershocks is not False)
        features = self.study_features()
        return {key: in_order(features - own) for key, own in includes.items() if features - own}

    @property
    def site_prefix(self) -> Prefix:
        """Of the keys of the models that see the most of the site."""
        return "renewal_" if self.renewal else "cluster_" if self.clusters else ""

    def models_by_criterion(self, prefix: Prefix | None = None) -> dict[Criterion, list[str]]:
        """The keys of the fitted models, or of those with this prefix, by what they call failure."""
        keys: dict[Criterion, list[str]] = {"drift": [], "increments": []}
        for named in self.fitted():
            if prefix in (None, named.prefix):
                keys[named.criterion].append(named.key)
        return {criterion: names for criterion, names in keys.items() if names}

    def is_extended(self, criterion: Criterion) -> bool:
        """Whether any model under this criterion holds more than earthquakes."""
        return (
            bool(self.aging)
            if criterion == "increments"
            else any(c.extensions for c in self.chains().values())
        )

    def simulated_keys(self) -> dict[Criterion, str]:
        """Beside models with aging or extensions, the lives are listed as an answer only if none of those will do."""
        advised = self.recommendation.models if self.recommendation else {}
        keys = {name: self.lives(name).key for name in self.simulation.criteria} if self.simulation else {}
        return {
            name: key for name, key in keys.items() if advised.get(name) == key or not self.is_extended(name)
        }

    def interval(self, key: str) -> list[float] | None:
        """Of the failure probability under `key`."""
        for criterion, simulated in self.simulated_keys().items():
            if key == simulated:
                return self.observed(criterion).interval
        return self.intervals.bounds.get(f"failure_probability.{key}") if self.intervals else None

    def _has_aged_lives(self, criterion: Criterion) -> bool:
        return bool(
            criterion == "increments" and self.aging and self.simulation and self.simulation.with_aging
        )
