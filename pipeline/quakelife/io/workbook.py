"""The cells of a sheet in an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from quakelife.common.messages import InputError, notify
from quakelife.io import archive

LARGEST_WORKBOOK_MB = 100  # unpacked
MOST_CELLS = 5_000_000  # in a sheet, with the empty ones among them

_SMALLER = "Save the table as CSV, or in a workbook of its own."
_PERCENT_FORMAT = re.compile(r'(?:[^"\\%]|"[^"]*"|\\.)*%')
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]+\d+:[A-Z]+\d+)")
_NUMBER = re.compile(r"-?\d[\d.e+-]*%?")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[str]]
    notices: tuple[str, ...]


def is_sheet(path: Path) -> bool:
    """Whether `path` names a workbook, or a sheet as in `book.xlsx/Sheet`."""
    return archive.is_workbook(path, archive.read_bytes(path))


def read_sheet(path: Path) -> Sheet:
    """The sheet that `path` names, or else the only one that is filled."""
    book = archive.without_sheet(path := archive.sole_file(path))
    sheet = _sheet(book, archive.read_bytes(book), None if book == path else path.name)
    for notice in sheet.notices:
        notify("input.workbook", notice)
    return sheet


def sheets_in(path: Path) -> list[Path]:
    """A path for each sheet of the workbook."""
    with _opened(path, archive.read_bytes(path)) as (sheets, _):
        return [path / sheet.title for sheet in sheets]


@lru_cache(maxsize=4)  # each site and period of a sweep asks again
def _sheet(path: Path, data: bytes, name: str | None) -> Sheet:
    with _opened(path, data) as (sheets, parts):
        sheet, notices = _choose(path, sheets, name)
        rows, xml = list(_written_rows(path, sheet)), parts.read(sheet._worksheet_path)
        _fill_merged(path / sheet.title, rows, xml)
        rows = _without_margins(path / sheet.title, rows)
        is_calculated = not _NEVER_CALCULATED.search(parts.read("xl/workbook.xml"))
        notices += _inspect(path / sheet.title, xml, is_calculated)
    return Sheet(sheet.title, rows, tuple(notices))


@contextmanager
def _opened(path: Path, data: bytes) -> Iterator[tuple[list[Any], zipfile.ZipFile]]:
    """The workbook's sheets, and its parts as files."""
    import openpyxl

    parts = _unpacked(path, data)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no values
            book = openpyxl.load_workbook(parts, read_only=True, data_only=True, keep_links=False)
            yield book.worksheets, zipfile.ZipFile(parts)
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own for a faulty part
        raise InputError(
            f"{path}: is a workbook that cannot be read. Open it, and save it again as an Excel workbook or as CSV."
        ) from None


def _unpacked(path: Path, data: bytes) -> io.BytesIO:
    """The same zip without compression, since openpyxl would unpack a part without bound."""
    packed, parts = archive.open_zip(path, io.BytesIO(data), LARGEST_WORKBOOK_MB, _SMALLER), io.BytesIO()
    with archive.refusing_damage(path), zipfile.ZipFile(parts, "w") as unpacked:
        for name in dict.fromkeys(packed.namelist()):
            unpacked.writestr(zipfile.ZipInfo(name), packed.open(name).read(packed.getinfo(name).file_size))
    return parts


def _choose(path: Path, sheets: list[Any], name: str | None) -> tuple[Any, list[str]]:
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers declare too few rows
        if name is not None and sheet.title.strip().casefold() == name.strip().casefold():
            return sheet, []
    filled = [sheet for sheet in sheets if any(map(any, _written_rows(path, sheet)))]
    if not filled:
        raise InputError(f"{path}: the workbook holds no values. Fill it, and save it again.")
    shown = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
    if name is None and len(shown) == 1:
        title, hidden = shown[0].title, archive.listing([s.title for s in filled if s not in shown])
        notice = f"{path}: the sheet {title!r} is read, and not the hidden {hidden}."
        return shown[0], [notice] if hidden else []
    cause = "has several sheets:" if name is None else f"has no sheet {name!r}, only"
    raise InputError(
        f"{path}: {cause} {archive.listing([sheet.title for sheet in filled])}. Name the one meant, as in "
        f"{archive.as_typed(path / shown[0].title)}"
    )


def _written_rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    seen = 0
    for cells in sheet.iter_rows():
        seen += len(cells) + 1
        _check_cells(path / sheet.title, seen)
        yield [_written(cell) for cell in cells]


def _fill_merged(path: Path, rows: list[list[str]], xml: bytes) -> None:
    """Repeat a merged cell down its rows, if they are data. A title or a heading stays one cell."""
    from openpyxl.utils import range_boundaries

    merged = [range_boundaries(cells.decode()) for cells in _MERGED.findall(xml)]
    _check_cells(path, sum(min(bottom, len(rows)) - top for _, top, _, bottom in merged))
    for column, top, _, bottom in merged:
        if any(map(_NUMBER.fullmatch, first := rows[top - 1] if top <= len(rows) else [])):
            for row in filter(any, rows[top:bottom]):
                row += [""] * (len(first) - len(row))
                row[column - 1 : column] = first[column - 1 : column]


def _without_margins(path: Path, rows: list[list[str]]) -> list[list[str]]:
    filled = [[column for column, cell in enumerate(row) if cell] for row in rows if any(row)]
    start, end = min((row[0] for row in filled), default=0), max((row[-1] + 1 for row in filled), default=0)
    _check_cells(path, end * len(rows))
    return [(row + [""] * end)[start:end] if any(row) else [] for row in rows]


def _written(cell: Any) -> str:
    """A date or an error is its text, which no reader takes for a number."""
    if type(cell.value) in (int, float) and _PERCENT_FORMAT.match(cell.number_format):
        return f"{100 * cell.value:.15g}%"
    return "" if cell.value is None else " ".join(str(cell.value).splitlines()).strip()


def _inspect(path: Path, xml: bytes, is_calculated: bool) -> list[str]:
    """Refuse formulas without results, and return notices of hidden cells. openpyxl's quick mode shows neither."""
    if not re.search(rb"hidden=.[1t]|<(?:\w+:)?f[ >/]", xml):
        return []
    hidden = set()
    for _, element in iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "c" and element.find("{*}f") is not None:
            stored = element.findtext("{*}v")
            is_missing = not stored and element.get("t") not in ("str", "inlineStr")
            if is_missing or (stored == "0" and not is_calculated):  # some writers store 0 for every formula
                raise InputError(
                    f"{path}: the formula in cell {element.get('r')} has no stored result. Open the workbook in a "
                    "spreadsheet program, recalculate it and save it, or put values in place of its formulas."
                )
        elif tag in ("row", "col"):
            if element.get("hidden") in ("1", "true") and (tag == "col" or len(element)):
                hidden.add("rows" if tag == "row" else "columns")
            element.clear()
    notice = f"{path}: has hidden {' and '.join(sorted(hidden))}, which are read too. Delete any not meant."
    return [notice] if hidden else []


def _check_cells(path: Path, cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{path}: is over the limit of {MOST_CELLS:,} cells in a sheet. {_SMALLER}")
