"""Sets up the checkout's virtual environment for the other scripts. Needs nothing but Python."""

import hashlib
import os
import runpy
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "constraints.txt"
PLATFORMS = ROOT / "pipeline" / "quakelife" / "engines" / "opensees" / "platforms.py"
ENVIRONMENT = Path(os.environ.get("QUAKELIFE_VENV", ROOT / ".venv"))


def program(environment: Path, name: str) -> Path:
    return environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name


def prepare(extra: str = "") -> Path:
    """The environment's Python, with quakelife and its `extra` installed. Quick when it is already so."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an older Python meets first)
        sys.exit(f"quakelife needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    python = program(ENVIRONMENT, "python")
    wanted = hashlib.sha256(
        os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()
    )
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}-{wanted.hexdigest()[:16]}"
    if python.exists() and stamp.exists():
        return python
    if fault := runpy.run_path(str(PLATFORMS))["platform_fault"]():
        sys.exit(f"Nothing was installed. {fault}")
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr)
    if not (python.exists() and program(ENVIRONMENT, "pip").exists()):
        _step(
            [
                sys.executable,
                "-m",
                "venv",
                "--upgrade" if python.exists() else "--prompt=quakelife",
                ENVIRONMENT,
            ]
        )
    pip_install(python, "--editable", f"{ROOT}[{extra}]" if extra else str(ROOT))
    stamp.touch()
    return python


def pip_install(python: Path, *arguments: str, tested_versions: bool = True) -> None:
    constraints = ["--constraint", CONSTRAINTS] if tested_versions else []
    _step([python, "-m", "pip", "install", "--disable-pip-version-check", *constraints, *arguments])


def hand_over(*command: object) -> None:
    """End this process with the command's exit status."""
    arguments = [str(part) for part in command]
    if os.name == "nt":
        sys.exit(subprocess.call(arguments))
    os.execv(arguments[0], arguments)


def _step(command: list) -> None:
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    )
    if done.returncode:
        sys.exit(f"{done.stdout}\nSet-up failed at: {' '.join(map(str, command))}")
