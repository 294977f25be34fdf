"""A row for each site, with the levels in the header: the CSV files of OpenQuake and of nshmp-haz."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.rows import Dialect, Line, is_remark, parse_number
from quakelife.hazard.formats.offer import Offer, Points, check_size
from quakelife.hazard.measures import Measure, declared_measure, find_measure
from quakelife.hazard.ordinates import kind_stated

_LINES_SEARCHED = 100  # for the header
_LONGITUDE, _LATITUDE = {"lon", "long", "longitude"}, {"lat", "latitude"}
_SITE_NAMES = ("name", "custom_site_id", "site", "site_id", "sid")
_MAP_HEADING = re.compile(r"[\d.]+~.+|(?:pg[avd]|avgsa|sa\([\d.]+\))(?:-[\d.]+)?")
_FOLDER = re.compile(r"PG[AV]|SA\d+P\d+", re.I)


@dataclass(frozen=True)
class _Rows:
    path: Path
    dialect: Dialect
    header: list[str]
    levels: dict[int, float]  # by column
    rows: list[Line]
    heading: str

    def cells(self, site: int) -> list[str]:
        number, line = self.rows[site]
        cells = self.dialect.cells(line)
        if len(cells) <= max(self.levels) or any(cells[len(self.header) :]):
            raise InputError(
                f"{self.path}, line {number}: holds {len(cells)} value(s) under {len(self.header)} headings. "
                "Correct the row, or fetch a truncated file again."
            )
        return cells

    def name(self, site: int) -> str:
        cells = dict(zip(self.header, self.dialect.cells(self.rows[site][1]), strict=False))
        place = ", ".join(f"{key} {cell}" for key, cell in cells.items() if key in _LONGITUDE | _LATITUDE)
        name = next((cells[key] for key in _SITE_NAMES if cells.get(key)), None)
        return f"{name[:80]} ({place})" if name else place

    def points(self, site: int) -> Points:
        cells = self.cells(site)
        places = [f"line {self.rows[site][0]}, under {self.header[column]}" for column in self.levels]
        values = [parse_number(cells[column]) for column in self.levels]
        for column, place, value in zip(self.levels, places, values, strict=True):
            if value is None:
                raise InputError(f"{self.path}, {place}: {cells[column][:40]!r} is not a number. Correct it.")
        return Points(np.array(list(self.levels.values())), np.array(values), places, self.heading, None)


def read_site_rows(path: Path, lines: list[Line]) -> list[Offer]:
    """Nothing, if the file is not of this layout."""
    for index, (_, line) in enumerate(lines[:_LINES_SEARCHED]):
        if not re.search("lon|poe-", line, re.I):
            continue
        for separator in ",;\t| ":
            dialect = Dialect(separator, ".")
            header = dialect.cells(line.lower().lstrip("# ").replace("\N{EN DASH}", "-"))
            if (_LONGITUDE & set(header) and _LATITUDE & set(header)) or len(_levels(header, "poe-")) > 1:
                titles = [title for _, title in lines[:index]]
                return _offers(path, dialect, header, titles, lines[index + 1 :])
    return []


def _levels(header: list[str], prefix: str) -> dict[int, float]:
    return {
        column: level
        for column, heading in enumerate(header)
        if heading.startswith(prefix) and (level := parse_number(heading.removeprefix(prefix))) is not None
    }


def _offers(
    path: Path, dialect: Dialect, header: list[str], titles: list[str], lines: list[Line]
) -> list[Offer]:
    check_size(path, len(header))
    probabilities = _levels(header, "poe-")
    levels = probabilities or _levels(header, "")
    if not levels:
        if any(map(_MAP_HEADING.fullmatch, header)) and not any(map(kind_stated, header)):
            raise InputError(
                f"{path}: is a hazard map or a uniform hazard spectrum, not a hazard curve. Export the hazard "
                "curves (in OpenQuake, hazard_curve-mean-SA(T).csv)."
            )
        return []
    for column in range(len(header)):
        if column not in levels and re.match(r"poe|\d", header[column]):
            raise InputError(f"{path}: the heading {header[column][:40]!r} is not a level. Correct it.")
    rows = [line for line in lines if not is_remark(line[1])]
    if not rows:
        raise InputError(f"{path}: has a header and no sites. Export or fetch it again.")
    if all(parse_number(cell) is None for cell in dialect.cells(rows[0][1])):  # it would shift every site
        raise InputError(f"{path}, line {rows[0][0]}: is not a site's row of numbers. Remove the line.")
    metadata = "\n".join(titles)
    heading = _openquake_heading(path, metadata) if probabilities else ""
    table = _Rows(path, dialect, header, levels, rows, heading)
    measure = _measure(path, metadata)
    return [Offer(str(measure or ""), measure, table.points, len(rows), table.name, not probabilities)]


def _openquake_heading(path: Path, metadata: str) -> str:
    kind = re.search(r"\b(rlz-\d+|quantile-[\d.]*\d|(?<=kind=')(?:max|std))", f"{metadata} {path.stem}", re.I)
    if kind:
        notify(f"{path}: holds the curve {kind[1]}. For the expected lifetime, use the mean curve.")
    span = re.search(r"investigation_time\s*=\W*(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)", metadata, re.I)
    return f"poe in {span[1]} years" if span else "poe"


def _measure(path: Path, metadata: str) -> Measure | None:
    if imt := re.search(r"\bimt\s*=[\s'\"]*(\w[\w -]*[(（][^)）]*[)）]|\w+)", metadata, re.I):
        return declared_measure(imt[1])
    # nshmp-haz names only the folder: SA1P0/total.csv, SA1P0/source/Fault.csv.
    folders = [folder.name for folder in path.resolve().parents[:3] if _FOLDER.fullmatch(folder.name)]
    return find_measure(*(line[:500] for line in metadata.split("\n")), path.stem, *folders)
