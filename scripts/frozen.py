"""Checks that a change keeps the numbers: python scripts/frozen.py COMMIT [EXAMPLE...]

Runs every example with COMMIT's code and with the working tree's, and compares calibration.json and every CSV file.
COMMIT's results are kept in results/frozen/ for the next time.
"""

import csv
import io
import json
import math
import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
TOLERANCE = 1e-6  # relative; sums taken in another order move a fitted root by far less
ROUNDING = 1e-12  # absolute, for differences of numbers near 1
NEW = " is new"


def snapshot(folder: Path) -> dict[str, Any]:
    """What must not change in a results folder."""
    found: dict[str, Any] = {}
    for path in sorted(folder.rglob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            columns = zip(*csv.reader(file), strict=True)
            found[path.relative_to(folder).as_posix()] = {
                name: [*map(_cell, cells)] for name, *cells in columns
            }
    if (folder / "calibration.json").exists():
        found["calibration"] = json.loads((folder / "calibration.json").read_text(encoding="utf-8"))
        provenance = found["calibration"]["provenance"]
        del provenance["versions"], provenance["input_hashes"]
    return found


def differences(before: Any, after: Any, place: str = "") -> Iterator[str]:
    """A new key, column or table is listed, ending in `NEW`, and the rest is still compared."""
    if place.endswith("/provenance/files"):
        after = [name for name in after if name in before]
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() <= after.keys():
        yield from (f"{place}/{key}{NEW}" for key in after if key not in before)
        for key in before:
            yield from differences(before[key], after[key], f"{place}/{key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif isinstance(before, float) and isinstance(after, float):
        if not math.isclose(before, after, rel_tol=TOLERANCE, abs_tol=ROUNDING):
            yield f"{place}: {before} became {after}"
    elif before != after or isinstance(before, dict):
        was, now = (list(value) if isinstance(value, dict) else value for value in (before, after))
        yield f"{place}: {was!r:.300} became {now!r:.300}"


def _cell(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _run(code: Path, study: Path, out: Path) -> None:
    """Both versions read one copy of the study, since a script's path is part of its key."""
    command = "sweep" if "sweep" in tomllib.loads(study.read_text(encoding="utf-8")) else "run"
    done = subprocess.run(
        [sys.executable, "-m", "quakelife", command, study, "--out", out],
        env=os.environ | {"PYTHONPATH": str(code / "pipeline")},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{study.stem} failed with the code in {code}:\n{done.stderr}")


def main(commit: str, *examples: str) -> int:
    def git(*arguments: str) -> bytes:
        return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, check=True).stdout

    home = ROOT / "results" / "frozen" / git("rev-parse", "--short", commit).decode().strip()
    with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "pipeline", "structures"))) as archive:
        archive.extractall(home, filter="data")
    studies = [home / "structures" / f"{name}.toml" for name in examples]
    changed = 0
    for study in studies or sorted(home.glob("structures/*.toml")):
        before, after = home / "before" / study.stem, home / "after" / study.stem
        if not (before / "report.html").exists():
            _run(home, study, before)
        shutil.rmtree(after, ignore_errors=True)
        _run(ROOT, study, after)
        found = list(differences(snapshot(before), snapshot(after)))
        added = [line for line in found if line.endswith(NEW)]
        found = [line for line in found if line not in added]
        print(f"{study.stem}: {len(found) or 'no'} differences", *found[:10], *added, sep="\n  ", flush=True)
        changed += bool(found)
    return int(changed > 0)


if __name__ == "__main__":
    from environment import hand_over, prepare

    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    if Path(sys.executable) != (python := prepare()):
        hand_over(python, *sys.argv)
    sys.exit(main(*sys.argv[1:]))
