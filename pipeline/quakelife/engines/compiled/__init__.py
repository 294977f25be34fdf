"""The compiled engine: many sequences at once, in vector lanes and threads."""
