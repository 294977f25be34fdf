"""A study's [hazard]."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import model_validator

from quakelife.common.schema import AnyCase
from quakelife.io.paths import Paths
from quakelife.study.scenario import ScenarioList
from quakelife.study.source_keys import SourceKeys

_CURVE_KEYS = (
    "column",
    "years",
    "units",
    "site",
    "accept_measure",
    "event_rate",
    "scenario",
    "disaggregation",
    "ground_type",
    "topography",
)
_SOURCE_KEYS = ("aftershocks", "levels_g", "ruptures")


class HazardTable(SourceKeys):
    """The site: a `curve`, or sources with a ground-motion model. `column`, `years` and `units` are for files
    that do not say; one that contradicts the file is refused."""

    scenario: ScenarioList | None = None
    """The earthquake behind a curve, for site weights; or a list, one for each return period. Needs
    `ground_motion`."""
    disaggregation: Paths | None = None
    """In place of a `scenario`: files of the curve's disaggregation, as OpenQuake or the USGS exports it. Needs
    `ground_motion`."""
    component: Annotated[Literal["rotd50", "geometric_mean", "larger", "arbitrary"], AnyCase] | None = None
    """The measure of the two horizontal components that the hazard is in. By default "larger" for Italy's NTC
    grid; otherwise the ground-motion model's, and without one "arbitrary"."""

    @model_validator(mode="after")
    def _curve_or_sources(self) -> Self:
        if (self.curve is not None) == self.has_sources:
            raise ValueError(
                "give either curve, a file, or sources: [[hazard.sources]], a source_model or both."
            )
        keys, owner = (_CURVE_KEYS, "a curve") if self.has_sources else (_SOURCE_KEYS, "sources")
        for key in keys:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} applies only to {owner}. Remove it.")
        if self.maximum_distance_km and not self.source_model:
            raise ValueError("maximum_distance_km applies only to a source_model. Remove it.")
        if self.scenario and self.disaggregation:
            raise ValueError(
                "give either a scenario or a disaggregation. Remove the scenario, which tells less."
            )
        causes = "a scenario" if self.scenario else "a disaggregation" if self.disaggregation else None
        motion = self.ground_motion
        if motion and motion.has_mechanisms and not motion.mechanism and (self.needs_mechanism or causes):
            need = causes or "[[hazard.sources]]"
            raise ValueError(
                f"model {motion.model!r} needs mechanism, for {need}. Add it under [hazard.ground_motion]."
            )
        if not self.has_sources:
            if self.site_lon_lat and not self.ground_type:
                raise ValueError(
                    "site_lon_lat applies only to sources, or to Italy's NTC grid with a ground_type. For that "
                    'grid, add ground_type, from "A" (rock) to "E"; otherwise remove it.'
                )
            if causes and not self.ground_motion:
                raise ValueError(f"{causes} needs a ground-motion model. Add [hazard.ground_motion].")
            if self.ground_motion and not causes:
                raise ValueError(
                    "ground_motion applies only to sources, a scenario or a disaggregation. Add one, or remove it."
                )
            return self
        if self.ground_motion is None:
            raise ValueError("sources need a ground-motion model. Add [hazard.ground_motion].")
        if self.levels_g and any(low >= high for low, high in pairwise(self.levels_g)):
            raise ValueError("levels_g must rise. Put them in order, each once.")
        names = self._names()
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two sources are named {repeated[0]!r}. Rename one.")
        with_memory = [
            repr(name) for name, source in zip(names, self.sources or [], strict=True) if source.occurrence
        ]
        if len(with_memory) > 1:
            raise ValueError(
                f"only one source may have memory, but {' and '.join(with_memory)} have an occurrence. "
                "Keep it for the one that matters most, and give the others a rate."
            )
        if self.measure is not None:
            self.period()
        return self
