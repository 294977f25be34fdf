"""OpenSeesPy never listens on a port, whoever imports it."""

import subprocess
import sys

import pytest

from quakelife import InputError
from quakelife.hazard.ground_motion.custom import ScriptedMotion

# Prints the states of the process's own sockets as soon as the library has loaded, and again with a model built.
WATCHED = """
import importlib.machinery, socket, sys, psutil
from quakelife.engines.opensees.script import run_script
from quakelife.structures.custom import Script

def show():
    print([own.status for own in psutil.Process().net_connections()])

def watching(loader, module, execute=importlib.machinery.ExtensionFileLoader.exec_module):
    execute(loader, module)
    if "opensees" in module.__name__:
        show()

importlib.machinery.ExtensionFileLoader.exec_module = watching
run_script(Script("model.py", sys.argv[1], "build", "{}", 1.0, 1.0, "roof"))
show()
with socket.create_server(("127.0.0.1", 0)):
    show()
"""
MODEL = """
import openseespy.opensees as ops

def build():
    ops.model("basic", "-ndm", 1)
    ops.node(1, 0.0)
    ops.node(2, 1.0)
    return {"control_node": 2, "storeys": [1, 2]}
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only the Linux wheel has MPI")
def test_a_script_loads_opensees_without_listening_and_its_process_ends_cleanly():
    ended = subprocess.run([sys.executable, "-c", WATCHED, MODEL], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    loaded, built, serving = ended.stdout.splitlines()
    assert "LISTEN" not in loaded and built == "[]"
    assert serving == "['LISTEN']"  # the rest of the process is not filtered


def test_a_ground_motion_script_cannot_import_it(tmp_path):
    (tmp_path / "both.py").write_text(MODEL)
    with pytest.raises(InputError, match=r"both\.py: imports OpenSeesPy.*a file of its own"):
        ScriptedMotion(tmp_path / "both.py", "build", "epicentral", (0.0, 2.0))
    assert "openseespy" not in sys.modules
