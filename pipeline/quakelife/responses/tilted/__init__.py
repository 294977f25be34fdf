"""Importance sampling: lives with more strong shocks than the site has, each weighted by its likelihood ratio."""
