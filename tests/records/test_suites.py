import pytest

from quakelife.common.messages import InputError
from quakelife.records.reading import read_records
from quakelife.records.suites import SUITES, load_suite


@pytest.mark.parametrize(("suite", "count"), list(zip(SUITES, (44, 28, 28, 100), strict=True)))
def test_each_suite_has_its_distinct_horizontal_records(suite, count):
    records = load_suite(suite)
    assert len(records) == len({r.name for r in records}) == len({r.digest for r in records}) == count
    assert {r.dt for r in records} <= {0.0024, 0.0025, 0.005, 0.01, 0.02}
    assert all(0.1 < r.pga_g < 1.5 and not r.vertical for r in records)


def test_records_are_as_recorded():
    record = load_suite("p695-far-field")[1]
    assert record.name == "NORTHR/MUL279"
    assert record.pga_g == pytest.approx(0.52, abs=0.005)  # 0.34 g once normalised


def test_a_misspelt_suite_is_told_the_nearest():
    with pytest.raises(InputError, match="Did you mean the built-in suite p695-far-field"):
        read_records(["P695-farfield"])
