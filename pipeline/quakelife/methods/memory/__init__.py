"""A fault whose next earthquake depends on the time since its last (Polidoro 2014, chapter 2)."""
