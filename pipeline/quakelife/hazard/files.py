"""The hazard files that a path names, and the curves that they hold."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import lru_cache, partial
from pathlib import Path

from quakelife.common.given import held
from quakelife.common.messages import InputError, Notice, collect_notices, notify
from quakelife.hazard.formats.columns import read_columns
from quakelife.hazard.formats.crisis import read_crisis
from quakelife.hazard.formats.disaggregations import is_disaggregation
from quakelife.hazard.formats.openquake import read_geojson, read_nrml
from quakelife.hazard.formats.site_rows import MEASURE_FOLDER, read_site_rows
from quakelife.hazard.formats.usgs import fields_of, is_json, read_usgs
from quakelife.hazard.measures import find_measure
from quakelife.hazard.ntc import Grid, is_grid, read_grid
from quakelife.hazard.ordinates import Column, Offer, Points
from quakelife.io.archive import exists, is_folder, list_folder, listing, read_bytes, sole_file
from quakelife.io.cells import Cells, cells_of_text, holds_cells, names_of, read_cells
from quakelife.io.syntax import parse_json
from quakelife.io.text import read_text

MOST_FILES = 200

_OPENQUAKE_CURVE = re.compile(
    r"(?:hazard|quantile)_curve-(mean|max|std|rlz-\d+|smltp.*?(?=-(?:PG|SA|MMI)|\.[a-z]+$)|[\d.]*\d)", re.I
)


@dataclass(frozen=True, eq=False)
class HazardFile:
    """A file's curves as they are written, or else Italy's grid."""

    path: Path
    names: Sequence[str] = ()
    offers: Sequence[Offer] = ()
    grid: Grid | None = None
    notices: Sequence[Notice] = ()
    """The notices to give if one of its curves is used."""


def files_in(path: Path) -> list[Path]:
    """The file itself, or those of a folder, an archive or a glob."""
    if held(path):
        return [path]
    if not (matches := _matching(path)):
        raise InputError(f"{path}: no file matches it. Check the path.")
    if not (files := [file for match in matches for file in _within(match)]):
        raise InputError(f"{path}: holds no files. Check the path.")
    return files


def version_of(path: Path) -> object:
    """A key for caches, which changes with the file's content."""
    return path.absolute(), None if held(path) else hash(read_bytes(path))


def _matching(path: Path) -> list[Path]:
    if not re.search(r"[*?[]", str(path)) or exists(path):
        return [path]
    folders = filter(is_folder, _matching(path.parent))
    return [
        entry for folder in folders for entry in list_folder(folder) if fnmatchcase(entry.name, path.name)
    ]


def _within(path: Path) -> list[Path]:
    """An archive often holds one folder, and nshmp-haz writes a folder for each measure."""
    if _is_one_file(path):
        return [path]
    entries = list_folder(path)
    if len(entries) > 1:
        entries = [entry for entry in entries if _is_one_file(entry) or MEASURE_FOLDER.fullmatch(entry.name)]
    return [file for entry in entries for file in _within(entry)]


def _is_one_file(path: Path) -> bool:
    return not is_folder(path) or sole_file(path) != path


def read_hazard_files(paths: Sequence[Path], said: Column | None, grid_only: bool) -> tuple[HazardFile, ...]:
    """Read the files. Among several, one of no stated measure is refused if it is named, and else passed over."""
    files = list(dict.fromkeys(file for path in paths for file in _mean_curves(path, files_in(path))))
    if len(files) == 1:
        return (_read(files[0], said, grid_only),)
    if grid_only:
        return (HazardFile(paths[0]),)
    if len(files) > MOST_FILES:
        raise InputError(f"{paths[0]}: is over the limit of {MOST_FILES} files. Name the curves with a glob.")
    found: list[HazardFile] = []
    faults: dict[Path, str] = {}
    for path in files:
        try:
            file = _read(path, said)
            if not any(offer.measure for offer in file.offers):
                raise InputError(
                    f"{path}: names no period, as each of several files must. Name it in the levels' heading, as "
                    "in 'SA(0.5) [g]', or give this file alone."
                )
            found.append(file)
        except InputError as error:
            if path in paths:
                raise
            faults[path] = str(error)
    if not found:
        raise InputError(
            f"{paths[0]}: none of {listing([path.name for path in files])} is a hazard curve that names its "
            f"measure. Name the one meant. {faults[files[0]]}"
        )
    broken = list(_broken(faults, found))
    if others := [path.name for path in faults if path not in (file.path for file in broken)]:
        notify(
            "unused.file",
            f"{paths[0]}: no use is made of {listing(others)}, as no curve of a stated measure is in them.",
        )
    return (*found, *broken)


def _broken(faults: dict[Path, str], found: list[HazardFile]) -> Iterator[HazardFile]:
    """A faulty file that is named for a measure which no other holds is refused only if that is needed."""
    measures = {offer.measure for file in found for offer in file.offers}
    for path, fault in faults.items():
        if (measure := find_measure(path.stem, path.parent.name)) not in (None, *measures):
            yield HazardFile(path, offers=[Offer(path.name, measure, partial(_refuse, fault), sites=0)])


def _refuse(fault: str, _site: int) -> Points:
    raise InputError(fault)


def _mean_curves(path: Path, files: list[Path]) -> list[Path]:
    """OpenQuake's mean curves, without the quantiles, realizations, maps and spectra that it exports too."""
    kinds: dict[str, list[Path]] = {}
    for file in files:
        if kind := _OPENQUAKE_CURVE.match(file.name):
            kinds.setdefault(kind[1].lower(), []).append(file)
    if len(kinds) > 1 and "mean" not in kinds:
        raise InputError(
            f"{path}: holds the curves {listing(list(kinds))}, and not their mean. Export the mean hazard curves "
            "from OpenQuake, or name those of one kind with a glob."
        )
    if not kinds:
        return files
    curves = kinds.get("mean") or next(iter(kinds.values()))
    for suffix in (".csv", ".xml"):  # it may have exported each in several forms
        if alike := [file for file in curves if file.suffix.lower() == suffix]:
            return alike
    return curves


def _read(path: Path, said: Column | None, grid_only: bool = False) -> HazardFile:
    return _parsed(path, said, grid_only, version_of(path))


@lru_cache(maxsize=MOST_FILES)  # each site and period of a sweep asks again
def _parsed(path: Path, said: Column | None, grid_only: bool, _version: object) -> HazardFile:
    with collect_notices() as notices:
        names, path = names_of(path), sole_file(path)
        file = HazardFile(path, names, notices=notices)
        text = "" if holds_cells(path) else read_text(path)
        if is_json(text) or re.match(r"\s*<[?!\w]", text):
            return file if grid_only else replace(file, offers=_of_markup(path, text))
        cells = cells_of_text(path, text) if text else read_cells(path)
        if is_grid(cells):
            return replace(file, grid=read_grid(cells))
        return file if grid_only else replace(file, offers=_of_cells(cells, said, names))


def _of_markup(path: Path, text: str) -> list[Offer]:
    if is_json(text):
        content = parse_json(path, text)
        return read_geojson(path, content) if "oqmetadata" in fields_of(content) else read_usgs(path, content)
    if re.search(r"<(?:\w+:)?sourceModel\b", text[:5000]):
        raise InputError(
            f"{path}: is a source model, not a curve. Name it as `source_model` under [hazard] in a study, with "
            "`site_lon_lat` and [hazard.ground_motion]."
        )
    if not (offers := read_nrml(path, text) if "hazardCurve" in text else []):
        raise InputError(
            f"{path}: is XML or a web page, without hazard curves. Export OpenQuake's hazard curves, or USGS's as JSON."
        )
    return offers


def _of_cells(cells: Cells, said: Column | None, names: list[str]) -> list[Offer]:
    if is_disaggregation(cells):
        raise InputError(
            f"{cells.path}: is a disaggregation, not a curve. Name it as `disaggregation` under [hazard] in a study, "
            "beside the curve."
        )
    return read_crisis(cells) or read_site_rows(cells, names) or read_columns(cells, said, names)
