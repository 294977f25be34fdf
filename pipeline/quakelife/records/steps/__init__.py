"""Lists of time steps, for records whose files state none."""
