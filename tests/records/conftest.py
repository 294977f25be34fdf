import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.records.options import Options
from quakelife.records.reading import read_records


@pytest.fixture
def write(tmp_path):
    """Writes texts, by their paths under `tmp_path`."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")

    return write


@pytest.fixture
def notices():
    with collect_texts() as collected:
        yield collected


@pytest.fixture
def load(tmp_path, notices):
    """Reads paths under `tmp_path`. `notices` then holds those of this reading alone."""

    def load(*paths, columns=(), **options):
        notices.clear()
        return read_records(paths, Options(columns=tuple(columns), **options), tmp_path)

    return load


@pytest.fixture(scope="session")
def motion():
    """Smoothed noise with a peak of 0.3, different for each seed."""

    def motion(seed, samples=200):
        values = np.convolve(np.random.default_rng(seed).normal(size=samples), np.hanning(7), "same")
        return (0.3 * values / np.abs(values).max()).round(5)

    return motion
