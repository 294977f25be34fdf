"""Imported results: a table of responses, or fragilities."""
