"""A study's [structure.pushover]."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from quakelife.common.errors import InputError
from quakelife.common.schema import Table
from quakelife.common.units import KILO
from quakelife.io.paths import locate
from quakelife.structures.pushover import PushoverFit, fit_pushover
from quakelife.structures.pushover_file import read_pushover


class PushoverTable(Table):
    """A curve in place of the period, weight, yield force, cap and residual of an `epp` or `pinching` structure."""

    curve: str
    """A file of roof displacement and base shear, or a capacity curve of Sd and Sa."""
    mass_t: float | None = Field(default=None, ge=1e-6, le=1e9)
    """The equivalent mass m* = Σ m φ, for the shape φ of the push with φ = 1 at the roof. With a capacity
    curve it only scales forces and energies, which are otherwise those of one tonne."""
    participation: float | None = Field(default=None, ge=0.1, le=10)
    """Γ = m* / Σ m φ². A capacity curve needs it only for `height_m`, `states.drifts` and `[trains]`."""
    displacement_units: str | None = None
    """If the heading states none: m, cm, mm, in or ft."""
    force_units: str | None = None
    """If the heading states none: N, daN, kN, MN, kgf, tonf (metric), lbf or kip."""
    acceleration_units: str | None = None
    """If the heading of Sa states none: g, %g, m/s2, cm/s2, mm/s2, in/s2 or ft/s2."""

    def fit(
        self,
        study: Path,
        *,
        model: Literal["epp", "pinching"],
        damping: float,
        height: float | None,
        pinch: tuple[float, float] | None,
    ) -> PushoverFit:
        """`height` is the building's; the pinching model needs `pinch`."""
        assert model == "epp" or pinch
        missing = [key for key in ("mass_t", "participation") if getattr(self, key) is None]
        units = self.displacement_units, self.force_units, self.acceleration_units
        curve = read_pushover(locate(study, self.curve), *units, prefer_spectral=bool(missing))
        if missing and not curve.is_spectral:
            raise InputError(
                f"{study}: {curve.path.name} holds roof displacement and base shear, so its pushover table needs "
                f"{' and '.join(missing)}. Add {'them' if missing[1:] else 'it'}, or give a curve of Sd and Sa."
            )
        if height and not self.participation:
            raise InputError(
                f"{study}: {curve.path.name} holds Sd, and the roof drift is Γ Sd over height_m. Add participation "
                "to its pushover table; or remove height_m, and set any states by spectral_displacements_m."
            )
        return fit_pushover(
            curve,
            mass=self.mass_t and self.mass_t * KILO,
            participation=self.participation,
            damping=damping,
            height=height,
            pinch=pinch if model == "pinching" else None,
        )
