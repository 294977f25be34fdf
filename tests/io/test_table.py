from itertools import chain
from pathlib import Path

import pandas
import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.io.table import plain, read_table
from quakelife.study.mapping import content_of
from quakelife.study.sweep_csv import read_named_rows

KNOWN = {"name", "periods", "weightkn"}


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", lambda cell: plain(cell) in KNOWN, "Give name.")

    return call


@pytest.mark.parametrize(
    "text",
    [
        "name,period_s,weight_kN\na,0.5,900\nb,1.125,1500\n",
        'sep=;\nThe "name, period_s and weight_kN\n\nNAME;Period (s);Weight [kN];;\n;;\na;0,5;900;\nb;1,125;1500\n',
        "name\tperiod\tweight\n\ts\t[kN]\na\t0.5\t900\nb\t1.125\t1500\n",
        "name|period_s|weight_kN\n-|s|kN\na|0.5|900\nb|1.125|1.5D3\n",
        '# name  period (s)  weight (kN)\n"a"  0.5 900\nb\t1.125   1500\n',
        '# name,period_s,weight_kN\n"name" , "period\n(s)", weight_kN\na,"0,5",900\nb,"1,125",1500',
        ",name,period_s,weight_kN\n0,a,0.5,900\n1,b,1.125,1500\n",
    ],
)
def test_every_way_of_saving_gives_the_same_table(read, text):
    table = read(text)
    keys = list(map(plain, table.headings))
    used = [keys.index(key) for key in ("name", "periods", "weightkn")]
    assert [row[used[0]] for row in table.rows.values()] == ["a", "b"]
    assert list(chain(*table.numbers(used).values())) == [None, 0.5, 900, None, 1.125, 1500]
    assert table.unused(used) == []


def test_quoted_breaks_and_separators_stay_in_their_cell(read):
    table = read('name,period_s\n"weak, old\n\n# frame",0.5\nshort\n')
    assert table.rows == {2: ["weak, old\n\n# frame", "0.5"], 5: ["short", ""]}


def test_marked_names_are_data_and_remarks_are_told(read):
    with collect_texts() as notices:
        table = read('name,period_s\n*baseline,0.5\n#2,0.6\n# old,"0.7\n* from the survey\n"# 3",0.8\n')
    assert [row[0] for row in table.rows.values()] == ["*baseline", "#2", "# 3"]
    assert len(notices) == 1 and "4 ('# old" in notices[0] and "5 ('* from" in notices[0]


def test_unused_columns_are_named(read):
    table = read(",name,,note,empty\nx,a,1,old,\n")
    assert table.unused([1]) == ["column 1, which has no heading", "column 3, which has no heading", "'note'"]


@pytest.mark.parametrize(
    ("text", "cause", "cured"),
    [
        ("title;T\na;1\n", "'title', 'T'. Give name", "name;T\na;1\n"),
        ("name,period_s\n", "no rows", "name,period_s\na,1\n"),
        ("name,period_s,\na,b,1\n", "line 2: has more cells", 'name,period_s,\n"a,b",1\n'),
        ('name,period_s\n"a,1\n"b,2\n', "line 2: a quote is not closed", 'name,period_s\n"a",1\n"b",2\n'),
        ('name,period_s\na,1\n"b,2\n', "line 3: a quote is not closed", 'name,period_s\na,1\n"b",2\n'),
        ("name period_s weight_kN\na 900\n", "line 2: has 2 cell", "name,period_s,weight_kN\na,,900\n"),
        ('name,weight_kN\na,"1,250"\n', "line 2: 1,250 may have a thousands", "name,weight_kN\na,1250\n"),
        ("name;period_s\na;-1.250\n", "thousands", "name;period_s\na;-1.2500\n"),
        ("name;weight_kN\na;1.250,5\n", "thousands", "name;weight_kN\na;1250,5\n"),
    ],
)
def test_each_refusal_has_a_cure_that_works(read, text, cause, cured):
    with pytest.raises(InputError, match=cause):
        read(text).numbers([1])
    assert read(cured).numbers([1])


def test_a_first_name_is_no_row_of_units(tmp_path):
    (tmp_path / "t.csv").write_text("name,period_s\n(baseline),\nA,0.5\n", encoding="utf-8")
    table = read_table(tmp_path / "t.csv", lambda cell: cell in ("name", "period_s"), "")
    assert list(table.rows.values()) == [["(baseline)", ""], ["A", "0.5"]]


def test_a_sweep_leaves_out_a_last_row_of_totals(tmp_path):
    (tmp_path / "t.csv").write_text("name,period_s\na,0.5\nb,1\nTotal,1.5\n", encoding="utf-8")
    with collect_texts() as notices:
        assert list(read_named_rows(tmp_path / "t.csv", ["period_s"], ["name"])) == [2, 3]
    assert "line 4: is left out as a row of totals" in notices[0]


def test_a_data_frame_keeps_its_cells_and_its_level_of_units():
    frame = pandas.DataFrame({("name", ""): ["a;b", 'c,"d'], ("period", "s"): [1.125, None]})
    name = content_of({"table": frame}, keeper := [])["table"]
    table = read_table(Path(name), "name".__eq__, "")
    assert keeper and table.headings == ["name", "period (s)"]
    assert list(table.rows.values()) == [["a;b", "1.125"], ['c,"d', ""]]
    assert table.numbers([1]) == {3: [1.125], 4: [None]}


def test_a_scale_factor_is_refused_in_a_used_column_and_in_a_title(read):
    for top in ("name,period_s,weight (x1000 kN)\n", "name,period_s,weight\n-,s,10^3 kN\n"):
        table = read(top + "a,0.5,0.9\n")
        assert list(table.numbers([1]).values()) == [[0.5]]
        with pytest.raises(InputError, match="has a scale factor"):
            table.numbers([2])
    with pytest.raises(InputError, match="yet one says 'Weights x 1000'"):
        read("Weights x 1000\nname,period_s,weight_kN\na,0.5,0.9\n").numbers([2])
