import numpy as np
import pytest

from quakelife.responses.back_to_back import find_crossings

LADDER = 0.1 * 2 ** (np.arange(21) / 4)


def search(peak_of, thresholds, converges=lambda sa_g: np.ones(len(sa_g), bool)):
    return find_crossings(lambda _, sa_g: (peak_of(sa_g), converges(sa_g)), np.array([thresholds]), LADDER, 3)


def test_crossings_of_a_smooth_curve():
    found = search(lambda sa_g: sa_g**2, [0.004, np.nan, 0.5, 50.0])
    assert found.reached.tolist() == [[True, False, True, False]]
    assert found.sa_g[0, [0, 2, 3]] == pytest.approx([0.004**0.5, 0.5**0.5, 3.2], rel=2e-3)


def test_the_first_crossing_counts_when_the_curve_turns_back():
    found = search(lambda sa_g: np.interp(sa_g, [0, 0.4, 0.8, 3.2], [0, 2, 0.5, 9]), [1.0])
    assert found.sa_g[0, 0] == pytest.approx(0.2)


def test_a_jump_is_placed_within_the_last_bracket():
    assert search(lambda sa_g: sa_g + 100 * (sa_g > 0.9), [5.0]).sa_g[0, 0] == pytest.approx(0.9, rel=0.024)


def test_an_analysis_that_does_not_converge_is_neither_a_crossing_nor_a_survival():
    found = search(lambda sa_g: np.minimum(sa_g, 1.0), [0.5, 2.0], converges=lambda sa_g: sa_g < 1)
    assert found.reached.tolist() == [[True, False]]
    assert found.sa_g[0, 1] == LADDER[LADDER < 1].max()
