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
from quakelife.methods.imported.responses_file import Analyses, read_analyses
from quakelife.methods.imported.scatter import Scatter
from quakelife.methods.imported.sorting import shocks_of
from quakelife.methods.imported.trends import (
    AboutTrend,
    BandedCloud,
    Cloud,
    NewCloud,
    Stripes,
)
from quakelife.study.imported import ImportedStudy
from quakelife.study.reading import ImportedStudyFile

# In words, on the new structure, and on a damaged one.
_KINDS: dict[str, tuple[str, type[Scatter], type[Scatter]]] = {
    "ida": ("IDA curves", IdaCurves, IdaCurves),
    "stripes": ("stripes", Stripes, Stripes),
    "cloud": ("a cloud", NewCloud, Cloud),
}


class GivenResponses(GivenResults):
    def __init__(self, source: ImportedStudyFile) -> None:
        study, keys, states = source.study, source.study.responses, source.study.states
        assert keys
        self.path, self._keys = source.locate(keys.file), keys
        table = read_analyses(self.path, keys)
        self.heading, self.measure = table.headings["demand"], checks.measure_of(table)
        failure = self._set_limits(study, table)
        names, limits = (self.names, self.limits) if states else ([], [])
        self.shocks, curves = shocks_of(table, keys.kind, names, limits, failure)
        self.records = int(self.shocks.record_number.max(initial=0)) + 1
        self.digest = digest(*self.shocks.columns().values())

        self.has_chain = bool(states and (self.shocks.initial_state.any() or len(self.limits) == 1))
        if (keys.initial_state or keys.first_demand) and not self.has_chain:
            raise InputError(
                f"{self.path}: every shock found the structure in {self.names[0]}, so there is no chain. Check that "
                "the limits of [states] are in the unit of the demand, or remove the keys of an initial state."
            )
        self.scatters = [
            self._scatter(state, failure) for state in range(len(self.limits) if self.has_chain else 1)
        ]
        if failed := np.count_nonzero(self.shocks.initial_state >= len(self.scatters)) * (not keys.energy):
            notify(f"{self.path}: {failed} shocks came after failure, and are left out.")
        self._choose_cloud_fit()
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

    def _set_limits(self, study: ImportedStudy, table: Analyses) -> float:
        """In the unit of the demand's column. Gives back the highest."""
        at_yield, failures = self._keys.yield_demand, []
        if (summed := study.increments) and at_yield:
            failures.append(summed.capacity or at_yield * (summed.ductility_capacity or 1))
            self.summed = ReportedDemand(self.heading, tuple(failures), at_yield)
            self.names, self.limits = ["new", "yield", "capacity"], [at_yield, *failures]
        elif at_yield:
            notify("responses.yield_demand is not used: it is for [increments].")
        if states := study.states:
            self.states = ReportedDemand("drift" if states.drifts else self.heading, tuple(states.starts))
            unit = checks.drift_unit(table) if states.drifts else 1.0
            self.names, self.limits = states.state_names, [start * unit for start in states.starts]
            failures.append(self.limits[-1])
        checks.check_per_cent(table, failures)
        return max(failures)

    def _scatter(self, state: int, failure: float) -> Scatter:
        rows, (_, on_new, on_damaged) = (
            self.shocks[self.shocks.initial_state == state],
            _KINDS[self._keys.kind],
        )
        if self._keys.kind == "stripes":
            rows = checks.whole_stripes(self.path, rows, failure)
        scatter = (on_damaged if state else on_new)(rows, failure)
        if not (state and self._keys.energy):  # the energy's law pools the damaged states
            name = self.names[state] if self.shocks.initial_state.any() else ""
            checks.check_scatter(self.path, scatter, name, bool(state))
        return scatter

    def _choose_cloud_fit(self) -> None:
        self._power_law, self._is_undecided, asked = None, False, self._keys.cloud_fit
        if not isinstance(cloud := self.new, NewCloud):
            return
        ln_a, b, dispersion = cloud.power_law()
        self._power_law = PowerLaw(a=math.exp(ln_a), b=b, dispersion=dispersion)
        if self._keys.energy and not self.summed:
            if asked:
                notify("responses.cloud_fit is not used: the fragilities follow the energy.")
        elif checks.needs_bands(self.path, cloud, asked):
            self.scatters[0] = BandedCloud(cloud.shocks, cloud.failure)
        else:
            self._is_undecided = not asked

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
            f"These results come from {len(self.shocks):,} shocks in {self.path.name}, {_KINDS[self._keys.kind][0]} "
            f"with {collapses:,} marked collapse{'s' * (collapses != 1)}. A table cannot give site weights, repair "
            "costs, trains or simulated lives, so no model's error is measured."
        )
        sentence += " Summed damage assumes that a damaged structure answers like a new one." * bool(
            self.summed
        )
        return {
            "kind": self._keys.kind,
            "file": self.path.name,
            "shocks": [len(scatter.shocks) for scatter in self.scatters],
            "collapses": collapses,
            "records": self.records,
            "cloud_fit": self._power_law and ("bands" if isinstance(new, BandedCloud) else "power_law"),
            "power_law": self._power_law,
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
