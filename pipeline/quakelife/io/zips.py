"""Zip files, opened within limits. Archives and workbooks are both such files."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from quakelife.common.errors import InputError

MOST_MEMBERS = 20_000
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")

_LARGEST_READ = 500 * MOST_MEMBERS  # bytes; zipfile takes the list of members in one read
_CHUNK = 1 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError, OverflowError)


class _OnDisk:
    """Holds no handle between reads, so that a zip can be remembered without locking its file."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = (0, self._position, self._path.stat().st_size)[whence] + offset
        if position < 0:
            raise OSError("before the start")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        if size > _LARGEST_READ:
            raise _too_many(self._path)
        with self._path.open("rb") as file:
            file.seek(self._position)
            data = file.read(size)
        self._position += len(data)
        return data


def open_zip(path: Path, data: bytes | None = None) -> zipfile.ZipFile:
    """The zip in `data`, or else on disk at `path`."""
    with _refusing_damage(path):
        opened = zipfile.ZipFile(cast(IO[bytes], _OnDisk(path)) if data is None else io.BytesIO(data))
    if len(opened.infolist()) > MOST_MEMBERS:
        raise _too_many(path)
    return opened


def check_unpacked_size(path: Path, opened: zipfile.ZipFile, largest_mb: int, remedy: str) -> None:
    """`unpack` never gives more than a member declares, so the declared sum bounds the real one."""
    if sum(member.file_size for member in opened.infolist()) > largest_mb * 10**6:
        raise InputError(f"{path}: is over the limit of {largest_mb:,} MB when unpacked. {remedy}")


def unpack(path: Path, opened: zipfile.ZipFile, member: zipfile.ZipInfo, most_bytes: int) -> bytes:
    """The member, which messages call `path`. Unpacking stops soon after `most_bytes`."""
    if member.flag_bits & 1:
        raise InputError(f"{path}: is encrypted. Unpack the archive with its password, and name the file.")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without bound
        raise InputError(
            f"{path}: is compressed by a method other than Deflate. Unpack the archive, and name the file."
        )
    data = bytearray()
    with _refusing_damage(path), opened.open(member) as file:
        while len(data) <= min(most_bytes, member.file_size) and (chunk := file.read(_CHUNK)):
            data += chunk
    return bytes(data)


def is_workbook(opened: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in opened.namelist()


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, NotImplementedError):
        raise InputError(
            f"{path}: is binary data from a damaged or incomplete zip archive or workbook. Fetch or save it again."
        ) from None


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path}: is over the limit of {MOST_MEMBERS:,} files in an archive. Unpack it, and name what is needed."
    )
