import numpy as np

from quakelife import MarkovChain
from quakelife.reliability.markov_passages import worsening_lives


def test_many_chains_at_once_are_each_as_alone():
    generator = np.random.default_rng(1)
    rates = np.triu(10 ** generator.uniform(-9, 0, (60, 4, 4)) * (generator.random((60, 4, 4)) < 0.7), 1)
    chains = [MarkovChain(list("ABCF"), own) for own in rates]
    failure, life = worsening_lives(rates, 50.0)
    assert 0 < np.isinf(life).sum() < 50
    np.testing.assert_allclose(failure, [chain.failure_probability(50) for chain in chains], rtol=1e-12)
    np.testing.assert_allclose(life, [chain.mean_life() for chain in chains], rtol=1e-12)
