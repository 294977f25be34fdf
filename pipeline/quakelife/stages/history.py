"""The time history of chosen shocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import pandas

from quakelife.common.messages import InputError, QuakelifeError, notify, significant
from quakelife.common.summary import Listing, Summary
from quakelife.engines.choice import choose_engine
from quakelife.engines.directions import TwoDirections
from quakelife.engines.interface import LOST, STRONGEST_SA_G, History, ListedSequences, Responses, Status
from quakelife.engines.storeys import StoreyMeasures
from quakelife.records.record import Record
from quakelife.records.recordings import partners
from quakelife.responses.demand import FAR_PAST_FAILURE
from quakelife.responses.intensity import Intensity
from quakelife.stages.setup import Setup
from quakelife.structures.building import Building
from quakelife.structures.custom import CustomModel, Structure
from quakelife.study.reading import StudyFile
from quakelife.study.structure import check_partners, demands_of, load_building


@dataclass(frozen=True, eq=False)
class ChosenShocks:
    """One sequence, with a record and an intensity for each shock."""

    source: StudyFile
    structure: Structure
    records: list[Record]
    sa_g: list[float]
    intensity: Intensity


def load_shocks(source: StudyFile, shocks: Sequence[tuple[str | Record, float]]) -> ChosenShocks:
    building = load_building(source)
    if building.pushover and not building.pushover.has_mass:
        notify(
            "analysis.nominal_mass",
            "The forces are those of one tonne. For the building's equivalent, give structure.pushover.mass_t.",
        )
    structure, records = building.structure, []
    if source.structure.twin:
        notify("unused.key", "structure.twin is not used: a history is that of the full model.")
    by_name = any(isinstance(record, str) for record, _ in shocks)
    suite = {record.name: record for record in source.study.load_records(source.path)} if by_name else {}
    for record, sa_g in shocks:
        if isinstance(record, str) and record not in suite:
            (nearest,) = get_close_matches(record, suite, n=1, cutoff=0)
            source.refuse(f"has no record {record!r}. Did you mean {nearest!r}?")
        records.append(suite[record] if isinstance(record, str) else record)
        if not math.fabs(sa_g) <= STRONGEST_SA_G:
            raise InputError(
                f"The Sa of {records[-1].name} is {sa_g}. Give a number of g, up to {STRONGEST_SA_G:g}."
            )
    check_partners(source, list(dict.fromkeys(records)))
    intensity = source.study.load_intensity(source.path, structure.period)
    return ChosenShocks(source, structure, records, [sa_g for _, sa_g in shocks], intensity)


def trace_shocks(shocks: ChosenShocks, engine: str) -> pandas.DataFrame:
    return Setup(engine).or_in_opensees(lambda setup: _trace(shocks, setup.engine))


def _trace(shocks: ChosenShocks, engine: str) -> pandas.DataFrame:
    source, structure, records = shocks.source, shocks.structure, shocks.records
    scale = (shocks.sa_g / shocks.intensity.of(records)).tolist()
    order, is_two = list(range(len(records))), source.structure.directions == 2
    records = records + [record.partner for record in records if is_two and record.partner]
    chosen = choose_engine(engine, structure, records, 1, source.study.seed)
    both = TwoDirections(chosen.engine, partners(records))
    sequence = ListedSequences.of_equal_length([order], [scale])
    status = Responses.joined((both if is_two else chosen.engine).run(sequence)).status
    chosen.take_audit()()
    if status[-1] in LOST:
        ending = Status(status[-1]).name.lower()
        raise QuakelifeError(f"{source.path}: shock {len(status) - 1} ended as {ending}. Try a lower Sa.")
    histories: Sequence[Sequence[History]] = (
        both.both_histories(order, scale)
        if is_two
        else [[history] for history in chosen.engine.histories(order, scale)]
    )
    if status[-1] == Status.UNSTABLE:
        notify("analysis.unstable", _instability(shocks, histories))
    frames = [
        pandas.DataFrame(
            {
                "shock": shock,
                **({"direction": axis} if is_two else {}),
                "time_s": past.time,
                "displacement_m": past.displacement,
                "force_kN": past.force / 1000,
                **{measure.column: values for measure, values in past.by_storey.items()},
            }
        )
        for shock, directions in enumerate(histories)
        for axis, past in zip("xy", directions, strict=False)
    ]
    return pandas.concat(frames, ignore_index=True)


def storey_summary(history: pandas.DataFrame) -> Summary:
    """The peaks and residuals of each storey in each shock of a history; nothing if it has no storeys."""
    names, summary = StoreyMeasures.of(history.columns.str.startswith("drift_").sum()), Summary()
    keys = [key for key in ("shock", "direction") if key in history]
    for (shock, *axis), rows in history.groupby(keys) if names.drift else ():
        peaks, last = rows.drop(columns=keys).abs().max(), rows.iloc[-1]
        values = [
            (peaks[drift.column], last[drift.column], peaks[acceleration.column])
            for drift, acceleration in zip(names.drift, names.acceleration, strict=True)
        ]
        cells = [
            [f"Storey {storey}", f"{peak:.5f}", f"{end:z.5f}", significant(floor)]
            for storey, (peak, end, floor) in enumerate(values, 1)
        ]
        title = ", along ".join([f"Shock {shock}", *axis])
        summary.append(Listing([title, "Peak drift", "At the end", "Floor above, peak g"], cells[::-1]))
    return summary


def _instability(shocks: ChosenShocks, histories: Sequence[Sequence[History]]) -> str:
    last, later = len(histories) - 1, len(shocks.records) - len(histories)
    fallen = max(histories[last], key=lambda history: abs(history.displacement[-1]))
    limit = "where softening has taken all the strength"
    if isinstance(shocks.structure, CustomModel):
        fit = shocks.source.structure.fit(shocks.source.path)
        demands = demands_of(shocks.source, Building(shocks.structure, fit))
        is_stated = all(key and not demand.accumulates for key, demand in demands.items())
        limit = (
            f"{FAR_PAST_FAILURE:g} times the failure displacement"
            if is_stated
            else "where this model is stopped"
        )
    stop = shocks.structure.unstable_displacement
    cause = f"the displacement reached {stop:.4g} m, {limit}"
    if isinstance(shocks.structure, CustomModel) and abs(fallen.displacement[-1]) < stop * (1 - 1e-9):
        cause = "a spring passed its min_max_m"
    skipped = "the later shock was" if later == 1 else f"the {later} later shocks were"
    return (
        f"Shock {last} ({shocks.records[last].name} at {shocks.sa_g[last]:g} g) went unstable at "
        f"{fallen.time[-1]:.4g} s: {cause}. "
        f"The structure has failed. The history ends there{f', and {skipped} not run' if later else ''}."
    )
