"""Each reader, given damaged or huge input, returns or raises InputError, within a cap on time and memory.

The test runs this file as a program, so that the caps bind only that child.
"""

import json
import os
import random
import re
import runpy
import signal
import subprocess
import sys
import traceback
from pathlib import Path

import pytest

from quakelife.calibration.file import read_calibration
from quakelife.common.messages import InputError, collect_notices
from quakelife.hazard.reading import read_site_hazard
from quakelife.methods.trains.catalogue import read_events as read_catalogue
from quakelife.records.reading import read_records
from quakelife.structures.pushover_file import read_pushover
from quakelife.study.reading import examples, read_any_study

resource = pytest.importorskip("resource")

TRIALS = 30  # for each sound file
MOST_CPU_SECONDS = 10  # for one file
MOST_BYTES = 2 << 30
HUGE = 140_000  # enough for a cost that grows with its square to pass the cap
FILLERS = [b" ", b"1", b"a", b"[", b"(", b"\n", b",", b"1 ", b"a.", b'"']
NUMBERS = [
    b"0",
    b"-1",
    b"nan",
    b"inf",
    b"1e308",
    b"1e999",
    b"1e-320",
    b"99999999999",
    b"9" * 400,
    b"9" * 5000,
]
SCRAPS = [b"", b"\0", b"\xff\xfe", b'"', b"\n", b"\r", b",", b";", b"[", b"{}", b"[]", b"null", b"true", b"-"]
SCRAPS += ["²".encode(), "٣".encode(), b"\\ud800"]


def samples():
    """Each reader, with sound files for it."""
    agencies = runpy.run_path(str(Path(__file__).parent / "records/test_agencies.py"))["FILES"]
    peer = "PEER\nquake, 90\nACCELERATION IN UNITS OF G\nNPTS= 6, DT= .01 SEC\n.1 -.2 .3\n-.1 .05 .02\n"
    esm = "EVENT_NAME: a\nSAMPLING_INTERVAL_S: 0.01\nNDATA: 4\nUNITS: cm/s^2\nUSER5:\n1.5\n-2.5\n3.5\n-1.5\n"
    columns = "time (s),acc (g)\n" + "".join(f"{i / 100},{(-1) ** i / (i + 2):.3f}\n" for i in range(12))
    openquake = (
        "#,,,,\"kind='mean', investigation_time=50.0, imt='SA(0.5)'\"\n"
        "lon,lat,depth,poe-0.1,poe-0.4\n13.9,42.0,0,0.9,0.1\n14.0,42.1,0,0.8,0.05\n"
    )
    metadata = {"imt": {"value": "SA1P0"}, "xvalues": [0.1, 0.4], "latitude": 34.0, "longitude": -118.0}
    usgs = {"response": [{"metadata": metadata, "data": [{"component": "Total", "yvalues": [0.01, 0.001]}]}]}
    curves = [
        "sa_g,annual_rate\n0.05,0.1\n0.2,0.01\n1.5,0.0001\n",
        "SA(0.5) [g],PoE in 50 years\n0.1,0.9\n1,0.02\n",
    ]
    pushover = "roof displacement (mm),base shear (kN)\n0,0\n15,480\n30,850\n70,1080\n160,1010\n240,720\n"
    gamma = {"format_version": 1, "increments": {"damaging_rate": 0.01, "gamma": {"shape": 0.2, "rate": 0.5}}}
    chain = (Path(__file__).parent / "exports/awkward.json").read_text(encoding="utf-8")
    studies = ["sulmona-epp", "markov-pinching", "paganica", "trains", "area-source"]
    return {
        "record": (lambda path: read_records([path]), [peer, esm, columns, *agencies.values()]),
        "hazard": (read_site_hazard, [*curves, openquake, json.dumps(usgs)]),
        "pushover": (read_pushover, [pushover]),
        "catalogue": (read_catalogue, ["years,record,magnitude\n1.5,a.txt,5.5\n20,b.txt,6\n"]),
        "study": (read_any_study, [examples()[name].read_text(encoding="utf-8") for name in studies]),
        "calibration": (read_calibration, [json.dumps(gamma), chain]),
    }


def damage(data, chance):
    for _ in range(chance.randint(1, 2)):
        lines = data.split(b"\n")
        at, line = chance.randint(0, len(data)), chance.randrange(len(lines))
        numbers = list(re.finditer(rb"\d+\.?\d*", data))
        match chance.randrange(8):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + chance.randbytes(2) + data[at + 2 :]
            case 2:
                data = data[:at] + chance.choice(SCRAPS) + data[at + chance.randrange(9) :]
            case 3:
                data = b"\n".join(lines[:line] + [lines[line]] * chance.choice([0, 2]) + lines[line + 1 :])
            case _ if numbers:
                start, end = chance.choice(numbers).span()
                data = data[:start] + chance.choice(NUMBERS + SCRAPS) + data[end:]
    return data


def trials(data, chance, fillers):
    """Huge files first, which swell at the start of a line, then damaged ones."""
    for filler in fillers:
        at = data.rfind(b"\n", 0, chance.randint(0, len(data))) + 1
        yield data[:at] + filler * (HUGE // len(filler)) + data[at:]
    for _ in range(TRIALS):
        yield damage(data, chance)


def _too_slow(*_):
    raise TimeoutError


def feed(folder):
    """Prints each fault, and keeps the file that caused it."""
    readers = samples()
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, _too_slow)
    for kind, (read, texts) in readers.items():
        for number, text in enumerate(texts):
            chance, path = random.Random(f"{kind}{number}"), folder / "input.txt"
            path.write_bytes(sound := text.encode())
            with collect_notices():
                read(path)
            fillers = FILLERS if number == len(texts) - 1 else [b"\n"]
            for trial, data in enumerate(trials(sound, chance, fillers)):
                path.write_bytes(data)
                signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
                try:
                    with collect_notices():
                        read(path)
                except InputError:
                    pass
                except Exception:
                    kept = path.rename(folder / f"{kind}-{number}-{trial}.txt")
                    print(kept, traceback.format_exc(limit=-3)[-900:], flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)


def test_damaged_and_huge_files_are_read_or_refused(tmp_path):
    done = subprocess.run(
        [sys.executable, __file__, tmp_path],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stdout + done.stderr


if __name__ == "__main__":
    feed(Path(sys.argv[1]))
