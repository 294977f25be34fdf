"""What each modelling choice does to the pinching structure's life."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from papers import published
from papers.careless import CarelessEngine
from papers.tables import write_csv, write_markdown
from papers.variants import EXAMPLE, Variant, compiled_variants, opensees_variants
from quakelife import MarkovChain
from quakelife.analyses.hunt_and_fill import hunt_and_fill
from quakelife.analyses.lives import Criteria, run_lives
from quakelife.common.arrays import FloatArray
from quakelife.engines.compiled.engine import CompiledEngine
from quakelife.engines.jobs import count_jobs
from quakelife.engines.opensees.engine import OpenSeesEngine
from quakelife.methods.chains.transitions import TransitionData
from quakelife.methods.lives.plan import plan_lives
from quakelife.records.record import Record
from quakelife.structures.custom import CustomModel
from quakelife.study.inputs import Inputs, load_inputs
from quakelife.study.reading import StudyFile, read_content
from quakelife.study.schema import Study

LIVES, PUBLISHED_LIVES, YEARS = 1000, 60, 50
IDA_RECORDS, IDA_RUNS = slice(None, None, 3), 9
LIFE, FAILURE, COLLAPSE = "Mean life (years)", f"Failure in {YEARS} years (%)", "AN to F by IDA"
INTRODUCTION = f"""Rates are per 1,000 years, and ± is one standard error. The variants that need OpenSees
have no lives, only the new structure's collapse rate by IDA on every third record; they count non-convergence
as collapse. The published row's errors are those that {PUBLISHED_LIVES} lives of its chain would have."""

Estimates = dict[str, tuple[float, float]]  # each with its standard error


def investigate(folder: Path) -> list[Path]:
    rows = {"Published": published_estimates()}
    for variant in compiled_variants(folder) + opensees_variants():
        print(variant.name, flush=True)
        inputs = load_variant(variant)
        rows[variant.name] = {} if isinstance(inputs.specimen.structure, CustomModel) else simulate(inputs)
        rates, unconverged = collapse_rates(inputs, variant.is_careless)
        rows[variant.name][COLLAPSE] = 1000 * rates.mean(), 1000 * rates.std(ddof=1) / math.sqrt(len(rates))
        rows[variant.name]["Analyses not converged"] = unconverged, math.nan
    numbers, texts = [], []
    for name, estimates in rows.items():
        numbers.append({"Variant": name})
        texts.append({"Variant": name})
        for heading, (value, error) in estimates.items():
            numbers[-1] |= (
                {heading: value} if math.isnan(error) else {heading: value, f"{heading}, error": error}
            )
            texts[-1][heading] = with_error(value, error)
    write_csv(numbers, folder / "pinching.csv")
    write_markdown(texts, folder / "pinching.md", "The pinching gap", INTRODUCTION)
    return [folder / "pinching.md"]


def with_error(value: float, error: float) -> str:
    if not error > 0:
        return f"{value:g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def load_variant(variant: Variant, lives: int = LIVES) -> Inputs:
    path, content, _ = read_content(EXAMPLE)
    del content["increments"]
    content["states"] |= {"methods": ["sequences"], "lives": lives}
    return load_inputs(StudyFile(path, Study.checked(content | variant.tables, variant.name)))


def simulate(inputs: Inputs) -> Estimates:
    criteria = Criteria(inputs.specimen.states, None)
    lives = run_lives(_engine(inputs, inputs.specimen.records), plan_lives(inputs), criteria, lambda *_: None)
    data = TransitionData(lives, len(published.STATES), inputs.shaking)
    return _estimates(published.chain(data.rates()(1.0)[published.MOVES]), data.years_in_state)


def published_estimates() -> Estimates:
    chain = published.chain(published.RATES["pinching"])
    return _estimates(chain, PUBLISHED_LIVES * np.linalg.inv(-chain.rates[:-1, :-1])[0])


def collapse_rates(inputs: Inputs, is_careless: bool) -> tuple[FloatArray, int]:
    """For each record, the annual rate of intensities that fail the new structure; and the analyses that broke off."""
    records, demand = inputs.specimen.records[IDA_RECORDS], inputs.specimen.demand
    engine = CarelessEngine(inputs.specimen.structure, records) if is_careless else _engine(inputs, records)
    ida = hunt_and_fill(
        engine,
        inputs.specimen.record_sa_g[IDA_RECORDS],
        inputs.specimen.yield_sa_g[IDA_RECORDS],
        demand,
        IDA_RUNS,
    )
    rates = np.zeros(len(records))
    for record, (sa_g, peak) in enumerate(ida.curves(demand)):
        for first in np.flatnonzero(peak >= demand.failure)[:1]:
            rates[record] = inputs.shaking.hazard.rate(math.sqrt(sa_g[first - 1] * sa_g[first]))
    return rates, int(ida.responses.lost.sum())


def _engine(inputs: Inputs, records: Sequence[Record]) -> CompiledEngine | OpenSeesEngine:
    kind = OpenSeesEngine if isinstance(inputs.specimen.structure, CustomModel) else CompiledEngine
    return kind(inputs.specimen.structure, records, count_jobs(None))


def _estimates(chain: MarkovChain, years_in_state: FloatArray) -> Estimates:
    """A rate's variance is the rate over the time spent in its state; the delta method carries that on."""

    def outcomes(rates: FloatArray) -> FloatArray:
        changed = MarkovChain(chain.states, rates)
        return np.array([changed.mean_life(), 100 * changed.failure_probability(YEARS)])

    values, variances, into_failure = outcomes(chain.rates), np.zeros(2), {}
    for start, end in zip(*published.MOVES, strict=True):
        rate, nudged = chain.rates[start, end], chain.rates.copy()
        error = math.sqrt(rate / years_in_state[start])
        nudged[start, [start, end]] += -error / 1000, error / 1000
        variances += (1000 * (outcomes(nudged) - values)) ** 2
        if end == len(chain.states) - 1:
            into_failure[f"{chain.states[start]} to F"] = 1000 * rate, 1000 * error
    errors = np.sqrt(variances)
    return {LIFE: (values[0], errors[0]), FAILURE: (values[1], errors[1])} | into_failure
