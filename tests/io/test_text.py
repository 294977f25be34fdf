import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.io import text
from quakelife.io.text import read_text

CLEAN = "Città – cm/s²\nperiod,acceleration\n0.1,0.2\n0.2,0.4\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_gives_the_clean_text(tmp_path, encoding, ending):
    path = tmp_path / "a.txt"
    path.write_bytes((CLEAN.replace("\n", ending) + "\x1a\x1a").encode(encoding))
    assert read_text(path) == CLEAN


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"PK\x03\x04\x14\x00", "binary"),
        (b"0.1 0.2\n" + bytes(500), "binary"),
        (b"\xff\xfe1\x002", "damaged file"),
        (CLEAN.encode("utf-16") + bytes(80), "damaged file"),
        (b"0.1 0.2\n\0\0 0.3 0.4\n", "binary"),
        (b"\x89HDF\r\n\x1a\n" + b"\0\0\0\xd8" * 99, "HDF5"),
        (b"\1\0\0\0\0\xd8\0\0" * 99, "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old .xls"),
        (b"\x1f\x8b\x08\0", "no zip"),
        (b"\x9a\x41\x19\x3f" * 50 + b"\0\x41", "binary"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, data, cause):
    path = tmp_path / "a.txt"
    path.write_bytes(data)
    with pytest.raises(InputError, match=f"a.txt: .*{cause}"):
        read_text(path)


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path):
    path = tmp_path / "a.txt"
    with pytest.raises(InputError, match="no such file"):
        read_text(path)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with path.open("wb") as file:
        file.truncate(text.LARGEST_FILE_MB * 10**6 + 1)
    with pytest.raises(InputError, match="over the limit"):
        read_text(path)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("zeros", [1, 80, 600])
def test_trailing_zero_bytes_are_padding_and_many_draw_a_notice(tmp_path, encoding, zeros):
    path = tmp_path / "a.txt"
    path.write_bytes(CLEAN.encode(encoding) + bytes(zeros))
    with collect_texts() as notices:
        assert read_text(path) == CLEAN
    assert len(notices) == (zeros == 600)


@pytest.mark.parametrize("short", ["45°\n0.1,0.2\n", "λ\n" + "0,1;0,2\n" * 5, "“a”\n0.1,0.2\n"])
def test_a_short_file_in_utf_8_keeps_its_signs(tmp_path, short):
    (tmp_path / "a.txt").write_bytes(short.encode())
    assert read_text(tmp_path / "a.txt") == short
