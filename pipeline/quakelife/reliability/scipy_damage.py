"""Any scipy distribution as the damage of one earthquake."""

from typing import Any

import numpy as np

from quakelife.common.errors import InputError
from quakelife.common.given import wrong_type
from quakelife.common.notices import notify
from quakelife.reliability.damage import EmpiricalDamage

BINS = 3200  # finer than the lattice on which shocks are added
_WANTED = (
    "a GammaDamage, InverseGaussianDamage or EmpiricalDamage, or a scipy.stats distribution with its parameters, "
    "as in lognorm(0.9, scale=0.1)"
)


class ScipyDamage(EmpiricalDamage):
    """Failure depends on damage only up to 1, so a histogram of that range stands for the distribution."""

    _given: Any

    def __init__(self, distribution: Any) -> None:
        edges = (np.arange(BINS + 1.0) / BINS) ** 2
        edges[-1] = np.nextafter(1.0, 0.0)  # damage of exactly 1 fails the structure
        try:
            above = getattr(distribution, "sf", None) or distribution.ccdf
            with np.errstate(all="ignore"):
                below, beyond = (
                    np.asarray(tail(edges), float).reshape(edges.shape) for tail in (distribution.cdf, above)
                )
        except (AttributeError, TypeError, ValueError):
            raise wrong_type("IncrementModel, damage", distribution, _WANTED) from None
        if not np.isfinite(below + beyond).all():
            raise InputError(
                "IncrementModel: the damage's distribution has impossible parameters. Correct them."
            )
        if below[0] > 0:
            raise InputError(
                f"IncrementModel: the damage is 0 or less with probability {below[0]:.3g}. Give a distribution of "
                "positive values, such as a truncated one, and count only damaging earthquakes in the rate."
            )
        if hasattr(distribution, "pmf") and not hasattr(distribution, "pdf") and below[-1]:
            notify(
                "model.resolution",
                "IncrementModel: the damage is discrete. A sum of shocks that is just 1, or within about 0.005 of it, "
                "counts only in part as failure. If such sums are likely, give values that stay clear of it.",
            )
        # Each bin from the smaller tail, where the digits are.
        bins = np.where(below[1:] < 0.5, np.diff(below), -np.diff(beyond))
        super().__init__(np.append(np.maximum(bins, 0), beyond[-1]))
        object.__setattr__(self, "_given", distribution)

    def distribution(self) -> Any:
        return self._given

    def __repr__(self) -> str:
        if not hasattr(given := self._given, "dist"):
            return type(given).__name__
        arguments = [*map(str, given.args), *(f"{key}={value}" for key, value in given.kwds.items())]
        return f"{given.dist.name}({', '.join(arguments)})"
