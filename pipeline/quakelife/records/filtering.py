"""scipy's recursive filter, without the rest of `scipy.signal`, which takes a third of a command's start to import."""

import importlib.util
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

import numpy as np
import scipy

Filter = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


@cache
def lfilter() -> Filter:
    """The compiled routine that `scipy.signal.lfilter` calls or, if scipy has moved it, that function itself.

    Another algorithm would change the last bits of every intensity, and with them the keys of stored lives.
    """
    with suppress(AttributeError, ImportError, TypeError, ValueError):
        folder = str(Path(scipy.__file__).with_name("signal"))
        if "scipy.signal" not in sys.modules and (spec := PathFinder.find_spec("_sigtools", [folder])):
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)  # type: ignore[union-attr]
            if module._linear_filter(np.ones(1), np.array([1, -2.0]), np.ones(3)).tolist() == [1, 3, 7]:
                return module._linear_filter
    from scipy import signal

    return signal.lfilter
