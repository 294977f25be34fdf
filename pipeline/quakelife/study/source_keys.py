"""The keys of [hazard] that describe a site by its sources."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from quakelife.common.messages import InputError, notify
from quakelife.common.schema import AnyCase, Positive
from quakelife.hazard.ground_motion.model import GroundMotion
from quakelife.hazard.measures import find_measure
from quakelife.hazard.site import SiteModel
from quakelife.hazard.source_model import USUAL_REACH_KM, load_source_model
from quakelife.hazard.sources import Source
from quakelife.io.paths import locate
from quakelife.study.curve_keys import CurveKeys
from quakelife.study.ground_motion import GroundMotionTable
from quakelife.study.sources import FARTHEST_KM, AftershocksTable, PlaneTable, SourceTable


class SourceKeys(CurveKeys):
    sources: Annotated[list[SourceTable], Field(min_length=1, max_length=200)] | None = None
    source_model: str | None = Field(default=None, min_length=1)
    """An OpenQuake file of area and point sources, alone or beside `sources`. With `aftershocks`, its rates
    must be those of mainshocks."""
    maximum_distance_km: float | None = Field(default=None, ge=1, le=FARTHEST_KM)
    """The source model's earthquakes beyond it are left out. By default, 200."""
    ruptures: Annotated[Literal["finite", "points"], AnyCase] | None = None
    """Of area and point sources. By default finite, for a model that takes a distance to the rupture; but
    `ambraseys_1996` converts the epicentral distance instead, unless there is a `source_model`."""
    ground_motion: GroundMotionTable | None = None
    aftershocks: AftershocksTable | None = None
    levels_g: Annotated[list[Positive], Field(min_length=2, max_length=1000)] | None = None
    """Rising intensities at which the curves from sources are tabulated. By default, ten round ones a decade
    from 0.001 to 8 g, down to a rate of 1e-12."""

    @property
    def has_sources(self) -> bool:
        return bool(self.sources or self.source_model)

    @property
    def has_memory(self) -> bool:
        return any(
            source.occurrence and source.occurrence.model != "poisson" for source in self.sources or ()
        )

    @property
    def needs_mechanism(self) -> bool:
        """Whether any nodal plane of `sources` has no rake."""
        planes = (plane for source in self.sources or () for plane in source.nodal_planes or [PlaneTable()])
        return any(plane.rake is None for plane in planes)

    def period(self) -> float:
        """The period of `measure`, which is 0 for PGA."""
        measure = find_measure(self.measure or "")
        if measure is None or measure.name not in ("PGA", "SA"):
            fault = f"measure {self.measure!r} cannot be computed" if self.measure else "no measure is named"
            raise InputError(
                f'{fault}. Under [hazard], write measure = "PGA" or, for Sa at 0.5 s, "SA(0.5)".'
            )
        return measure.period or 0.0

    def model(self, study: Path, period: float | None = None) -> SiteModel | None:
        """The site's sources, or None for a curve. The structure's `period` serves the advice for a refused model."""
        if not self.has_sources or self.ground_motion is None:
            return None
        with _placed(study, "hazard.ground_motion"):
            ground_motion = self.ground_motion.load(study)
        if self.measure is not None:
            with _placed(study, "hazard.measure"):
                ground_motion.check_period(self.period())
        with _placed(study, "hazard.ruptures"):
            is_finite = self._is_finite(ground_motion)
        if ground_motion.mechanism and not self.needs_mechanism:
            notify(
                "unused.key", "hazard.ground_motion.mechanism is not used: the sources have their own rakes."
            )
        elif ground_motion.mechanism and self.source_model:
            notify(
                "unused.key",
                "hazard.ground_motion.mechanism serves only [[hazard.sources]]: a source model has its own rakes.",
            )
        sources = []
        for name, table in zip(self._names(), self.sources or [], strict=True):
            with _placed(study, f"hazard.sources, {name!r}"):
                sources.append(table.source(name, self.site_lon_lat, ground_motion, is_finite))
                if table.occurrence and table.occurrence.level_period_s is not None:
                    ground_motion.check_period(table.occurrence.level_period_s)
        if self.source_model:
            period = period or (self.period() if self.measure else None)
            sources.append(
                self._source_model(study, locate(study, self.source_model), ground_motion, is_finite, period)
            )
        with _placed(study, "hazard.aftershocks"):
            largest = max(source.magnitudes.max() for source in sources)
            aftershocks = self.aftershocks.aftershocks(largest) if self.aftershocks else None
        site = SiteModel(tuple(sources), ground_motion, aftershocks)
        with _placed(study, "hazard.ground_motion"):
            site.check_ranges()
        return site

    def _is_finite(self, model: GroundMotion) -> bool:
        assert self.ground_motion
        converts = self.ground_motion.distance_conversion is not None
        if self.ruptures is None:
            converts |= self.ground_motion.model == "ambraseys_1996" and not self.source_model
            return model.uses_rupture and not converts
        if self.ruptures == "finite" and not model.uses_rupture:
            raise InputError(
                f"{model.name} takes the {model.distance_kind} distance, which a rupture's size does not change. "
                "Remove ruptures, or choose another model."
            )
        if self.ruptures == "finite" and converts:
            raise InputError("distance_conversion is for point ruptures. Remove one of the two.")
        if not (
            self.source_model
            or self.aftershocks
            or any(not source.breaks_whole for source in self.sources or ())
        ):
            notify("unused.key", "hazard.ruptures is not used: every source is a fault that breaks whole.")
        return self.ruptures == "finite"

    def _source_model(
        self, study: Path, path: Path, ground_motion: GroundMotion, is_finite: bool, period: float | None
    ) -> Source:
        if self.site_lon_lat is None:
            raise InputError(
                f"{study}: a source_model needs the site's position. Add site_lon_lat = [longitude, latitude] "
                "under [hazard]."
            )
        return load_source_model(
            path,
            self.site_lon_lat,
            ground_motion,
            self.maximum_distance_km or USUAL_REACH_KM,
            is_finite,
            period,
        )

    def _names(self) -> list[str]:
        return [
            source.name or f"{source.kind} {number}" for number, source in enumerate(self.sources or [], 1)
        ]


@contextmanager
def _placed(study: Path, place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{study}: {place}: {error}") from None
