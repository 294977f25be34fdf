"""Each command's work, from a study to its results. Internal."""
