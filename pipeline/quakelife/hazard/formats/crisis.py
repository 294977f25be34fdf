"""The .gra file of R-CRISIS: for each site, a block of levels for each period. It states no units."""

import re
from functools import partial
from itertools import islice

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError
from quakelife.hazard.measures import Measure
from quakelife.hazard.ordinates import Offer, Points, check_size
from quakelife.io.cells import Cells, check_last_number, is_remark, parse_number
from quakelife.io.table import Table
from quakelife.io.units import words

_LINES_SEARCHED = 100
_TRUNCATED = "so the file seems truncated. Fetch it again"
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
_Site = tuple[str | None, dict[float, list[int]]]  # its name, and the lines of its curve at each period


def read_crisis(cells: Cells) -> list[Offer]:
    """Nothing, if the file is not of this layout."""
    path, top = cells.path, [cells.text(line) for line in islice(cells, _LINES_SEARCHED)]
    if not any(map(_BLOCK.match, top)):
        return []
    stated = _HAZARD_MEASURE.search("\n".join(top))
    kind = re.sub("[ -]", "", stated[1].lower()) if stated else ""
    if kind and kind not in _HEADINGS:
        raise InputError(f"{path}: the hazard measure {kind!r} is unknown. Have R-CRISIS write rates.")
    sites = _sites(cells)
    first = next(block for _, blocks in sites for block in blocks.values())
    if not 0 < (frames := len(_columns(cells, first)) - 1) <= _LINES_SEARCHED:
        raise InputError(f"{path}, line {first[0]}: is not a level and its hazard. Write the file again.")

    def points(period: float, frame: int, site: int) -> Points:
        lines = sites[site][1].get(period, [])
        if len(columns := _columns(cells, lines)) != frames + 1 or len(lines) < len(first):
            raise InputError(f"{path}, line {lines[-1]}: the curve is smaller than the first, {_TRUNCATED}.")
        values = 1 - columns[frame] if kind.startswith("non") else columns[frame]
        return Points(columns[0], values, [f"line {line}" for line in lines], _HEADINGS.get(kind, ""))

    offers = []
    for period in dict.fromkeys(period for _, blocks in sites for period in blocks):
        measure = Measure.at(period)
        for frame in range(1, frames + 1):
            label = f"{measure} frame {frame}" if frames > 1 else str(measure)
            read = partial(points, period, frame)
            offers.append(Offer(label, measure, read, len(sites), lambda site: sites[site][0]))
    return offers


def _sites(cells: Cells) -> list[_Site]:
    sites: list[_Site] = []
    block: list[int] = []  # the titles fall into this one
    for number in cells:
        line = cells.text(number)
        if site := _SITE.match(line):
            sites.append((_name(site[1]), {}))
        elif start := _BLOCK.match(line):
            sites = sites or [(None, {})]
            block, period = [], parse_number(start[1]) or 0.0
            if sites[-1][1].setdefault(period, block) is not block:
                raise InputError(
                    f"{cells.path}, line {number}: the site has a second curve for T = {period:g} s. Keep the one "
                    "meant, or start each site with a line such as 'Site: -99.1 19.3'."
                )
        elif not (_COLUMNS.match(line) or is_remark(line)):
            block.append(number)
    return sites


def _name(text: str) -> str | None:
    cells = re.findall(r"[+-]?\d+(?:[.,]\d+)?(?![^\s,;\"])|[^\s,;\"]+", text[:200])
    name = " ".join(dict.fromkeys(cell for cell in cells[2:] if words(cell) or cell.isdigit()))
    place = ", ".join(f"{key} {cell}" for key, cell in zip(("lon", "lat"), cells, strict=False))
    return f"{name} ({place})" if name else place or None


def _columns(cells: Cells, lines: list[int]) -> FloatArray:
    check_size(cells.path, len(lines))
    if not lines:
        raise InputError(f"{cells.path}: a curve has no rows, {_TRUNCATED}.")
    check_last_number(cells.path, [(line, cells.text(line)) for line in lines])
    return Table(cells.part(lines), lines).array()
