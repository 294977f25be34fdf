"""What each modelling choice does to the pinching structure's life."""

import math
from pathlib import Path

import numpy as np

from papers import published
from papers.tables import write_csv, write_markdown
from papers.variants import EXAMPLE, Variant, variants
from quakelife import MarkovChain
from quakelife.common.arrays import FloatArray
from quakelife.engines.choice import choose_engine
from quakelife.methods.chains.transitions import TransitionData
from quakelife.methods.lives.method import plan_lives
from quakelife.responses.life_outcomes import Criteria, run_lives
from quakelife.stages.plan import Job, life_settings
from quakelife.stages.readings import prepare
from quakelife.study.reading import StudyFile, read_content
from quakelife.study.schema import Study

LIVES, PUBLISHED_LIVES, YEARS = 1000, 60, 50
LIFE, FAILURE = "Mean life (years)", f"Failure in {YEARS} years (%)"
INTRODUCTION = f"""Each variant has {LIVES:,} lives, audited in OpenSees. Rates are per 1,000 years, and ± is one
standard error. The published row's errors are those that {PUBLISHED_LIVES} lives of its chain would have."""

Estimates = dict[str, tuple[float, float]]  # each with its standard error


def investigate(folder: Path) -> list[Path]:
    rows = {"Published": published_estimates()}
    for variant in variants():
        print(variant.name, flush=True)
        rows[variant.name] = simulate(load_variant(variant))
    numbers, texts = [], []
    for name, estimates in rows.items():
        numbers.append({"Variant": name})
        texts.append({"Variant": name})
        for heading, (value, error) in estimates.items():
            numbers[-1] |= {heading: value, f"{heading}, error": error}
            texts[-1][heading] = with_error(value, error)
    write_csv(numbers, folder / "pinching.csv")
    write_markdown(texts, folder / "pinching.md", "The pinching gap", INTRODUCTION)
    return [folder / "pinching.md"]


def with_error(value: float, error: float) -> str:
    if not error > 0:
        return f"{value:g}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def load_variant(variant: Variant, lives: int = LIVES) -> Job:
    path, content, _ = read_content(EXAMPLE)
    del content["increments"]
    content["states"] |= {"methods": ["sequences"], "lives": lives}
    return prepare(StudyFile(path, Study.checked(content | variant.tables, variant.name)))


def simulate(inputs: Job) -> Estimates:
    case = inputs.case
    chosen = choose_engine("auto", case.structure, case.records, None, inputs.source.study.seed)
    lives = run_lives(
        chosen.engine,
        plan_lives(life_settings(inputs), inputs.case, inputs.site_hazard),
        Criteria(case.states, None),
        lambda *_: None,
    )
    print(f"  {chosen.take_audit()().in_words}", flush=True)
    data = TransitionData(lives, inputs.site_hazard, lambda _: np.zeros((len(published.STATES),) * 2), 0)
    return _estimates(published.chain(data.rates()(1.0)[published.MOVES]), data.years_in_state)


def published_estimates() -> Estimates:
    chain = published.chain(published.RATES["pinching"])
    return _estimates(chain, PUBLISHED_LIVES * np.linalg.inv(-chain.rates[:-1, :-1])[0])


def _estimates(chain: MarkovChain, years_in_state: FloatArray) -> Estimates:
    """A rate's variance is the rate over the time spent in its state; the delta method carries that on."""

    def outcomes(rates: FloatArray) -> FloatArray:
        changed = MarkovChain(chain.states, rates)
        return np.array([changed.mean_life(), 100 * changed.failure_probability(YEARS)])

    values, variances, moves = outcomes(chain.rates), np.zeros(2), {}
    for start, end in zip(*published.MOVES, strict=True):
        rate, nudged = chain.rates[start, end], chain.rates.copy()
        error = math.sqrt(rate / years_in_state[start])
        nudged[start, [start, end]] += -error / 1000, error / 1000
        variances += (1000 * (outcomes(nudged) - values)) ** 2
        moves[f"{chain.states[start]} to {chain.states[end]}"] = 1000 * rate, 1000 * error
    errors = np.sqrt(variances)
    return {LIFE: (values[0], errors[0]), FAILURE: (values[1], errors[1])} | moves
