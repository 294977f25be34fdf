"""A study's [responses] and [fragilities], and what [increments] and [states] mean beside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from quakelife.common.schema import AnyCase, AsList, Names, Positive, Table
from quakelife.io.units import ACCELERATION_UNITS, acceleration_scale

LARGEST_DISPERSION = 3.0
NUMBERS = ("intensity", "demand", "first_intensity", "first_demand", "energy", "first_energy")
OF_PLAIN_TABLES = ("intensity_units", "columns", "analyses", "counts")

Heading = Annotated[str, Field(min_length=1, max_length=200)]
Reading = Annotated[Literal["unknown", "collapse"], AnyCase]
Rows = Annotated[list[list[Positive]], Field(min_length=1, max_length=20)]
Headings = Annotated[list[Heading], AsList, Field(min_length=1)]
Count = Annotated[int, Field(ge=1)]


def _known_units(units: str) -> str:
    if not acceleration_scale(units):
        raise ValueError(f"{units!r} is not known. Give one of {', '.join(ACCELERATION_UNITS)}.")
    return units


Units = Annotated[str, AfterValidator(_known_units)]


class ResponsesTable(Table):
    """Analyses made with another tool, in place of `[structure]` and `[records]`. Most keys give the
    heading of a column, in any letter case, with or without its units. `*` stands for any text."""

    file: str = Field(min_length=1)
    """CSV, text or a workbook; from Python, also a DataFrame."""
    kind: Annotated[Literal["ida", "stripes", "cloud"], AnyCase]
    """How the intensities were chosen."""
    intensity: Heading
    """The shock's Sa, PGA or average Sa."""
    demand: Headings
    """Its peak, of either sign. Of several columns, as in `"A:B"`, or a list in a cell, the largest counts."""
    layout: Annotated[Literal["rows", "columns", "blocks"], AnyCase] | None = None
    """Where the table does not show it: a row for each whole analysis, a column for each record, or blocks of
    columns side by side."""
    storey: Headings | None = None
    """The columns that tell apart the rows of one analysis, whose largest demand counts. By default one such as
    `storey` or `floor`. With `layout = "columns"`, it may be the text before a storey's number in each heading."""
    analyses: Heading | Count | None = None
    """How many analyses each stripe had, if `demand` counts those that reached each state. By default a column such
    as `analyses`."""
    yield_demand: Positive | None = None
    """Where summed damage begins, in the unit of the demand's column. For `[increments]`."""
    intensity_units: Units | None = None
    """Required if the heading states none: g, m/s2, cm/s2 or gal, among others."""
    cloud_fit: Annotated[Literal["power_law", "bands"], AnyCase] | None = None
    """By default, bands of intensity. `power_law` is the usual regression, which may be off by a factor of two."""
    non_convergence: Reading | None = None
    """Whether analyses that broke off short of failure are collapses, or tell nothing. Required where that moves
    the answer by over 10 %; otherwise the more cautious is taken."""
    missing_analyses: Reading | None = None
    """The same for those with no row: after an IDA curve that stops short of failure, or in a stripe with fewer
    than a lower one."""
    record: Headings | None = None
    """The record's name, or a list that adds the columns which tell its IDA curves apart. By default those
    such as `record`, `GM` and `direction`. The bootstrap draws records, or else rows."""
    collapse: Heading | None = None
    """A column of 0 and 1, or of no and yes. By default one such as `collapsed`."""
    initial_state: Heading | None = None
    """The state in which the shock found the structure, by name or by number from 0."""
    first_demand: Heading | None = None
    """The demand in the first of a pair of shocks. `intensity` and `demand` are then the second's."""
    first_intensity: Heading | None = None
    """In a cloud of pairs, it lets the first shocks serve as the analyses of the new structure."""
    energy: Heading | None = None
    """Hysteretic energy in the second shock alone, for the model of Gentile and Galasso (2021)."""
    first_energy: Heading | None = None
    """The same in the first."""

    @model_validator(mode="after")
    def _columns_agree(self) -> Self:
        if self.layout == "rows" and self.storey:
            raise ValueError('with layout = "rows", each row is a whole analysis. Remove layout or storey.')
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

    @property
    def headings(self) -> dict[str, list[str]]:
        """The headings that the study names, by key."""
        keys = (*NUMBERS, "record", "storey", "collapse", "initial_state")
        named = {key: getattr(self, key) for key in keys}
        return {key: [typed] if isinstance(typed, str) else typed for key, typed in named.items() if typed}


class FragilityKeys(Table):
    file: str | None = Field(default=None, min_length=1)
    """OpenQuake NRML, pelicun CSV or a table."""
    function: str | None = Field(default=None, min_length=1)
    """Which of the file's functions or classes, without any ending such as /DS0."""
    intensity_units: Units | None = None
    """Required if a plain table states none: g, m/s2, cm/s2 or gal, among others."""
    columns: dict[Literal["function", "state", "median", "dispersion", "intensity"], Heading] | None = None
    """A plain table's headings, where they are not the usual ones, as in `{ median = "mu", dispersion = "s" }`. If
    each state has a column, give the word that those headings share."""
    analyses: Heading | Count | None = None
    """In counts of collapses, how many analyses each stripe had. By default a column such as `analyses`."""
    counts: Headings | None = None
    """For each state from the mildest, the column that counts the analyses which reached it or a worse one. By default
    one such as `collapses`."""
    median_g: Rows | None = None
    """A row for each initial state, from the new one, with a median for each worse state."""
    dispersion: Rows | Positive | None = None
    """Laid out as the medians, or one for all."""
    names: Names | None = None
    """The states, from the new one. By default the file's."""

    @model_validator(mode="after")
    def _file_or_typed(self) -> Self:
        if self.file and not (self.median_g or self.dispersion):
            return self
        has_keys_of_file = any(getattr(self, key) for key in ("file", "function", *OF_PLAIN_TABLES))
        if has_keys_of_file or not (self.median_g and self.dispersion):
            raise ValueError("give either file, or median_g and dispersion and no key of a file.")
        lengths = [len(row) for row in self.median_g]
        if len(lengths) > 1 and lengths != list(range(lengths[0], 0, -1)):
            raise ValueError(
                f"median_g has rows of {', '.join(map(str, lengths))} numbers. Give a row for each state before "
                "failure, with a median for each worse state, so that each row is one shorter than the last."
            )
        if [len(row) for row in self.dispersions] != lengths:
            raise ValueError("dispersion is not laid out as median_g is. Give one for each, or one for all.")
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
    """Where each state after the first begins: ratios if they `are_drifts`, or else in the demand's unit."""
    are_drifts: bool = False
    target: float | None = None
    """For the energy model, where in each state the first shock leaves the structure."""
    capacity: float | None = None
    """For summed damage, in the unit of the demand's column."""
