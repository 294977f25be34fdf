"""Disaggregations by magnitude and distance: OpenQuake's CSV, and the USGS's JSON, report and CSV."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray, read_only
from quakelife.common.errors import InputError
from quakelife.hazard.formats.usgs import fields_of, is_json, listed, value_of
from quakelife.hazard.measures import Measure, declared_measure, find_measure
from quakelife.io.archive import is_file, sole_file
from quakelife.io.rows import Dialect, Line, filled_lines, is_remark, parse_number
from quakelife.io.syntax import parse_json
from quakelife.io.text import names_of, read_text

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_MAGNITUDE = re.compile(r"m\u0305?|mag|magnitude.*")  # nshmp-haz's barred columns are the means within a bin
_DISTANCE = re.compile(r"r\u0305?|dist|.*distance.*km\)?")
_SHARE = re.compile(r"all_.*|σε|.*total.*")
_REALIZATION = re.compile(r"rlz\d+")


@dataclass(frozen=True, eq=False)
class Disaggregation:
    """The earthquakes that exceed one intensity. Its rate or its level may be unknown, but not both."""

    measure: Measure
    annual_rate: float | None
    sa_g: float | None
    magnitude: FloatArray
    distance_km: FloatArray
    """To the rupture."""
    share: FloatArray
    """Of the rate, in each bin of magnitude and distance. All are positive, and they sum to 1."""


def read_disaggregations(path: Path) -> list[Disaggregation]:
    """All that the file holds, of any measure and return period, but for those that no earthquake reaches."""
    text = read_text(path)
    found = _of_json(path, text) if is_json(text) else _of_tables(path, filled_lines(text))
    if not (filled := [each for each in found if each]):
        raise InputError(
            f"{path}: holds no disaggregation by magnitude and distance. Give OpenQuake's Mag_Dist CSV file, or the "
            "USGS's report, or its JSON with the bins (out=DISAGG_DATA)."
        )
    return filled


def is_disaggregation(line: str) -> bool:
    """Whether the line heads one, and not a curve with a scenario beside each level."""
    header = found[1] if (found := _find_header(line)) else []
    return any(name == "mean" or _SHARE.fullmatch(name) or _REALIZATION.fullmatch(name) for name in header)


def _find_header(line: str) -> tuple[Dialect, list[str]] | None:
    """The dialect and the lower-case headings, if the line heads a disaggregation."""
    if line.lstrip(' "')[:1].isdigit() or len(line) > 20_000:
        return None
    for dialect in (Dialect(separator, ".") for separator in "\t;|, "):
        header = dialect.cells(line.lower())
        if len(header) > 2 and all(any(map(kind.fullmatch, header)) for kind in (_MAGNITUDE, _DISTANCE)):
            return dialect, header
    return None


def _of_tables(path: Path, lines: list[Line]) -> Iterator[Disaggregation | None]:
    """The USGS's report has a table for the total, and one for each part of it."""
    heads = [(index, found) for index, (_, line) in enumerate(lines) if (found := _find_header(line))]
    start = 0
    for index, (dialect, header) in heads:
        above = "\n".join(line for _, line in lines[start:index])
        if "poe" in header:
            yield from _of_openquake(path, above, dialect, header, lines[index + 1 :])
            return
        start = index + 1
        while start < len(lines) and re.match(r'[\s"]*[+\-.,]?\d', lines[start][1]):
            start += 1
        yield _of_report(path, above, header, _rows(path, dialect, header, lines[index + 1 : start]))


def _rows(path: Path, dialect: Dialect, header: list[str], lines: list[Line]) -> dict[int, list[str]]:
    rows = {number: dialect.cells(line) for number, line in lines if not is_remark(line)}
    for number, cells in rows.items():
        if any(header[len(cells) :]) or any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: does not have a value under each heading. Correct the row, or fetch a "
                "truncated file again."
            )
    return rows


def _numbers(path: Path, rows: dict[int, list[str]], columns: Sequence[int]) -> FloatArray:
    """Indexed [column, row]. nshmp-haz writes T for a trace."""
    numbers = np.zeros((len(columns), len(rows)))
    for row, (line, cells) in enumerate(rows.items()):
        for place, cell in enumerate(cells[column] for column in columns):
            number = 0.0 if cell.upper() == "T" else parse_number(cell)
            if number is None or not 0 <= number < math.inf:
                raise InputError(
                    f"{path}, line {line}: {cell[:40]!r} is not a number of 0 or more. Correct it."
                )
            numbers[place, row] = number
    return numbers


def _bin_columns(header: list[str]) -> list[int]:
    return [
        max(i for i, name in enumerate(header) if kind.fullmatch(name)) for kind in (_MAGNITUDE, _DISTANCE)
    ]


def _stated(pattern: str, text: str) -> float | None:
    match = re.search(pattern.replace("#", _NUMBER), text, re.I)
    return parse_number(match[1]) if match else None


def _stated_list(key: str, text: str) -> list[float | None]:
    match = re.search(rf"\b{key}\s*=\s*\[(.*?)\]", text, re.I)
    return [parse_number(number) for number in re.findall(_NUMBER, match[1] if match else "", re.I)]


def _of_openquake(
    path: Path, metadata: str, dialect: Dialect, header: list[str], lines: list[Line]
) -> Iterator[Disaggregation | None]:
    """Older versions write a file for each measure and probability, and state those in its first line."""
    values = [i for i, name in enumerate(header) if name == "mean"] or [
        i for i, name in enumerate(header) if _REALIZATION.fullmatch(name)
    ]
    keys = [key for key in ("imt", "iml", "poe") if key in header and values]
    values = values or [header.index("poe")]
    by_id = dict(zip(_stated_list("rlz_ids", metadata), _stated_list("weights", metadata), strict=False))
    weights = (
        [by_id.get(parse_number(header[i].removeprefix("rlz"))) for i in values] if values[1:] else [1.0]
    )
    if None in weights:
        raise InputError(
            f"{path}: has {len(values)} realizations, and its first line does not give their weights. Export the "
            "mean disaggregation, Mag_Dist-mean."
        )
    groups: dict[tuple[str, ...], dict[int, list[str]]] = defaultdict(dict)
    for line, cells in _rows(path, dialect, header, lines).items():
        groups[tuple(cells[header.index(key)] for key in keys)][line] = cells
    years = _stated(r"investigation_time\s*=\W*#", metadata)
    for cells_of_keys, rows in groups.items():
        about = "\n".join(
            [*(f"{key}={cell}" for key, cell in zip(keys, cells_of_keys, strict=True)), metadata]
        )
        stated = [header.index(key) for key in keys if key != "imt"]  # read here to be checked
        numbers = _numbers(path, rows, [*stated, *_bin_columns(header), *values])[len(stated) :]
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


def _of_report(
    path: Path, above: str, header: list[str], rows: dict[int, list[str]]
) -> Disaggregation | None:
    summary = sole_file(path).with_name("summary.txt")  # nshmp-haz writes it beside data.csv
    if "return period" not in above.lower() and is_file(summary):
        above = read_text(summary)
    component = re.search(r"(?:corresponds to|component):\W*(\w+)", above, re.I)
    share = next((i for i, name in enumerate(header) if _SHARE.fullmatch(name)), None)
    if share is None or (component and component[1].lower() != "total"):
        return None
    labels = re.findall(r"\bimt:(.*)", above, re.I)
    labels += [f"T = {label.strip()}" for label in re.findall(r"^(.*) ground motion:", above, re.I | re.M)]
    years = _stated(r"return period:\W*#", above)
    level = _stated(r"(?:ground motion|exceedance iml):\W*#\W*g\b", above)
    numbers = _numbers(path, rows, [*_bin_columns(header), share])
    return _binned(path, find_measure(*labels), 1 / years if years else None, level, *numbers)


def _of_json(path: Path, text: str) -> Iterator[Disaggregation | None]:
    response = fields_of(content := parse_json(path, text)).get("response", content)
    for entry in map(fields_of, listed(fields_of(response).get("disaggs", response))):
        about = entry | fields_of(entry.get("metadata"))
        for part in map(fields_of, listed(entry.get("data"))):
            bins = [own for own in map(fields_of, listed(part.get("data"))) if own]
            if str(part.get("component")).lower() != "total" or not bins:
                continue
            targets = [
                fields_of(item) for item in listed(fields_of(listed(part.get("summary"))[0]).get("data"))
            ]
            stated = {str(item.get("units")).lower(): item.get("value") for item in targets}
            years, level = (
                parse_number(str(stated.get(units, about.get(key))))
                for units, key in (("yrs", "returnperiod"), ("g", "iml"))
            )
            measure = declared_measure(value_of(about["imt"])) if "imt" in about else None
            yield _binned(path, measure, 1 / years if years else None, level, *_json_bins(path, bins))


def _json_bins(path: Path, bins: list[dict[str, Any]]) -> FloatArray:
    try:
        rows = [(own["m"], own["r"], sum(fields_of(e)["value"] for e in own["εdata"])) for own in bins]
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
