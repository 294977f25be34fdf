import subprocess
import sys

PROGRAM = """
import sys
import numpy as np
from quakelife.records.filtering import lfilter

given = np.array([0.3j, 0.1]), np.array([1, -0.9 + 0.2j]), np.random.default_rng(1).normal(size=500)
ours = lfilter()(*given)
assert "scipy.signal" not in sys.modules
from scipy import signal

assert np.array_equal(ours, signal.lfilter(*given))
"""


def test_the_filter_is_scipys_to_the_last_bit_without_its_package():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
