import numpy as np
import pytest
from scipy import stats

from quakelife.engines.interface import spans
from quakelife.hazard.scenarios import Scenarios
from quakelife.responses.lives import SourceLives

LEVELS = np.geomspace(0.01, 10, 161)
MEDIANS = np.array([0.05, 0.2, 0.4])[:, None]
SCENARIOS = Scenarios(
    LEVELS,
    source=np.array([0, 1, 1]),
    rate=np.array([0.05, 0.006, 0.004]),
    magnitude=np.array([5.0, 6.0, 7.0]),
    distance_km=np.full(3, 10.0),
    mainshock=stats.lognorm(0.6, scale=MEDIANS).sf(LEVELS),
    aftershocks=np.array([[2.0], [8], [30]]) * stats.lognorm(0.7, scale=MEDIANS / 3).sf(LEVELS),
)


class WithinADay:
    def days_at(self, share):
        return 1e-3 * share


class EveryCentury:
    def draw(self, generator, years):
        times = np.arange(100.0, years, 100.0)
        return times, np.full(len(times), 6.9)


def shocks_of(occurrences, scenarios=SCENARIOS):
    lives = SourceLives(
        1500, 1000.0, scenarios.curve(), 0.1, np.ones(2), 1, scenarios, occurrences, WithinADay()
    )
    places = spans(np.arange(lives.count), lives.lengths)
    return lives, places[0], lives.years(*places), np.abs(lives.shocks(*places)[1])


@pytest.mark.parametrize("level", [0.1001, 0.2, 0.6])
def test_shocks_and_sequences_above_a_level_come_at_the_hazards_rates(level):
    _, life, years, sa_g = shocks_of((None, None))
    main = stats.lognorm(0.6, scale=MEDIANS[:, 0]).sf(level)
    after = np.array([2, 8, 30]) * stats.lognorm(0.7, scale=MEDIANS[:, 0] / 3).sf(level)
    assert (sa_g > level).sum() / 1.5e6 == pytest.approx(SCENARIOS.rate @ (main + after), rel=0.04)
    sequences = np.count_nonzero(np.diff((2000 * life + years)[sa_g > level]) > 1e-5) + 1
    assert sequences / 1.5e6 == pytest.approx(SCENARIOS.rate @ (1 - (1 - main) * np.exp(-after)), rel=0.04)
    assert (np.diff(years)[np.diff(life) == 0] >= 0).all()


def test_a_source_with_memory_keeps_its_times_and_magnitudes():
    _, _, years, sa_g = shocks_of((None, EveryCentury()), SCENARIOS[np.array([1, 2])].mainshocks_only())
    assert set(years) == set(np.arange(100.0, 1000, 100))
    assert np.median(sa_g) == pytest.approx(0.4, rel=0.03)
