"""The short result table of a run."""

from collections.abc import Mapping
from pathlib import Path

from quakelife.calibration.document import Calibration
from quakelife.calibration.entries.markov import METHODS
from quakelife.calibration.entries.trains import Trains
from quakelife.calibration.omissions import cost_advice, left_out
from quakelife.calibration.wording import CRITERION_LABELS, MODEL_LABELS
from quakelife.cli.output import print_line, print_table
from quakelife.common.numbers import significant


def print_summary(calibration: Calibration, folder: Path, reused: list[str]) -> None:
    print_line(str(calibration.name))
    if calibration.description:
        print_line(calibration.description)
    if increments := calibration.increments:
        print_line(
            f"\nDamaging {'mainshocks' if calibration.clusters else 'earthquakes'}: "
            f"{significant(increments.damaging_rate, 4)} a year; damage in one has mean "
            f"{significant(increments.mean or 0)} and variance {significant(increments.variance or 0)}."
        )
    years, missing = calibration.failure_probability["years"], left_out(calibration)
    for criterion, names in calibration.models_by_criterion().items():
        rows = {
            name: _row(calibration, name, MODEL_LABELS[name])
            for name in names
            if _is_shown(calibration, name)
        }
        if simulated := calibration.simulated_keys().get(criterion):
            rows[simulated] = _row(calibration, simulated, MODEL_LABELS["simulated"])
        print_line("")
        title = CRITERION_LABELS[criterion].capitalize()
        headings = [title, f"In {years:g}\nyears", "95 % interval", "Against\nlives", "Mean life,\nyears"]
        print_models(headings, rows, missing)
    for title, trains in (
        ("Trains of earthquakes", calibration.trains),
        ("The compared structure", calibration.compared_trains),
    ):
        if trains:
            print_trains(f"\n{title}", trains, missing)
    if calibration.simulated_keys():
        print_line("The lives' interval is for their number alone; a model's covers the choice of records.")
    if calibration.simulation and any(map(calibration.is_extended, calibration.simulation.criteria)):
        print_line("Models are set against the lives without their aging or extensions.")
    print_line("")
    if calibration.recommendation:
        print_line(calibration.recommendation.sentence + "\n")
    if calibration.costs:
        _print_costs(calibration)
    if reused:
        print_line(f"Reused from the last run: {', '.join(reused)}.")
    if calibration.audit and calibration.audit.analyses:
        print_line(
            f"Audit: OpenSees repeated {calibration.audit.analyses} shocks; the largest difference is "
            f"{calibration.audit.largest_error:.1e} yield displacements."
        )
    print_line(f"Report: {folder / 'report.html'}")


def print_models(headings: list[str], rows: Mapping[str, list[str]], missing: Mapping[str, str]) -> None:
    """`rows` are by model, and gain a cell for what is `missing` from it if any needs one."""
    if missing.keys() & rows.keys():
        headings, rows = (
            [*headings, "Leaves out"],
            {key: [*row, missing.get(key, "")] for key, row in rows.items()},
        )
    print_table(headings, rows.values(), text_last=headings[-1] == "Leaves out")


def print_trains(title: str, trains: Trains, missing: Mapping[str, str]) -> None:
    without = f", leaving out {missing['trains']}" if "trains" in missing else ""
    print_line(f"{title}: probability of each limit state in {trains.years:g} years{without}")
    print_table(*trains.summary_rows())


def _print_costs(calibration: Calibration) -> None:
    costs, rows = calibration.costs, []
    assert costs
    for name, threshold in costs.policies().items():
        rows.append([name, f"{threshold:g}", significant(costs.value_at(threshold))])
        if simulated := costs.simulated(threshold):
            rows[-1] += [
                significant(simulated.present_value),
                " to ".join(map(significant, simulated.interval)),
            ]
    print_table(["Policy", "Threshold", "Present value", "Simulated", "95 % interval"][: len(rows[0])], rows)
    print_line(cost_advice(calibration) + "\n")


def _row(calibration: Calibration, name: str, label: str) -> list[str]:
    error, life = calibration.model_error.get(name), calibration.lifetime[name].mean_years
    return [
        label,
        significant(calibration.failure_probability[name]),
        " to ".join(significant(bound, 2) for bound in calibration.interval(name) or ()),
        f"{error.relative_error:+.0%}" if error and error.relative_error is not None else "",
        significant(life) if life else "unknown",
    ]


def _is_shown(calibration: Calibration, name: str) -> bool:
    """Of the models that see less of the site than others, a few show what that costs."""
    is_main = (
        name.startswith(calibration.site_prefix) or name in ("empirical", "gamma") or name.endswith(METHODS)
    )
    advised = calibration.recommendation.models.values() if calibration.recommendation else ()
    return name in advised or (is_main and not name.endswith("_delta"))
