"""The keys of [hazard] that name a curve."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from quakelife.common.messages import LARGE, MODEST, InputError, notify
from quakelife.common.schema import AnyCase, Positive, Table
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.measures import Measure, find_measure
from quakelife.hazard.ntc import GroundType, Topography
from quakelife.hazard.reading import CurveAtSite, read_site_curves, read_site_hazard
from quakelife.io.paths import Paths, locate, locate_all
from quakelife.responses.intensity import Intensity
from quakelife.study.sources import LonLat

GRID_KEYS = ("site_lon_lat", "ground_type", "topography")
_Capitals = BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value)


class CurveKeys(Table):
    curve: Paths | None = None
    """Hazard curves: a file, a folder, a glob or a list. That of the study's intensity must start at or below first
    yield. It is interpolated between periods if need be, and continued past its last level."""
    column: Annotated[Literal["rate", "probability", "return_period"], AnyCase] | None = None
    """What the values are, if the file does not say."""
    years: Positive | None = None
    """The span of the probabilities, if the file holds probabilities and does not say."""
    units: str | None = Field(default=None, min_length=1, max_length=20)
    """Of the levels. Required if neither the file nor its format says: g, m/s2, cm/s2 or gal, among others."""
    site: int | None = Field(default=None, ge=1)
    """Counted from 1. Needed if the file holds several."""
    measure: str | None = Field(default=None, min_length=1, max_length=200)
    """Which of the file's curves, by measure or heading; by default, the study's intensity. With sources and
    no structure, the measure to compute."""
    accept_measure: str | None = Field(default=None, min_length=1, max_length=200)
    """The measure of a curve that is to stand for the study's intensity, although it is another."""
    event_rate: Positive | None = None
    """Earthquakes a year, of any intensity. Gives each chain its one-event matrix."""
    ground_type: Annotated[GroundType, _Capitals] | None = None
    """For Italy's NTC grid, and required there; A is rock."""
    topography: Annotated[Topography, _Capitals] | None = None
    """For that grid. By default T1, flat ground."""
    site_lon_lat: LonLat | None = None
    """The site's [longitude, latitude], for the NTC grid, a `source_model` and every `_lon_lat` key."""

    def reading_options(self) -> dict[str, Any]:
        return self.model_dump(
            include={"column", "years", "units", "site", "measure", "accept_measure", *GRID_KEYS}
        )

    def read(self, study: Path, wanted: Measure | None) -> CurveAtSite:
        paths = locate_all(study, self.curve or "")
        return read_site_hazard(paths, **self.reading_options(), wanted=wanted, must_choose=True)

    def curves(self, study: Path) -> dict[float, HazardCurve]:
        """The site's curves of Sa by rising period, where 0 is PGA. One that states no period is not among them."""
        if not self.curve:
            return {}
        return read_site_curves(locate_all(study, self.curve), **self.reading_options(), must_choose=True)

    def load(self, study: Path, intensity: Intensity) -> HazardCurve:
        path, hazard = locate(study, self.curve or ""), self.read(study, intensity.measure)
        stated, accepted, needed = hazard.measure, self.accept_measure, intensity.definition
        if stated is None or stated.stands_for(intensity.measure):
            if accepted:
                notify(
                    "unused.key",
                    f"{study}: hazard.accept_measure is not used, as {path} is taken to be {needed}.",
                )
            elif stated is None and not intensity.is_sa_t1:
                notify(
                    "hazard.measure",
                    f"{path}: names no measure, and is taken to be {needed}. Name it in the levels' heading.",
                    LARGE,
                )
            elif (
                stated
                and intensity.spelling
                and stated.spelling != intensity.spelling
                and not stated.averaged
            ):
                notify(
                    "hazard.measure",
                    f"{path}: gives no periods for its {stated}, and is taken to be {needed}. Check the job's.",
                    MODEST,
                )
        elif accepted and find_measure(accepted) == stated:
            notify(
                "hazard.measure",
                f"{path}: the curve is for {stated}, and the study accepts it as {needed}. Every rate and "
                "lifetime is wrong by as much as the two hazards differ.",
                LARGE,
            )
        else:
            other = f", and the study accepts only {accepted!r}" if accepted else ""
            raise InputError(
                f'{path}: the curve is for {stated}, not {needed}{other}. Write measure = "{stated}" under '
                f"[intensity] in {study} to scale the records by that, or give another curve, or write "
                f'accept_measure = "{stated}" '
                "under [hazard] to use this one all the same."
            )
        return hazard.curve
