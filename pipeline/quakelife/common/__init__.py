"""What every package shares: errors, notices, units, content digests. Internal."""
