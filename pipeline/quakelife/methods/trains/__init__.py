"""Trains of unscaled earthquakes from a catalogue."""
