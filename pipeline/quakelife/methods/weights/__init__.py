"""How the records are weighted, and how well they stand for the site."""

from quakelife.methods.weights.entry import Weights
