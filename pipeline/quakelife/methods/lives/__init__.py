"""Simulated lives, which are Monte Carlo life cycles. The damage models are checked against them."""
