"""A mainshock and its aftershocks as one event (Polidoro 2014, chapter 4)."""
