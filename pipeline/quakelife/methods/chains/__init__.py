"""Markov chains of damage states (Iervolino et al. 2016)."""

from quakelife.methods.chains.entry import Chain, Markov
from quakelife.methods.chains.settings import Extensions, Names, StatesTable, Target
