"""Fits an oscillator to a few runs of a material or script, and measures its error."""
