"""The .gra file of R-CRISIS: for each site, a block of levels for each period. It states no units."""

import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.hazard.formats.offer import Offer, Points, check_size
from quakelife.hazard.measures import Measure
from quakelife.io.labels import words
from quakelife.io.number_table import Table
from quakelife.io.rows import Line, check_last_number, find_dialect, parse_number, read_rows

_LINES_SEARCHED = 100
_GAP = r'[ \t,;"]'  # the file may have been through a spreadsheet
_SITE = re.compile(rf"{_GAP}*site ?:(.*)", re.I)
_BLOCK = re.compile(rf"{_GAP}*intensity{_GAP}+\d+{_GAP}+t ?= ?(\d+(?:[.,]\d+)?)", re.I)
_COLUMNS = re.compile(rf"{_GAP}*level\b", re.I)
_HAZARD_MEASURE = re.compile(rf"hazard{_GAP}measure ?:{_GAP}*([a-z -]*)", re.I)
_HEADINGS = {  # by the words of the hazard measure, run together
    "equivalentexceedancerate": "annual rate",
    "exceedancerate": "annual rate",
    "exceedanceprobability": "probability",
    "nonexceedanceprobability": "probability",
}


@dataclass
class _Site:
    name: str | None
    blocks: dict[float, list[Line]] = field(default_factory=dict)


def read_crisis(path: Path, lines: list[Line]) -> list[Offer]:
    """Nothing, if the file is not of this layout."""
    first = next((at for at, (_, line) in enumerate(lines[:_LINES_SEARCHED]) if _BLOCK.match(line)), None)
    if first is None:
        return []
    stated = _HAZARD_MEASURE.search("\n".join(line for _, line in lines[:first]))
    kind = re.sub("[ -]", "", stated[1].lower()) if stated else ""
    if kind and kind not in _HEADINGS:
        raise InputError(
            f"{path}: R-CRISIS's hazard measure {kind!r} is unknown. Have it write the equivalent exceedance rate."
        )
    sites = _sites(path, lines)
    periods = dict.fromkeys(period for site in sites for period in site.blocks)
    usual = next(block for site in sites for block in site.blocks.values())
    frames = len(_table(path, usual).columns()) - 1
    if not 0 < frames <= _LINES_SEARCHED:
        raise InputError(
            f"{path}, line {usual[0][0]}: is not a level and its hazard. Have R-CRISIS write it again."
        )
    offers = []
    for period in periods:
        measure = Measure("SA", period) if period else Measure("PGA")
        for frame in range(1, frames + 1):
            label = f"{measure} frame {frame}" if frames > 1 else str(measure)
            points = partial(_points, path, sites, period, frame, kind, (frames + 1, len(usual)))
            offers.append(Offer(label, measure, points, len(sites), lambda site: sites[site].name))
    return offers


def _sites(path: Path, lines: list[Line]) -> list[_Site]:
    sites: list[_Site] = []
    block: list[Line] = []  # the titles fall into this one
    for number, line in lines:
        if site := _SITE.match(line):
            sites.append(_Site(_name(site[1])))
        elif start := _BLOCK.match(line):
            sites = sites or [_Site(None)]
            block, period = [], parse_number(start[1]) or 0.0
            if sites[-1].blocks.setdefault(period, block) is not block:
                raise InputError(
                    f"{path}, line {number}: the site has a second curve for T = {period:g} s. Keep the one meant, "
                    "or start each site with a line such as 'Site: -99.1 19.3'."
                )
        elif not _COLUMNS.match(line):
            block.append((number, line))
    return sites


def _name(text: str) -> str | None:
    cells = re.findall(r"[+-]?\d+(?:[.,]\d+)?(?![^\s,;\"])|[^\s,;\"]+", text[:200])
    name = " ".join(dict.fromkeys(cell for cell in cells[2:] if words(cell) or cell.isdigit()))
    place = ", ".join(f"{key} {cell}" for key, cell in zip(("lon", "lat"), cells, strict=False))
    return f"{name} ({place})" if name else place or None


def _table(path: Path, block: list[Line]) -> Table:
    check_size(path, len(block))
    dialect = find_dialect(block)
    if not (rows := read_rows(path, block, dialect)):
        raise InputError(f"{path}: a curve has no rows, so the file seems truncated. Fetch it again.")
    check_last_number(path, block)
    return Table(path, [], rows, dialect)


def _points(
    path: Path, sites: list[_Site], period: float, frame: int, kind: str, shape: tuple[int, int], site: int
) -> Points:
    table = _table(path, sites[site].blocks.get(period, []))
    columns = table.columns()
    if len(columns) != shape[0] or len(sites[site].blocks[period]) < shape[1]:
        raise InputError(
            f"{path}, line {table.lines[-1]}: the curve is smaller than the file's first, so the file seems "
            "truncated. Fetch it again."
        )
    values = 1 - columns[frame] if kind.startswith("non") else columns[frame]
    places = [f"line {line}" for line in table.lines]
    return Points(columns[0], values, places, _HEADINGS.get(kind, ""), None)
