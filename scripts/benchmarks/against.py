"""Whole commands of this checkout beside those of another commit."""

import compileall
import io
import shutil
import statistics
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks.measure import command
from quakelife.records.suites import load_suite

ROOT = Path(__file__).parents[2]


def against(commit, repeats):
    """The two take turns, so that a busy spell of the machine slows both. Each figure is a median."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", commit, "pipeline", "structures"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        theirs, ours, out = folder / "pipeline", ROOT / "pipeline", folder / "out"

        def run(package, *arguments, anew=True):
            if anew:
                shutil.rmtree(out, ignore_errors=True)
            return command("run", *arguments, "--out", out, package=package)

        def names():
            return {path.relative_to(out) for path in out.rglob("*")}

        for package in (theirs, ours):
            compileall.compile_dir(package, quiet=2)
            for example in ("sulmona-epp", "markov-pinching"):  # compiles their kernels
                command("history", example, f"{load_suite('p695-far-field')[0].name}=1", package=package)
        found = {"default": [], "unchanged": [], "--no-report": [], "20,000 pinching lives": []}
        for _ in range(repeats):
            plain, written, again = run(theirs), names(), run(theirs, anew=False)
            found["default"].append((*plain, *run(ours)))
            if missing := written - names():
                print(f"Not written now: {', '.join(map(str, sorted(missing)))}")
            found["unchanged"].append((*again, *run(ours, anew=False)))
            found["--no-report"].append((*plain, *run(ours, "--no-report")))
            found["20,000 pinching lives"].append(
                (*run(theirs, "markov-pinching"), *run(ours, "markov-pinching"))
            )
    print(f"quakelife run, {commit} and then this checkout; --no-report is set against a whole run")
    for case, rows in found.items():
        before, memory_before, now, memory = map(statistics.median, zip(*rows, strict=True))
        ratios = sorted(row[0] / row[2] for row in rows)
        print(
            f"  {case:22}{before:7.1f} s {now:7.1f} s {statistics.median(ratios):6.2f} x "
            f"({ratios[0]:.2f} to {ratios[-1]:.2f}) {memory_before:6.0f} MB {memory:6.0f} MB"
        )
