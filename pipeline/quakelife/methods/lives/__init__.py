"""Simulated lives, against which the models are checked."""
