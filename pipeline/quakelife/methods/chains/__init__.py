"""Markov chains of damage states (Iervolino et al. 2016)."""
