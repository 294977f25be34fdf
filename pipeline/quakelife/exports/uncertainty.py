"""Epistemic uncertainty as tables, and the sentences that say how much of it an export holds."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from quakelife.calibration.content import USUAL_YEARS
from quakelife.calibration.document import Calibration
from quakelife.calibration.uncertainty import Realization
from quakelife.common.arrays import Row
from quakelife.common.messages import listed
from quakelife.methods.chains.entry import Fragility
from quakelife.models.entry import OF_THE_SITE
from quakelife.models.survival import cumulative_hazard

ALL_SOURCES = "all"
_FITS = ("damaging_rate", "gamma.", "inverse_gaussian.")


def source_rows(calibration: Calibration) -> list[Row]:
    """Each answer's interval and then its sources, as factors on the rate of failure; none for one source."""
    rows: list[Row] = []
    for criterion, answer in calibration.headlines().items():
        if answer.interval and answer.sources and answer.failure_probability < 1:
            whole = cumulative_hazard(answer.interval) / cumulative_hazard(answer.failure_probability)
            rows += [
                {"criterion": criterion, "source": name, "factor_low": low, "factor_high": high}
                for name, (low, high) in ({ALL_SOURCES: whole.tolist()} | answer.sources).items()
            ]
    return rows if len({row["source"] for row in rows} - {ALL_SOURCES}) > 1 else []


def sample_rows(calibration: Calibration) -> list[Row]:
    """A row for each realization. Calibrated values are headed by their places in calibration.json."""
    if not (uncertainty := calibration.uncertainty):
        return []
    years = calibration.failure_probability.get("years", USUAL_YEARS)
    mixtures = uncertainty.mixtures(calibration.conditions(earthquakes_alone=False))
    failures = {
        f"failure_probability.{named.key}": mixtures[named.key].by_model(years).tolist()
        for named in calibration.fitted()
        if named.kind.is_basic and named.key in mixtures
    }
    rows = [
        {
            **({"sample": each.sample} if uncertainty.samples else {}),
            **({"branch": each.branch} if uncertainty.branches else {}),
            "weight": each.weight,
            **dict(zip(uncertainty.parameters, each.values or (), strict=False)),
            **{place: failure[number] for place, failure in failures.items()},
            **dict(_calibrated(each)),
        }
        for number, each in enumerate(uncertainty.realizations)
    ]
    empty = {heading: math.nan for row in rows for heading in row}  # a sample may never reach a state
    return sorted((empty | row for row in rows), key=lambda row: row.get("sample") or 0)


def _calibrated(realization: Realization) -> Iterator[tuple[str, float]]:
    clusters, markov = realization.clusters, realization.markov
    if realization.annual_loss is not None:
        yield "losses.annual", realization.annual_loss
    increments = {
        "increments": realization.increments,
        "clusters.increments": clusters and clusters.increments,
    }
    for entry, fits in increments.items():
        for place, value in fits.by_place().items() if fits else ():
            if place.startswith(_FITS):
                yield f"{entry}.{place}", value
    for number, fragility in from_new(realization).items():
        yield f"fragility.{number}.median_g", fragility.median_g
        yield f"fragility.{number}.dispersion", fragility.dispersion
    chains = {f"markov.{method}": chain for method, chain in markov.chains().items()} if markov else {}
    if clusters and clusters.back_to_back:
        chains["clusters.back_to_back"] = clusters.back_to_back
    for entry, chain in chains.items():
        rates = np.array(chain.rates or chain.chain().rates)
        for i, j in combinations(range(len(rates)), 2):
            yield f"{entry}.rates.{i}.{j}", float(rates[i, j])


def from_new(part: Calibration | Realization) -> dict[int, Fragility]:
    """The new structure's fragilities, by the number of the state that they lead to."""
    chain = part.markov and part.markov.back_to_back
    if not (entry := chain if chain and chain.fragilities else part.imported):
        return {}
    return {
        entry.states.index(fragility.state): fragility
        for fragility in entry.fragilities or ()
        if fragility.initial_state == entry.states[0]
    }


def in_fragilities(calibration: Calibration) -> str:
    """What the fragilities hold of the study's uncertainty. The hazard's is no part of a fragility."""
    if not (
        calibration.uncertainty and (names := calibration.uncertainty.parameters) and from_new(calibration)
    ):
        return ""
    return f"The fragilities include the epistemic uncertainty in {listed(names)}: do not add it again."


def reference_in_words(calibration: Calibration) -> str:
    """What the results are for that are no mean over the realizations."""
    assert calibration.uncertainty
    # Aftershocks and a fault's memory need one branch's own earthquakes.
    hazard = "the heaviest branch" if calibration.study_features() & OF_THE_SITE else "the mean hazard"
    parts = ["the median structure"] * bool(calibration.uncertainty.samples)
    return " on ".join(parts + [hazard] * bool(calibration.uncertainty.branches))


def in_demands(calibration: Calibration) -> str:
    if not (calibration.uncertainty and (names := calibration.uncertainty.parameters)):
        return ""
    return (
        "The demands and collapses are those of the study's median structure, without the epistemic uncertainty in "
        f"{listed(names)}."
    )
