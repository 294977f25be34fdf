from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quakelife.common.messages import InputError
from quakelife.io.cells import cells_of_text
from quakelife.io.table import number_table


def read(text):
    return number_table(cells_of_text(Path("table.csv"), text))


@pytest.mark.parametrize(
    "text",
    [
        "a,b (g)\n0.5,-0.025\n1,1500\n",
        "A;B (G)\n0,5;-0,025\n1;1,5E+03",
        "a\tb (g)\n0,5\t-0,025\t\n\t\n1\t1500\n",
        '"a","b (g)"\n"0,5","-0,025"\n"1","1500"\n',
        "Site 1\n\n  a  b (g)\n 5.0D-01-2.5d-02\n 1. +1.5D3\n",
        "sep=;\n;a;b (g);\n;0.5;-0.025;\n;;;\n;1;1500;\n",
        "# a b (g)\n.5 \N{MINUS SIGN}.025\n# checked\n1 1500\n",
        "1940 El Centro, NS\na, b (g)\n# made today\n0.5, -0.025\n1, 1500\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text):
    table = read(text)
    assert table.array().tolist() == [[0.5, 1], [-0.025, 1500]]
    assert [heading.lower() for heading in table.headings] == ["a", "b (g)"]


def test_a_row_of_units_joins_the_headings():
    assert read("time,acc\ns,(cm/s2)\n0,1.5\n").headings == ["time (s)", "acc (cm/s2)"]


def test_one_column_with_decimal_commas_is_one_column():
    assert read("0,25\n-1,5\n0\n").array().tolist() == [[0.25, -1.5, 0]]


@pytest.mark.parametrize(
    "bad", ["0.2,oops", "0.2,", "0.2,1.0,3.0", "0.2,1_0", "#N/A,0.5", "0.2;0.5", "0.2x,0.5"]
)
@pytest.mark.parametrize("line", [2, 3, 5])
def test_a_bad_line_is_named_and_never_skipped(bad, line):
    lines = ["a,b", "0.1,1.5", "0.2,1.4", "0.3,1.3", "0.4,1.2"]
    lines[line - 1] = bad
    with pytest.raises(InputError, match=f"table.csv, line {line}: "):
        read("\n".join(lines)).array()


@pytest.mark.parametrize("bad", ["#DIV/0!", "********", "1.250", "\x1a"])
def test_a_bad_value_in_a_single_column_is_refused(bad):
    with pytest.raises(InputError, match="line 2"):
        read(f"0,5\n{bad}\n0,25\n0,75\n").array()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", ".")]),
)
def test_numbers_survive_a_round_trip(rows, dialect):
    separator, decimal = dialect
    text = "\n".join(separator.join(f"{x:.17e}".replace(".", decimal) for x in row) for row in rows)
    assert read(text).array().T.tolist() == [list(row) for row in rows]


@pytest.mark.parametrize(
    ("bad", "cause", "cured"),
    [
        ("0,2;1.4", "0,2 has other marks", "0.2;1.4"),
        ("0.2;1,400.5", "none for thousands", "0.2;1400.5"),
        ("0.2,1.4", "separators differ", "0.2;1.4"),
        ("0.2;;1.4", "cell is empty", "0.2;1.4"),
        ("0.2;1.4 g", "'1.4 g' is no number", "0.2;1.4"),
        ("end of part 1, checked", "begin a remark with '# '", "# end of part 1, checked"),
        ("part 2\n1;2\npart 3\n1;2\npart 4", "format is unknown", "1;2"),
    ],
)
def test_a_bad_line_is_blamed_on_its_own_cause_and_the_cure_works(bad, cause, cured):
    text = "a;b\n0.1;1.5\n{}\n0.3;1.3\n0.4;1.2\n"
    with pytest.raises(InputError, match=cause) as refusal:
        read(text.format(bad)).array()
    assert ("decimal" in str(refusal.value)) == ("marks" in cause or "thousands" in cause)
    assert read(text.format(cured)).array()[:, -1].tolist() == [0.4, 1.2]


@pytest.mark.parametrize(("separator", "mark"), [(";", "."), ("\t", ",")])
def test_a_mark_among_whole_numbers_is_no_decimal_until_it_is_sure(separator, mark):
    text = f"d{separator}v\n10{separator}900\n20{separator}1{mark}100"
    with pytest.raises(InputError, match=r"line 3: .*none for thousands; add a 0"):
        read(text).array()
    assert read(text + "0").array()[1].tolist() == [900, 1.1]
    assert read(text.replace(mark, "")).array()[1].tolist() == [900, 1100]
