"""The compiled `Hysteretic` against OpenSees."""

import numpy as np
import pytest

from quakelife.engines.compiled.engine import BackedEngine, CompiledEngine
from quakelife.engines.interface import ListedSequences, Responses, Status
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.engines.rules import rule_of
from quakelife.engines.rules.rule import UnmatchedError

SIDE = [20.0, 0.01, 22.0, 0.03, 5.0, 0.12]


def symmetric(side, *rest):
    return [*side, *(-value for value in side), *rest]


def random_arguments(generator, points):
    def side(strength):
        cap = generator.uniform(0.02, 0.06), strength * generator.uniform(0.95, 1.3)
        last = cap[1] * generator.uniform(0.1, 1.1), cap[0] + generator.uniform(0.02, 0.15)
        return np.array([strength, strength / generator.uniform(1900, 2100), *cap[::-1], *last][: 2 * points])

    damage = generator.uniform(0, [0.003, 0.05, 0.5]) * (generator.random(3) > 0.3)
    arguments = [*side(20.0), *-side(generator.uniform(14, 26)), *generator.uniform(0.2, 1, 2), *damage]
    return arguments if damage[-1] else arguments[:-1]


@pytest.mark.parametrize("seed", range(16))
def test_random_springs_through_two_sequences(seed, on_material, compare, short_records):
    generator = np.random.default_rng(seed)
    structure = on_material(
        "Hysteretic", random_arguments(generator, 2 + seed % 2), generator.choice([0.05, 0.1])
    )
    found = compare(
        structure, short_records, generator.uniform(0.5, 4, (2, 5)) * generator.choice([-1, 1], (2, 5))
    )
    assert found.peak.max() > 2 * structure.yield_displacement


def test_real_records(on_material, compare, far_field):
    compare(
        on_material("Hysteretic", symmetric(SIDE, 0.8, 0.2, 0.001, 0.02, 0.3)), far_field[4:6], [[3.0, -2.0]]
    )


def test_damage_that_runs_away_leaves_no_stiffness(on_material, compare, short_records):
    structure = on_material("Hysteretic", symmetric(SIDE, 0.6, 0.4, 0.3, 0.0, 0.1), 0.1)
    found = compare(structure, short_records, [[4.0, -3.0, 3.0, 1.0]])
    assert abs(found.energy[-1]) < 1e-6 * found.energy[0]


def test_damage_stops_growing_when_the_swing_is_too_small_for_opensees(on_material, compare, short_records):
    structure = on_material("Hysteretic", symmetric(SIDE, 1.0, 0.5, 0.0, 0.005), 0.005)
    found = compare(structure, short_records, [[4.0, 2.0]])
    assert abs(found.start[1] - found.offset[1]) < 1e-11 * structure.yield_displacement


def test_opensees_takes_the_sequences_that_the_rule_cannot_finish(on_material, short_records):
    structure = on_material("Hysteretic", symmetric([20.0, 0.01, 22.0, 0.02, 0.0, 0.03], 0.6, 0.4, 0, 0), 0.1)
    shocks = ListedSequences.of_equal_length([[0, 1], [0, 1], [2, 3]], [[0.1, 0.1], [0.1, 4.0], [0.1, 0.1]])
    alone = Responses.joined(CompiledEngine(structure, short_records, 1).run(shocks))
    assert alone.status.tolist() == [0, 0, 0, Status.NOT_CONVERGED, 0, 0]
    engines = [kind(structure, short_records, 1) for kind in (BackedEngine, OpenSeesEngine)]
    ours, theirs = (Responses.joined(engine.run(shocks)) for engine in engines)
    assert (
        ours.sequence.tolist() == [0, 0, 1, 1, 2, 2] and ours.end[3] == theirs.end[3] and not ours.lost.any()
    )
    assert ours.end[[0, 1, 4, 5]].tolist() == alone.end[[0, 1, 4, 5]].tolist()
    ours, theirs = (engine.histories([0, 1], [0.1, 4.0]) for engine in engines)
    assert ours[1].displacement.tolist() == theirs[1].displacement.tolist()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (symmetric(SIDE, 1.5, 0.2, 0, 0), "pinchX"),
        (symmetric(SIDE, 0.8, 0.2, -0.1, 0), "damage1"),
        (symmetric(SIDE, 0.8, 0.2, 0, 0, 2.0), "beta"),
        (symmetric([20.0, 0.01, 90.0, 0.03], 0.8, 0.2, 0, 0), "s2p"),
        (symmetric([*SIDE[:4], -1.0, 0.12], 0.8, 0.2, 0, 0), "s3p"),
        ([*SIDE, *SIDE, 0.8, 0.2, 0, 0], "e1n"),
    ],
)
def test_an_unmatched_parameter_is_named(arguments, named, on_material):
    with pytest.raises(UnmatchedError, match=named):
        rule_of(on_material("Hysteretic", arguments))
