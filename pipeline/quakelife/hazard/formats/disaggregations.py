"""Disaggregations by magnitude and distance: OpenQuake's CSV, and the USGS's JSON, report and CSV."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray, read_only
from quakelife.common.messages import InputError
from quakelife.hazard.formats.markup import fields_of, is_json, listed, value_of
from quakelife.hazard.measures import Measure, declared_measure, find_measure
from quakelife.io.archive import is_file, sole_file
from quakelife.io.cells import Cells, holds_cells, is_remark, names_of, parse_number, read_cells
from quakelife.io.syntax import parse_json
from quakelife.io.table import Table
from quakelife.io.text import read_text

_LINES_SEARCHED = 100
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_MAGNITUDE = re.compile(r"m\u0305?|mag|magnitude.*")  # nshmp-haz's barred columns are the means within a bin
_DISTANCE = re.compile(r"r\u0305?|dist|.*distance.*km\)?")
_SHARE = re.compile(r"all_.*|σε|.*total.*")
_REALIZATION = re.compile(r"rlz\d+")
_VALUES = re.compile(f"poe|mean|{_SHARE.pattern}|{_REALIZATION.pattern}")


@dataclass(frozen=True, eq=False)
class Disaggregation:
    """The earthquakes that exceed one intensity. Its rate or its level may be unknown, but not both."""

    measure: Measure
    annual_rate: float | None
    sa_g: float | None
    magnitude: FloatArray
    distance_km: FloatArray
    """The distance to the rupture."""
    share: FloatArray
    """Each bin's share of the rate. All are positive, and they sum to 1."""


def read_disaggregations(path: Path) -> list[Disaggregation]:
    """All that the file holds, of any measure and return period, but for those that no earthquake reaches."""
    text = "" if holds_cells(path) else read_text(path)
    found = list(_of_json(path, text)) if is_json(text) else []
    for table in [] if is_json(text) else _tables(read_cells(path)):
        found += _of_openquake(table) if "poe" in table.headings else [_of_report(table)]
    if not (filled := [each for each in found if each]):
        raise InputError(
            f"{path}: holds no disaggregation by magnitude and distance. Give OpenQuake's Mag_Dist CSV file, or the "
            "USGS's report, or its JSON with the bins (out=DISAGG_DATA)."
        )
    return filled


def is_disaggregation(cells: Cells) -> bool:
    """Whether the file starts with one, and not with a curve that has a scenario beside each level."""
    tables = _tables(cells.part(islice(cells, _LINES_SEARCHED)))
    return any(name != "poe" and _VALUES.fullmatch(name) for table in tables for name in table.headings)


def _tables(cells: Cells) -> list[Table]:
    """Each table of bins, with lower-case headings. The USGS's report has one for the total and one for each part."""
    tables: list[Table] = []
    titles: list[str] = []
    for line in cells:
        text = cells.text(line)
        if re.match(r'[\s"]*[+\-.,]?\d', text) and tables and not titles:
            tables[-1].lines.append(line)
        elif tables and "poe" in tables[-1].headings:  # OpenQuake's rows may start with a word
            tables[-1].lines.extend([] if is_remark(text) else [line])
        elif table := _headed(cells, line, titles):
            tables.append(table)
            titles = []
        else:
            titles.append(text)
    return tables


def _headed(cells: Cells, line: int, titles: list[str]) -> Table | None:
    """A table with no rows yet, if the line heads a disaggregation."""
    for parted in map(cells.split_at, "\t;|, "):
        header = [cell.lower() for cell in parted[line]]
        if all(any(map(kind.fullmatch, header)) for kind in (_MAGNITUDE, _DISTANCE, _VALUES)):
            return Table(parted, [], header, titles)
    return None


def _numbers(table: Table, columns: Sequence[int]) -> FloatArray:
    """The magnitudes, the distances and then these columns, indexed [column, row]. nshmp-haz writes T for a trace."""
    of_bins = [max(_headed_as(kind, table)) for kind in (_MAGNITUDE, _DISTANCE)]
    numbers = table.numbers(columns := [*of_bins, *columns])
    for line, values in numbers.items():
        place = f"{table.path}, line {line}"
        if any(table.headings[len(table.cells[line]) :]):
            raise InputError(f"{place}: does not have a value under each heading. Fetch the file again.")
        for cell, value in zip((table.rows[line][column] for column in columns), values, strict=True):
            if cell.upper() != "T" and (value is None or not 0 <= value < math.inf):
                raise InputError(f"{place}: {cell[:40]!r} is not a number of 0 or more. Correct it.")
    return np.nan_to_num(np.array([*numbers.values()], float)).reshape(-1, len(columns)).T


def _headed_as(pattern: str | re.Pattern[str], table: Table) -> list[int]:
    return [column for column, heading in enumerate(table.headings) if re.fullmatch(pattern, heading)]


def _stated(pattern: str, text: str) -> float | None:
    match = re.search(pattern.replace("#", _NUMBER), text, re.I)
    return parse_number(match[1]) if match else None


def _stated_list(key: str, text: str) -> list[float | None]:
    match = re.search(rf"\b{key}\s*=\s*\[(.*?)\]", text, re.I)
    return [parse_number(number) for number in re.findall(_NUMBER, match[1] if match else "", re.I)]


def _of_openquake(table: Table) -> Iterator[Disaggregation | None]:
    """Older versions write a file for each measure and probability, and state those in its first line."""
    path, header, metadata = table.path, table.headings, "\n".join(table.titles)
    values = _headed_as("mean", table) or _headed_as(_REALIZATION, table)
    keys = [key for key in ("imt", "iml", "poe") if key in header and values]
    values = values or [header.index("poe")]
    by_id = dict(zip(_stated_list("rlz_ids", metadata), _stated_list("weights", metadata), strict=False))
    weights = [by_id.get(parse_number(header[i].removeprefix("rlz"))) if values[1:] else 1.0 for i in values]
    if None in weights:
        raise InputError(
            f"{path}: has {len(values)} realizations, and its first line does not give their weights. Export the "
            "mean disaggregation, Mag_Dist-mean."
        )
    groups: dict[str, list[int]] = defaultdict(list)  # the rows, by what they state of their disaggregation
    for index, cells in enumerate(table.rows.values()):
        groups["".join(f"{key}={cells[header.index(key)]}\n" for key in keys)].append(index)
    checked = [header.index(key) for key in keys if key != "imt"]
    columns = _numbers(table, [*values, *checked])[: 2 + len(values)]
    years = _stated(r"investigation[_ ]?time\s*=\W*#", metadata)
    for stated, rows in groups.items():
        about, numbers = stated + metadata, columns[:, rows]
        parts, totals = numbers[2:], numbers[2:].sum(axis=1)
        # The "traditional" export holds shares already. The usual one holds probabilities, whose rates add.
        if not np.allclose(totals[totals > 0], 1, atol=1e-3):
            if parts.max() >= 1:
                raise InputError(f"{path}: a probability is 1 or more. Disaggregate a rarer intensity.")
            parts = -np.log1p(-parts)
        rates = np.array(weights) @ parts
        imt, poe = re.search(r"\bimt\s*=[\s'\"]*([^'\"\n]+)", about, re.I), _stated(r"\bpoe\s*=\W*#", about)
        rate = -math.log1p(-poe) / years if poe and poe < 1 and years else None
        measure = declared_measure(imt[1]) if imt else None
        yield _binned(path, measure, rate, _stated(r"\biml\s*=\W*#", about), *numbers[:2], rates)


def _of_report(table: Table) -> Disaggregation | None:
    path, above = table.path, "\n".join(table.titles)
    summary = sole_file(path).with_name("summary.txt")  # nshmp-haz writes it beside data.csv
    if "return period" not in above.lower() and is_file(summary):
        above = read_text(summary)
    component = re.search(r"(?:corresponds to|component):\W*(\w+)", above, re.I)
    if not (shares := _headed_as(_SHARE, table)) or (component and component[1].lower() != "total"):
        return None
    labels = re.findall(r"\bimt:(.*)", above, re.I)
    labels += [f"T = {label.strip()}" for label in re.findall(r"^(.*) ground motion:", above, re.I | re.M)]
    years = _stated(r"return period:\W*#", above)
    level = _stated(r"(?:ground motion|exceedance iml):\W*#\W*g\b", above)
    return _binned(
        path, find_measure(*labels), 1 / years if years else None, level, *_numbers(table, shares[:1])
    )


def _of_json(path: Path, text: str) -> Iterator[Disaggregation | None]:
    response = fields_of(content := parse_json(path, text)).get("response", content)
    for entry in map(fields_of, listed(fields_of(response).get("disaggs", response))):
        about = entry | fields_of(entry.get("metadata"))
        for part in map(fields_of, listed(entry.get("data"))):
            bins = list(filter(None, map(fields_of, listed(part.get("data")))))
            if str(part.get("component")).lower() != "total" or not bins:
                continue
            targets = map(fields_of, listed(fields_of(listed(part.get("summary"))[0]).get("data")))
            stated = {str(item.get("units")).lower(): item.get("value") for item in targets}
            years, level = (
                parse_number(str(stated.get(units, about.get(key))))
                for units, key in (("yrs", "returnperiod"), ("g", "iml"))
            )
            measure = declared_measure(value_of(about["imt"])) if "imt" in about else None
            yield _binned(path, measure, 1 / years if years else None, level, *_json_bins(path, bins))


def _json_bins(path: Path, bins: list[dict[str, Any]]) -> FloatArray:
    try:
        rows = [(cell["m"], cell["r"], sum(fields_of(e)["value"] for e in cell["εdata"])) for cell in bins]
        return np.array(rows, float).T
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{path}: a bin lacks its m, r or εdata. Fetch the file again.") from None


def _binned(
    path: Path, measure: Measure | None, rate: float | None, sa_g: float | None, *bins: FloatArray
) -> Disaggregation | None:
    """`bins` are magnitudes, distances and parts of the rate. Those of one magnitude and distance are added."""
    magnitude, distance, part = bins
    if not np.all(np.isfinite(bins) & (np.array(bins) >= 0)) or np.any(magnitude > 10):
        raise InputError(f"{path}: a magnitude is over 10, or a value is negative or missing. Correct it.")
    if not part.any():
        return None
    measure = measure or find_measure(*names_of(path), *(folder.name for folder in path.parents[:2]))
    known = [value if value and 0 < value < math.inf else None for value in (rate, sa_g)]
    if not (measure and any(known)):
        raise InputError(
            f"{path}: does not state its {'return period or level' if measure else 'intensity measure'}. Give the "
            "file whole, as it was exported, and keep nshmp-haz's summary.txt beside its data.csv."
        )
    places, place = np.unique(np.column_stack([magnitude, distance])[part > 0], axis=0, return_inverse=True)
    share = np.bincount(place.ravel(), part[part > 0]) / part.sum()
    return Disaggregation(measure, known[0], known[1], *map(read_only, (*places.T, share)))
