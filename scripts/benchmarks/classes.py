"""Building classes at many sites, from their capacity curves to OpenQuake's files."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import command

STUDY = """
structure = { model = "pinching", damping = 0.05, pinch_x = 0.5, pinch_y = 0.25 }
records = { suite = "p695-far-field" }
hazard = { curve = "hazard" }
states = { rule = "martins_silva_2021" }
losses = { ratios = [0.05, 0.2, 0.6, 1.0], downtime_days = [5, 60, 300, 700] }
sweep = { classes = "curves" }
"""
SPECTRUM = {
    0.1: 2.0,
    0.15: 2.4,
    0.2: 2.4,
    0.3: 2.1,
    0.5: 1.5,
    0.75: 1.05,
    1.0: 0.75,
    1.5: 0.45,
    2.0: 0.3,
}  # over PGA


def write_curves(folder, count):
    """Infilled and bare frames that crack at half their strength, with uncracked periods of 0.15 to 0.9 s."""
    folder.mkdir()
    for number, period in enumerate(np.geomspace(0.15, 0.9, count)):
        strength = (0.08, 0.11, 0.14)[number % 3] / period**0.6
        cracking = strength / 2 * 9.81 * (period / 2 / np.pi) ** 2
        after = [(28, 0.85), (55, 0.86)] if number % 2 else [(30, 1.01)]
        rows = [f"{sd * cracking:.5g},{sa * strength:.5g}" for sd, sa in [(0, 0), (1, 0.5), (8, 1), *after]]
        (folder / f"class_{number + 1:02}.csv").write_text("\n".join(["Sd [m],Sa [g]", *rows]))


def write_hazard(folder, count):
    """OpenQuake's curves for sites that differ in their level, their slope and their spectrum's tilt."""
    folder.mkdir()
    levels, draws = np.geomspace(0.002, 8, 30), np.random.default_rng(1).random((count, 3))
    for period, ordinate in SPECTRUM.items():
        lines = [
            f"#,,,\"kind='mean', investigation_time=1.0, imt='SA({period})'\"",
            ",".join(["lon,lat,depth", *(f"poe-{level:.5f}" for level in levels)]),
        ]
        for site, (size, slope, tilt) in enumerate(draws):
            over = np.log(levels / ((0.1 + 0.2 * size) * ordinate * period ** (0.4 * tilt - 0.2)))
            rates = np.exp(-(2 + 0.8 * slope) * over - 0.12 * over**2) / 475
            chances = (f"{chance:.6e}" for chance in -np.expm1(-np.minimum(rates, 5)))
            lines.append(",".join([f"{13 + site % 10 / 10},{42 + site // 10 / 10},0", *chances]))
        (folder / f"hazard_curve-mean-SA({period})_1.csv").write_text("\n".join(lines))


def classes(count=20, sites=50):
    """The whole command, with states by a rule, losses, and otherwise default settings."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_curves(folder / "curves", count)
        write_hazard(folder / "hazard", sites)
        (folder / "study.toml").write_text(STUDY)
        seconds, megabytes = command("sweep", folder / "study.toml", "--out", folder / "out")
        with (folder / "out/sweep.csv").open(newline="") as table:
            rows = [row for row in csv.DictReader(table) if not row["error"]]
        files = ", ".join(sorted(path.name for path in (folder / "out/openquake").iterdir()))
    print(f"{count} classes at {sites} sites: {seconds:.0f} s, {megabytes:.0f} MB, {len(rows)} rows, {files}")
    for column in ("export_failure_error", "export_loss_error"):
        errors = np.abs([float(row[column]) for row in rows])
        print(f"  {column}: median {np.median(errors):.0%}, largest {errors.max():.0%}")
