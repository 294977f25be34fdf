"""Weights that make the records stand for the site's spectral shapes."""
