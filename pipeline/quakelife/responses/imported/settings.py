"""A study's [responses] and [fragilities], and what [increments] and [states] mean beside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from quakelife.common.schema import AnyCase, AsList, Names, Positive, Table
from quakelife.io.labels import ACCELERATION_UNITS, acceleration_scale

LARGEST_DISPERSION = 3.0

Heading = Annotated[str, Field(min_length=1, max_length=200)]
Reading = Annotated[Literal["unknown", "collapse"], AnyCase]
Rows = Annotated[list[list[Positive]], Field(min_length=1, max_length=20)]


class ResponsesTable(Table):
    """Analyses made elsewhere, one a row, in place of `[structure]` and `[records]`. Most keys give the
    heading of a column, in any letter case, with or without its units."""

    file: str = Field(min_length=1)
    """CSV, text or a workbook; from Python, also a DataFrame."""
    kind: Annotated[Literal["ida", "stripes", "cloud"], AnyCase]
    """How the intensities were chosen."""
    intensity: Heading
    """Of the shock."""
    demand: Heading
    """Its peak, of either sign."""
    yield_demand: Positive | None = None
    """Where summed damage begins, in the unit of the demand's column. For `[increments]`."""
    intensity_units: str | None = None
    """Required if the heading states none: g, m/s2, cm/s2 or gal, among others."""
    cloud_fit: Annotated[Literal["power_law", "bands"], AnyCase] | None = None
    """By default, bands of intensity. `power_law` is the usual regression, which may be off by a factor of two."""
    non_convergence: Reading | None = None
    """Whether analyses that broke off short of failure are collapses, or tell nothing. Required where that moves
    the answer by over 10 %; otherwise the more cautious is taken."""
    missing_analyses: Reading | None = None
    """The same for those with no row: after an IDA curve that stops short of failure, or in a stripe with fewer
    than a lower one."""
    record: Annotated[list[Heading], AsList] | None = None
    """The record's name, or a list that adds the columns which tell its IDA curves apart. By default those
    such as `record`, `GM` and `direction`. The bootstrap draws records, or else rows."""
    collapse: Heading | None = None
    """A column of 0 and 1, or of no and yes. By default one such as `collapsed`."""
    initial_state: Heading | None = None
    """The state in which the shock found the structure, by name or by number from 0."""
    first_demand: Heading | None = None
    """In the first of a pair of shocks. `intensity` and `demand` are then the second's."""
    first_intensity: Heading | None = None
    """In a cloud of pairs, it lets the first shocks serve as the analyses of the new structure."""
    energy: Heading | None = None
    """Hysteretic energy in the second shock alone, for the model of Gentile and Galasso (2021)."""
    first_energy: Heading | None = None
    """The same in the first."""

    @model_validator(mode="after")
    def _columns_agree(self) -> Self:
        if self.intensity_units and not acceleration_scale(self.intensity_units):
            raise ValueError(
                f"intensity_units is {self.intensity_units!r}. Give one of {', '.join(ACCELERATION_UNITS)}."
            )
        if self.initial_state and self.first_demand:
            raise ValueError(
                "initial_state and first_demand both say how damaged the structure was. Remove one."
            )
        needs = {
            "cloud_fit": [],
            "first_intensity": ["first_demand"],
            "energy": ["first_energy", "first_intensity"],
            "first_energy": ["energy"],
        }
        for key in (key for key in needs if getattr(self, key)):
            if self.kind != "cloud":
                raise ValueError(f'{key} is for a cloud. Remove it, or give kind = "cloud".')
            if missing := [other for other in needs[key] if not getattr(self, other)]:
                raise ValueError(f"{key} needs {' and '.join(missing)}. Give the heading.")
        return self


class FragilityKeys(Table):
    file: str | None = Field(default=None, min_length=1)
    """OpenQuake NRML, pelicun CSV or a table."""
    function: str | None = Field(default=None, min_length=1)
    """Which of the file's, without any ending such as /DS0."""
    median_g: Rows | None = None
    """A row for each initial state, from the new one, with a median for each worse state."""
    dispersion: Rows | Positive | None = None
    """Laid out as the medians, or one for all."""
    names: Names | None = None
    """Of the states, from the new one. By default the file's."""

    @model_validator(mode="after")
    def _file_or_typed(self) -> Self:
        if bool(self.file) == bool(self.median_g or self.dispersion):
            raise ValueError("give either file, or median_g and dispersion.")
        if self.file:
            return self
        if self.function or not (self.median_g and self.dispersion):
            raise ValueError("typed curves have median_g and dispersion, and no function. Give just those.")
        lengths = [len(row) for row in self.median_g]
        if len(lengths) > 1 and lengths != list(range(lengths[0], 0, -1)):
            raise ValueError(
                f"median_g has rows of {', '.join(map(str, lengths))} numbers. Give a row for each state before "
                "failure, with a median for each worse state, so that each row is one shorter than the last."
            )
        if [len(row) for row in self.dispersions] != lengths:
            raise ValueError(
                "dispersion is not laid out as median_g is. Give one for each median, or one for all."
            )
        return self

    @property
    def dispersions(self) -> list[list[float]]:
        if isinstance(self.dispersion, list):
            return self.dispersion
        return [[self.dispersion or 0.0] * len(row) for row in self.median_g or ()]


@dataclass(frozen=True)
class Limits:
    """What a study's [states] and [increments] ask of a table of responses."""

    names: Sequence[str] = ()
    starts: Sequence[float] = ()
    """Of each state after the first: ratios if they `are_drifts`, or else in the unit of the demand's column."""
    are_drifts: bool = False
    target: float | None = None
    """For the energy model, where in each state the first shock leaves the structure."""
    capacity: float | None = None
    """For summed damage, in the unit of the demand's column."""
