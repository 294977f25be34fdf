import datetime
import re
import shlex
import zipfile

import openpyxl
import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.io import archive, workbook
from quakelife.io.cells import names_of, read_cells
from quakelife.io.table import number_table, read_table
from quakelife.io.text import read_text


@pytest.fixture
def save(tmp_path):
    def call(change=lambda book: None, **sheets):
        book = openpyxl.Workbook()  # its first sheet stays empty
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return call


def rows(path):
    return list(read_cells(path).values())


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    assert any(re.search(old, part) for part in parts.values())
    with zipfile.ZipFile(path, "w") as packed:
        for name, part in parts.items():
            packed.writestr(name, re.sub(old, new, part))


def test_numbers_keep_their_precision_and_rows_their_number(save, tmp_path):
    path = save(a=[["Title"], [], [None, "x\n(m)", "y"], [None, 1, 5], [None, 0.1234567890123456, 1e-300]])
    rewrite(path, b'ref="A1:C5"', b'ref="A1:A1"')
    path = path.rename(tmp_path / "book.csv")
    table = number_table(read_cells(path))
    assert (table.headings, table.lines) == (["x (m)", "y"], [4, 5])
    assert table.array().T.tolist() == [[1, 5], [0.1234567890123456, 1e-300]]


def test_dates_and_errors_are_no_numbers_and_decimals_are_no_thousands(save):
    path = save(a=[["a", "b", "c", "d"], [1.125, datetime.date(2020, 1, 2), "#DIV/0!", "x; y"]])
    table = read_table(path, "a".__eq__, "")
    assert table.numbers(range(3)) == {2: [1.125, None, None]} and table.rows[2][3] == "x; y"


def test_a_percentage_is_in_the_units_of_its_heading(save):
    def as_percent(book):
        for cell in book["a"][3]:
            cell.number_format = "0.0%"

    path = save(as_percent, a=[["Survey", "Damping (%)"], ["PoE (%)", "PoE"], [0.07, 0.07]])
    assert number_table(read_cells(path)).array().T.tolist() == [[7, 0.07]]
    assert read_table(path, lambda cell: "PoE" in cell, "").numbers([0, 1]) == {3: [7, 0.07]}


def test_several_sheets_are_listed_with_a_path_that_works(save, tmp_path):
    path = save(**{"SA(0.5) x": [[1, 2]], "b": [[3, 4]]})
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as packed:
        packed.write(path, "book.xlsx")
    for given in (path, path / "c", tmp_path / "a.zip"):
        with pytest.raises(InputError, match=r"'SA\(0.5\) x', 'b'") as refusal:
            rows(given)
        remedy = tmp_path / shlex.split(str(refusal.value).rpartition("as in ")[2])[0]
        assert (rows(remedy), names_of(remedy)) == ([["1", "2"]], ["SA(0.5) x", "book"])
    assert rows(path / "B") == [["3", "4"]]
    assert archive.exists(path / "b") and not archive.is_folder(path)


def test_what_is_hidden_is_told_each_time(save):
    def hide(book):
        book["b"].sheet_state = "hidden"
        book["a"].row_dimensions[2].hidden = True

    path = save(hide, a=[[1, 2], [3, 4]], b=[[5, 6]])
    for _ in range(2):
        with collect_texts() as notices:
            assert rows(path) == [["1", "2"], ["3", "4"]]
        assert "not the hidden 'b'" in notices[0] and "hidden rows, which are read" in notices[1]


def test_a_formula_needs_its_result(save):
    path = save(a=[[1, "=A1*2"]])
    for old, new in ((b"<v ?/>|<v></v>", b"<v>0</v>"), (b"<v>0</v>", b"<v>2</v>")):
        with pytest.raises(InputError, match="cell B1 has no stored result"):
            rows(path)
        rewrite(path, old, new)
    assert rows(path) == [["1", "2"]]


def test_refusals(save, monkeypatch):
    with pytest.raises(InputError, match="holds no values"):
        rows(save())
    with pytest.raises(InputError, match="only for a table"):
        read_text(save(a=[["name = 1"]]))
    with pytest.raises(InputError, match="cells in a sheet"):
        rows(save(lambda book: book["a"].cell(1000, 16000, 1), a=[[1]]))
    rewrite(path := save(a=[[1, 2]]), b"</sheetData>", b"")
    with pytest.raises(InputError, match="cannot be read"):
        rows(path)
    monkeypatch.setattr(workbook, "LARGEST_WORKBOOK_MB", 0)
    with pytest.raises(InputError, match="when unpacked"):
        rows(save(a=[[1, 2]]))
