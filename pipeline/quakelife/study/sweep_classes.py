"""A sweep's building classes: their files or their table, and the [structure] and [states] of each."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quakelife.common.messages import InputError, collect_notices, notify
from quakelife.common.schema import Table
from quakelife.hazard.files import files_in
from quakelife.io.archive import exists, is_folder, list_folder, listing, without_sheet
from quakelife.io.cells import read_cells
from quakelife.io.paths import locate, locate_all
from quakelife.io.table import find_headings, plain
from quakelife.methods.chains.settings import LIMIT_KEYS, StatesTable
from quakelife.structures.settings import StructureTable
from quakelife.study.sweep_csv import Cells, read_named_rows
from quakelife.study.sweep_settings import NUMBERS, suits

MOST_LIMITS = 20
LIMIT_COLUMNS = {
    key: [heading.format(number) for number in range(1, MOST_LIMITS + 1)]
    for key, heading in zip(LIMIT_KEYS, ("drift_{}", "sd_{}_m", "limit_{}"), strict=True)
}
"""By key of [states], the columns that give it."""
_OF_CURVE = ("participation", "mass_t")
_OF_STRUCTURE = ("model", *NUMBERS, "storeys", "yield_drift")
_ALIASES = {"taxonomy": "name", "class": "name", "curve": "file"}
_TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".out", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class Classes:
    rows: list[Cells]
    """Each has a `name`, and any `file` is a path from `beside`."""
    beside: Path
    structure: dict[str, Any]
    states: dict[str, Any] | None
    """The study's tables as typed, which only a row completes."""

    def tables(self, cells: Cells) -> dict[str, Any]:
        """The content of one class's [structure] and any [states]."""
        given = {key: value for key, value in cells.items() if value is not None}
        states = {} if self.states is None else {"states": _states(self.states, given)}
        return {"structure": self._structure(given), **states}

    def _structure(self, given: dict[str, Any]) -> dict[str, Any]:
        content = self.structure | {key: given[key] for key in _OF_STRUCTURE if key in given}
        for key in [key for key in content if "." in key]:
            point, name = key.split(".")
            content[point] = _as_table(content.get(point)) | {name: content.pop(key)}
        model, file = str(content.get("model")).lower(), given.get("file")
        is_storeys = model == "stick" and not isinstance(content.get("storeys"), int | float)
        if model != str(self.structure.get("model")).lower():  # some common keys are for the other classes
            of_curve = ("pushover", "height_m", "pinch_x", "pinch_y") * (model == "stick" and not is_storeys)
            others = self.structure.keys() & StructureTable.model_fields.keys() - {*given, *of_curve}
            content = {key: value for key, value in content.items() if key not in others or suits(key, model)}
        curve = {key: given[key] for key in _OF_CURVE if key in given}
        if file:
            path = str(locate(self.beside, file).absolute())
            (content if is_storeys else curve)["storeys" if is_storeys else "curve"] = path
        return content | ({"pushover": _as_table(content.get("pushover")) | curve} if curve else {})


def _states(common: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A class's own limits replace the study's, of whichever kind."""
    own = {}
    for key, columns in LIMIT_COLUMNS.items():
        if limits := [given[column] for column in columns if column in given]:
            for column in (column for column in columns[: len(limits)] if column not in given):
                raise InputError(f"{column} is missing. Give all of the class's limits, or none.")
            own[key] = limits
    replaced = (*LIMIT_KEYS, "rule") if own else ()
    return {key: value for key, value in common.items() if key not in replaced} | own


def read_classes(study: Path, given: str | list[str], content: Mapping[str, Any]) -> Classes:
    """`content` is the study as typed, with its tables' names in lower case."""
    paths = locate_all(study, given)
    if len(paths) == 1 and _is_table_of_classes(paths[0]):
        rows, beside = _listed(paths[0]), without_sheet(paths[0])
    else:
        files = dict.fromkeys(file for path in paths for file in _class_files(path))
        rows, beside = [{"name": file.stem, "file": _from(study, file)} for file in files], study
    for name, count in Counter(row["name"] for row in rows).items():
        if count > 1:
            raise InputError(
                f"{locate(study, given)}: {count} classes are named {name!r}. Rename all but one."
            )
    structure = _spelt(StructureTable, content.get("structure"))
    states = _spelt(StatesTable, content["states"]) if "states" in content else None
    for columns in LIMIT_COLUMNS.values() if states is None else ():
        for column in (column for column in columns if column in rows[0]):
            raise InputError(f"{paths[0]}: {column} has no use without [states]. Add that table to {study}.")
    has_file = "curve" in _as_table(structure.get("pushover")) or isinstance(structure.get("storeys"), str)
    if has_file and all(row.get("file") for row in rows):
        notify("unused.key", f"{study}: the file in [structure] is not used, as each class has its own.")
    return Classes(rows, beside, structure, states)


def _is_table_of_classes(path: Path) -> bool:
    with collect_notices(), suppress(InputError):
        if not is_folder(path):
            return bool(
                find_headings(read_cells(path), lambda text: plain(text) in ("file", "name", *_ALIASES))
            )
    return False


def _listed(path: Path) -> list[Cells]:
    limits = [column for columns in LIMIT_COLUMNS.values() for column in columns]
    numbers = (*_OF_STRUCTURE[1:], *_OF_CURVE, "initial_cost", *limits)
    rows = read_named_rows(path, numbers, ("name", "file", "model"), _ALIASES)
    for line, row in rows.items():
        if not (row.get("name") or row.get("file")):
            raise InputError(f"{path}, line {line}: the class has no name and no file. Give it either.")
    return [
        {"name": None} | row | {"name": row.get("name") or locate(path, str(row["file"])).stem}
        for row in rows.values()
    ]


def _class_files(path: Path) -> list[Path]:
    """The file itself, or the tables in a folder, an archive or a glob."""
    entries = list_folder(path) if is_folder(path) else files_in(path)
    while len(entries) == 1 and is_folder(entries[0]):  # as in most archives
        entries = list_folder(entries[0])
    files = [
        entry
        for entry in entries
        if entry == path or (entry.suffix.lower() in _TABLE_SUFFIXES and not is_folder(entry))
    ]
    if entries == [path] and not exists(path):
        raise InputError(f"{path}: no such file or folder. Check sweep.classes.")
    if others := [entry.name for entry in entries if entry not in files]:
        notify("unused.file", f"{path}: no class is made of {listing(others)}, which are not tables.")
    if not files:
        raise InputError(f"{path}: holds no capacity curve or table of storeys. Check sweep.classes.")
    return files


def _from(study: Path, file: Path) -> str:
    return (file.relative_to(study.parent) if file.is_relative_to(study.parent) else file).as_posix()


def _spelt(table: type[Table], typed: object) -> dict[str, Any]:
    known = {name.lower(): name for name in table.model_fields}
    return {known.get(key, key): value for key, value in _as_table(typed).items()}


def _as_table(typed: object) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in typed.items()} if isinstance(typed, Mapping) else {}
