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
    return our_python("-m", "quakelife", *arguments)


def our_python(*arguments: object) -> bytes:
    command = [os.environ["QUAKELIFE_PYTHON"], *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def fitted(chain: dict, initial: int, sa_g):
    """P[each state after the first, or worse], by state and intensity, before any curve is raised."""
    import numpy as np
    from scipy.stats import norm

    given = {(curve["initial_state"], curve["state"]): curve for curve in chain["fragilities"]}
    states = chain["states"]
    chances = np.zeros((len(states) + 1, len(sa_g)))
    for state in range(len(states) - 1, initial, -1):
        curve = given.get((states[initial], states[state]))
        chances[state] = (
            norm.cdf(np.log(sa_g / curve["median_g"]) / curve["dispersion"]) if curve else chances[state + 1]
        )
    chances[: initial + 1] = 1
    return chances[1:-1]


def raised(chances):
    import numpy as np

    return np.maximum.accumulate(chances[::-1])[::-1]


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
