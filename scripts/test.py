"""The tests, from a fresh checkout: python scripts/test.py [--quick | pytest options]"""

import os
import sys

from environment import ROOT, hand_over, prepare

# A file's tests share fixtures and analyses, so one worker takes them all. Reordered, slow files would come last.
USUAL = ["-q", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder"]
# The mathematics, the readers, one whole run with its report, and the manual.
QUICK = [
    *("calibration", "common", "hazard", "io", "records", "reliability", "structures", "study"),
    *("engines/test_audit.py", "stages/test_run.py", "report/test_data.py", "cli/test_commands.py"),
    *("validation/test_opensees_responses.py", "test_frozen.py", "test_docs.py"),
]

python = prepare("dev")
os.chdir(ROOT)
options = [*USUAL, *(f"tests/{part}" for part in QUICK)] if sys.argv[1:] == ["--quick"] else sys.argv[1:]
hand_over(python, "-m", "pytest", *(options or USUAL))
