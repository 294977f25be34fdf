import os
import struct
import zipfile
from pathlib import Path

import pytest

from quakelife.common.messages import InputError
from quakelife.io import archive
from quakelife.io.cells import names_of
from quakelife.io.text import read_text


def pack(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return path


def patch_directory(path, offset, layout, value):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, data.rindex(b"PK\x01\x02") + offset, value)
    path.write_bytes(data)


def test_an_archive_is_a_folder(tmp_path):
    path = pack(tmp_path / "download", {"a/b/é.txt": "1", "./a\\c.txt": "2", "a/.DS_Store": "x", "d/": ""})
    assert archive.list_folder(path) == [path / "a"]
    assert archive.list_folder(path / "a") == [path / "a/b", path / "a/c.txt"]
    assert [read_text(path / name) for name in ("a/b/é.txt", "a/b/../c.txt")] == ["1", "2"]
    names = ("", "a/b", "a/c.txt", "a/x", "a/c.txt/x")
    assert [archive.is_folder(path / name) for name in names] == [True, True, False, False, False]
    assert [archive.exists(path / name) for name in names] == [True, True, True, False, False]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="open files are not listed")
def test_an_archive_does_not_stay_open(tmp_path):
    path = pack(tmp_path / "a.zip", {"a.txt": "1", "b.txt": "2"})
    assert [read_text(file) for file in archive.list_folder(path)] == ["1", "2"]
    assert os.path.realpath(path) not in map(os.path.realpath, Path("/proc/self/fd").iterdir())


def test_an_archive_of_one_file_stands_for_it(tmp_path):
    path = pack(tmp_path / "a.zip", {"out/SA(0.5).csv": "1", "__MACOSX/out/._SA(0.5).csv": "x"})
    assert (read_text(path), names_of(path)) == ("1", ["SA(0.5)", "a"])
    assert read_text(pack(path, {"other.csv": "22"})) == "22"


@pytest.mark.parametrize("name", ["", "in", "in/c.txt"])
def test_the_files_are_listed_with_a_path_that_works(tmp_path, name):
    path = pack(tmp_path / "a.zip", {"in/a.txt": "1", "in/b.txt": "2"})
    with pytest.raises(InputError, match=r"'in/a\.txt', 'in/b\.txt'") as refusal:
        read_text(path / name)
    assert read_text(tmp_path / str(refusal.value).rpartition("as in ")[2]) == "1"


def test_what_cannot_be_unpacked_is_refused_by_its_cause(tmp_path):
    path, text = tmp_path / "a.zip", {"a.txt": "0.1 0.2\n" * 50}

    def refused(cause, inner=""):
        with pytest.raises(InputError, match=cause):
            read_text(path / inner)

    patch_directory(pack(path, text), 8, "<H", 1)
    refused("encrypted")
    patch_directory(pack(path, text), 16, "<I", 1)
    refused("damaged")
    path.write_bytes(pack(path, text).read_bytes()[:-30])
    refused("damaged or incomplete")
    pack(path, text, zipfile.ZIP_BZIP2)
    refused("other than Deflate")
    pack(path, {})
    refused("holds no files")
    pack(path, {"a.txt": "1", "./a.txt": "2"})
    refused("two files")
    pack(path, {"inner.zip": pack(tmp_path / "inner.zip", text).read_bytes()})
    refused("inside an archive")
    refused("inside an archive", "inner.zip/a.txt")


def test_limits_hold_whatever_sizes_are_declared(tmp_path, monkeypatch):
    path = pack(tmp_path / "a.zip", {"a.txt": "1" * 3_000_000})
    with pytest.raises(InputError, match="limit of 1 MB"):
        archive.read_bytes(path, 1)
    patch_directory(path, 24, "<I", 10)
    with pytest.raises(InputError, match="damaged"):
        archive.read_bytes(path, 1)
    patch_directory(pack(tmp_path / "b.zip", {"a.txt": "1"}), 24, "<I", 2_100_000_000)
    with pytest.raises(InputError, match="2,000 MB when unpacked"):
        archive.list_folder(tmp_path / "b.zip")
    monkeypatch.setattr(archive, "MOST_MEMBERS", 2)
    with pytest.raises(InputError, match="files in an archive"):
        archive.list_folder(pack(tmp_path / "c.zip", dict.fromkeys("abc", "1")))
