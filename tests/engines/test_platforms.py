import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from quakelife import QuakelifeError
from quakelife.engines.opensees import library, platforms


@pytest.fixture
def pretend(monkeypatch):
    def be(system, machine, minor=12, bits=64):
        monkeypatch.setattr("platform.system", lambda: system)
        monkeypatch.setattr("platform.machine", lambda: machine)
        python = SimpleNamespace(version_info=(3, minor, 0), maxsize=2 ** (bits - 1) - 1)
        monkeypatch.setattr(platforms, "sys", python)

    return be


@pytest.mark.parametrize(
    ("python", "fault"),
    [
        (("Linux", "x86_64", 11), None),
        (("Linux", "x86_64", 13), None),
        (("Windows", "AMD64", 12), None),
        (("Darwin", "arm64", 11), None),
        (("Windows", "AMD64", 11), "only for Python 3.12, and this is 3.11"),
        (("Windows", "AMD64", 13), "only for Python 3.12, and this is 3.13"),
        (("Windows", "AMD64", 12, 32), "no wheel for a 32-bit Python"),
        (("Darwin", "x86_64"), "only for Apple silicon"),
        (("Linux", "aarch64"), "on Linux, aarch64"),
    ],
)
def test_where_the_wheels_run(pretend, python, fault):
    pretend(*python)
    assert platforms.platform_fault() is None if fault is None else fault in platforms.platform_fault()


def test_the_set_up_script_says_so_before_installing(pretend, monkeypatch, tmp_path):
    monkeypatch.setenv("QUAKELIFE_VENV", str(tmp_path / "venv"))
    monkeypatch.setattr("subprocess.run", lambda *_, **__: pytest.fail("it began to install"))
    pretend("Darwin", "x86_64")
    with pytest.raises(SystemExit, match="only for Apple silicon"):
        runpy.run_path(Path(__file__).parents[2] / "scripts/environment.py")["prepare"]()


@pytest.mark.parametrize(
    ("system", "remedy"), [("Windows", "Install Python 3.12"), ("Linux", "a new environment")]
)
def test_a_failed_import_names_a_cure_that_can_work(pretend, monkeypatch, system, remedy):
    pretend(system, "x86_64", 13)
    monkeypatch.setitem(sys.modules, "openseespy", None)
    monkeypatch.setitem(sys.modules, "openseespy.opensees", None)
    monkeypatch.setattr(library, "_load_bundled_blas", lambda: None)
    with pytest.raises(QuakelifeError, match=remedy):
        library.opensees.__wrapped__()
