"""Tables of shocks whose true model is known."""

import numpy as np
import pandas as pd

A, B, SIGMA = 0.03, 1.2, 0.35
SA, DRIFT = "SA(0.5) [g]", "max drift"
SUMMED = {"increments": {"ductility_capacity": 6}}
STATES = {"states": {"drifts": [0.005, 0.015, 0.03]}}


def shocks(count=300, levels=None, seed=1):
    """Of a power law."""
    random = np.random.default_rng(seed)
    sa_g = np.repeat(levels, count) if levels else np.exp(random.normal(-0.9, 0.9, count))
    return pd.DataFrame({SA: sa_g, DRIFT: A * sa_g**B * np.exp(random.normal(0, SIGMA, len(sa_g)))})


def responses(file, kind="cloud", **keys):
    return {"file": file, "kind": kind, "intensity": SA, "demand": DRIFT, "yield_demand": 0.005} | keys


def warned(calibration, words):
    return any(words in warning for warning in calibration.warnings)
