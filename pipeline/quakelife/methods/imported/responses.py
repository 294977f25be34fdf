"""A study's [responses], as a scatter of demand on each initial state and the fragilities that follow."""

import math
from copy import copy
from itertools import combinations
from typing import Any, Self

import numpy as np

from quakelife.analyses.elsewhere import ReportedDemand
from quakelife.analyses.shaking import Shaking
from quakelife.common.arrays import FloatArray
from quakelife.common.digest import digest
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.methods.chains.capacities import Pair
from quakelife.methods.imported import checks
from quakelife.methods.imported.curves import Curve, ShapedFragilities
from quakelife.methods.imported.energy import dissipating, energy_fragility, fit_energy_law
from quakelife.methods.imported.entry import Collapse, EnergyLaw, PowerLaw
from quakelife.methods.imported.given import GivenResults
from quakelife.methods.imported.ida_curves import IdaCurves
from quakelife.methods.imported.responses_file import read_analyses
from quakelife.methods.imported.scatter import Scatter
from quakelife.methods.imported.sorting import shocks_of
from quakelife.methods.imported.trends import (
    AboutTrend,
    BandedCloud,
    Cloud,
    NewCloud,
    Stripes,
)
from quakelife.study.reading import ImportedStudyFile

_KINDS: dict[
    str, tuple[str, type[Scatter], type[Scatter]]
] = {  # in words, on the new structure, on a damaged one
    "ida": ("IDA curves", IdaCurves, IdaCurves),
    "stripes": ("stripes", Stripes, Stripes),
    "cloud": ("a cloud", NewCloud, Cloud),
}


class GivenResponses(GivenResults):
    def __init__(self, source: ImportedStudyFile) -> None:
        keys, states, summed = source.study.responses, source.study.states, source.study.increments
        assert keys
        self.path, self.kind = source.locate(keys.file), keys.kind
        table = read_analyses(self.path, keys)
        self.heading, self.measure = table.headings["demand"], checks.measure_of(table)
        if summed and keys.yield_demand:
            capacity = summed.capacity or keys.yield_demand * (summed.ductility_capacity or 1)
            self.summed = ReportedDemand(self.heading, (capacity,), keys.yield_demand)
            self.names, self.limits = ["new", "yield", "capacity"], [keys.yield_demand, capacity]
        if states:
            self.states = ReportedDemand("drift" if states.drifts else self.heading, tuple(states.starts))
            unit = checks.drift_unit(table) if states.drifts else 1.0
            self.names, self.limits = states.state_names, [start * unit for start in states.starts]
        failure = max(self.limits[-1], *(self.summed.limits if self.summed else self.limits))
        checks.check_per_cent(table, [self.limits[-1], *(self.summed.limits if self.summed else ())])
        names, limits = (self.names, self.limits) if states else ([], [])
        self.shocks, curves = shocks_of(table, keys.kind, names, limits, failure)
        self.records = int(self.shocks.record_number.max(initial=0)) + 1

        is_damaged = bool(self.shocks.initial_state.any())
        self.has_chain = bool(states) and (is_damaged or len(self.limits) == 1)
        self.scatters: list[Scatter] = []
        _, on_new, on_damaged = _KINDS[keys.kind]
        for state in range(len(self.limits) if self.has_chain else 1):
            rows = self.shocks[self.shocks.initial_state == state]
            rows = checks.whole_stripes(self.path, rows, failure) if keys.kind == "stripes" else rows
            self.scatters.append((on_damaged if state else on_new)(rows, failure))
            if not (state and keys.energy):
                checks.check_scatter(
                    self.path, self.scatters[-1], self.names[state] if is_damaged else "", bool(state)
                )
        if failed := np.count_nonzero(self.shocks.initial_state >= len(self.scatters)) * (not keys.energy):
            notify(f"{self.path}: {failed} shocks came after failure, and are left out.")
        self.power_law, self._is_undecided = None, False
        if isinstance(cloud := self.new, NewCloud):
            ln_a, b, dispersion = cloud.power_law()
            self.power_law = PowerLaw(a=math.exp(ln_a), b=b, dispersion=dispersion)
            matters = bool(summed or not keys.energy)
            if matters and checks.needs_bands(self.path, cloud, keys.cloud_fit):
                self.scatters[0] = BandedCloud(cloud.shocks, failure)
            elif keys.cloud_fit and not matters:
                notify("responses.cloud_fit is not used: the fragilities follow the energy.")
            else:
                self._is_undecided = matters and not keys.cloud_fit
        checks.check_range(self.path, self.new, self.heading, self.limits, self.summed)
        checks.warn_of_unmarked_collapses(self.path, self.new)
        if isinstance(self.new, IdaCurves):
            self.record_names = [curves[number] for number in self.new.first_rows.curve]

        self._pairs = dissipating(self.shocks) if keys.energy else None
        if self._pairs and states:
            lower, upper = np.array(self.limits[:-1]), np.array(self.limits[1:])
            self._first_demands = [0.0, *(lower + states.target * (upper - lower))]
            checks.check_energy(self.path, self.shocks, *self._pairs, self._first_demands[-1])
        elif states and "target" in states.model_fields_set:
            notify("states.target is not used: it is for responses.energy.")
        if keys.yield_demand and not summed:
            notify("responses.yield_demand is not used: it is for [increments].")
        if (keys.initial_state or keys.first_demand) and not self.has_chain:
            raise InputError(
                f"{self.path}: every shock found the structure in {self.names[0]}, so there is no chain. Check that "
                "the limits of [states] are in the unit of the demand, or remove the keys of an initial state."
            )
        self.digest = digest(*self.shocks.columns().values())

    @property
    def new(self) -> Scatter:
        return self.scatters[0]

    def in_bands(self) -> Self | None:
        """The other reading of a cloud that does not refute its power law, since few shocks refute little."""
        if not self._is_undecided:
            return None
        other = copy(self)
        other.scatters = [BandedCloud(self.new.shocks, self.new.failure), *self.scatters[1:]]
        return other

    def fit(self, shaking: Shaking, capacity_factor: float = 1.0) -> ShapedFragilities:
        law, count = self.energy_law(shaking.weights), len(self.names)
        pairs = [pair for pair in combinations(range(count), 2) if pair[0] < len(self.scatters)]
        return ShapedFragilities.of(count, {pair: self._curve(pair, shaking.weights, law) for pair in pairs})

    def energy_law(self, weights: FloatArray) -> EnergyLaw | None:
        return fit_energy_law(*self._pairs, weights) if self._pairs else None

    def counts(self, pair: Pair) -> tuple[int | None, int | None]:
        if not isinstance(scatter := self.scatters[pair[0]], IdaCurves):
            return None, None
        reached = scatter.capacities(self.limits[pair[1] - 1])[1]
        return len(reached), int(np.count_nonzero(~reached))

    def described(self) -> dict[str, Any]:
        weights, new = np.ones(self.records), self.new
        collapse = new.collapse(weights) if isinstance(new, AboutTrend) else None
        collapses = int(self.shocks.collapsed.sum())
        sentence = (
            f"These results come from {len(self.shocks):,} shocks in {self.path.name}, {_KINDS[self.kind][0]} with "
            f"{collapses:,} marked collapse{'s' * (collapses != 1)}. A table cannot give site weights, repair costs, "
            "trains or simulated lives, so no model's error is measured."
        )
        sentence += " Summed damage assumes that a damaged structure answers like a new one." * bool(
            self.summed
        )
        return {
            "kind": self.kind,
            "file": self.path.name,
            "shocks": [len(scatter.shocks) for scatter in self.scatters],
            "collapses": collapses,
            "records": self.records,
            "cloud_fit": self.power_law and ("bands" if isinstance(new, BandedCloud) else "power_law"),
            "power_law": self.power_law,
            "collapse": collapse and Collapse(median_g=collapse.median_g, dispersion=collapse.dispersion),
            "energy_law": self.energy_law(weights),
            "sentence": sentence,
        }

    def _curve(self, pair: Pair, weights: FloatArray, law: EnergyLaw | None) -> Curve:
        scatter, limit = self.scatters[pair[0]], self.limits[pair[1] - 1]
        if not law:
            return scatter.fragility(weights, limit)
        assert isinstance(scatter, AboutTrend) and isinstance(self.new, AboutTrend)
        collapse = scatter.collapse(weights) or self.new.collapse(weights)
        return energy_fragility(law, self._first_demands[pair[0]], limit).or_else(collapse)
