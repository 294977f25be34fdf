"""Results from elsewhere: a table of responses, or fragilities."""
