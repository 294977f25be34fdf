"""Loads the exports with the real OpenQuake engine and pelicun, and compares their probabilities with ours.

python scripts/check_exports.py [CALIBRATION.json]...

Checks a calibration of awkward cases and any that are named. The two tools are installed in an environment of
their own, .venv/exports or QUAKELIFE_EXPORTS_VENV, where this script then runs. It never imports quakelife.
"""

import json
import sys
import tempfile
from pathlib import Path

from environment import ROOT
from other_tools import enter, quakelife

AWKWARD = ROOT / "tests" / "exports" / "awkward.json"
SAMPLES = 20_000  # at each intensity
OPENQUAKE_TOLERANCE = 1e-8
LEAST_P_VALUE = 1e-6  # of any one count; there are some hundreds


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


def check_openquake(path: Path, chain: dict) -> bool:
    import numpy as np
    from openquake.hazardlib import nrml
    from openquake.risklib import read_nrml, scientific

    read_nrml.update_validators()
    model = nrml.to_python(str(path))
    near_medians = [
        curve["median_g"] * np.exp(curve["dispersion"] * np.linspace(-4, 4, 81))
        for curve in chain["fragilities"]
    ]
    sa_g = np.concatenate([[1e-30], np.geomspace(1e-6, 100, 2000), *near_medians])
    error = state_error = 0.0
    for (_, name), function in model.items():
        curves, ours = function.build(model.limitStates), fitted(chain, int(name.split("/DS")[-1]), sa_g)
        error = np.maximum(error, np.abs([curve(sa_g) for curve in curves] - ours).max())
        states = -np.diff(raised(ours), axis=0, prepend=1, append=0)
        state_error = np.maximum(state_error, np.abs(scientific.scenario_damage(curves, sa_g) - states).max())
    print(f"  OpenQuake: {len(model)} functions; curves differ by {error:.1e}, states by {state_error:.1e}")
    return len(model) == len(chain["states"]) - 1 and error < OPENQUAKE_TOLERANCE


def sample_pelicun(path: Path, sa_g):
    """The damage state of each component, by intensity and sample."""
    import numpy as np
    import pandas as pd
    from pelicun.assessment import Assessment

    table = pd.read_csv(path, index_col=0)
    period = table["Demand-Type"].iloc[0].partition("|")[2]
    demand = f"SA_{period}-0-1" if period else "PGA-0-1"
    assessment = Assessment({"PrintLog": False, "Seed": 1, "Sampling": {"SamplingMethod": "MonteCarlo"}})
    demands = pd.DataFrame({demand: np.repeat(sa_g, SAMPLES)})
    assessment.demand.load_sample(pd.concat([pd.DataFrame({demand: ["g"]}, index=["Units"]), demands]))
    components = pd.DataFrame({"Units": "ea", "Location": "0", "Direction": "1", "Theta_0": 1}, table.index)
    assessment.asset.load_cmp_model({"marginals": components})
    assessment.asset.generate_cmp_sample(len(demands))
    assessment.damage.load_model_parameters([str(path)], set(table.index))
    assessment.damage.calculate()
    states = assessment.damage.ds_model.ds_sample
    return {name: states[name].to_numpy().reshape(len(sa_g), SAMPLES) for name in table.index}


def check_pelicun(path: Path, chain: dict) -> bool:
    import numpy as np
    from scipy.stats import binom

    medians = [curve["median_g"] for curve in chain["fragilities"]]
    sa_g = np.array([1e-4, 0.98 * min(medians), *np.quantile(medians, np.linspace(0, 1, 6)), 20])
    samples = sample_pelicun(path, sa_g)
    error, p_value = 0.0, 1.0
    for name, states in samples.items():
        ours = raised(fitted(chain, int(name.split(".DS")[-1]), sa_g))
        counts = np.array([(states >= state).sum(axis=1) for state in range(1, len(chain["states"]))])
        error = max(error, np.abs(counts / SAMPLES - ours).max())
        tails = np.minimum(binom.cdf(counts, SAMPLES, ours), binom.sf(counts - 1, SAMPLES, ours))
        p_value = min(p_value, 2 * tails.min())
    print(f"  pelicun: {len(samples)} components; shares differ by {error:.4f}, least p-value {p_value:.2g}")
    return len(samples) == len(chain["states"]) - 1 and p_value > LEAST_P_VALUE


def check(calibration: Path) -> bool:
    print(calibration)
    chain = json.loads(calibration.read_text(encoding="utf-8"))["markov"]["back_to_back"]
    checks = ("openquake", "fragility.xml", check_openquake), ("pelicun", "fragility.csv", check_pelicun)
    passed = []
    with tempfile.TemporaryDirectory() as folder:
        for tool, name, compare in checks:
            out = Path(folder, name)
            quakelife("export", calibration, "--to", tool, "--out", out)
            passed.append(compare(out, chain))
    return all(passed)


if __name__ == "__main__":
    enter(__file__)
    results = [check(Path(calibration)) for calibration in (AWKWARD, *sys.argv[1:])]
    if not all(results):
        sys.exit("A tool did not give our probabilities back.")
