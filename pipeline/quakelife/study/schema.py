"""The keys of a study. docs/study.md describes each."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from quakelife.calibration.entries.features import Feature, present
from quakelife.calibration.entries.increments import AgingProcess
from quakelife.common.schema import AnyCase, Table
from quakelife.records.record import Record
from quakelife.study.costs import CostsTable
from quakelife.study.hazard import HazardTable
from quakelife.study.records import RecordsTable
from quakelife.study.states import SimulationTable, StatesTable
from quakelife.study.stochastic import StochasticTable
from quakelife.study.structure import StructureTable
from quakelife.study.trains import TrainsTable

USUAL_LIVES = 2000
USUAL_CUSTOM_LIVES = 100  # OpenSees runs every shock of these, so they are only run for a chain


class IdaTable(Table):
    method: Annotated[Literal["stripes", "hunt_and_fill"], AnyCase] | None = None
    """By default, stripes for a built-in model and hunt-and-fill for a material or a script."""
    runs_per_record: int = Field(default=12, ge=5, le=1000)
    levels_per_doubling: int = Field(default=16, ge=2, le=256)


class IncrementsTable(Table):
    ductility_capacity: float = Field(ge=1.01, le=1000)
    given_intensity: Annotated[Literal["points", "lognormal"], AnyCase] = "points"
    """Damage at each intensity: the IDA points themselves, or the papers' lognormal fit to them."""
    aftershock_sum: Annotated[Literal["exact", "expected_count"], AnyCase] = "exact"
    """The damage of a mainshock's aftershocks: over any number of them, or the thesis's expected number."""


class LifetimeTable(Table):
    years: float = Field(default=50.0, gt=0, le=1e6)


class BootstrapTable(Table):
    resamples: int = Field(default=400, ge=40, le=100_000)


class Study(Table):
    """A structure, records, a site, and the analyses to run."""

    name: str | None = Field(default=None, min_length=1, max_length=200)
    description: str | None = None
    seed: int = Field(default=1, ge=0)
    structure: StructureTable
    records: RecordsTable
    hazard: HazardTable
    ida: IdaTable = IdaTable()
    increments: IncrementsTable | None = None
    states: StatesTable | None = None
    trains: TrainsTable | None = None
    stochastic: StochasticTable | None = None
    simulation: SimulationTable = SimulationTable()
    aging: AgingProcess | None = None
    costs: CostsTable | None = None
    lifetime: LifetimeTable = LifetimeTable()
    bootstrap: BootstrapTable = BootstrapTable()

    @property
    def lives(self) -> int:
        if not (self.increments or self.states):
            return 0
        usual = USUAL_LIVES
        if self.structure.is_custom:
            usual = USUAL_CUSTOM_LIVES if self.states and "sequences" in self.states.methods else 0
        given = (self.states.lives if self.states else None, self.simulation.lives, usual)
        return next(count for count in given if count is not None)

    @property
    def features(self) -> frozenset[Feature]:
        faults = [source.occurrence for source in self.hazard.sources or ()]
        has_memory = any(fault and fault.model != "poisson" for fault in faults)
        own = present(aging=self.aging, aftershocks=self.hazard.aftershocks, fault_memory=has_memory)
        return own | self.states.extensions if self.states else own

    def load_records(self, path: Path) -> list[Record]:
        return self.records.load(path, self.stochastic.model() if self.stochastic else None, self.seed)

    @model_validator(mode="after")
    def _trains_can_run(self) -> Self:
        if not self.trains:
            return self
        if not self.trains.catalogue:
            if not self.hazard.sources or not self.stochastic:
                raise ValueError(
                    "[trains] needs [[hazard.sources]] and [stochastic] to draw a catalogue, "
                    "or one of your own in trains.catalogue."
                )
            if not all(source.depths_km for source in self.hazard.sources):
                raise ValueError(
                    "a source has no depths_km. Add them: synthetic records need the hypocentral distance."
                )
        for table in filter(None, (self.structure, self.trains.compared_structure)):
            if self.trains.limit_drifts and table.height_m is None and table.model != "script":
                raise ValueError(
                    "height_m is missing from a structure. Add it, or give trains.limit_displacements_m."
                )
            if self.trains.limit_displacements_m and table.demand == "storey_drift":
                raise ValueError("a storey drift has no limit in metres. Give trains.limit_drifts.")
        return self

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        states, horizon = self.states, self.simulation.horizon_years
        if self.costs and not (self.increments or states):
            raise ValueError(
                "[costs] needs to know where the structure collapses. Add [increments] or [states]."
            )
        if not (self.increments or states or self.trains):
            raise ValueError("there is nothing to calibrate. Add [increments], [states] or [trains].")
        if self.aging and not self.increments:
            raise ValueError(
                "[aging] needs [increments]. For a chain, use states.capacity_factor or states.degradation."
            )
        if states and self.structure.height_m is None and self.structure.model != "script":
            raise ValueError(
                "structure.height_m is missing. Add it: states are set by drift, displacement over height."
            )
        if states and states.lives is not None and self.simulation.lives is not None:
            raise ValueError("lives is given under both [states] and [simulation]. Remove one.")
        if states and "sequences" in states.methods and not self.lives:
            raise ValueError(
                'the method "sequences" needs lives. Give some, or set methods = ["back_to_back"].'
            )
        if horizon and horizon < self.lifetime.years:
            raise ValueError("simulation.horizon_years is less than lifetime.years. Give at least that.")
        return self
