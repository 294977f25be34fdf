"""Where the lists of a folder of records may lie, and which files in a folder are lists."""

import html
import re
from contextlib import suppress
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import collect_notices
from quakelife.io.archive import is_file, is_folder, list_folder, read_bytes
from quakelife.io.text import read_text
from quakelife.io.zips import ZIP_MARKS, open_zip, unpack
from quakelife.records.formats.wording import LOOSE_STEP_WORDS, RATE_WORDS, STEP_WORDS
from quakelife.records.lists.bare import STEPS, STEPS_FOLDER, add_companions, bare_lists
from quakelife.records.lists.listed import Doubtful, StepList, names_in
from quakelife.records.lists.table import HEAD_LINES, table_list

_LEVELS = 2  # of folders on disk, above the records or their archive
_SAMPLES_FOLDER = re.compile(r"acc\w*|gmr?s?|records?|(?:time|ground)?[ _-]?(?:histories|motions?)", re.I)
_LISTS_FOLDER = re.compile(rf"{STEPS_FOLDER.pattern}|.*info(?:rmation)?|meta(?:data)?|lists?|steps", re.I)
_TABLES = {"", ".csv", ".txt", ".tsv", ".dat", ".lst", ".list", ".prn", ".xlsx"}
_UNREAD = {".xlsx", ".xls", ".ods", ".mat", ".npy", ".json", ".yaml", ".yml", ".toml", ".xml"}
_LARGEST_MB, _LARGEST_WORKBOOK_BYTES, _HEAD_BYTES = 2, 250_000, 4000
_MAY_HEAD = re.compile(
    rf"^(?!.*(?:[=:]|\d\.\d)).*(?:{STEP_WORDS}|{LOOSE_STEP_WORDS}|{RATE_WORDS}|fs|unit)", re.I | re.M
)
_STEP_GIVEN = re.compile(rf"(?<![a-z])(?:{STEP_WORDS})[\"']? *[:=,;\t][ \"'\[]*0[.,]\d", re.I)


def folders_of_steps(folder: Path) -> list[Path]:
    """Such as oq-vmtk's dts beside acc. Their files are matched by a mere number, so both names must fit."""
    homes = [folder, _above(folder)] if _SAMPLES_FOLDER.fullmatch(folder.absolute().name) else [folder]
    return [own for home in homes for own in _folders(home, STEPS_FOLDER)]


def folders_around(folder: Path) -> dict[Path, bool]:
    """Those above it, and those along the way that are named for lists; each with whether it is only a level away."""
    found, level, climbed = dict.fromkeys(_folders(folder, _LISTS_FOLDER), True), folder, 0
    while climbed < _LEVELS and (above := _above(level)) != level:
        level, climbed = above, climbed + above.is_dir()
        found |= dict.fromkeys([level, *_folders(level, _LISTS_FOLDER)], climbed < _LEVELS)
    beside = [folder, *folders_of_steps(folder)]
    return {own: is_near for own, is_near in found.items() if own not in beside}


def lists_in(folder: Path) -> list[StepList]:
    files, present = [], set()
    with suppress(InputError):  # a file may be readable in a folder that is not
        if is_folder(folder):
            files, present = list(filter(_may_be_read, list_folder(folder))), names_in(folder)
    lists = [own for file in files for own in _tables(file, present)]
    taken = {file for own in lists for file in own.files}
    lists += bare_lists([file for file in files if file not in taken])
    add_companions(lists, files)
    return lists


def _may_be_read(file: Path) -> bool:
    """A folder above the records may hold anything, such as a pipe or a damaged archive."""
    with suppress(InputError):
        return file.suffix.lower() in _TABLES | _UNREAD | {".out"} and is_file(file)
    return False


def _above(folder: Path) -> Path:
    return folder.parent if folder.name not in ("", "..") else folder.resolve().parent


def _folders(home: Path, name: re.Pattern[str]) -> list[Path]:
    with suppress(InputError):
        return [own for own in list_folder(home) if name.fullmatch(own.name) and is_folder(own)]
    return []


def _tables(file: Path, present: set[str]) -> list[StepList]:
    """A workbook may have one on each sheet. What cannot be read as a table may still seem to be one."""
    suffix, texts = file.suffix.lower(), {}
    with suppress(InputError), collect_notices():
        if suffix in _TABLES | _UNREAD and _may_be_list(data := read_bytes(file, _LARGEST_MB)):
            texts = _texts(file, data)
        if suffix in _TABLES and (
            lists := [
                own for path, text in texts.items() if (own := table_list(path, text.split("\n"), present))
            ]
        ):
            return lists
    others = present - {file.name.casefold(), file.stem.casefold()}
    if (suffix in _UNREAD and STEPS.search(file.stem) and not texts) or any(
        _STEP_GIVEN.search(text) and len(others.intersection(re.findall(r"[\w.-]+", text.casefold()))) > 1
        for text in texts.values()
    ):
        unread = Doubtful(file, names_files=bool(texts))
        unread.files.clear()  # it may yet be a record
        return [unread]
    return []


def _may_be_list(data: bytes) -> bool:
    """A quick look, since every file in the folder is asked."""
    if data.startswith(ZIP_MARKS):
        return len(data) <= _LARGEST_WORKBOOK_BYTES
    head = data[:_HEAD_BYTES].replace(b"\0", b"").decode(errors="ignore")
    lines = [line for line in head.splitlines() if line.strip()]
    lettered = sum(bool(re.search(r"[^\W\d_de]", line, re.I)) for line in lines)
    return 2 * lettered > len(lines) or bool(_MAY_HEAD.search("\n".join(lines[:HEAD_LINES])))


def _texts(file: Path, data: bytes) -> dict[Path, str]:
    """The file's; or each sheet's, if it is a workbook of several."""
    with suppress(InputError):
        return {file: read_text(file)}
    texts = {}
    if data.startswith(ZIP_MARKS) and "xl/workbook.xml" in (book := open_zip(file, data)).namelist():
        index = unpack(file, book, book.getinfo("xl/workbook.xml"), _LARGEST_WORKBOOK_BYTES)
        for name in re.findall(r'<(?:\w+:)?sheet [^>]*?\bname="([^"]+)"', index.decode(errors="ignore")):
            with suppress(InputError):
                texts[file / html.unescape(name)] = read_text(file / html.unescape(name))
    return texts
