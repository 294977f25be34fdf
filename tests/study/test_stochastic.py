import re
import tomllib
from pathlib import Path

import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.records.settings import RecordsTable
from quakelife.records.stochastic import StochasticTable

LEAST = {"stress_drop_bar": 80, "kappa_s": 0.03}
SUITE = {"count": 30, "magnitude": [5, 6], "distance_km": 20}


def model(**keys):
    with collect_texts() as notices:
        return StochasticTable.checked(LEAST | keys, "study.toml").model(), notices


def load(study=Path("study.toml"), seed=1, paths=(), **keys):
    table = RecordsTable.checked({"paths": list(paths), "synthetic": SUITE | keys}, study)
    with collect_texts() as notices:
        return table.load(study, model()[0], seed), notices


def test_regional_defaults_are_named_until_given():
    assert "spreading, q_table, path_duration, amplification at" in model()[1][0]
    assert "leaves spreading, path_duration at" in model(q0=180, q_exponent=0, amplification=[[1, 1]])[1][0]


def test_the_manuals_example_assumes_nothing_regional():
    manual = (Path(__file__).parents[2] / "docs/methods/synthetic.md").read_text(encoding="utf-8")
    study = tomllib.loads(re.search(r"```toml\n(\[stochastic\].*?)```", manual, re.DOTALL)[1])
    assert model(**study["stochastic"])[1] == []
    assert len(load(**study["records"]["synthetic"])[0]) == 30


def test_a_power_law_is_its_table():
    law, table = model(q0=200, q_exponent=0.5)[0], model(q_table=[[4, 400], [9, 600]])[0]
    assert law.fourier_spectrum([0.2, 30], 5, 90) == pytest.approx(table.fourier_spectrum([0.2, 30], 5, 90))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stress_drop_bar": 8e6}, "stress_drop_bar is"),
        ({"density_g_cm3": 2800}, "density_g_cm3 is"),
        ({"shear_velocity_km_s": 3600}, "shear_velocity_km_s is"),
        ({"kappa_s": 30}, "kappa_s is"),
        ({"kappa_s": 0}, "nothing limits the high frequencies"),
        ({"spreading": [[1, 1]]}, r"begin with \[1, -1\]"),
        ({"spreading": [[40, -0.5]]}, "must start at 1 km"),
        ({"q0": 180}, "either q0 and q_exponent"),
        ({"q0": 180, "q_exponent": 0.4, "q_table": [[1, 9], [2, 9]]}, "either q0 and q_exponent"),
        ({"q_table": [[1, 180]]}, "two pairs"),
        ({"path_duration": [[0, 0], [70, 9], [130, 7]]}, "does not fall"),
        ({"amplification": [[2, 1], [1, 1]]}, "1 follows 2"),
        ({"amplification": [[0, 1]]}, r"\[Hz, factor\]"),
    ],
)
def test_bad_parameters_are_refused(keys, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        model(**keys)


def test_a_suite_is_marked_and_spans_its_ranges():
    records, _ = load()
    assert len({record.name for record in records}) == 30
    magnitudes = [float(re.fullmatch(r"synthetic-\d+-M(.*)-20km", record.name)[1]) for record in records]
    assert 5 <= min(magnitudes) < 5.2 < 5.8 < max(magnitudes) <= 6


def test_a_suite_follows_its_seed_and_not_its_count():
    def digests(**keys):
        return [record.digest for record in load(**keys)[0]]

    assert digests(count=5) == digests()[:5]
    assert not set(digests()) & set(digests(seed=2))
    assert digests(magnitude=5)[0] != model()[0].accelerogram(5, 20, 1, 0).digest


def test_synthetic_records_follow_real_ones(write_study):
    records, _ = load(write_study(), paths=["motions"], count=2)
    assert [record.synthetic for record in records] == [False] * 4 + [True] * 2


def test_bad_suites_are_refused():
    with pytest.raises(InputError, match=r"synthetic\.magnitude: give one number, or a range"):
        load(magnitude=[5, 6, 7])
    with pytest.raises(InputError, match=r"Add \[stochastic\]"):
        RecordsTable.checked({"synthetic": SUITE}, "study.toml").load(Path("study.toml"))
