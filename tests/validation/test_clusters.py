"""The example of Polidoro (2014, section 4.6), with the site at the centre of its zone."""

import numpy as np
import pytest

from quakelife.methods.clusters.events import ClusterDamage
from quakelife.responses.ida import DamageCurves
from quakelife.study.reading import read_study


@pytest.mark.parametrize(
    ("conversion", "mainshock", "cluster"), [(None, 0.644, 0.579), ("always", 0.523, 0.452)]
)
def test_probabilities_of_no_damage(conversion, mainshock, cluster):
    """The thesis has 0.65 and 0.62, for a site that it does not place. These were computed for the centre."""
    source = read_study("cluster-epp")
    structure = source.study.structure.oscillator()
    model = source.study.hazard.ground_motion.model_copy(update={"distance_conversion": conversion})
    hazard = source.study.hazard.model_copy(update={"ground_motion": model})
    scenarios = hazard.model(source.path).scenarios(structure.period)
    onset = structure.yield_acceleration_g
    curves = DamageCurves(np.array([onset]), [(np.array([onset, 100]), np.array([0, 100]))])
    for events, computed in ((scenarios.mainshocks_only(), mainshock), (scenarios, cluster)):
        assert 1 - ClusterDamage.of(curves, events).points()[1].sum() / 0.013 == pytest.approx(
            computed, abs=0.002
        )
