"""Puts a twin in the place of a runner's model, and carries its errors into the hazard and the intervals.

The model's runs and the fit are stored with the other analyses.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import cache_key
from quakelife.common.messages import LARGE, InputError, notify
from quakelife.engines.choice import choose_engine
from quakelife.engines.opensees.push import push
from quakelife.engines.twin import DemandMap, Twin, TwinnedModel
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.scenarios import ModelScatter
from quakelife.responses.case import AnalysisCase
from quakelife.responses.ida import Ida
from quakelife.responses.intensity import spectrum
from quakelife.responses.runner import AnalysisRunner
from quakelife.responses.twin.curves import Trials
from quakelife.responses.twin.errors import CrossValidation, TwinErrors
from quakelife.responses.twin.fit import FAMILIES, Equivalent, Search, Spring
from quakelife.responses.twin.procedure import (
    FOLDS,
    PAST_FAILURE,
    Design,
    Procedure,
    fit_twin,
    levels_of,
    run_full_model,
)
from quakelife.structures.custom import CustomModel

SHOCKS, VALIDATION, SPRING, MAP = "twin", "twin_misses", "twin_spring", "twin_map"
FEWEST_PUSHED = 3  # steps
LEAST_USABLE = 0.5  # of the runs


def put_twin_on(runner: AnalysisRunner, seed: int) -> None:
    case, store, chosen = runner.case, runner.store, runner.chosen
    model, records = case.structure, case.records
    assert isinstance(model, CustomModel)
    levels = levels_of([*case.limits, min(model.yield_displacement, max(case.limits))])
    # Without the intensity measure: the runs are chosen by their scale factors.
    digests = [record.digest for record in records]
    key = cache_key(model, digests, levels, case.twin_runs, seed)
    runner.reuse_or(lambda: _analyse(runner, model, levels, seed), [SHOCKS, VALIDATION, SPRING, MAP], key)

    values = {name: store.column(SPRING, name)[0] for name in store.file[SPRING]}
    family, participation = int(values.pop("family")), float(values.pop("participation"))
    spring = Spring(list(FAMILIES)[family], {name: float(value) for name, value in values.items()})
    knots = DemandMap(*(tuple(store.column(MAP, name).tolist()) for name in ("displacement_m", "demand_m")))
    twinned = TwinnedModel(**vars(model), twin=Twin(spring.oscillator(), knots, participation))
    runner.case = replace(
        case,
        building=replace(case.building, structure=twinned),
        yield_sa_g=_yield_intensities(case, twinned),
        twin_errors=TwinErrors.of(store.columns(VALIDATION, CrossValidation), levels),
    )
    runner.chosen = choose_engine(
        chosen.choice, twinned, records, chosen.jobs, seed, chosen.pool, chosen.checkpoints
    )


def _analyse(runner: AnalysisRunner, model: CustomModel, levels: FloatArray, seed: int) -> None:
    case, store, records = runner.case, runner.store, runner.case.records
    if len(records) < FOLDS:
        raise InputError(
            f"{case.study}: a twin is checked on records that its fit has not seen, which takes at least "
            f"{FOLDS}. Give more records, or remove twin = true."
        )
    runner.announce("The twin's runs of the full model", case.twin_runs)
    pushed = push(model, PAST_FAILURE * levels[-1], cyclic=False)
    if len(pushed.monotonic.roof) <= FEWEST_PUSHED:
        raise InputError(
            f"{case.study}: a twin starts from a pushover, and the model's stops at once. See "
            "`quakelife pushover`, and mend the model or remove twin = true."
        )
    equivalent = Equivalent.of(pushed, model.damping)
    with ThreadPoolExecutor(runner.chosen.jobs) as threads:
        search = Search(equivalent, Trials.rough(equivalent.period, records), threads, seed)
        guess = search.guess.spring.oscillator()
        plan = Procedure(
            search,
            Trials(guess, records),
            model.yield_displacement,
            guess.yield_acceleration_g / spectrum(records, guess.period),
            levels,
            Design.of(levels, model.yield_displacement, len(records), case.twin_runs, seed),
        )
        runs = run_full_model(plan, runner.chosen.engine, runner.progress)
        store.append_shocks(SHOCKS, runs)
        if plan.usable(runs).mean() < LEAST_USABLE:
            raise InputError(
                f"{case.study}: no twin can be fitted, since {runner.losses(SHOCKS)} Mend the model's solver, "
                'or set non_convergence = "collapse" if that is what it means.'
            )
        spring, knots, validation = fit_twin(plan, runs, runner.progress)
    values = {"family": list(FAMILIES).index(spring.family), "participation": equivalent.participation}
    store.append(VALIDATION, validation.columns())
    store.append(SPRING, {name: np.array([value]) for name, value in (values | spring.values).items()})
    store.append(MAP, {"displacement_m": np.array(knots.displacement), "demand_m": np.array(knots.demand)})


def _yield_intensities(case: AnalysisCase, model: TwinnedModel) -> FloatArray:
    oscillator = model.twin.oscillator
    share = model.twin.map.to_displacement(model.yield_displacement) / oscillator.yield_displacement
    sa_g = spectrum(case.records, oscillator.period, oscillator.damping)
    return case.lowest_of_directions(share * oscillator.yield_acceleration_g * case.record_sa_g / sa_g)


def warn_of_twin(runner: AnalysisRunner) -> None:
    if errors := runner.case.twin_errors:
        if errors.verdict:
            notify("analysis.twin", errors.verdict, LARGE)
        otherwise = (
            "Otherwise the fit leaves it out, which makes the twin too strong if the shock was a collapse."
        )
        runner.warn_of_losses(SHOCKS, "The twin's runs of the full model", otherwise)


def level_intensities(case: AnalysisCase, ida: Ida) -> FloatArray:
    """The median intensity at each level of the twin's errors; the IDA's highest where most records fall short."""
    assert case.twin_errors
    medians = [np.median(ida.first_reaching(case.demand, level)) for level in case.twin_errors.levels]
    return np.minimum(medians, ida.sa_g.max())


def model_scatter_of(case: AnalysisCase, ida: Ida) -> ModelScatter | None:
    errors = case.twin_errors
    return ModelScatter(level_intensities(case, ida), errors.scatter(errors.levels)) if errors else None


@dataclass(frozen=True)
class EpistemicUncertainty:
    """Standard errors in the logarithm of a rate, from what is not known of the twin's bias."""

    from_new: float
    from_damaged: float

    @property
    def overall(self) -> float:
        """The error in a lifetime, as if half the failures came from damaged states."""
        return math.sqrt(self.from_new**2 + (self.from_damaged**2 - self.from_new**2) / 4)

    @classmethod
    def of(cls, case: AnalysisCase, ida: Ida, hazard: HazardCurve) -> Self:
        """An error in intensity is one in rate times the slope of the hazard curve. The worst level's counts."""
        errors = case.twin_errors
        assert errors
        slope = np.array([hazard.slope(sa_g) for sa_g in level_intensities(case, ida)])
        from_new, damaged = max(slope * [error.bias_error for error in errors.on_new]), errors.on_damaged
        uncorrected = math.hypot(damaged.bias, damaged.bias_error) if damaged else 0.0
        return cls(float(from_new), math.hypot(from_new, slope[-1] * uncorrected))


def factors_of(error: float) -> tuple[float, float]:
    """The ends of the 95 % range of a rate whose logarithm has this standard error."""
    reach = special.ndtri(0.975) * error
    return math.exp(-reach), math.exp(reach)
