"""Files and folders, on disk or in a zip archive alike: `download.zip/folder/file.txt`.

An archive is a folder and a workbook is a file, whatever their names. `book.xlsx/Sheet` has the workbook's bytes.
Nothing is unpacked to disk.
"""

import os
import shlex
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.io.zips import ZIP_MARKS, check_unpacked_size, is_workbook, open_zip, unpack

LARGEST_FILE_MB = 50  # an hour of three components at 200 samples a second is about 30 MB
LARGEST_ARCHIVE_MB = 2000  # unpacked

_JUNK = ("__macosx", "thumbs.db", "desktop.ini")
_OTHER_DOCUMENTS = {"[Content_Types].xml", "mimetype"}  # of Office and OpenDocument, which are zips too
_MOST_LISTED = 10
_UTF8_NAME = 0x800

Parts = tuple[str, ...]


@dataclass(frozen=True)
class _Archive:
    path: Path
    opened: zipfile.ZipFile
    files: dict[Parts, zipfile.ZipInfo]
    folders: set[Parts]


def exists(path: Path) -> bool:
    return is_folder(path) or is_file(path)


def is_folder(path: Path) -> bool:
    """A folder on disk, an archive, or a folder in one."""
    archive, inner = _locate(path)
    return inner in archive.folders if archive else os.path.isdir(path)  # noqa: PTH112 (never raises)


def is_file(path: Path) -> bool:
    """A file on disk or in an archive, or what is named as a sheet of a workbook."""
    return _is_stored(path) or names_sheet(path)


def names_sheet(path: Path) -> bool:
    """Whether `path` goes one step past a workbook. The sheet need not exist."""
    if not _is_stored(path.parent):
        return False
    data = _stored_bytes(path.parent, LARGEST_FILE_MB)
    return data.startswith(ZIP_MARKS) and is_workbook(open_zip(path.parent, data))


def list_folder(folder: Path) -> list[Path]:
    """Its files and folders in order, without hidden ones and those that systems leave behind."""
    archive, inner = _locate(folder)
    if archive:
        names = {parts[-1] for parts in (*archive.files, *archive.folders) if parts and parts[:-1] == inner}
    else:
        try:
            names = {path.name for path in folder.iterdir() if not _is_junk(path.name)}
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be listed ({error.strerror}). Check its permissions."
            ) from None
    return [folder / name for name in sorted(names)]


def sole_file(path: Path) -> Path:
    """The file that an archive of one file stands for. Any other path is returned as it is."""
    archive, inner = _locate(path)
    if archive and not inner and len(archive.files) == 1:
        return path.joinpath(*next(iter(archive.files)))
    return path


def without_sheet(path: Path) -> Path:
    """The workbook, if `path` names a sheet. Paths in a table are relative to this."""
    return path.parent if names_sheet(path) else path


def read_bytes(path: Path, largest_mb: int = LARGEST_FILE_MB) -> bytes:
    return _stored_bytes(without_sheet(sole_file(path)), largest_mb)


def listing(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(repr, names[:_MOST_LISTED])) + more


def as_typed(path: Path) -> str:
    """With quotes if a shell needs them."""
    return shlex.quote(path.as_posix())


def _is_stored(path: Path) -> bool:
    archive, inner = _locate(path)
    return inner in archive.files if archive else os.path.isfile(path)  # noqa: PTH113 (never raises)


def _stored_bytes(path: Path, largest_mb: int) -> bytes:
    archive, inner = _locate(path)
    limit = largest_mb * 10**6
    data = _from_archive(path, archive, inner, limit) if archive else _from_disk(path, limit)
    if len(data) > limit:
        raise InputError(f"{path}: is over the limit of {largest_mb} MB. Check that it is the file meant.")
    return data


def _from_disk(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, where a file is needed. Name the file in it.")
        with path.open("rb") as file:
            return file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _from_archive(path: Path, archive: _Archive, inner: Parts, limit: int) -> bytes:
    if stored := next(
        (inner[:depth] for depth in range(len(inner) + 1) if inner[:depth] in archive.files), ()
    ):
        file = archive.path.joinpath(*stored)
        data = unpack(file, archive.opened, archive.files[stored], limit)
        if len(data) <= limit and data.startswith(ZIP_MARKS) and _is_archive(open_zip(file, data)):
            raise InputError(
                f"{file}: is an archive inside an archive. Unpack {archive.path.name}, and name the inner one."
            )
        if stored == inner:
            return data
    is_known = inner in archive.folders
    held = ["/".join(parts) for parts in archive.files if not is_known or parts[: len(inner)] == inner]
    if not held:
        raise InputError(f"{archive.path}: the archive holds no files. Fetch it again.")
    cause = f"holds {len(held)} file(s):" if is_known else "no such file. The archive holds"
    raise InputError(
        f"{path}: {cause} {listing(held)}. Name the one meant, as in {as_typed(archive.path / held[0])}"
    )


def _locate(path: Path) -> tuple[_Archive | None, Parts]:
    """The archive that `path` leads into, if any, and the rest of the way."""
    for file in (path, *path.parents):
        with suppress(OSError):
            if file.is_dir():
                break
            if file.is_file():
                with file.open("rb") as start:
                    if not start.read(4).startswith(ZIP_MARKS):
                        break
                state = file.stat()
                version = (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
                inner = Path(os.path.normpath(path.relative_to(file))).parts
                return _archive(file, version), inner
    return None, ()


@lru_cache(maxsize=4)  # a suite asks once for each of its files
def _archive(path: Path, _version: object) -> _Archive | None:
    opened = open_zip(path)
    if not _is_archive(opened):
        return None
    check_unpacked_size(path, opened, LARGEST_ARCHIVE_MB, "Unpack it, and name what is needed.")
    files: dict[Parts, zipfile.ZipInfo] = {}
    for member in opened.infolist():
        name = _name(member).replace("\\", "/")
        parts = tuple(part for part in name.split("/") if part not in ("", ".", ".."))
        if not parts or name.endswith("/") or any(map(_is_junk, parts)):
            continue
        if files.setdefault(parts, member).CRC != member.CRC:
            raise InputError(f"{path}: holds two files called {name!r}. Unpack it, and keep the one meant.")
    folders = {parts[:depth] for parts in files for depth in range(len(parts))}
    return _Archive(path, opened, dict(sorted(files.items())), {(), *folders})


def _is_archive(opened: zipfile.ZipFile) -> bool:
    return not _OTHER_DOCUMENTS.intersection(opened.namelist())


def _name(member: zipfile.ZipInfo) -> str:
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):  # macOS and Linux write UTF-8 without saying so
            return member.filename.encode("cp437").decode()
    return member.filename


def _is_junk(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _JUNK
