"""When to repair, by the present value of losses."""
