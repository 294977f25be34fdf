"""Independent increments of damage, summed until failure (Iervolino et al. 2013)."""

from quakelife.methods.increments.entry import AgingProcess, HazardEnd, Increments
from quakelife.methods.increments.settings import IncrementsTable
