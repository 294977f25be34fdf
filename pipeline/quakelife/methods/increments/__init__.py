"""Independent increments of damage, summed until failure (Iervolino et al. 2013)."""
