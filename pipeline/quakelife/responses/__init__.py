"""Where responses come from: IDA, pairs of shocks, life cycles, a surrogate model, or imported results."""
