"""Annual loss, downtime and discounted loss, from a loss ratio for each damage state."""
