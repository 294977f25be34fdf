"""The twin, a surrogate model: what it is, and how far it is from the full model."""
