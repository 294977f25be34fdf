import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.records.record import Record
from quakelife.records.recordings import warn_of_duplicates
from quakelife.records.suites import load_suite


@pytest.fixture(scope="module")
def suite():
    return load_suite("p695-far-field")


def notices_for(records):
    with collect_texts() as notices:
        warn_of_duplicates(records)
    return notices


def test_different_motions_draw_no_notice(suite):
    assert notices_for(suite) == []


@pytest.mark.parametrize(
    ("change", "step"),
    [
        (lambda a: a.round(2), 1),
        (lambda a: -3 * a, 1),
        (lambda a: a[20:-100], 1),
        (lambda a: np.interp(np.arange(0, len(a), 0.5), np.arange(len(a)), a), 0.5),
    ],
)
def test_a_copy_is_named(suite, change, step):
    copy = Record("copy", suite[5].dt * step, change(suite[5].acceleration))
    assert f"copy repeats {suite[5].name}." in notices_for([*suite, copy])[0]
