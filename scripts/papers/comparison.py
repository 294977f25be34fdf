"""Each published value beside ours."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from papers import published
from papers.published import GAMMA_PAPER, MARKOV_PAPER, THESIS, TRAINS_PAPER
from papers.tables import write_csv, write_markdown
from quakelife import GammaDamage, IncrementModel, read_calibration
from quakelife.hazard.ground_motion.classic import SabettaPugliese1996
from quakelife.hazard.ground_motion.model import Earthquakes

PARAMETERS = "its parameters"
FAILURE = "Failure in 50 years"
CONDITIONS = {
    FAILURE: {},
    "Failure by 50, damage 0.3 at 25": {"at": 25, "damage": 0.3},
    "Failure by 50, survived 25": {"at": 25, "survived": True},
    "Failure by 50, survived 25 and one shock": {"at": 25, "survived": True, "shocks": 1},
}
OTHER_INPUTS = "Other records and hazard curve."
ROUNDED = "The published damaging rate is rounded."
INTRODUCTION = """Ours comes from the paper's own parameters, which tests the mathematics, or from an example,
which repeats the analysis on other inputs. The difference is ours over the published, less one."""


@dataclass(frozen=True)
class Value:
    paper: str
    quantity: str
    computed_from: str
    published: float
    ours: float
    reason: str = ""

    @property
    def difference_percent(self) -> float:
        return 100 * (self.ours / self.published - 1)


def write_comparison(folder: Path) -> Path:
    values = [*from_parameters(), *_sulmona(folder), *_chains(folder), *_sources(folder)]
    write_csv(
        [asdict(v) | {"difference_percent": v.difference_percent} for v in values], folder / "values.csv"
    )
    rows = [
        {
            "Paper": value.paper,
            "Quantity": value.quantity,
            "From": value.computed_from,
            "Published": f"{value.published:g}",
            "Ours": f"{value.ours:.4g}",
            "Difference": f"{value.difference_percent:+z.1f} %",
            "Where they part": value.reason,
        }
        for value in values
    ]
    write_markdown(rows, folder / "values.md", "Published values and ours", INTRODUCTION)
    return folder / "values.md"


def from_parameters() -> Iterator[Value]:
    """What needs no structural analysis."""
    yield from _gamma_paper()
    yield from _conditionals(THESIS, ", gamma", published.GAMMA_CLUSTERS, [0.0359, 0.0282, 0.0357], ROUNDED)
    yield from _conditionals(
        THESIS, ", inverse Gaussian", published.INVERSE_GAUSSIAN_CLUSTERS, [0.0281, 0.0219, 0.0354], ROUNDED
    )
    log_pga, _ = SabettaPugliese1996("shallow_alluvium").predict(
        0, Earthquakes(np.array([6.3]), np.array([5.0]))
    )
    reason = "The thesis uses the model's fault-distance form; ours is the epicentral one."
    yield Value(
        THESIS, "Median PGA at M 6.3 and 5 km (g)", PARAMETERS, 0.447, float(np.exp(log_pga[0])), reason
    )
    for structure, life in published.MEAN_LIFE.items():
        ours = published.chain(published.RATES[structure]).mean_life()
        reason = "Counting only the whole years survived, which is one less, gives the published value."
        yield Value(MARKOV_PAPER, f"Mean life, {structure} (years)", PARAMETERS, life, ours, reason)
    for demand, limits in published.TRAIN_LIMITS.items():
        for limit, value in limits.items():
            ours = published.train_lifetime(demand, limit).failure_probability(50)
            reason = (
                "The text's value does not follow from its Table 2."
                if limit == 0.32
                else "The text is approximate."
            )
            yield Value(
                TRAINS_PAPER, f"Passing {demand} {limit} in 50 years", PARAMETERS, value, ours, reason
            )


def _conditionals(
    paper: str, label: str, model: IncrementModel, values: list[float], reason: str
) -> Iterator[Value]:
    for (quantity, known), value in zip(list(CONDITIONS.items())[-len(values) :], values, strict=True):
        yield Value(
            paper, quantity + label, PARAMETERS, value, model.failure_probability(50, **known), reason
        )


def _gamma_paper() -> Iterator[Value]:
    fitted, aging, damage = GammaDamage.from_moments(0.3459, 0.6245), published.AGING, published.DAMAGE
    cut = "The paper cuts its digits short."
    yield from _conditionals(GAMMA_PAPER, "", published.SHOCKS, [0.076, 0.0524, 0.0407, 0.047], cut)
    not_a_mean = "The paper's figure is one over the mean yearly damage, which is not the mean life."
    for quantity, *rest in (
        ("Gamma shape", 0.1916, fitted.shape),
        ("Gamma rate", 0.5539, fitted.rate),
        (f"{FAILURE}, with virtual age", 0.0920, published.VIRTUAL_AGE.failure_probability(50)),
        ("Aging's shape a year, as virtual age", 0.5539e-3, aging.virtual_age(damage).shape_rate),
        ("Years of aging that equal one shock", 346, aging.years_per_shock(damage)),
        (
            "One over the mean yearly damage (years)",
            200,
            1 / (published.RATE * damage.mean),
            "The paper rounds it.",
        ),
        ("Mean life (years)", 200, IncrementModel(published.RATE, damage).mean_life(), not_a_mean),
    ):
        yield Value(GAMMA_PAPER, quantity, PARAMETERS, *rest)


def _sulmona(folder: Path) -> Iterator[Value]:
    calibration = read_calibration(folder / "sulmona-epp" / "calibration.json")
    damage, far_end = calibration.increments, f"{OTHER_INPUTS} The curve's far end sets the moments."
    for quantity, *rest in (
        (
            "Damaging rate a year",
            published.RATE,
            damage.damaging_rate,
            "Our curve is drawn through this value.",
        ),
        ("Mean damage", 0.3459, damage.mean, far_end),
        ("Variance of damage", 0.6245, damage.variance, far_end),
        ("Failure in one damaging shock", 0.079, damage.reaching_capacity, OTHER_INPUTS),
        (
            f"{FAILURE}, gamma, delta form",
            0.076,
            calibration.failure_probability["gamma_moments_delta"],
            OTHER_INPUTS,
        ),
    ):
        yield Value(GAMMA_PAPER, quantity, "sulmona-epp", *rest)


def _chains(folder: Path) -> Iterator[Value]:
    for structure, method, reason in (
        ("EPP", "back_to_back", f"{OTHER_INPUTS} The target drift in each state is our choice."),
        (
            "pinching",
            "sequences",
            f"{OTHER_INPUTS} Damping and hysteresis are our choice; the paper has 60 lives.",
        ),
    ):
        example, theirs = f"markov-{structure.lower()}", published.chain(published.RATES[structure])
        ours = read_calibration(folder / example / "calibration.json").markov.chains()[method].chain()
        pairs = {
            "Mean life (years)": (published.MEAN_LIFE[structure], ours.mean_life()),
            f"{FAILURE}, by the rates": (
                round(theirs.failure_probability(50), 4),
                ours.failure_probability(50),
            ),
        }
        for i, j in zip(*published.MOVES, strict=True):
            pairs[f"{ours.states[i]} to {ours.states[j]} a year"] = theirs.rates[i, j], ours.rates[i, j]
        for quantity, pair in pairs.items():
            yield Value(MARKOV_PAPER, quantity, example, *pair, reason)


def _sources(folder: Path) -> Iterator[Value]:
    rate, spectrum = (
        pd.read_csv(folder / "area-source" / "tables" / f"{name}_hazard_increase.csv")
        for name in ("source", "uniform")
    )
    about = "The thesis says “up to about”."
    for quantity, value, table in (
        ("Most that aftershocks add to the PGA rate, up to 1 g (%)", 30, rate[rate.sa_g <= 1]),
        ("Most that they add to the 475-year spectrum (%)", 10, spectrum),
    ):
        yield Value(THESIS, quantity, "area-source", value, table.increase_percent.max(), about)
    given = pd.read_csv(folder / "cluster-epp" / "tables" / "cluster_given_mainshock.csv")
    near = (
        given[given.damage_of_capacity == 0]
        .sort_values(["distance_km", "magnitude"], ascending=[True, False])
        .iloc[0]
    )
    reason = (
        f"It contradicts the thesis's own model. Ours is at M {near.magnitude:g}, {near.distance_km:.1f} km."
    )
    yield Value(
        THESIS, "No damage in a mainshock of M 6.5 at 5 km", "cluster-epp", 0.27, 1 - near.mainshock, reason
    )
    clusters = read_calibration(folder / "cluster-epp" / "calibration.json").clusters
    site = "The thesis does not place the site; ours is at the zone's centre."
    capacity = f"{site} The ductility capacity is our choice too, and the records differ."
    for quantity, *rest in (
        ("No damage in the mainshock", 0.65, clusters.no_damage_in_mainshock, site),
        ("No damage in the cluster", 0.62, clusters.no_damage_in_cluster, site),
        ("Damaging clusters a year", 0.00494, clusters.increments.damaging_rate, site),
        ("Mean damage in a cluster", 0.77, clusters.increments.mean, capacity),
        ("Its variance", 2.18, clusters.increments.variance, capacity),
    ):
        yield Value(THESIS, quantity, "cluster-epp", *rest)
