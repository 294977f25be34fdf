"""Speed and memory, side by side in one run: python scripts/benchmark.py [CASE]... [--against COMMIT]

Run it on an idle machine. docs/performance.md explains the cases.
"""

import os
import subprocess
import sys

from environment import ROOT, hand_over, pip_install, prepare

python = prepare()
if subprocess.run([python, "-c", "import sdof"], capture_output=True).returncode:
    pip_install(python, "--no-deps", "sdof==0.0.12")  # its integrator needs only numpy
os.chdir(ROOT / "scripts")
hand_over(python, "-m", "benchmarks", *sys.argv[1:])
