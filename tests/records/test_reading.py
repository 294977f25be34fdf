import gc
import tracemalloc
from pathlib import Path

import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.records import files
from quakelife.records.options import Options
from quakelife.records.reading import file_reader, horizontal, read_records

pytestmark = pytest.mark.filterwarnings("ignore:The same motion")

MOTION = "time,acc (g)\n0,0.1\n0.01,-0.2\n0.02,0.05\n"


@pytest.fixture
def folder(tmp_path):
    for name in ("b.csv", "a.csv", "a[1].csv", "a1.csv", "more/a.csv", "more/a.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(MOTION)
    return tmp_path


def names(paths, base):
    return [record.name for record in read_records(paths, base=base or Path())]


def test_order_is_as_given_then_by_name_and_no_file_comes_twice(folder):
    assert names(["b.csv", "*.csv", folder / "more/../a.csv"], folder) == ["b", "a", "a1", "a[1]"]


def test_an_existing_path_wins_over_glob_characters(folder):
    assert names(["a[1].csv"], folder) == ["a[1]"]


def test_names_grow_until_they_differ(folder):
    assert names(["**/a.*"], folder) == [f"{folder.name}/a.csv", "more/a.csv", "a.txt"]


def test_suites_and_files_mix(folder):
    found = names(["b.csv", "p695-far-field", "p695-far-field"], folder)
    assert (found[:2], len(found)) == (["b", "NORTHR/MUL009"], 45)


def test_a_folder_skips_what_is_no_record_with_a_notice(folder):
    strays = {
        "README": "Records of\n2009\n",
        "notes.txt": "Downloaded on 3 May.\n",
        "a.VT2": MOTION.replace("acc (g)", "velocity"),
        "list.csv": "file,Mw,PGA (g)\na,6.1,0.25312\nb,5.9,0.11425\n",
        "plot.png": "\0\1",
    }
    for name, text in {**strays, ".DS_Store": "\0"}.items():
        (folder / name).write_text(text)
    with collect_texts() as notices:
        assert names([folder], None) == ["a", "a1", "a[1]", "b"]
    assert all(name in notices[0] for name in [*strays, "more"])


def test_subfolders_are_read_where_a_folder_has_no_records_of_its_own(tmp_path):
    for name in ("event/a/a.csv", "event/a/rejected/c.csv", "event/b/b.csv", "__MACOSX/d.csv", "README"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(MOTION)
    (tmp_path / "loop").symlink_to(tmp_path)
    with collect_texts() as notices:
        assert names([tmp_path], None) == ["a", "b"]
    assert "event/a/rejected (a folder" in notices[0]
    assert "b repeats a" in notices[1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.csv", MOTION + "0.03,oops\n"),
        ("c.csv", MOTION + "0.03,nan\n"),
        ("c.AT2", "Not found"),
        ("c.txt", ""),
    ],
)
def test_a_damaged_record_in_a_folder_is_an_error(folder, name, text):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=name):
        read_records([folder])


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        ([], "No records"),
        ([""], "empty"),
        (["*.AT2"], "nothing matches"),
        (["lost.AT2"], "lost.AT2: no such file"),
        (["p695-farfield"], "Did you mean the built-in suite p695-far-field"),
        (["."], "no acceleration records"),
    ],
)
def test_finding_nothing_is_an_error(tmp_path, paths, cause):
    with pytest.raises(InputError, match=cause):
        read_records(paths, base=tmp_path)


def test_verticals_are_left_out_with_a_notice(folder):
    (folder / "up.csv").write_text(MOTION.replace("acc", "vertical acc"))
    records = read_records(["a.csv", "up.csv"], base=folder)
    with collect_texts() as notices:
        assert horizontal(records) == records[:1]
    assert notices == ["Vertical components are left out: up."]
    with pytest.raises(InputError, match="Every record is a vertical"):
        horizontal(records[1:])


def test_a_reader_of_files_keeps_their_steps_and_not_their_samples(write, motion, tmp_path):
    write({f"r{n}.txt": "\n".join(map(str, motion(n, 4000))) for n in range(5)})
    write({"steps.csv": "file,dt\n" + "".join(f"r{n}.txt,{(n + 1) / 100}\n" for n in range(5))})
    paths, options = sorted(tmp_path.glob("r*")), Options(units="g")
    expected = [record.digest for record in read_records(paths, options)]
    files._parsed.cache_clear()
    tracemalloc.start()
    read = file_reader(paths, options, tmp_path)
    files._parsed.cache_clear()  # which is bounded
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 2 * 4000 * 8
    assert [read(path)[0].digest for path in paths] == expected
