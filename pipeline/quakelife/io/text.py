"""The one place where a user's file becomes text."""

import codecs
import csv
import io
import re
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.given import held
from quakelife.common.notices import notify
from quakelife.io.archive import LARGEST_FILE_MB, is_file, names_sheet, read_bytes, sole_file
from quakelife.io.workbook import read_sheet
from quakelife.io.zips import ZIP_MARKS, is_workbook, open_zip

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*\n)```\s*", re.S)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_UNPACK, _RESAVE = "Unpack it, and name the file.", "Save it as .xlsx or CSV, without a password."
_BINARY = {  # by how a file starts
    rb"\xd0\xcf\x11\xe0": f"an old .xls workbook, or one with a password. {_RESAVE}",
    rb"PK\x03\x04": f"an .ods, .xlsb or other office document. {_RESAVE}",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file. Export its numbers as text.",
    rb"\x89HDF\r\n": "an HDF5 file. Export its numbers as text.",
    rb"%PDF-": "a PDF document. Copy its numbers into a text file.",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": f"an archive, but no zip. {_UNPACK}",
}
_PADDING = re.compile(r"[\0\s\x1a]*")
_LONGEST_PADDING = 256  # zero bytes that fill a last line; more may stand for data that never arrived
_MOSTLY_ZEROS = 0.98


def read_text(
    path: Path, *, words_matter: bool = False, largest_mb: int = LARGEST_FILE_MB, table: bool = True
) -> str:
    """The file's text with Unix line ends, whatever its encoding. If `words_matter`, a guessed one is noted.

    The file may be in an archive. A `table` may also be a workbook, or a sheet named as `book.xlsx/Sheet`.
    """
    text = (
        _as_text(held(path)) if held(path) else _stored_text(sole_file(path), words_matter, largest_mb, table)
    )
    if _CONTROL.search(text):
        raise _not_text(path)
    # CR CR LF is a Windows file converted twice; DOS programs end a file with Ctrl-Z.
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).lstrip("\ufeff")
    if text.rstrip().endswith("\x1a"):
        text = text.rstrip().rstrip("\x1a")
    if fenced := _FENCED.fullmatch(text):  # copied from a Markdown page; the lines keep their numbers
        text = fenced[1] + fenced[2]
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Save or download it again.")
    return text


def names_of(path: Path) -> list[str]:
    """The names that may tell what a table holds, the nearest first: its sheet's, its file's, its archive's."""
    file = sole_file(path)
    if names_sheet(file):
        return [file.name, file.parent.stem]
    names = list(dict.fromkeys([file.stem, path.stem]))
    if not held(path) and is_file(file) and _is_workbook(file, read_bytes(file)):
        return [read_sheet(file).name, *names]
    return names


def _stored_text(path: Path, words_matter: bool, largest_mb: int, table: bool) -> str:
    data = read_bytes(path, largest_mb)
    if _is_workbook(path, data):
        if not table:
            raise InputError(
                f"{path}: is a workbook, which can stand only for a table. Name the text file meant."
            )
        return _as_text(read_sheet(path).rows)
    for start, kind in _BINARY.items():
        if re.match(start, data, re.S):
            raise InputError(f"{path}: holds binary data, not text: it is {kind}")
    return _without_padding(path, _decode(path, data, words_matter))


def _as_text(rows: list[list[str]]) -> str:
    """For readers that do not yet take cells."""
    if max(map(len, rows)) == 1:
        return "".join("".join(row) + "\n" for row in rows)
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="\n").writerows(
        [re.sub(r"^-?[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", cell) for cell in row] for row in rows
    )
    return text.getvalue()


def _is_workbook(path: Path, data: bytes) -> bool:
    return data.startswith(ZIP_MARKS) and is_workbook(open_zip(path, data))


def _without_padding(path: Path, text: str) -> str:
    start = text.find("\0")
    if (
        start < 0
        or not _PADDING.fullmatch(text, start)
        or (zeros := text.count("\0")) > _MOSTLY_ZEROS * len(text)
    ):
        return text
    if zeros > _LONGEST_PADDING:
        notify(
            "input.truncated",
            f"{path}: ends in {zeros:,} zero bytes, as an interrupted copy may. Check that it is complete.",
        )
    return text[:start]


def _not_text(path: Path) -> InputError:
    return InputError(
        f"{path}: holds binary data of an unknown format, not text. Export it as text, or fetch a damaged file again."
    )


def _decode(path: Path, data: bytes, words_matter: bool) -> str:
    encoding = _wide_encoding(data)
    if encoding and data.endswith(b"\0\0") and len(data) % 2:  # padding of an odd length
        data = data[:-1]
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding and _CONTROL.search(data[:4096].decode(encoding, "ignore")):
            raise _not_text(path) from None
        if encoding:
            raise InputError(
                f"{path}: is damaged {encoding.upper()} text. Save it again, as UTF-8."
            ) from None
    if words_matter:
        notify(
            "input.encoding",
            f"{path}: is not UTF-8, and was read as Western European text. If names look wrong, save it as UTF-8.",
        )
    # Code pages agree on digits and punctuation, so taking the wrong one can garble only a name.
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)  # keeps any part that is UTF-8


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in every other byte being zero.
    start = data[:4096].rstrip(b"\0")
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None
