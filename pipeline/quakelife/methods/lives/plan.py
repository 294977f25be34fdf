"""The lives that a study asks for, with their defaults."""

from dataclasses import dataclass, replace

from quakelife.common.errors import InputError
from quakelife.methods.lives.settings import SimulationTable
from quakelife.responses.case import AnalysisCase
from quakelife.responses.extended_lives import LifeExtensions
from quakelife.responses.lives import RandomLives
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source_lives import SourceLives

SHOCKS_IN_HORIZON = 1000
_LONGEST = 1e30  # years: no limit, unless the earthquakes cease
MOST_SHOCKS_IN_HORIZON = 1e6
# An EPP structure is not changed by an elastic shock. Any other can be: pinching most of all, once it has yielded.
WEAKEST_IF_PERFECTLY_PLASTIC, WEAKEST_OTHERWISE = 0.95, 0.5
WEAKEST_WITH_ENERGY = 0.2  # which a pinched spring dissipates in the smallest cycles


@dataclass(frozen=True)
class LifeSettings:
    """What the simulated lives, which are Monte Carlo life cycles, take from a study."""

    count: int
    table: SimulationTable
    years: float
    is_compiled: bool
    """Whether the compiled engine can run the structure or its twin, whichever engine is asked for."""


def plan_lives(
    settings: LifeSettings,
    case: AnalysisCase,
    site_hazard: SiteHazard,
    extensions: LifeExtensions | None = None,
) -> RandomLives:
    """With `extensions`, its horizon is in years at the site's steady rate."""
    extensions = extensions or LifeExtensions()
    hazard, site, scenarios = site_hazard.curve, site_hazard.site, site_hazard.scenarios
    is_plain = case.structure.is_elastic_perfectly_plastic
    has_energy = any(demand and demand.weights[1] for demand in (case.states, case.summed))
    usual = (
        WEAKEST_IF_PERFECTLY_PLASTIC if is_plain else WEAKEST_WITH_ENERGY if has_energy else WEAKEST_OTHERWISE
    )
    weakest = case.damaging_sa_g * (settings.table.weakest_shock or usual)
    weakest *= min(extensions.capacities)
    # Rounded, so that no life depends on the last bits of a spectrum.
    weakest = max(float(f"{weakest:.4g}"), float(hazard.sa_g[0]))
    lives = RandomLives(settings.count, 0.0, hazard, weakest, case.record_sa_g, site_hazard.seed)
    if site and scenarios and (site.aftershocks or any(site.occurrences)):
        lives = SourceLives(
            **vars(lives), scenarios=scenarios, occurrences=site.occurrences, aftershocks=site.aftershocks
        )
    rate = lives.shock_rate
    span, given = extensions.changing_rate.steady_years([settings.years, settings.table.horizon_years or 0])
    horizon = float(
        given if settings.table.horizon_years else max(float(f"{SHOCKS_IN_HORIZON / rate:.1g}"), span)
    )
    horizon = min(horizon, float(extensions.changing_rate.steady_years(_LONGEST)))
    if rate * horizon > MOST_SHOCKS_IN_HORIZON:
        keys = "simulation.horizon_years" + " or states.rate_factor" * bool(extensions.rate_factor)
        raise InputError(
            f"{case.study}: a life of {horizon:g} years could hold {rate * horizon:.2g} shocks, and the limit is "
            f"{MOST_SHOCKS_IN_HORIZON:,.0f}. Lower {keys}."
        )
    return replace(lives, horizon=horizon)
