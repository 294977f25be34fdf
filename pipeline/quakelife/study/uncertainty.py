"""Draws the samples of a study's uncertain structure."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import digest
from quakelife.common.messages import InputError, listed, placed
from quakelife.common.units import KILO
from quakelife.engines.rules import has_compiled_rule
from quakelife.engines.swing import least_damping
from quakelife.responses.case import AnalysisCase
from quakelife.responses.demand import Demand, Ductility, ParkAng, ResidualDrift
from quakelife.responses.imported.case import ImportedCase
from quakelife.responses.samples import SampledStructure, Samples
from quakelife.structures.custom import CustomModel, Structure, stick_of
from quakelife.structures.oscillator import Bilinear, Oscillator, Pinching
from quakelife.structures.scaling import Scaling
from quakelife.structures.settings import STEEPEST_FALL
from quakelife.structures.stick import Stick
from quakelife.study.reading import StudyFile
from quakelife.study.stick import cracking_model
from quakelife.study.uncertainty_settings import ROUNDING

USUAL_SAMPLES, USUAL_STICK_SAMPLES = 128, 64
MOST_MOVED = 0.1  # of the samples; with more, the distribution is no longer the stated one
JUST_PAST = 1.01  # where one value must exceed another
JUST_UNDER_ONE = 0.99


def load_samples(source: StudyFile, case: AnalysisCase | ImportedCase) -> Samples | None:
    """The samples of the case's structure; None for a study without [uncertainty]."""
    if not (table := source.study.uncertainty):
        return None
    dispersions, correlation = table.dispersions, table.correlation()
    analysed = [key for key in dispersions if key != "capacity"]
    is_stick = analysed and isinstance(case, AnalysisCase) and stick_of(case.structure)
    count = table.samples or (USUAL_STICK_SAMPLES if is_stick else USUAL_SAMPLES)
    normals = standard_normals(count, correlation, source.study.seed)
    draws = [
        _Draw({key: np.exp(dispersions[key] * z) for key, z in zip(dispersions, row, strict=True)})
        for row in normals
    ]
    structures = []
    if analysed:
        assert isinstance(case, AnalysisCase)
        if not has_compiled_rule(case.structure):
            source.refuse(
                f"uncertainty: {listed(analysed)} would need analyses of each sample, and only OpenSees can run this "
                "structure. Give a modelling dispersion alone, as in capacity = { dispersion = 0.35 }."
            )
        with placed(f"{source.path}: uncertainty"):
            structures = [_sample(draw, source, case) for draw in draws]
    moved = Counter(each for draw in draws for each in draw.moved.items())
    for (key, how), times in moved.items():
        if times > MOST_MOVED * count:
            source.refuse(
                f"uncertainty.{key}: {times} of the {count} samples would be impossible, {how}. Lower the dispersion, "
                "or move the median away from that bound."
            )
    capacity = np.array([draw.factor("capacity") for draw in draws])
    values = np.array([[draw.values[key] for key in dispersions] for draw in draws])
    return Samples(tuple(dispersions), normals, correlation, values, structures, capacity)


def standard_normals(count: int, correlation: FloatArray, seed: int) -> FloatArray:
    """Rows of correlated variables, from a Sobol sequence. Each column holds the middles of `count` equal strata."""
    from scipy.stats import norm, qmc  # slow to import

    middles = norm.ppf((np.arange(count) + 0.5) / count)

    def stratified(columns: FloatArray) -> FloatArray:
        return middles[columns.argsort(axis=0, kind="stable").argsort(axis=0)]

    generator = np.random.default_rng(int(digest(seed, "samples")[:16], 16))
    independent = stratified(qmc.Sobol(len(correlation), seed=generator).random(count))
    return stratified(independent @ _cholesky(correlation).T)


def _cholesky(matrix: FloatArray) -> FloatArray:
    """The lower factor. numpy's refuses the singular matrix of a perfect correlation."""
    lower = np.zeros_like(matrix)
    for column in range(len(matrix)):
        left = matrix[column:, column] - lower[column:] @ lower[column]
        if left[0] > ROUNDING:
            lower[column:, column] = left / math.sqrt(left[0])
    return lower


@dataclass
class _Draw:
    """One sample's factors by key, and the values that are made of them."""

    factors: Mapping[str, FloatArray]
    values: dict[str, float] = field(default_factory=dict)
    moved: dict[str, str] = field(default_factory=dict)
    """For each uncertain value that was impossible, why."""

    def factor(self, key: str) -> float:
        return self.value(key, 1.0)

    def value(
        self,
        key: str,
        median: float,
        least: float = -math.inf,
        most: float = math.inf,
        why: str = "",
        unit: float = 1.0,
    ) -> float:
        """The nearest possible value. It is reported in the key's `unit`, and counts as moved if there is a `why`."""
        wanted = median * float(self.factors.get(key, 1.0))
        used = min(max(wanted, least), most)
        if why and key in self.factors and not math.isclose(used, wanted):
            self.moved[key] = why
        self.values[key] = used / unit
        return used


def _sample(draw: _Draw, source: StudyFile, case: AnalysisCase) -> SampledStructure:
    structure = _structure(draw, case, source.structure.yield_drift)
    states, summed = (each and replace(each, structure=structure) for each in (case.states, case.summed))
    if states and source.study.states:
        states = replace(states, limits=_limits(draw, source.study.states.uncertain_key, states))
    if summed and not isinstance(summed, Ductility):
        summed = replace(summed, limits=(draw.value("increments.capacity", summed.limits[0]),))
    states, summed = _with_ductility(draw, states), _with_ductility(draw, summed)
    if len({_ductility_capacity(each) for each in (case.states, case.summed)} - {None}) > 1:
        draw.values["ductility_capacity"] = float(draw.factors.get("ductility_capacity", 1.0))
    if isinstance(structure, CustomModel):
        stop = max(each.far_past_failure for each in (states, summed) if each)
        structure = replace(structure, unstable_displacement=stop)
        states, summed = (each and replace(each, structure=structure) for each in (states, summed))
    return SampledStructure(structure, states, summed)


def _structure(draw: _Draw, case: AnalysisCase, yield_drift: float | None) -> Structure:
    median, scaling = case.structure, Scaling(*map(draw.factor, ("strength", "stiffness", "mass")))
    sample: Structure
    if isinstance(median, Oscillator):
        sample = _oscillator(draw, scaling.oscillator(median))
    else:
        sample = _stick(scaling, median, yield_drift) if stick_of(median) else scaling.material(median)
    damping, why = median.damping, "with critical damping or more"
    least, most = 0.0, max(JUST_UNDER_ONE, damping)
    if isinstance(case.states, ResidualDrift):
        least, why = min(least_damping(sample), damping), "with too little damping to come to rest"
    height = median.height and draw.value("height_m", median.height, unit=1 / case.building.roof_factor)
    return replace(sample, damping=draw.value("damping", damping, least, most, why), height=height)


def _stick(scaling: Scaling, median: CustomModel, yield_drift: float | None) -> CustomModel:
    assert isinstance(median.definition, Stick)
    stick = scaling.stick(median.definition)
    for index in np.flatnonzero(stick.stiffness <= 0):
        raise InputError(
            f"in a sample with {scaling.stiffness:.2g} times the stiffness and {scaling.mass:.2g} times the mass, "
            f"storey {index + 1} cannot carry the weight above it: P-delta takes all its stiffness. A building that "
            "stands is no such sample, so lower the dispersion of stiffness or mass."
        )
    model = cracking_model(stick, median.damping, yield_drift and yield_drift * scaling.length)
    return replace(model, unconverged_is_collapse=median.unconverged_is_collapse, timeout=median.timeout)


def _oscillator(draw: _Draw, median: Oscillator) -> Oscillator:
    sample = replace(
        median,
        period=draw.value("period_s", median.period),
        weight=draw.value("weight_kN", median.weight, unit=KILO),
        yield_force=draw.value("yield_force_kN", median.yield_force, unit=KILO),
    )
    if isinstance(rule := median.hysteresis, Pinching):
        return replace(sample, hysteresis=_pinching(draw, rule, median, sample))
    most = max(JUST_UNDER_ONE, rule.hardening)
    hardening = draw.value("hardening", rule.hardening, -1.0, most, "steeper than the elastic branch")
    return replace(sample, hysteresis=Bilinear(hardening))


def _pinching(draw: _Draw, rule: Pinching, median: Oscillator, sample: Oscillator) -> Pinching:
    """The forces follow the yield force, and the plastic and post-capping displacements are kept.

    Those are the independent parameters of Ibarra, Medina and Krawinkler (2005). A cap at a fixed displacement would
    come before yield in many a strong or flexible sample.
    """
    strength, stiffness = sample.yield_force / median.yield_force, sample.stiffness
    cap_force = draw.value(
        "cap.force_kN", rule.cap_force * strength, sample.yield_force, why="below the yield force", unit=KILO
    )
    residual_force = draw.value(
        "residual.force_kN", rule.residual_force * strength, most=cap_force, why="above the cap", unit=KILO
    )
    plastic = rule.cap_displacement - rule.cap_force / median.stiffness
    elastic = cap_force / stiffness
    least = elastic + min(plastic, (JUST_PAST - 1) * elastic)
    cap = draw.value("cap.displacement_m", elastic + plastic, least, why="short of yield")
    residual = draw.value(
        "residual.displacement_m",
        cap + rule.residual_displacement - rule.cap_displacement,
        cap + max((cap_force - residual_force) / (STEEPEST_FALL * stiffness), ROUNDING * cap),
        why="short of the cap, or too steep a fall from it",
    )
    pinch = (draw.value(key, getattr(rule, key), 0.01, 1.0) for key in ("pinch_x", "pinch_y"))
    return Pinching(cap, cap_force, residual, residual_force, *pinch)


def _limits(draw: _Draw, key: str, states: Demand) -> tuple[float, ...]:
    """Where two limits would cross, the worse state's holds. The factor reported is the last uncertain limit's."""
    medians = states.limits
    factors = np.broadcast_to(draw.factors.get(key, 1.0), len(medians))
    wanted = (factors * medians).tolist()
    limits = [*wanted[:-1], min(wanted[-1], _collapse(states))]
    for state in reversed(range(len(limits) - 1)):
        limits[state] = min(
            wanted[state], limits[state + 1] / min(JUST_PAST, medians[state + 1] / medians[state])
        )
        if wanted[state] > wanted[state + 1]:
            draw.moved[key] = "with limits out of order"
    last = np.flatnonzero(factors != 1).max(initial=0)
    draw.values[key] = limits[last] / medians[last]
    return tuple(limits)


def _collapse(demand: Demand) -> float:
    """The demand at which softening has taken all the strength. No peak passes it, so failure comes there at last."""
    if demand.accumulates or not isinstance(demand.structure, Oscillator):
        return math.inf
    return float(demand.shown(demand.structure.unstable_displacement))


def _ductility_capacity(demand: Demand | None) -> float | None:
    if isinstance(demand, ParkAng):
        return demand.ductility_capacity
    return demand.limits[0] if isinstance(demand, Ductility) else None


def _with_ductility(draw: _Draw, demand: Demand | None) -> Demand | None:
    if not (demand and (median := _ductility_capacity(demand))):
        return demand
    capacity = draw.value("ductility_capacity", median, JUST_PAST, why="at or under 1")
    if isinstance(demand, ParkAng):
        return replace(demand, ductility_capacity=capacity)
    draw.values["ductility_capacity"] = capacity = max(min(capacity, _collapse(demand)), JUST_PAST)
    return replace(demand, limits=(capacity,))
