"""Files of fragility curves: one module a format."""
