import numpy as np
import pytest

from quakelife.engines.interface import ListedSequences
from quakelife.stages.readings import prepare
from quakelife.stages.setup import Setup
from quakelife.study.reading import read_study


@pytest.mark.filterwarnings("ignore::quakelife.QuakelifeWarning")
def test_a_table_is_run_once_for_one_key_and_replaced_for_another(write_study):
    case, calls = prepare(read_study(write_study())).case, []
    with Setup(jobs=1).runner(case, 1) as runner:

        def scales(scale):
            def analyse():
                calls.append(scale)
                for batch in runner.engine.run(ListedSequences.of_equal_length(np.arange(4)[:, None], scale)):
                    runner.store.append_shocks("mine", batch)

            runner.reuse_or(analyse, ["mine"], runner.key(scale))
            return runner.store.shocks("mine").scale.tolist()

        assert [scales(0.5), scales(0.5), scales(2.0)] == [[0.5] * 4, [0.5] * 4, [2.0] * 4]
    assert calls == [0.5, 2.0]
