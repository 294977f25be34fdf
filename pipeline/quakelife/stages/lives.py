"""The stage that simulates lives, and calibrates a chain on them."""

from dataclasses import replace

import numpy as np

from quakelife.analyses.ida import Ida
from quakelife.analyses.lives import Criteria, Ends, Lives, RandomLives, Transitions, run_lives, summed_damage
from quakelife.calibration.aged_lives import failure_with_aging
from quakelife.calibration.chain import ChainSettings
from quakelife.calibration.entries.features import OF_THE_SITE
from quakelife.calibration.entries.markov import Chain
from quakelife.calibration.entries.simulation import Criterion, Observed, Simulation
from quakelife.calibration.survival import observe
from quakelife.calibration.transitions import TransitionData, sequence_intervals
from quakelife.calibration.wording import CRITERION_LABELS
from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.common.numbers import significant
from quakelife.engines.responses import Responses
from quakelife.report.evidence import SampleLife
from quakelife.stages.context import Context

SHOCKS, TRANSITIONS, ENDS = "lives", "transitions", "life_ends"
FEW_TRANSITIONS = 10
CANDIDATES = 200  # the first lives, of which the report shows one


def lives_stage(context: Context, ida: Ida, plan: RandomLives) -> tuple[Simulation, Lives]:
    inputs, store, study = context.inputs, context.store, context.inputs.source.study
    capacity = study.increments.ductility_capacity if study.increments else None
    criteria = Criteria(inputs.thresholds, inputs.structure.yield_displacement, capacity)

    def keep(shocks: Responses, years: FloatArray, state: IntArray) -> None:
        store.append_shocks(SHOCKS, shocks, years=years, state=state.astype(np.int8), offset_m=shocks.offset)

    def simulate() -> None:
        context.announce("Simulated lives", _expected_shocks(plan, ida, inputs.collapse_displacement))
        lives = run_lives(context.chosen.engine, plan, criteria, keep, context.progress)
        store.append(TRANSITIONS, lives.transitions.columns())
        store.append(ENDS, lives.ends.columns())

    revision = ["from the plastic offset"] if capacity else []  # lives stored without it summed other damage
    context.reuse_or(simulate, [SHOCKS, TRANSITIONS, ENDS], context.key(plan, criteria, *revision))
    lives = Lives(store.columns(TRANSITIONS, Transitions), store.columns(ENDS, Ends))
    observed: dict[Criterion, Observed] = {}
    if study.states:
        observed["drift"] = observe(
            lives.ends.drift_failure_years, lives.ends.followed_years, study.lifetime.years
        )
    if study.increments:
        observed["increments"] = observe(
            lives.ends.increments_failure_years, lives.ends.followed_years, study.lifetime.years
        )
    for criterion, seen in observed.items():
        if seen.mean_years is None:
            notify(
                f"Only {seen.failures:,} of {plan.count:,} simulated lives ended in {CRITERION_LABELS[criterion]} "
                f"within {significant(plan.horizon)} years. The others count as standing until then, and no mean "
                "life is given for them. Raise simulation.horizon_years to follow them further."
            )
    if losses := context.losses(SHOCKS):
        notify(
            f"Simulated lives: {losses} Otherwise its life counts as standing until then and unknown after, which "
            "understates failure if the shock was a collapse."
        )
    with_aging = None
    if study.aging:
        shocks, years = store.shocks(SHOCKS), store.column(SHOCKS, "years")
        damage = summed_damage(shocks, criteria)
        failure = failure_with_aging(plan, shocks.sequence, years, damage, study.aging.aging())
        failure[failure > lives.ends.followed_years] = np.inf
        with_aging = observe(failure, lives.ends.followed_years, study.lifetime.years)
    return Simulation(
        lives=plan.count,
        horizon_years=plan.horizon,
        weakest_sa_g=plan.weakest_sa_g,
        criteria=observed,
        with_aging=with_aging,
    ), lives


def sequences_chain(context: Context, lives: Lives, settings: ChainSettings) -> Chain:
    inputs, study = context.inputs, context.inputs.source.study
    if study.features & OF_THE_SITE:
        # Here a state's counted rates also tell how lately the ground shook, which no yearly matrix changes.
        # The chain takes all of the study's aging or none.
        capacity_factor = None if settings.degradation else settings.capacity_factor
        settings = replace(settings, capacity_factor=capacity_factor, degradation=None, repair=None)
    data = TransitionData(lives, len(settings.states), inputs.hazard)
    names = [settings.states[state] for state in data.kept]
    if unvisited := [name for name in settings.states if name not in names]:
        fault = f"No simulated life entered {', '.join(unvisited)}"
        if settings.degradation or settings.repair:
            raise InputError(
                f"{inputs.source.path}: {fault}, so the degradation or repair matrix cannot be applied. "
                "Raise states.lives, or widen that state."
            )
        notify(
            f"{fault}, so the chain from sequences leaves that out. Raise states.lives, or widen the state."
        )
        settings = replace(
            settings, states=names, drifts=[settings.drifts[state - 1] for state in data.kept[1:]]
        )
    counts = data.counts()
    if rare := [
        f"{names[i]} to {names[j]} ({counts[i, j]})"
        for i, j in np.argwhere(np.triu(counts < FEW_TRANSITIONS, 1))
    ]:
        notify(
            f"The simulated lives hold few transitions from {', '.join(rare)}, so those rates are rough. "
            "Raise states.lives."
        )
    failing = data.rates()(1.0)[:-1, -1]
    if (settings.degradation or settings.repair) and (falls := np.flatnonzero(np.diff(failing) < 0)).size:
        notify(
            f"In the chain from sequences a damaged structure comes out stronger: it fails less often from "
            f"{names[falls[0] + 1]} than from {names[falls[0]]}. Repair may then seem to do harm, and degradation "
            "good. Raise states.lives."
        )
    resamples = study.bootstrap.resamples
    context.bounds |= sequence_intervals(data, settings, len(inputs.records), resamples, study.seed)
    counted = {"transition_counts": counts.tolist(), "years_in_state": data.years_in_state.tolist()}
    return settings.entry(data.rates()).model_copy(update={**counted, "unvisited_states": unvisited or None})


def sample_life(context: Context, plan: RandomLives, lives: Lives) -> SampleLife | None:
    """Of the first lives, the shortest of those that pass through most states."""
    moves = lives.transitions
    candidates, first, counts = np.unique(moves.life, return_index=True, return_counts=True)
    if not len(candidates):
        return None
    lengths = moves.position[first + counts - 1] + 1
    best = np.lexsort((lengths[:CANDIDATES], -counts[:CANDIDATES]))[0]
    own, position = moves[moves.life == candidates[best]], np.arange(lengths[best])
    life = np.full_like(position, candidates[best])
    record, scale = plan.shocks(life, position)
    histories = context.chosen.engine.histories(record.tolist(), scale.tolist())
    return SampleLife(plan.years(life, position), np.abs(scale) * plan.record_sa_g[record], histories, own)


def _expected_shocks(plan: RandomLives, ida: Ida, collapse_displacement: float) -> float:
    """As if only one shock could end a life, so somewhat too many."""
    collapse_sa_g = [sa_g[peak >= collapse_displacement].min(initial=np.inf) for sa_g, peak in ida.curves()]
    collapse_rate = plan.hazard.rate(
        np.clip(collapse_sa_g, plan.weakest_sa_g, 2 * plan.hazard.sa_g[-1])
    ).mean()
    return float(plan.count * plan.shock_rate / max(collapse_rate, 1 / plan.horizon))
