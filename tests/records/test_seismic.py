"""miniSEED and SAC, written by ObsPy."""

import sys

import numpy as np
import pytest

from quakelife.common.messages import InputError
from quakelife.records.options import Options
from quakelife.records.reading import read_records

MOTION = np.random.default_rng(1).normal(size=3000).astype("float32")


@pytest.fixture
def write(tmp_path):
    obspy = pytest.importorskip("obspy")

    def write(kind, *channels, data=MOTION, **options):
        traces = [obspy.Trace(data, {"station": "A", "delta": 0.005, **channel}) for channel in channels]
        obspy.Stream(traces).write(str(tmp_path / "motion"), format=kind, **options)
        return [tmp_path / "motion"]

    return write


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_units_are_asked_for(write, kind, byteorder):
    paths = write(kind, {"channel": "HNE"}, byteorder=byteorder)
    with pytest.raises(InputError, match="does not state its units"):
        read_records(paths)
    (record,) = read_records(paths, Options(units="m/s2"))
    assert (record.dt, record.vertical, record.acceleration.tolist()) == (0.005, False, MOTION.tolist())


@pytest.mark.filterwarnings("ignore:.*(twice|skipped)")
def test_accelerometer_channels_are_records(write):
    paths = write("MSEED", *({"channel": code} for code in ("HNE", "HNZ", "HHE")))
    found = [(record.name, record.vertical) for record in read_records(paths, Options(units="gal"))]
    assert found == [("motion A..HNE", False), ("motion A..HNZ", True)]


def test_sac_acceleration_is_in_nanometres_only_where_that_is_credible(write):
    channel = {"channel": "HNE", "sac": {"idep": 8}}
    (record,) = read_records(write("SAC", channel, data=MOTION * 1e9))
    assert record.acceleration == pytest.approx(MOTION, rel=1e-6)
    with pytest.raises(InputError, match="does not state its units"):
        read_records(write("SAC", channel))


@pytest.mark.parametrize(
    ("kind", "channels", "data", "cause"),
    [
        ("MSEED", [{"channel": "HNE"}], (MOTION * 1000).astype("int32"), "raw counts"),
        ("SAC", [{"channel": "HNE"}], (MOTION * 1000).round(), "raw counts"),
        ("MSEED", [{"channel": "BHN"}], MOTION, "velocity"),
        ("SAC", [{"channel": "HNE", "sac": {"idep": 7}}], MOTION, "velocity"),
        ("MSEED", [{"channel": "HNE"}, {"channel": "HNE", "starttime": 60}], MOTION, "gaps"),
        ("SAC", [{"channel": "HNE"}], np.append(MOTION, np.nan), "NaN"),
    ],
)
def test_refusals(write, kind, channels, data, cause):
    with pytest.raises(InputError, match=cause):
        read_records(write(kind, *channels, data=data), Options(units="gal"))


@pytest.mark.parametrize("lost", [100, 1024, 3072])
@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_a_truncated_file_is_refused(write, kind, lost):
    (path,) = write(kind, {"channel": "HNE"})
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match="truncated"):
        read_records([path], Options(units="gal"))


def test_without_obspy_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy", None)
    (tmp_path / "a").write_bytes(b"000001D A      HNEXX\x07\xe4".ljust(512, b"\0"))
    with pytest.raises(InputError, match=r"miniSEED.*pip install obspy"):
        read_records([tmp_path])
