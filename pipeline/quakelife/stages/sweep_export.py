"""OpenQuake's files for a sweep's classes. It takes one function for a class, so each is pooled over the sites."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from quakelife.calibration.results import RunResults
from quakelife.common.arrays import FloatArray, Row
from quakelife.common.messages import MODEST, InputError, counted, notify
from quakelife.exports.fragilities import FragilitySet, curves_of_arrays, notes_on
from quakelife.exports.nrml import class_ids, write_openquake, write_vulnerability
from quakelife.exports.tables import write_table
from quakelife.exports.writing import refuted_chains
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.logic_tree import mean_curve
from quakelife.io.archive import listing
from quakelife.methods.losses.entry import LossesTable
from quakelife.responses.fragility import Fragilities, median_for_rate
from quakelife.responses.intensity import Intensity
from quakelife.responses.site_hazard import CELLS, hazard_cells
from quakelife.store.publication import OPENQUAKE
from quakelife.study.schema import Study

ERRORS = {"export_failure_error": "failure rate", "export_loss_error": "annual loss"}
NOTABLE_ERROR = 1.2  # as a factor; about half of what the choice of records leaves uncertain


class AtSite(NamedTuple):
    """What one row gives towards its class's function."""

    fragilities: Fragilities
    curve: HazardCurve
    from_new: FloatArray
    """The annual rate at which mainshocks take the new structure to each state after the first."""
    component: str
    notes: dict[str, str]
    refutation: str | None

    @classmethod
    def of(cls, results: RunResults) -> Self:
        calibration, branches = results.calibration, results.site_hazard.branches
        chain, curve = calibration.chains()["back_to_back"], results.site_hazard.curve
        median, dispersion = np.full((len(chain.states),) * 2, np.inf), np.ones((len(chain.states),) * 2)
        for each in chain.fragilities or ():
            pair = chain.states.index(each.initial_state), chain.states.index(each.state)
            median[pair], dispersion[pair] = each.median_g, each.dispersion
        if branches:
            curve = mean_curve(
                [each.hazard.curve for each in branches], np.array([each.weight for each in branches])
            )
        return cls(
            Fragilities(median, dispersion),
            curve,
            chain.chain().rates[0, 1:],
            results.study.component,
            notes_on(calibration),
            refuted_chains(calibration, None).get("back_to_back"),
        )

    def errors(self, exported: Fragilities, losses: LossesTable | None) -> Row:
        """The relative errors of the `exported` curves at this site, by their columns."""
        rates = exported.rates(*hazard_cells(self.curve))[0, 1:]
        weights = [np.eye(len(rates))[-1], *([losses.ratios] if losses else [])]
        return {
            column: float(rates @ weight / own - 1) if (own := self.from_new @ weight) > 0 else None
            for column, weight in zip(ERRORS, weights, strict=False)
        }


def pooled(sites: Sequence[AtSite]) -> Fragilities:
    """For each change of state, the curve that keeps the sum of the sites' rates, with their mean dispersion."""
    cells = [hazard_cells(site.curve) for site in sites]
    edges = np.geomspace(min(sa_g[0] for sa_g, _ in cells), max(sa_g[-1] for sa_g, _ in cells), CELLS)
    sa_g, counts = (
        np.sqrt(edges[1:] * edges[:-1]),
        [np.histogram(at, edges, weights=rate)[0] for at, rate in cells],
    )
    rates = np.array(
        [site.fragilities.fitted(sa_g) @ count for site, count in zip(sites, counts, strict=True)]
    )
    medians, dispersions = np.array(
        [[site.fragilities.median_g, site.fragilities.dispersion] for site in sites]
    ).swapaxes(0, 1)
    median, dispersion = np.full_like(medians[0], np.inf), np.ones_like(medians[0])
    for i, j in np.argwhere(np.isfinite(medians).any(axis=0)):
        leads = np.isfinite(medians[:, i, j])
        weights = rates[leads, i, j] + np.finfo(float).tiny
        dispersion[i, j] = np.average(dispersions[leads, i, j], weights=weights / weights.max())
        near = np.exp(np.average(np.log(medians[leads, i, j]), weights=weights / weights.max()))
        median[i, j] = median_for_rate(
            rates[:, i, j].sum(), near, dispersion[i, j], sa_g, np.sum(counts, axis=0)
        )
    return Fragilities(median, dispersion)


def function_of(sites: dict[int, AtSite], rows: Sequence[Row], losses: LossesTable | None) -> dict[str, Any]:
    """A class's function, or why it has none, as JSON can hold it. Its errors are added to the `rows`."""
    for site, found in sites.items():
        if found.refutation:
            remedy = "Narrower states bring a chain nearer to the lives."
            return {"refusal": f"At {rows[site]['site']}: {found.refutation} {remedy}"}
    if len({found.component for found in sites.values()}) > 1:
        return {
            "refusal": "The sites' hazards are in different components. Run each kind in a sweep of its own."
        }
    exported = pooled(list(sites.values()))
    for site, found in sites.items():
        rows[site] |= found.errors(exported, losses)
    notes = next(iter(sites.values())).notes
    if len(sites) > 1:
        notes = notes | {"Weights": f"Each curve keeps the sum of its rates at {len(sites)} sites"}
    return {
        "median_g": exported.median_g.tolist(),
        "dispersion": exported.dispersion.tolist(),
        "notes": notes,
    }


def is_exported(study: Study) -> bool:
    return bool(
        study.sweep and study.sweep.classes and study.states and "back_to_back" in study.states.methods
    )


@dataclass
class ClassExport:
    """Gathers the classes' functions as they come, and writes them all."""

    study: Study
    sets: list[FragilitySet] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)
    """By name, why a class has no function."""
    errors: list[tuple[float, str]] = field(default_factory=list)
    """For each row with a notable error, the largest as a factor, and in words."""

    def add(self, rows: Sequence[Row], function: dict[str, Any] | None, intensity: Intensity | None) -> None:
        name, states = rows[0]["name"], self.study.states
        if not (function and intensity and states) or "refusal" in function:
            self.missing[name] = function["refusal"] if function else rows[0]["error"]
            return
        try:
            arrays = (np.array(function[key]) for key in ("median_g", "dispersion"))
            curves = curves_of_arrays(states.state_names, *arrays)
        except InputError as fault:
            self.missing[name] = str(fault)
            return
        self.sets.append(
            FragilitySet(name, intensity, states.state_names, curves, function["notes"], self.study.losses)
        )
        for row in rows:
            found = [
                (
                    max(1 + error, 1 / max(1 + error, 1e-9)),
                    f"{error:+.0%} in the {words} of {name} at {row['site']}",
                )
                for column, words in ERRORS.items()
                if (error := row.get(column))
            ]
            self.errors += [max(found)] if found and max(found)[0] > NOTABLE_ERROR else []

    def write(self, folder: Path) -> list[str]:
        """Returns the files' paths within the `folder`. Their names say so if a class is missing."""
        ending = "-incomplete" * bool(self.missing)
        if self.missing:
            name, why = next(iter(self.missing.items()))
            files = f"The files for OpenQuake are named *{ending}, as they lack"
            notify(
                "export.left_out",
                f"{files if self.sets else 'There are no files for OpenQuake, for want of'} "
                f"{listing(list(self.missing))}. {name}: {why}",
                np.inf,
            )
        if not self.sets:
            return []
        if self.errors:
            notify(
                "export.other_sites",
                f"OpenQuake takes one function for a class, which in {counted(len(self.errors), 'row')} is off by a "
                f"factor of over {NOTABLE_ERROR:g}, and at most by {max(self.errors)[1]}. The export_ columns give "
                "each error. For less, sweep sites of like ground and spectral shape together, or set [intensity] "
                "to AvgSA.",
                MODEST,
            )
        if held := self.sets[0].notes["Uncertainty"]:
            notify("export.uncertainty", held)
        writers = {
            f"fragility{ending}.xml": write_openquake,
            **({f"vulnerability{ending}.xml": write_vulnerability} if self.study.losses else {}),
            f"taxonomy_mapping{ending}.csv": _write_mapping,
        }
        (folder / OPENQUAKE).mkdir()
        for name, write in writers.items():
            write(folder / OPENQUAKE / name, self.sets)
        return [f"{OPENQUAKE}/{name}" for name in writers]


def _write_mapping(path: Path, sets: Sequence[FragilitySet]) -> None:
    """A class's own name leads to its function when new, and the name with /DS1 and so on to the others."""
    ids = {
        each.name + f"/DS{initial}" * bool(initial): f"{legal}/DS{initial}"
        for each, legal in zip(sets, class_ids(sets), strict=True)
        for initial in each.curves
    }
    if len(ids) < sum(len(each.curves) for each in sets):
        notify(
            "export.name",
            "A class is named like a damaged state of another, as X/DS1 is beside X, so the taxonomy mapping lacks "
            "one of the two. Rename that class.",
            np.inf,
        )
    write_table(path, {"taxonomy": ids, "risk_id": ids.values(), "weight": [1] * len(ids)})
