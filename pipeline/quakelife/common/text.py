"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.given import held
from quakelife.common.notices import notify

LARGEST_FILE_MB = 50  # an hour of three components at 200 samples a second is about 30 MB

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FENCED = re.compile(r"(\s*)```\w*[ \t]*(\n.*\n)```\s*", re.S)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_text(path: Path, *, words_matter: bool = False, largest_mb: int = LARGEST_FILE_MB) -> str:
    """The file's text with Unix line ends, whatever its encoding. If `words_matter`, a guessed one is noted."""
    text = held(path) or _decode(path, _read_bytes(path, largest_mb), words_matter)
    if _CONTROL.search(text):
        raise InputError(
            f"{path}: holds binary data, not text. Unpack an archive, save a spreadsheet as CSV, "
            "or fetch a damaged file again."
        )
    # CR CR LF is a Windows file converted twice; DOS programs end a file with Ctrl-Z.
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).lstrip("\ufeff")
    if text.rstrip().endswith("\x1a"):
        text = text.rstrip().rstrip("\x1a")
    if fenced := _FENCED.fullmatch(text):  # copied from a Markdown page; the lines keep their numbers
        text = fenced[1] + fenced[2]
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Save or download it again.")
    return text


def _read_bytes(path: Path, largest_mb: int) -> bytes:
    limit = largest_mb * 10**6
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, where a file is needed. Name the file in it.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: is over the limit of {largest_mb} MB. Check that it is the file meant.")
    return data


def _decode(path: Path, data: bytes, words_matter: bool) -> str:
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: is binary, or damaged {encoding.upper()}. Save it as UTF-8.") from None
    if words_matter:
        notify(
            f"{path}: is not UTF-8, and was read as Western European text. If names look wrong, save it as UTF-8."
        )
    # Code pages agree on digits and punctuation, so taking the wrong one can garble only a name.
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)  # keeps any part that is UTF-8


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in every other byte being zero.
    start = data[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None
