"""Both engines against single shocks and sequences computed separately in OpenSees 3.7.1.

The table's sequences carried the last velocity and acceleration into the next shock, where quakelife starts at
rest. That is nearly all of the difference after a first shock.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.engines.interface import ListedSequences, Responses
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.structures.oscillator import Oscillator, Pinching

STRUCTURES = {
    "epp": (Oscillator(0.5, 100e3, 12.25e3, 0.05), 1e-4),
    "pinching": (
        Oscillator(0.5, 100e3, 12.25e3, 0.05, 1.0, Pinching(0.0175, 13.8e3, 0.1, 1.38e3, 0.8, 0.2)),
        1e-3,
    ),
}


@pytest.mark.parametrize("engine", [CompiledEngine, OpenSeesEngine])
@pytest.mark.parametrize("model", STRUCTURES)
def test_reference_rows(engine, model, far_field):
    structure, tolerance = STRUCTURES[model]
    rows = pd.read_csv(Path(__file__).with_name("opensees_responses.csv")).query("model == @model")
    names = [record.name for record in far_field]
    sequences = ListedSequences(
        rows.groupby("sequence").size().to_numpy(),
        np.array([names.index(name) for name in rows.record]),
        (rows.signed_sa_g / rows.record_sa_g).to_numpy(),
    )
    found = Responses.joined(engine(structure, far_field, 1).run(sequences))
    np.testing.assert_allclose(
        np.column_stack([found.start, found.maximum, found.minimum, found.end]),
        rows[["start_m", "max_m", "min_m", "end_m"]],
        rtol=0,
        atol=tolerance * structure.yield_displacement,
    )
