"""What `quakelife` offers to Python. The modules themselves are internal."""
