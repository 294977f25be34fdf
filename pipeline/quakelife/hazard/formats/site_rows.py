"""A curve in each row: the CSV files of OpenQuake, nshmp-haz, New Zealand's NSHM and Australia's NSHA."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from quakelife.common.errors import InputError
from quakelife.common.notices import LARGE, notify
from quakelife.common.units import GRAVITY
from quakelife.hazard.formats.offer import Offer, Points, check_size
from quakelife.hazard.formats.row_headings import Axis, find_axis, seems_of_axis
from quakelife.hazard.measures import Measure, declared_measure, find_measure
from quakelife.hazard.ordinates import kind_stated, years_stated
from quakelife.io.archive import listing
from quakelife.io.labels import acceleration_scale, heading_units
from quakelife.io.rows import Dialect, Line, is_remark, parse_number

_LINES_SEARCHED = 100  # for the header
_LONGITUDE, _LATITUDE = {"lon", "long", "longitude"}, {"lat", "latitude"}
_PLACE = {*_LONGITUDE, *_LATITUDE, "vs30", "vs30 (m/s)"}
_SITE_NAMES = ("name", "location", "locality", "place", "city", "custom_site_id", "site", "site_id", "sid")
_MEASURES = ("imt", "im", "measure", "period", "period (s)", "period_s")
_STATISTICS = ("statistic", "stat", "agg")
_DESCRIPTIONS = {*_PLACE, *_SITE_NAMES, *_MEASURES, *_STATISTICS, "depth", ""}
_MAP_HEADING = re.compile(r"[\d.]+~.+|(?:pg[avd]|avgsa|sa\([\d.]+\))(?:-[\d.]+)?")
MEASURE_FOLDER = re.compile(r"PG[AV]|SA\d+P\d+", re.I)
_ANNUAL = {0.0021, 0.000404}  # 1/475 and 1/2475, which no one would choose for a longer span


@dataclass(frozen=True)
class _Rows:
    path: Path
    dialect: Dialect
    header: list[str]
    axis: Axis
    is_in_g: bool = False

    def described(self, row: Line, keys: Sequence[str]) -> str:
        """The row's cell under the first of these headings that it has filled."""
        cells = dict(zip(self.header, self.dialect.cells(row[1]), strict=False))
        return next((cells[key] for key in keys if cells.get(key)), "")

    def name(self, row: Line) -> str:
        cells = zip(self.header, self.dialect.cells(row[1]), strict=False)
        place = ", ".join(f"{key} {cell}" for key, cell in cells if key in _PLACE)
        name = self.described(row, _SITE_NAMES)
        return f"{name[:80]} ({place})" if name else place

    def points(self, row: Line) -> Points:
        cells, columns = self._cells(row), self.axis.numbers
        places = [f"line {row[0]}, under {self.header[column]}" for column in columns]
        found = [parse_number(cells[column]) for column in columns]
        for column, place, value in zip(columns, places, found, strict=True):
            if value is None:
                raise InputError(f"{self.path}, {place}: {cells[column][:40]!r} is not a number. Correct it.")
        headed, values = np.array(list(columns.values())), np.array(found)
        if self.axis.are_levels:
            return Points(headed, values, places, self.axis.heading, self.axis.level_in_g, self.is_in_g)
        # Where a probability lies beyond the computed curve, interpolation repeats the curve's end.
        kept = (np.sum(values == values.min()) == 1) | (values != values.min())
        kept &= (np.sum(values == values.max()) == 1) | (values != values.max())
        return Points(
            values[kept],
            headed[kept],
            list(np.array(places)[kept]),
            self.axis.heading,
            None,
            self.is_in_g,
        )

    def _cells(self, row: Line) -> list[str]:
        cells, last = self.dialect.cells(row[1]), max(self.axis.numbers)
        filled = [cell for cell in cells if cell]
        # New Zealand's download omits exact zeros. A zero that is written in full was not cut short.
        if len(filled) > 1 and parse_number(filled[-1]) == 0 and len(filled[-1]) == len(filled[-2]):
            cells = cells[: len(cells) - cells[::-1].index(filled[-1])]
            cells += ["0"] * (last + 1 - len(cells))
        if len(cells) <= last or any(cells[len(self.header) :]):
            raise InputError(
                f"{self.path}, line {row[0]}: holds {len(cells)} value(s) under {len(self.header)} headings. "
                "Correct the row, or fetch a truncated file again."
            )
        return cells


def read_site_rows(path: Path, lines: list[Line], names: list[str]) -> list[Offer]:
    """Nothing, if the file is not of this layout. `names` are the file's own."""
    for index, (_, line) in enumerate(lines[:_LINES_SEARCHED]):
        if not re.search("lon|poe ?-", line, re.I):
            continue
        for separator in ",;\t| ":
            dialect = Dialect(separator, ".")
            header = dialect.cells(line.lower().lstrip("# ").replace("\N{EN DASH}", "-"))
            axis = find_axis(header)
            is_named = axis and axis.are_levels and axis.heading and len(axis.numbers) > 1
            if is_named or (_LONGITUDE & set(header) and _LATITUDE & set(header)):
                if axis is None:
                    _refuse_map(path, header)
                    return []
                titles = "\n".join(title for _, title in lines[:index])
                return _offers(_Rows(path, dialect, header, axis), titles, lines[index + 1 :], names)
    return []


def _refuse_map(path: Path, header: list[str]) -> None:
    if any(map(_MAP_HEADING.fullmatch, header)) and not any(map(kind_stated, header)):
        raise InputError(
            f"{path}: is a hazard map or a uniform hazard spectrum, not a hazard curve. Export the hazard "
            "curves (in OpenQuake, hazard_curve-mean-SA(T).csv)."
        )


def _offers(table: _Rows, titles: str, lines: list[Line], names: list[str]) -> list[Offer]:
    path, axis = table.path, table.axis
    _check_header(table)
    rows = _whole_rows(path, [line for line in lines if not _is_remark(table, line)])
    if not rows:
        raise InputError(f"{path}: has a header and no sites. Export or fetch it again.")
    if all(
        parse_number(cell) is None for cell in table.dialect.cells(rows[0][1])
    ):  # it would shift every site
        raise InputError(f"{path}, line {rows[0][0]}: is not a site's row of numbers. Remove the line.")
    heading = _openquake_heading(path, titles, names) if axis.heading == "poe" else axis.heading
    spans = [
        own
        for title in titles.lower().split("\n")
        if kind_stated(title) == "probability" and (own := years_stated(title))
    ]
    if len(set(spans)) == 1 and heading in ("", "poe", "probability"):
        heading = f"poe in {spans[0]:g} years"
    is_in_g = _is_defined_in_g(table) and not _name_other_units(titles)
    table = replace(table, axis=(axis := replace(axis, heading=heading)), is_in_g=is_in_g)
    sites, by_measure = _by_measure(table, _means(table, rows), _measure(path, titles, names))
    return [
        Offer(
            str(measure or ""),
            measure,
            partial(_points, table, measure, own),
            len(sites),
            lambda site: table.name(sites[site]),
            usually_rates=not axis.heading,
            usually_annual=_is_nsha(axis),
        )
        for measure, own in by_measure.items()
    ]


def _is_defined_in_g(table: _Rows) -> bool:
    """Whether the headings are OpenQuake's, nshmp-haz's or those of Australia's NSHA."""
    axis = table.axis
    is_nshmp = axis.are_levels and table.header[: min(axis.numbers)] in (
        ["name", "lon", "lat"],
        ["lon", "lat"],
    )
    return axis.heading == "poe" or is_nshmp or _is_nsha(axis)


def _is_nsha(axis: Axis) -> bool:
    return axis.heading == "probability" and not axis.are_levels and bool(_ANNUAL & {*axis.numbers.values()})


def _name_other_units(titles: str) -> bool:
    """Than g. A title may speak of anything, so it cannot set the levels' units."""
    stated = (heading_units(title) or "g" for title in titles.lower().split("\n"))
    return any(acceleration_scale(units) not in (None, GRAVITY) for units in stated)


def _check_header(table: _Rows) -> None:
    check_size(table.path, len(table.header))
    others = [heading for column, heading in enumerate(table.header) if column not in table.axis.numbers]
    for heading in filter(seems_of_axis, others):
        raise InputError(
            f"{table.path}: the heading {heading[:40]!r} is not a level like the others. Correct it."
        )
    if unused := [heading[:40] for heading in others if heading not in _DESCRIPTIONS]:
        notify("unused.column", f"{table.path}: no use is made of the column(s) {listing(unused)}.")


def _is_remark(table: _Rows, line: Line) -> bool:
    """A name that starts with a star is a site's, if numbers follow it."""
    if not is_remark(line[1]):
        return False
    return not (
        line[1].lstrip(' "').startswith("*") and len(table.dialect.cells(line[1])) >= len(table.header)
    )


def _whole_rows(path: Path, lines: list[Line]) -> list[Line]:
    """A line break in a quoted name starts no site."""
    rows, remaining = [], iter(lines)
    for number, line in remaining:
        parts, is_open = [line], line.count('"') % 2
        while is_open and (following := next(remaining, None)):
            parts.append(following[1])
            is_open ^= following[1].count('"') % 2
        if is_open:
            raise InputError(
                f"{path}, line {number}: a quote is not closed. Close it, or fetch the file again."
            )
        rows.append((number, " ".join(parts)))
    return rows


def _means(table: _Rows, rows: list[Line]) -> list[Line]:
    if not set(_STATISTICS).intersection(table.header):
        return rows
    statistics = [table.described(row, _STATISTICS).lower() for row in rows]
    others = list(dict.fromkeys(name[:40] for name in statistics if name != "mean"))
    if "mean" not in statistics and len(others) > 1:
        raise InputError(
            f"{table.path}: holds the statistics {listing(others)}, and no mean. Fetch the mean curve, or keep "
            "only the rows of one statistic."
        )
    if "mean" not in statistics:
        notify(
            "hazard.not_mean",
            f"{table.path}: holds the statistic {others[0]!r}. For the expected lifetime, use the mean curve.",
            LARGE,
        )
        return rows
    return [row for row, name in zip(rows, statistics, strict=True) if name == "mean"]


def _by_measure(
    table: _Rows, rows: list[Line], otherwise: Measure | None
) -> tuple[list[Line], dict[Measure | None, dict[int, Line]]]:
    """A row of each site, and each measure's rows by site. A site has one number for all its measures."""
    if not set(_MEASURES).intersection(table.header):
        return rows, {otherwise: dict(enumerate(rows))}
    sites: dict[tuple[str, int], tuple[int, Line]] = {}
    by_measure: dict[Measure | None, dict[int, Line]] = {}
    seen: Counter[tuple[Measure | None, str]] = Counter()
    for row in rows:
        measure, name = _row_measure(table.described(row, _MEASURES)[:80]) or otherwise, table.name(row)
        seen[measure, name] += 1
        site, _ = sites.setdefault((name, seen[measure, name]), (len(sites), row))
        by_measure.setdefault(measure, {})[site] = row
    return [row for _, row in sites.values()], by_measure


def _row_measure(cell: str) -> Measure | None:
    period = parse_number(cell)
    if period is None:
        return (find_measure(cell) or Measure(cell)) if cell else None
    return Measure("SA", period) if period else Measure("PGA")


def _points(table: _Rows, measure: Measure | None, rows: Mapping[int, Line], site: int) -> Points:
    if site not in rows:
        raise InputError(
            f"{table.path}: site {site + 1} has no curve of {measure}. Add its row, or choose another."
        )
    return table.points(rows[site])


def _openquake_heading(path: Path, metadata: str, names: list[str]) -> str:
    labels = " ".join([metadata, *names])
    if kind := re.search(r"\b(rlz-\d+|quantile-[\d.]*\d|(?<=kind=')(?:max|std))", labels, re.I):
        notify(
            "hazard.not_mean",
            f"{path}: holds the curve {kind[1]}. For the expected lifetime, use the mean curve.",
            LARGE,
        )
    span = re.search(r"investigation_time\s*=\W*(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)", metadata, re.I)
    return f"poe in {span[1]} years" if span else "poe"


def _measure(path: Path, metadata: str, names: list[str]) -> Measure | None:
    if imt := re.search(r"\bimt\s*=[\s'\"]*(\w[\w -]*[(（][^)）]*[)）]|\w+)", metadata, re.I):
        return declared_measure(imt[1])
    # nshmp-haz names only the folder: SA1P0/total.csv, SA1P0/source/Fault.csv.
    folders = [folder.name for folder in path.resolve().parents[:3] if MEASURE_FOLDER.fullmatch(folder.name)]
    return find_measure(*(line[:500] for line in metadata.split("\n")), *names, *folders)
