"""Files and folders, on disk or in a zip archive alike: `download.zip/folder/file.txt`.

An archive is a folder and a workbook is a file, whatever their names. `book.xlsx/Sheet` has the workbook's bytes.
Nothing is unpacked to disk, and no file stays open.
"""

import copy
import io
import os
import posixpath
import shlex
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import IO

from quakelife.common.messages import InputError

LARGEST_FILE_MB = 50  # an hour of three components at 200 samples a second is about 30 MB
LARGEST_ARCHIVE_MB = 2000  # unpacked
MOST_MEMBERS = 20_000

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_JUNK = ("__macosx", "thumbs.db", "desktop.ini")
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}  # of Office and OpenDocument, which are zips too
_UNPACK = "Unpack it, and name what is needed."
_MOST_LISTED = 10
_UTF8_NAME = 0x800
_BOUNDED_METHODS = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}  # others may unpack without bound


def exists(path: Path) -> bool:
    return is_folder(path) or is_file(path)


def is_folder(path: Path) -> bool:
    """Whether it is a folder on disk, an archive, or a folder in one."""
    member = _member(path)
    return member.is_dir() if member else os.path.isdir(path)  # noqa: PTH112 (never raises)


def is_file(path: Path) -> bool:
    """Whether it is a file on disk or in an archive, or is named as a sheet of a workbook."""
    return _is_stored(path) or names_sheet(path)


def names_sheet(path: Path) -> bool:
    """Whether `path` goes one step past a workbook. The sheet need not exist."""
    return _is_stored(path.parent) and is_workbook(path.parent, read_bytes(path.parent))


def is_workbook(path: Path, data: bytes) -> bool:
    return "xl/workbook.xml" in _parts(path, data)


def list_folder(folder: Path) -> list[Path]:
    """The folder's files and folders in order, without hidden ones and those that systems leave behind."""
    try:
        names = [entry.name for entry in (_member(folder) or folder).iterdir()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Check its permissions.") from None
    return [folder / name for name in sorted(names) if not _is_junk(name)]


def sole_file(path: Path) -> Path:
    """The file that an archive of one file stands for. Any other path is returned as it is."""
    member = _member(path)
    files = member.root.infolist() if member and not member.at else []
    return path / files[0].filename if len(files) == 1 else path


def without_sheet(path: Path) -> Path:
    """The workbook, if `path` names a sheet. Paths in a table are relative to this."""
    return path.parent if names_sheet(path) else path


def read_bytes(path: Path, largest_mb: int = LARGEST_FILE_MB) -> bytes:
    path = without_sheet(sole_file(path))
    member, limit = _member(path), largest_mb * 10**6
    if member and not member.is_file():
        raise _not_a_member(path, member)
    try:
        with refusing_damage(path), Path(str(member.root.filename) if member else path).open("rb") as file:
            if member:  # its directory is kept, since reading that again for each member takes quadratic time
                archive = copy.copy(member.root)
                archive.fp = file
            data = (archive.open(member.at) if member else file).read(limit + 1)
    except OSError as error:
        if is_folder(path):
            raise InputError(f"{path}: is a folder, where a file is needed. Name the file in it.") from None
        cause = f"cannot be read ({error.strerror})" if exists(path) else "no such file"
        raise InputError(f"{path}: {cause}. Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: is over the limit of {largest_mb} MB. Check that it is the file meant.")
    if member and (parts := _parts(path, data)) and not parts & _DOCUMENT_PARTS:
        raise InputError(f"{path}: is an archive inside an archive. Unpack the outer one.")
    return data


def open_zip(path: Path, file: IO[bytes], largest_mb: int, remedy: str) -> zipfile.ZipFile:
    """The zip in `file`, if it is within limits. No member gives more than it declares."""
    with refusing_damage(path):
        opened = zipfile.ZipFile(file)
    members = opened.infolist()
    unpacked, methods = sum(member.file_size for member in members), {m.compress_type for m in members}
    faults = {
        f"is over the limit of {MOST_MEMBERS:,} files in an archive": len(members) > MOST_MEMBERS,
        f"is over the limit of {largest_mb:,} MB when unpacked": unpacked > largest_mb * 10**6,
        "is encrypted": any(member.flag_bits & 1 for member in members),
        "is compressed by a method other than Deflate": bool(methods - _BOUNDED_METHODS),
    }
    for fault in filter(faults.get, faults):
        raise InputError(f"{path}: {fault}. {remedy}")
    return opened


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, NotImplementedError):
        raise InputError(
            f"{path}: is binary data from a damaged or incomplete zip archive or workbook. Fetch or save it again."
        ) from None


def first_few(items: list[str], between: str = ", ") -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return between.join(items[:_MOST_LISTED]) + more


def listing(names: list[str]) -> str:
    return first_few(list(map(repr, names)))


def identity(file: Path) -> Path:
    """One path for each file, under the name that the user gave it even if it is a link."""
    return file.parent.resolve() / file.name


def as_typed(path: Path) -> str:
    """The path, in quotes if a shell needs them."""
    return shlex.quote(path.as_posix())


def _is_stored(path: Path) -> bool:
    member = _member(path)
    return member.is_file() if member else os.path.isfile(path)  # noqa: PTH113 (never raises)


def _parts(path: Path, data: bytes) -> set[str]:
    """The names in `data`, if it is a zip."""
    with refusing_damage(path):
        return set(zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(_ZIP_MARKS) else ())


def _not_a_member(path: Path, member: zipfile.Path) -> InputError:
    archive, files = Path(str(member.root.filename)), [file.filename for file in member.root.infolist()]
    if not files:
        return InputError(f"{archive}: the archive holds no files. Fetch it again.")
    cause = "no such file. The archive holds"
    if member.is_dir():
        files = [name for name in files if name.startswith(member.at)]
        cause = f"holds {len(files)} file(s):"
    return InputError(
        f"{path}: {cause} {listing(files)}. Name the one meant, as in {as_typed(archive / files[0])}"
    )


def _member(path: Path) -> zipfile.Path | None:
    """The place in an archive that `path` leads to, whether or not anything is there."""
    file = next(filter(os.path.exists, (path, *path.parents)), path)
    if not os.path.isfile(file):  # noqa: PTH113 (never raises)
        return None
    with suppress(OSError), file.open("rb") as start:
        state = os.fstat(start.fileno())
        version = (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
        if start.read(4) in _ZIP_MARKS and (root := _archive(file, version)):
            return root.joinpath(*Path(os.path.normpath(path.relative_to(file))).parts)
    return None


@lru_cache(maxsize=4)  # a suite asks once for each of its files
def _archive(path: Path, _version: object) -> zipfile.Path | None:
    with path.open("rb") as file:
        opened = open_zip(path, file, LARGEST_ARCHIVE_MB, _UNPACK)
    if _DOCUMENT_PARTS.intersection(opened.namelist()):
        return None
    files: dict[str, zipfile.ZipInfo] = {}
    for member in opened.infolist():
        if not member.flag_bits & _UTF8_NAME:
            with suppress(UnicodeError):  # macOS and Linux write UTF-8 without saying so
                member.filename = member.filename.encode("cp437").decode()
        name = member.filename.replace("\\", "/")  # as PowerShell writes them
        member.filename = posixpath.normpath("/" + name).lstrip("/")
        if name.endswith("/") or any(map(_is_junk, member.filename.split("/"))):
            continue
        if files.setdefault(member.filename, member).CRC != member.CRC:
            raise InputError(f"{path}: holds two files called {name!r}. Unpack it, and keep the one meant.")
    opened.NameToInfo, opened.filelist = files, [files[name] for name in sorted(files)]
    return zipfile.Path(opened)


def _is_junk(name: str) -> bool:
    return not name or name.startswith((".", "~$")) or name.lower() in _JUNK
