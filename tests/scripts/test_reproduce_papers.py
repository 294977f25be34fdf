import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def papers(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    return lambda module: importlib.import_module(f"papers.{module}")


def test_the_papers_parameters_give_their_values_but_for_the_known_ones(papers):
    values = papers("comparison").from_parameters()
    apart = {value.quantity: value.reason for value in values if abs(value.difference_percent) > 1}
    assert all(apart.values())
    assert set(apart) == {
        "One over the mean yearly damage (years)",
        "Mean life (years)",
        "Median PGA at M 6.3 and 5 km (g)",
        "Passing roof displacement (cm) 0.74 in 50 years",
        "Passing drift (%) 0.08 in 50 years",
        "Passing drift (%) 0.32 in 50 years",
    }


def test_the_published_mean_lifes_error_is_that_of_sixty_lives(papers):
    """The closed-form variance of the time to absorption."""
    published, pinching = papers("published"), papers("pinching")
    stays = np.linalg.inv(-published.chain(published.RATES["pinching"]).rates[:-1, :-1])
    mean, square = stays[0].sum(), 2 * (stays @ stays)[0].sum()
    expected = mean, np.sqrt((square - mean**2) / 60)
    assert pinching.published_estimates()[pinching.LIFE] == pytest.approx(expected, rel=0.01)


def test_the_examples_lives_match_a_separate_script(papers):
    pinching = papers("pinching")
    inputs = pinching.load_variant(papers("variants").Variant("The example"))
    life, error = pinching.simulate(inputs)[pinching.LIFE]
    assert life == pytest.approx(507, abs=3 * error)


def test_the_index_names_a_missing_figure(papers, tmp_path):
    with pytest.raises(SystemExit, match=r"life_hysteresis\.png is missing"):
        papers("figures").write_index(tmp_path)
