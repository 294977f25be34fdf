"""A study's [simulation]."""

from pydantic import Field

from quakelife.common.schema import Table

MOST_LIVES = 10_000_000


class SimulationTable(Table):
    lives: int | None = Field(default=None, ge=0, le=MOST_LIVES)
    """The same as states.lives, for a study without states."""
    tilt: bool = True
    """Whether to add importance-sampled lives where the plain ones see too few failures or losses."""
    horizon_years: float | None = Field(default=None, gt=0, le=1e12)
    weakest_shock: float | None = Field(default=None, gt=0, le=1)
    """Weaker earthquakes are not run. A fraction of the intensity that first does damage."""
