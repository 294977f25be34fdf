"""Loads the exports with the real OpenQuake engine and pelicun, and compares their probabilities with ours.

python scripts/check_exports.py [CALIBRATION.json]...

Checks a calibration of awkward cases, any that are named, vulnerability functions and a small stick's demands. The two
tools are installed in an environment of their own, .venv/exports or QUAKELIFE_EXPORTS_VENV, where this script then
runs. It never imports quakelife.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from check_vulnerability import check_losses
from environment import ROOT
from other_tools import enter, fitted, quakelife, raised

AWKWARD = ROOT / "tests" / "exports" / "awkward.json"
SAMPLES = 20_000  # at each intensity
OPENQUAKE_TOLERANCE = 1e-8
LEAST_P_VALUE = 1e-6  # of any one count; there are some hundreds
STICK = """
structure = {{ model = "stick", damping = 0.05, directions = 2, storeys = [
    {{ mass_t = 200, height_m = 4.0, material = "Steel01", arguments = [1300, 70000, 0.05] }},
    {{ mass_t = 200, height_m = 3.2, material = "Steel01", arguments = [1100, 70000, 0.05] }},
    {{ mass_t = 150, height_m = 3.2, material = "Steel01", arguments = [600, 40000, 0.05] }}] }}
records.suite = "p695-far-field"
hazard.curve = '{hazard}'
states = {{ names = ["new", "failed"], drifts = [0.04], second_records = 1, lives = 0, methods = ["back_to_back"] }}
bootstrap.resamples = 40
"""
PARTITION = "C.10.11.001a"  # of FEMA P-58. It follows storey drift, and its first limit state is lognormal:
PARTITION_MEDIAN, PARTITION_DISPERSION = 0.005, 0.4
MEDIAN_TOLERANCE = 0.03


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


def check_demand_model(path: Path, profile) -> bool:
    """Fits pelicun's lognormal model to a file of demands; and sets its empirical medians against any `profile`."""
    import numpy as np
    import pandas as pd
    from pelicun.assessment import Assessment

    def sample(family: str):
        demand = Assessment({"PrintLog": False, "Seed": 1}).demand
        demand.load_sample(str(path))
        demand.calibrate_model({"ALL": {"DistributionFamily": family}})
        demand.generate_sample({"SampleSize": SAMPLES // 4, "PreserveRawOrder": True})
        return demand.save_sample().astype(float)

    ours, fitted, raw = pd.read_csv(path, index_col=0, skiprows=[1]), sample("lognormal"), sample("empirical")
    error = max(
        abs(fitted[tuple(name.split("-")[1:])].median() / np.exp(np.log(ours[name]).mean()) - 1)
        for name in ours
    )
    kinds = {"drift": "PID", "acceleration_g": "PFA"}
    pairs = [
        (raw[kinds[row["response"]], str(row["level"])].max(axis=1), row["50 %"])
        for _, row in profile[profile["response"].isin(kinds)].iterrows()
    ]
    miss = max((abs(values.median() / median - 1) for values, median in pairs), default=0)
    print(f"  {path.name}: the fit's medians differ by {error:.4f}", end="")
    print(f", and the sample's from the figure's by up to {miss:.4f}" if pairs else "")
    # The figure's median lies between two records, and the sample's is one of them.
    ranks = [
        abs((values < median).mean() - 0.5) / values.value_counts(True).max() for values, median in pairs
    ]
    return error < MEDIAN_TOLERANCE and max(ranks, default=0) < 1


def check_assessment(folder: Path, level) -> bool:
    """Runs pelicun's own command with FEMA P-58's partitions, and the fragility from a row of collapse.csv."""
    import numpy as np
    import pandas as pd
    from scipy.stats import binom, norm

    demands, count = folder / level["Demands"], SAMPLES // 4
    components = {"Units": "ft", "Location": 1, "Direction": 2, "Theta_0": 100}
    pd.DataFrame(components, [PARTITION]).to_csv(folder / "components.csv")
    collapse = {
        "DemandType": f"SA_{level['Demand-Type'].partition('|')[2]}",
        "CapacityDistribution": "lognormal",
        "CapacityMedian": 9.80665 * level["LS1-Theta_0"],
        "Theta_1": level["LS1-Theta_1"],
    }
    asset = {"ComponentAssignmentFile": str(folder / "components.csv"), "ComponentDatabase": "FEMA P-58"}
    settings = {
        "Demands": {"DemandFilePath": str(demands), "SampleSize": count, "CoupledDemands": True},
        "Asset": asset | {"NumberOfStories": 3},
        "Damage": {"CollapseFragility": collapse, "DamageProcess": "FEMA P-58"},
        "Outputs": {"Damage": {"Sample": True}, "Format": {"CSV": True, "JSON": False}},
        "Options": {"Seed": 1, "PrintLog": False},
    }
    config = folder / "config.json"
    config.write_text(json.dumps({"GeneralInformation": {"units": {"length": "m"}}, "DL": settings}))
    command = [sys.executable, "-m", "pelicun.tools.DL_calculation", "-c", config]
    subprocess.run(
        [*command, "--dirnameOutput", folder / "assessed"], check=True, stdout=subprocess.PIPE, cwd=folder
    )
    damage = pd.read_csv(folder / "assessed" / "DMG_sample.zip", index_col=0).drop("Units").astype(float)
    collapsed = damage.filter(regex="^collapse-.*-1$").sum(axis=1) > 0
    damaged = damage.filter(regex=f"^{PARTITION}-.*-[1-9]$").sum(axis=1)[~collapsed] > 0
    drift = pd.read_csv(demands, skiprows=[1])["1-PID-1-2"]
    ours = level["collapsed"], norm.cdf(np.log(drift / PARTITION_MEDIAN) / PARTITION_DISPERSION).mean()
    print(
        f"  {demands.name}: pelicun has {collapsed.mean():.4f} collapse and {damaged.mean():.4f} of the rest "
        f"damaged, for {ours[0]:.4f} and {ours[1]:.4f}"
    )
    tails = [
        min(binom.cdf(seen.sum(), len(seen), share), binom.sf(seen.sum() - 1, len(seen), share))
        for seen, share in zip((collapsed, damaged), ours, strict=True)
    ]
    return 2 * min(tails) > LEAST_P_VALUE


def check_collapses(folder: Path, levels) -> bool:
    """Loads collapse.csv as it is, as the parameters of a damage model."""
    import numpy as np

    samples = sample_pelicun(folder / "collapse.csv", levels["sa_g"].to_numpy())
    shares = np.array([samples[name][row].mean() for row, name in enumerate(levels.index)])
    error = np.abs(shares - levels["collapsed"]).max()
    print(f"  collapse.csv: {len(levels)} shares, up to {shares.max():.3f}, differ by {error:.4f}")
    return error < 2.5 / SAMPLES**0.5  # five deviations of an even chance


def check_demands(folder: Path) -> bool:
    import pandas as pd

    print("Demands of a stick of three storeys, in two directions, with site weights")
    study, run, out = folder / "stick.toml", folder / "run", folder / "demands"
    study.write_text(STICK.format(hazard=ROOT / "structures" / "sulmona-like-hazard.csv"), encoding="utf-8")
    quakelife("run", study, "--out", run, "--jobs", 1)
    quakelife("export", run, "--to", "pelicun-demands", "--out", out)
    levels, profiles = (
        pd.read_csv(out / "collapse.csv", index_col=0),
        pd.read_csv(run / "tables/profiles.csv"),
    )
    passed = [
        check_demand_model(out / level["Demands"], profiles[profiles["sa_g"] == level["sa_g"]])
        for _, level in levels.dropna(subset="Demands").iterrows()
    ]
    passed += [check_assessment(out, levels.loc[f"collapse.{years}y"]) for years in (72, 2475)]
    return all([*passed, check_collapses(out, levels)])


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
    with tempfile.TemporaryDirectory() as scratch:
        results += [check_losses(Path(scratch), AWKWARD), check_demands(Path(scratch))]
    if not all(results):
        sys.exit("A tool did not give our probabilities or losses back.")
