"""Where responses come from: IDA, pairs of shocks, lives, a twin, or imported results.

Lives are Monte Carlo life cycles, and a twin is a surrogate model.
"""
