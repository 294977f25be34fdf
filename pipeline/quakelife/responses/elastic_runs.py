"""One light run of each record on a script's model, which gives the intensity at which the record yields it."""

from dataclasses import replace

import numpy as np

from quakelife.common.errors import InputError
from quakelife.engines.responses import Status
from quakelife.engines.sequences import ListedSequences
from quakelife.responses.intensity import spectrum
from quakelife.responses.runner import AnalysisRunner, Workload
from quakelife.responses.stored_ida import ida_workload

TABLE, TITLE = "elastic", "Elastic runs"
LIGHT_SHOCK = 0.1  # of the first mode's yield intensity


def measure_yield_intensities(runner: AnalysisRunner) -> None:
    """In place of the specimen's, which are the first mode's: through its higher modes, a model may yield far lower."""
    case, structure, records = runner.case, runner.case.structure, runner.case.records
    sa_g = LIGHT_SHOCK * structure.yield_acceleration_g
    scale = sa_g / spectrum(records, structure.period)

    def analyse() -> None:
        later = runner.forecast or [ida_workload(case)]
        runner.forecast = [Workload(TITLE, len(records), "use fewer records"), *later]
        runner.announce(TITLE, len(records))
        advance = runner.progress(TITLE, len(records))
        shocks = ListedSequences.of_equal_length(np.arange(len(records))[:, None], scale[:, None])
        for batch in runner.chosen.engine.run(shocks):
            for record in batch.record[batch.status != Status.COMPLETED]:
                raise InputError(
                    f"{case.study}: the model fails under {records[record].name} at only {sa_g:.2g} g. "
                    "Check the model."
                )
            runner.store.append_shocks(TABLE, batch)
            advance(len(batch))

    runner.reuse_or(analyse, [TABLE], runner.key(sa_g))
    levels = scale * case.record_sa_g * structure.yield_displacement / runner.store.shocks(TABLE).excursion
    levels = case.lowest_of_directions(levels)
    runner.case = replace(case, yield_sa_g=np.array([float(f"{level:.4g}") for level in levels]))
