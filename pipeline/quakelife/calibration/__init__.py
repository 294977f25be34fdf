"""calibration.json as a whole: its models by name, their errors, and which to use. Internal."""
