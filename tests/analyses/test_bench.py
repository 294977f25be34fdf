import numpy as np
import pytest

from quakelife.engines.sequences import ListedSequences
from quakelife.stages.setup import Setup
from quakelife.study.inputs import load_inputs
from quakelife.study.reading import read_study


@pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning")
def test_a_table_is_run_once_for_one_key_and_replaced_for_another(write_study):
    specimen, calls = load_inputs(read_study(write_study())).specimen, []
    with Setup(jobs=1).bench(specimen, 1) as bench:

        def scales(scale):
            def analyse():
                calls.append(scale)
                for batch in bench.engine.run(ListedSequences.of_equal_length(np.arange(4)[:, None], scale)):
                    bench.store.append_shocks("mine", batch)

            bench.reuse_or(analyse, ["mine"], bench.key(scale))
            return bench.store.shocks("mine").scale.tolist()

        assert [scales(0.5), scales(0.5), scales(2.0)] == [[0.5] * 4, [0.5] * 4, [2.0] * 4]
    assert calls == [0.5, 2.0]
