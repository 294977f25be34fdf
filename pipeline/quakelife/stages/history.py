"""The time history of chosen shocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import pandas

from quakelife.common.errors import InputError, QuakelifeError
from quakelife.common.notices import notify
from quakelife.engines.responses import LOST, History, Responses, Status
from quakelife.engines.sequences import ListedSequences
from quakelife.records.record import Record
from quakelife.records.spectra import spectral_acceleration
from quakelife.stages.engine import choose_engine
from quakelife.structures.custom import CustomModel, Structure
from quakelife.study.building import PAST_FAILURE, load_building
from quakelife.study.reading import StudyFile, read_study

STRONGEST_SA_G = 1000.0


@dataclass(frozen=True, eq=False)
class ChosenShocks:
    """One sequence, with a record and an intensity for each shock."""

    source: StudyFile
    structure: Structure
    records: list[Record]
    sa_g: list[float]


def time_history(
    study: str | Path, shocks: Sequence[tuple[str, float]], *, engine: str = "auto"
) -> pandas.DataFrame:
    """The study's structure at every step of `shocks`, run one after another.

    A shock is a record's name and the Sa(T) in g to scale it to; a negative Sa reverses the record. The columns
    are `shock` (from 0), `time_s` (from that shock's start), `displacement_m` and `force_kN`. If the structure
    goes unstable the table ends there, with a `QuakelifeWarning`.
    """
    return trace_shocks(load_shocks(study, shocks), engine)


def load_shocks(study: str | Path, shocks: Sequence[tuple[str, float]]) -> ChosenShocks:
    source = read_study(study)
    structure = load_building(source).structure
    suite = {record.name: record for record in source.study.load_records(source.path)}
    if not shocks:
        raise InputError("No shock is given. Give at least one record's name and its Sa in g.")
    for name, sa_g in shocks:
        if name not in suite:
            (nearest,) = get_close_matches(name, suite, n=1, cutoff=0)
            raise InputError(f"{source.path}: has no record {name!r}. Did you mean {nearest!r}?")
        if not math.fabs(sa_g) <= STRONGEST_SA_G:
            raise InputError(f"The Sa of {name} is {sa_g}. Give a number of g, up to {STRONGEST_SA_G:g}.")
    return ChosenShocks(source, structure, [suite[name] for name, _ in shocks], [sa_g for _, sa_g in shocks])


def trace_shocks(shocks: ChosenShocks, engine: str) -> pandas.DataFrame:
    source, structure, records = shocks.source, shocks.structure, shocks.records
    scale = [
        sa_g / spectral_acceleration(record, structure.period)
        for record, sa_g in zip(records, shocks.sa_g, strict=True)
    ]
    order = list(range(len(records)))
    chosen = choose_engine(engine, structure, records, 1, source.study.seed)
    status = Responses.joined(chosen.engine.run(ListedSequences.of_equal_length([order], [scale]))).status
    chosen.take_audit()()
    if status[-1] in LOST:
        ending = Status(status[-1]).name.lower()
        raise QuakelifeError(f"{source.path}: shock {len(status) - 1} ended as {ending}. Try a lower Sa.")
    histories = chosen.engine.histories(order, scale)
    if status[-1] == Status.UNSTABLE:
        notify(_instability(shocks, histories))
    frames = [
        pandas.DataFrame(
            {
                "shock": shock,
                "time_s": past.time,
                "displacement_m": past.displacement,
                "force_kN": past.force / 1000,
            }
        )
        for shock, past in enumerate(histories)
    ]
    return pandas.concat(frames, ignore_index=True)


def _instability(shocks: ChosenShocks, histories: Sequence[History]) -> str:
    last, later = len(histories) - 1, len(shocks.records) - len(histories)
    limit = (
        f"{PAST_FAILURE:g} times the failure displacement"
        if isinstance(shocks.structure, CustomModel)
        else "where softening has taken all the strength"
    )
    skipped = "the later shock was" if later == 1 else f"the {later} later shocks were"
    return (
        f"Shock {last} ({shocks.records[last].name} at {shocks.sa_g[last]:g} g) went unstable at "
        f"{histories[last].time[-1]:.4g} s: the displacement reached {shocks.structure.unstable_displacement:.4g} m, "
        f"{limit}. The structure has failed. The history ends there{f', and {skipped} not run' if later else ''}."
    )
