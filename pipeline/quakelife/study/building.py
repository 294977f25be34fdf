"""From a study's table to the structure that the engines run."""

from dataclasses import replace

from quakelife.common.errors import InputError
from quakelife.common.notices import LARGE, notify
from quakelife.responses.demand import FAR_PAST_FAILURE, Demand, Ductility
from quakelife.structures.building import Building
from quakelife.structures.custom import CustomModel
from quakelife.structures.pushover import PushoverFit
from quakelife.structures.settings import StructureTable
from quakelife.study.custom import load_custom
from quakelife.study.reading import StudyFile
from quakelife.study.schema import Study

UNSTATED_COLLAPSE = 10.0  # ductility, for an IDA whose study names no failure
_OF_TRAINS = "the last limit of [trains]"


def load_building(source: StudyFile, table: StructureTable | None = None) -> Building:
    """The study's own structure, unless another `table` is given."""
    table = table or source.structure
    if table.is_custom:
        structure: CustomModel = load_custom(table, source.path)
        limit = FAR_PAST_FAILURE * max(
            demand.failure for demand in demands_of(source, Building(structure)).values()
        )
        return Building(replace(structure, unstable_displacement=limit), None, table.directions)
    if table.pushover:
        pinch = (table.pinch_x, table.pinch_y) if table.pinch_x and table.pinch_y else None
        fit = table.pushover.fit(
            source.path,
            model="pinching" if pinch else "epp",
            damping=table.damping,
            height=table.height_m,
            pinch=pinch,
        )
        if fit.curve.is_spectral:
            _warn_of_capacity_curve(source.study, fit)
        return Building(fit.oscillator, fit, table.directions)
    return Building(table.oscillator(), None, table.directions)


def load_compared(source: StudyFile, table: StructureTable) -> Building:
    """The structure that [trains] sets beside the study's own."""
    building = load_building(source, table)
    if building.pushover:
        building.pushover.check_reach(_failure_in_trains(source.study, building), _OF_TRAINS)
    return building


def _failure_in_trains(study: Study, building: Building) -> float:
    assert study.trains
    return max(study.trains.limits(building.height).values()) / building.roof_factor


def _warn_of_capacity_curve(study: Study, fit: PushoverFit) -> None:
    if fit.participation and not (study.trains or (study.states and study.states.drifts)):
        unused = "participation and height_m are" if fit.oscillator.height else "participation is"
        notify(
            "unused.key",
            f"{fit.curve.path}: {unused} not used. With Sd and Sa, only states.drifts and [trains] need the roof.",
        )
    summed = study.increments
    if fit.early_yield and not (summed and summed.onset_m) and (summed or study.costs):
        remedy = "If damage begins later, give that displacement as increments.onset_m."
        notify(
            "analysis.pushover",
            f"{fit.curve.path}: {fit.early_yield} {remedy}",
            LARGE,
            about=("increments", "costs"),
        )
    if fit.early_yield and study.states and study.states.limits:
        remedy = "Check that states.limits count from there too."
        notify(
            "analysis.pushover",
            f"{fit.curve.path}: {fit.early_yield} {remedy}",
            LARGE,
            about=("drift", "fragilities"),
        )


def demands_of(source: StudyFile, building: Building) -> dict[str, Demand]:
    """By the key that sets each one's failure. The last is the one that counts as collapse."""
    study, structure, demands = source.study, building.structure, {}
    if study.trains:
        demands[_OF_TRAINS] = Demand(structure, (_failure_in_trains(study, building),))
    if study.increments:
        demands["increments.ductility_capacity"] = study.increments.summed(structure)
    if study.states:
        demands[f"states.{study.states.limits_key}"] = study.states.states(structure)
    for key, demand in demands.items():
        if demand.failure > structure.unstable_displacement and not demand.accumulates:
            raise InputError(
                f"{source.path}: {key} puts failure at {demand.failure:.4g} m, but softening has taken all the "
                f"strength at {structure.unstable_displacement:.4g} m. Lower it, or soften less."
            )
        if building.pushover and demand.weights[0]:  # energy alone names no displacement
            building.pushover.check_reach(demand.failure, key, demand.onset)
    unstated = min(UNSTATED_COLLAPSE, structure.unstable_displacement / structure.yield_displacement)
    return demands or {"": Ductility(structure, (unstated,))}
