"""The real OpenQuake engine and pelicun, in an environment of their own: .venv/exports or QUAKELIFE_EXPORTS_VENV."""

import os
import subprocess
import sys
from importlib.metadata import requires, version
from importlib.util import find_spec
from pathlib import Path

from environment import ENVIRONMENT, hand_over, prepare, program

TOOLS = {"openquake.engine": "3.26.2", "pelicun": "3.10.0"}
TOOLS_ENVIRONMENT = Path(os.environ.get("QUAKELIFE_EXPORTS_VENV", ENVIRONMENT / "exports"))


def enter(script: str) -> None:
    """Starts `script` again in the tools' environment, unless it is there already, and installs them."""
    if Path(sys.prefix).resolve() != TOOLS_ENVIRONMENT.resolve():
        os.environ["QUAKELIFE_PYTHON"] = sys.executable if find_spec("quakelife") else str(prepare())
        if not program(TOOLS_ENVIRONMENT, "pip").exists():
            subprocess.run([sys.executable, "-m", "venv", TOOLS_ENVIRONMENT], check=True)
        hand_over(program(TOOLS_ENVIRONMENT, "python"), script, *sys.argv[1:])
    _install()
    print(", ".join(f"{name} {version(name)}" for name in TOOLS))


def quakelife(*arguments: object) -> bytes:
    """Runs a command in quakelife's own environment, and returns what it prints."""
    command = [os.environ["QUAKELIFE_PYTHON"], "-m", "quakelife", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def _install() -> None:
    stamp = TOOLS_ENVIRONMENT / "-".join(["installed", *TOOLS.values()])
    if stamp.exists():
        return
    engine, pelicun = (f"{name}=={release}" for name, release in TOOLS.items())
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    subprocess.run([*pip, "--no-deps", engine], check=True)
    # GDAL has no wheels, and neither fragilities nor hazard curves need it.
    needs = [need for need in requires("openquake.engine") if not need.lower().startswith("gdal")]
    subprocess.run([*pip, "--no-warn-conflicts", pelicun, *needs], check=True)
    stamp.touch()
