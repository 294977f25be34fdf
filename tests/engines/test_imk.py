"""The compiled `IMKPeakOriented` and `IMKPinching` against OpenSees."""

import numpy as np
import pytest

from quakelife.engines.compiled.engine import BackedEngine, CompiledEngine
from quakelife.engines.interface import Status
from quakelife.engines.rules import rule_of
from quakelife.engines.rules.rule import UnmatchedError

SIDE = [0.02, 0.1, 0.25, 20.0, 1.1, 0.3]
PINCHING = [2000.0, *SIDE, *SIDE, *[1.0] * 4, *[1.0] * 4, 1.0, 1.0, 0.5, 0.5]


def changed(places):
    return [places.get(place, value) for place, value in enumerate(PINCHING)]


def random_arguments(generator):
    def side(strength):
        lengths = generator.uniform([0.005, 0.02, 0.06], [0.06, 0.3, 0.3])
        return [*lengths, strength, generator.choice([1, 1.05, 1.2]), generator.choice([0.1, 0.4, 0.8])]

    capacities = 10 ** generator.uniform(-0.5, 0.5, 4) * (generator.random(4) > 0.15)
    exponents = np.where(capacities, [*generator.uniform(0.8, 1.5, 3), generator.choice([1, 2])], 1)
    backbones = [generator.uniform(1900, 2100), *side(20.0), *side(generator.uniform(14, 28))]
    return [*backbones, *capacities, *exponents, *generator.uniform(0.3, 1, 2), *generator.uniform(0.1, 1, 2)]


@pytest.mark.parametrize("seed", range(16))
def test_random_springs_through_two_sequences(seed, on_material, compare, short_records):
    generator = np.random.default_rng(seed)
    name, count = ("IMKPinching", 25) if seed % 2 else ("IMKPeakOriented", 23)
    structure = on_material(name, random_arguments(generator)[:count], generator.choice([0.05, 0.1]))
    found = compare(
        structure, short_records, generator.uniform(0.5, 4, (2, 5)) * generator.choice([-1, 1], (2, 5))
    )
    assert found.peak.max() > 2 * structure.yield_displacement


@pytest.mark.parametrize("damping", [0.05, 0.001])
def test_real_records(damping, on_material, compare, far_field):
    compare(on_material("IMKPinching", PINCHING, damping), far_field[4:6], [[3.0, -2.0]])


@pytest.mark.parametrize(
    ("places", "engine"),
    [
        ({3: 0.03, 9: 0.03}, CompiledEngine),
        ({13: 0.03}, CompiledEngine),
        ({16: 0.03}, BackedEngine),  # the force vanishes if it turns, and then it would not turn
        ({2: 0.01, 6: 0.0, 8: 0.01, 12: 0.0}, CompiledEngine),
    ],
    ids=["ultimate", "strength exhausted", "stiffness exhausted", "no residual"],
)
def test_a_failed_spring_carries_nothing_in_later_shocks(places, engine, on_material, compare, short_records):
    found = compare(
        on_material("IMKPinching", changed(places), 0.1), short_records, [[5.0, -5.0, 0.5]], engine
    )
    assert found.status[-1] == Status.COMPLETED and found.energy[0] > 0 and found.energy[-1] == 0


def test_it_is_stopped_where_opensees_is(on_material, compare, short_records):
    found = compare(on_material("IMKPinching", PINCHING), short_records, [[1.5, 200.0, 1.0]])
    assert found.status.tolist() == [Status.COMPLETED, Status.UNSTABLE]


@pytest.mark.parametrize(
    ("places", "named"),
    [
        ({23: 0.0}, "kappaF"),
        ({24: 1.2}, "kappaD"),
        ({20: 1.5}, "c_K"),
        ({13: 0.0, 17: 2.0}, "c_S"),
        ({14: -1.0}, "Lamda_C"),
        ({10: -20.0}, "Fy_neg"),
        ({5: 0.9}, "FmaxFy_pos"),
        ({12: 1.1}, "FresFy_neg"),
        ({2: 1e-5}, "Upc_pos"),
        ({22: 2.0}, "D_neg"),
        ({3: "-flag"}, "a number"),
    ],
)
def test_an_unmatched_parameter_is_named(places, named, on_material):
    with pytest.raises(UnmatchedError, match=named):
        rule_of(on_material("IMKPinching", changed(places)))
