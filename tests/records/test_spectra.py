import csv
import gzip
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from quakelife.common.messages import InputError
from quakelife.common.units import GRAVITY
from quakelife.records.reading import read_records
from quakelife.records.record import Record
from quakelife.records.shock import shock_signal
from quakelife.records.spectra import spectral_acceleration
from quakelife.records.suites import load_suite


def test_intensities_of_the_opensees_reference_to_all_their_digits():
    records = {record.name: record for record in load_suite("p695-far-field")}
    with (Path(__file__).parents[1] / "validation/opensees_responses.csv").open() as file:
        expected = {row["record"]: float(row["record_sa_g"]) for row in csv.DictReader(file)}
    assert expected
    assert {name: float(f"{spectral_acceleration(records[name], 0.5):.7g}") for name in expected} == expected


@pytest.mark.parametrize("damping", [0, 0.05, 0.3])
def test_a_sudden_constant_acceleration_overshoots_as_in_closed_form(damping):
    step = Record("step", 0.0005, np.full(8000, GRAVITY))
    overshoot = math.exp(-math.pi * damping / math.sqrt(1 - damping**2))
    assert spectral_acceleration(step, 1.0, damping) == pytest.approx(1 + overshoot, rel=1e-5)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 1000), st.floats(0.02, 1), st.floats(0.05, 0.9))
def test_equal_to_a_state_space_solution_at_every_substep(seed, period, damping):
    record = Record("noise", 0.02, np.random.default_rng(seed).normal(size=40))
    shock, omega = shock_signal(record, period, damping), 2 * math.pi / period
    times = shock.step * np.arange(len(shock.acceleration))
    _, displacement, _ = signal.lsim(([-1], [1, 2 * damping * omega, omega**2]), shock.acceleration, times)
    expected = omega**2 * np.abs(displacement).max() / GRAVITY
    assert spectral_acceleration(record, period, damping) == pytest.approx(expected, rel=1e-9)


def test_a_rigid_oscillator_follows_the_ground():
    record = load_suite("p695-far-field")[0]
    assert [spectral_acceleration(record, period) for period in (1e-4, 1e-9)] == pytest.approx(
        [record.pga_g] * 2, rel=1e-4
    )


@pytest.mark.parametrize(("period", "damping"), [(0, 0.05), (-1, 0.05), (math.nan, 0.05), (1, 5), (1, -0.1)])
def test_impossible_oscillators_are_refused(period, damping):
    with pytest.raises(InputError, match=r"period|damping"):
        spectral_acceleration(Record("r", 0.01, np.ones(3)), period, damping)


def test_peer_spectrum_within_half_a_percent(corpus):
    published = json.loads(gzip.decompress((corpus / "answers/spectra/peer_nga_west2.json.gz").read_bytes()))[
        0
    ]
    (record,) = read_records([corpus / "records/peer_ngawest2" / published["fnames"][1]])
    periods = np.array(published["period"])
    expected = np.array(next(s["h2"] for s in published["spectra"] if s["damping"] == 0.05))
    chosen = (periods >= 0.2) & (periods <= 2)
    assert [spectral_acceleration(record, period) for period in periods[chosen]] == pytest.approx(
        expected[chosen], rel=0.005
    )
