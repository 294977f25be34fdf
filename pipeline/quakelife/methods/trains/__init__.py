"""Trains of unscaled earthquakes from a catalogue."""

from quakelife.methods.trains.entry import Trains
from quakelife.methods.trains.settings import TrainsTable
