"""The one place where a user's file becomes text."""

import math
import re
from pathlib import Path

from charset_normalizer import from_bytes

from quakelife.common.messages import InputError, notify
from quakelife.io.archive import LARGEST_FILE_MB, is_workbook, read_bytes, sole_file

# Code pages agree on digits and punctuation. Given all of them to choose from, the library garbles cm/s².
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*\n)```\s*", re.S)
_PADDING = re.compile(rb"[\0\s\x1a]*")
_LONGEST_PADDING = 256  # zero bytes that fill a last line; more may stand for data that never arrived
_MOSTLY_ZEROS = 0.98


def read_text(path: Path, *, words_matter: bool = False, largest_mb: int = LARGEST_FILE_MB) -> str:
    """The file's text with Unix line ends, whatever its encoding. If `words_matter`, a guessed one is noted.

    The file may be in an archive.
    """
    text = _decoded(sole_file(path), words_matter, largest_mb)
    # CR CR LF is a Windows file converted twice; DOS programs end a file with Ctrl-Z.
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).lstrip("\ufeff")
    if text.rstrip().endswith("\x1a"):
        text = text.rstrip().rstrip("\x1a")
    if fenced := _FENCED.fullmatch(text):  # copied from a Markdown page; the lines keep their numbers
        text = fenced[1] + fenced[2]
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Save or download it again.")
    return text


def _decoded(path: Path, words_matter: bool, largest_mb: int) -> str:
    data = read_bytes(path, largest_mb)
    if is_workbook(path, data):
        raise InputError(f"{path}: is a workbook, which can stand only for a table. Name a text file.")
    data = _without_padding(path, data)
    # Almost any bytes are valid UTF-16, but its text has a zero byte in every digit and space.
    encodings = _ENCODINGS if 20 * data.count(0) > len(data) else ["utf_8", "cp1252", "latin_1"]
    matches = from_bytes(data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    # In a short file the library may rank a code page above UTF-8, though other text is hardly ever valid UTF-8.
    as_utf_8 = (match for match in matches if "utf_8" in match.could_be_from_charset and 0 not in data)
    decoded = next(as_utf_8, matches.best())
    if decoded is None or _CONTROL.search(str(decoded)):
        raise InputError(
            f"{path}: holds binary data, not text. Save an old .xls, an .ods or a workbook with a password as .xlsx "
            "or CSV; unpack an archive that is no zip; export HDF5, MATLAB or PDF as text; fetch a damaged file again."
        )
    if words_matter and not decoded.encoding.startswith("utf"):
        notify(
            "input.encoding",
            f"{path}: is not UTF-8, and was read as Western European text. If names look wrong, save it as UTF-8.",
        )
    return str(decoded)


def _without_padding(path: Path, data: bytes) -> bytes:
    start, zeros = data.find(0), data.count(0)
    if not zeros or not _PADDING.fullmatch(data, start) or zeros > _MOSTLY_ZEROS * len(data):
        return data
    if zeros > _LONGEST_PADDING:
        notify(
            "input.truncated",
            f"{path}: ends in {zeros:,} zero bytes, as an interrupted copy may. Check that it is complete.",
        )
    return data[:start]
