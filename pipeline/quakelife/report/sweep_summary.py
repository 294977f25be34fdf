"""What is kept of a sweep's rows as they pass: a few numbers each for the maps, and the best at each site."""

import math
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import MODEST, Notice, by_effect, counted, listed, notify
from quakelife.common.summary import Listing, Summary
from quakelife.methods.weights.entry import LEAVES_OUT_SHAPE
from quakelife.report.sweep_warnings import SweepWarnings
from quakelife.store.publication import SWEEP_WARNINGS

MAPPED = {
    "total_cost": "Initial cost plus losses",
    "present_value": "Present value of losses",
    "best_threshold": "Best repair threshold",
    "annual_loss": "Annual loss ratio",
    "annual_downtime_days": "Downtime, days a year",
    "answer_drift": "Failure probability, by states",
    "answer_increments": "Failure probability, summed damage",
    "failure_empirical": "Empirical model, mainshocks alone",
    "failure_back_to_back": "Back-to-back chain, mainshocks alone",
    "export_failure_error": "Relative error of the exported failure rate",
    "export_loss_error": "Relative error of the exported annual loss",
    "damaging_rate": "Damaging earthquakes a year",
    "gamma_shape": "Gamma shape",
    "gamma_rate": "Gamma rate",
}
MOST_PANELS = 12
MOST_FAILURES_SHOWN = 10

_BY_SITE = "The records are weighted to each site's spectral shape."
_WEIGHTS = {
    "equal_weights": LEAVES_OUT_SHAPE,
    "plausible_sites": "A site with one hazard curve has the mean of plausible spectral shapes, which may be off by a "
    "factor of two or more. Curves at other periods would tell its own.",
}


class SweepSummary:
    def __init__(
        self,
        sites: Sequence[str],
        keys: Sequence[str],
        columns: Sequence[str],
        structures: int,
        has_classes: bool,
    ) -> None:
        self.sites, self.keys, self.structures = sites, keys, structures
        self.mapped = [name for name in MAPPED if name in columns]
        design = ["site", "case", "name"] if "name" in columns else ["site", "case"]
        self.has_costs, self.is_damage_free = "present_value" in columns, False
        policy, losses = (
            (["best_threshold"], "present_value") if self.has_costs else ([], "loss_present_value")
        )
        self.best_columns = [*design, *keys, *policy, "initial_cost", losses, "total_cost"]
        self.classes: dict[int, str] | None = {} if has_classes else None
        """Their names by case."""
        self.of_rows, self.exported, self.undecided = SweepWarnings(sites), list[str](), 0
        self.sites_drawn = len(sites) if has_classes or structures == 1 else MOST_PANELS
        self._shapes: set[str] = set()
        self.failed, self.warned, self.first_warning = 0, 0, ""
        self.uncovered, self.what_it_is_for, self.means = 0, "", ""
        self.failures: list[Mapping[str, Any]] = []
        self.models: list[str] = []
        self.audit: dict[str, float] = {}
        self.notices: list[Notice] = []
        self._best: dict[int, dict[str, Any]] = {}
        self._numbers = {name: array("d") for name in ("site", "case", *keys, *self.mapped)}

    @property
    def warnings(self) -> list[str]:
        return [notice.text for notice in by_effect(self.notices)]

    @property
    def weights(self) -> str:
        return " ".join(dict.fromkeys(_WEIGHTS.get(shape, _BY_SITE) for shape in sorted(self._shapes)))

    def add(self, site: int, row: dict[str, Any]) -> None:
        self.of_rows.add(site, row)
        if "error" in row:
            self.failed += 1
            if len(self.failures) < MOST_FAILURES_SHOWN:
                self.failures.append(row)
            return
        self._shapes.add(row.get("spectral_shape", "equal_weights"))
        self.uncovered += not row.get("covers_site", True)
        self.warned += bool(row["warnings"])
        self.first_warning = self.first_warning or next((text for _, text in row["warnings"]), "")
        self.undecided += self._is_undecided(row)
        if self.classes is not None:
            self.classes[row["case"]] = row["name"]
        if row.get("total_cost", math.inf) < self._best.get(site, {}).get("total_cost", math.inf):
            self._best[site] = {name: row[name] for name in self.best_columns}
        if site < self.sites_drawn:
            coded = {**row, "site": site + 1}
            if "model" in row:
                if row["model"] not in self.models:
                    self.models.append(row["model"])
                coded["model"] = self.models.index(row["model"])
            for name, column in self._numbers.items():
                column.append(math.nan if coded.get(name) is None else coded[name])

    @property
    def best(self) -> list[dict[str, Any]]:
        return [self._best[site] for site in sorted(self._best)]

    def _is_undecided(self, row: Mapping[str, Any]) -> bool:
        return self.is_damage_free and row["best_threshold"] == 1

    @property
    def best_caution(self) -> str:
        """A sentence for best designs that rest on never repairing, for want of a price on damage."""
        count = sum(map(self._is_undecided, self.best))
        return (
            f"At {counted(count, 'site')} the best design's total assumes that nothing is "
            "repaired, and that living with damage costs nothing. Give costs.yearly_per_damage before choosing by it."
        ) * bool(count)

    @property
    def rows(self) -> int:
        return self.structures * len(self.sites)

    def summary(self, table: Path) -> Summary:
        best = Listing(self.best_columns, [[*map(_shown, row.values())] for row in self.best])
        written = f"Wrote {table} (rows: {self.rows:,}, failed: {self.failed:,}) and report.html beside it."
        written += f" For OpenQuake: {listed(self.exported)}." * bool(self.exported)
        parts: Summary = ["The best design at each site", best, self.best_caution] if self.best else []
        return [part for part in (*parts, self.means, self.what_it_is_for, self.weights, written) if part]

    def numbers(self) -> dict[str, FloatArray]:
        """Columns of the rows that succeeded at the first sites. Sites count from 1; a model indexes `models`."""
        return {name: np.array(column) for name, column in self._numbers.items()}

    def warn_of_rows(self, engine: str, disagreed: bool) -> None:
        rows = self.rows
        if disagreed:
            notify(
                "analysis.audit",
                "A structure failed its audit, so trust none of the others. Run with --engine opensees.",
            )
        elif engine != "opensees" and not self.audit["analyses"]:
            notify(
                "analysis.audit",
                "Nothing was audited in OpenSees, as the sampled structures failed. Raise sweep.audited.",
            )
        if self.failed:
            first = self.failures[0]
            notify(
                "analysis.failed_rows",
                f"{self.failed:,} of {rows:,} rows failed, and are left out of the maps and of any best "
                f"design. The first, {case_name(first)} at {first['site']}: {first['error']}",
            )
        if self.uncovered:
            notify(
                "records.coverage",
                f"In {self.uncovered:,} of {rows:,} rows the weights cannot cover the site, and the results are "
                f"rough. They have covers_site False, and {SWEEP_WARNINGS} gives the remedy.",
            )
        if self.warned:
            notify(
                "model.row_warnings",
                f"{self.warned:,} of {rows:,} rows have warnings, in {SWEEP_WARNINGS}. "
                f"The first: {self.first_warning}",
            )
        if self.undecided:
            notify(
                "model.unpriced_damage",
                f"In {self.undecided:,} of {rows:,} rows no repair pays, but only because the study puts no "
                "price on living with damage. Their best_threshold of 1 is no advice, and their present_value is the "
                "least that it can be. Give costs.yearly_per_damage: repair begins to pay at break_even.",
                MODEST,
            )
        for edge in self._bests_at_edge():
            notify("model.best_at_edge", edge)

    def _bests_at_edge(self) -> list[str]:
        """A warning if any best design is the weakest or the strongest that was run."""
        if "yield_force_kN" not in self.keys:
            return []
        tried = np.unique(self._numbers["yield_force_kN"])
        sites = [
            row["site"] for row in self.best if len(tried) > 1 and row["yield_force_kN"] in tried[[0, -1]]
        ]
        if not sites:
            return []
        return [
            f"The best design is the weakest or the strongest that was run at {len(sites)} of {len(self.sites)} "
            f"sites, first at {sites[0]}. A better one may lie beyond: widen yield_force_kN."
        ]


def case_name(row: Mapping[str, Any]) -> str:
    return f"case {row['case']}" + (f" ({row['name']})" if row.get("name") else "")


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)
