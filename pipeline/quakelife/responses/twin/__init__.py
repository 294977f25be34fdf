"""The twin, a surrogate model: an oscillator fitted to a few runs of a material or script, with its error measured."""
