"""The hazard files that a path names, and the curves that they hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import lru_cache, partial
from pathlib import Path

from quakelife.common.given import held
from quakelife.common.messages import InputError, Notice, collect_notices, notify
from quakelife.hazard.formats.columns import read_columns
from quakelife.hazard.formats.crisis import read_crisis
from quakelife.hazard.formats.disaggregations import is_disaggregation
from quakelife.hazard.formats.markup import is_json, read_json, read_xml
from quakelife.hazard.formats.site_rows import MEASURE_FOLDER, read_site_rows
from quakelife.hazard.measures import find_measure
from quakelife.hazard.ntc import Grid, is_grid, read_grid
from quakelife.hazard.ordinates import Column, Offer, Points
from quakelife.io.archive import exists, is_folder, list_folder, listing, read_bytes, sole_file
from quakelife.io.cells import cells_of_text, holds_cells, names_of, read_cells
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
        return (_read(files[0], version_of(files[0]), said, grid_only),)
    if grid_only:
        return (HazardFile(paths[0]),)
    if len(files) > MOST_FILES:
        raise InputError(f"{paths[0]}: is over the limit of {MOST_FILES} files. Name the curves with a glob.")
    found: list[HazardFile] = []
    faults: dict[Path, str] = {}
    for path in files:
        try:
            file = _read(path, version_of(path), said, grid_only)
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
    unused, measures = [], {None, *(offer.measure for file in found for offer in file.offers)}
    for path, fault in faults.items():
        if (measure := find_measure(path.stem, path.parent.name)) in measures:
            unused.append(path.name)
        else:  # it is named for a measure which no other holds, and is refused only if that is needed
            offer = Offer(path.name, measure, partial(_refuse, fault), sites=0)
            found.append(HazardFile(path, offers=[offer]))
    if unused:
        reason = "as no curve of a stated measure is in them"
        notify("unused.file", f"{paths[0]}: no use is made of {listing(unused)}, {reason}.")
    return tuple(found)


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


@lru_cache(maxsize=MOST_FILES)  # each site and period of a sweep asks again
def _read(path: Path, _version: object, said: Column | None, grid_only: bool) -> HazardFile:
    with collect_notices() as notices:
        names, path = names_of(path), sole_file(path)
        file = HazardFile(path, names, notices=notices)
        text = "" if holds_cells(path) else read_text(path)
        if is_json(text) or re.match(r"\s*<[?!\w]", text):
            read = read_json if is_json(text) else read_xml
            return file if grid_only else replace(file, offers=read(path, text))
        cells = cells_of_text(path, text) if text else read_cells(path)
        if is_grid(cells):
            return replace(file, grid=read_grid(cells))
        if grid_only:
            return file
        if is_disaggregation(cells):
            raise InputError(f"{path}: is a disaggregation, not a curve. Name it as hazard.disaggregation.")
        offers = read_crisis(cells) or read_site_rows(cells, names) or read_columns(cells, said, names)
        return replace(file, offers=offers)
