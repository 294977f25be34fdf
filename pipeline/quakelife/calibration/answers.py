"""What the fitted models say of the study's span and of the whole life, and which of them gives the answer."""

import math

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.calibration.intervals import (
    Errors,
    Spread,
    draws_between,
    holding,
    interval_of,
    logarithm,
    range_of,
)
from quakelife.calibration.parts import Headline, Lifetime
from quakelife.calibration.recommendation import (
    MOST_SAMPLING_ERROR,
    by_merit,
    model_errors,
    recommend,
    refutation,
)
from quakelife.common.messages import apart, notify, significant
from quakelife.methods.lives.entry import Simulation
from quakelife.models.entry import NamedModel
from quakelife.models.intervals import relative_to

NEGLIGIBLE = 1.001  # the ratio of the ends of a range


def with_answers(
    calibration: Calibration,
    years: float,
    single_shocks: float = 0.0,
    is_brief: bool = False,
    spread: Spread | None = None,
    own: Calibration | None = None,
) -> Calibration:
    """The calibration with each model's failure probability and life, their errors, and the answer.

    If it `is_brief` and has no simulated lives, it gets no mean or median lives, which are slow to find. If it has
    realizations, `own` is the calibration of the study's own structure, for which the `single_shocks` are too.
    """
    calibration = calibration.model_copy(update={"model_error": model_errors(calibration, years)})
    own = own.model_copy(update={"model_error": model_errors(own, years)}) if own else calibration
    advice = recommend(calibration, years, single_shocks, own) if calibration.by_criterion() else None
    calibration = calibration.model_copy(update={"recommendation": advice})
    models = calibration.named_models()
    answers = {key: float(named.model.failure_probability(years)) for key, named in models.items()}
    references = {  # the reference that sees as much of the site as each fit does
        key: answers[other.key]
        for key, named in models.items()
        for other in models.values()
        if (other.kind.role, other.site, other.criterion) == ("reference", named.site, named.criterion)
        and named.kind.role in ("fit", "delta")
    }
    lifetime = {
        key: Lifetime(
            mean_years=_if_finite(named.model.mean_life()), median_years=_if_finite(named.model.median_life())
        )
        for key, named in models.items()
        if calibration.simulation or not is_brief
    }
    calibration = calibration.model_copy(
        update={
            "failure_probability": {"years": years, **answers},
            "fit_error": relative_to({key: answers[key] for key in references}, references),
            "lifetime": lifetime,
            "leaves_out": calibration.omissions() or None,
        }
    )
    if not advice:
        return calibration
    answer = calibration.answer_of(advice.models)
    headlines = {
        criterion: _completed(calibration, models[headline.model], headline, spread)
        for criterion, headline in answer
        if headline
    }
    return calibration.model_copy(update={"answer": answer.model_copy(update=headlines)})


def _completed(
    calibration: Calibration, named: NamedModel, headline: Headline, spread: Spread | None
) -> Headline:
    """An answer that lacks a mean life, or errors from resampled records, takes those of the nearest model."""
    models, is_lives = by_merit(calibration, named.criterion), named.kind.role == "lives"
    if is_lives and not headline.mean_life_years and named.includes <= models[0].includes:
        headline = headline.model_copy(update={"mean_life_years": _mean_life(calibration, named, models[0])})
    if not spread:
        return headline
    place, failure = f"failure_probability.{named.key}", headline.failure_probability
    errors, _ = errors_of_answer(calibration, named, spread)
    if errors is None or not failure:
        return headline
    if not (interval := interval_of(place, spread.centres(place, failure), errors)):
        return headline
    if failure > interval[1]:
        notify(
            "model.rare_realizations",
            f"Failure by {calibration.fails_by(named.criterion)} is under {significant(interval[1], 2)} in 97.5 % of "
            f"the cases, but the rest raise its mean to {significant(failure, 2)}. The interval is extended to that. "
            "Check the weakest samples and the highest branches, in samples.csv.",
            apart(failure, interval[1]),
            [named.criterion],
        )
    sources = {name: range_of(draws) for name, draws in errors.items()} | spread.effects(place)
    ranked = sorted(sources.items(), key=lambda source: source[1][0] / source[1][1])
    return headline.model_copy(
        update={
            "interval": holding(failure, interval),
            "sources": {
                name: [low, high]
                for name, (low, high) in ranked
                if high > NEGLIGIBLE * low or name not in errors
            },
        }
    )


def errors_of_answer(
    calibration: Calibration, named: NamedModel, spread: Spread
) -> tuple[Errors | None, str | None]:
    """Any errors of a model's failure probability, and the place of the value whose resamples gave them."""
    models = named, *by_merit(calibration, named.criterion)
    place, *others = (f"failure_probability.{each.key}" for each in models)
    if spread.covers(place):
        return spread.errors[place], place
    if not 0 < (failure := calibration.failure_probability[named.key]) < 1:
        return None, None
    usable = (other for other in others if spread.covers(other) and 0 < spread.estimate[other] < 1)
    # The counted chain comes last, since its records' errors are mixed with those of the lives.
    nearest = min(usable, key=lambda other: "sampling" in spread.errors[other], default=None)
    errors = dict(spread.errors[nearest]) if nearest else None
    if named.kind.role == "lives" and (interval := calibration.interval(named)):
        sampling = draws_between(logarithm(place, interval) - logarithm(place, failure))
        errors = (errors or {}) | {"sampling": sampling}
    return errors, nearest


def _mean_life(calibration: Calibration, lives: NamedModel, nearest: NamedModel) -> float | None:
    """The mean of lives that outlast their horizon: the nearest model's, unless they refute it.

    Then it is the years that they lived, and for the rest that model's, stretched in time to meet them at the horizon.
    """
    assert calibration.simulation
    life = calibration.lifetime[nearest.key].mean_years
    observed = calibration.simulation.observed(lives.criterion, bool(calibration.aging))
    age, failed = observed.ages[-1], observed.failed[-1]
    if not (life and 0 < failed < 1 and refutation(calibration, nearest.key, age)):
        return life
    ages = np.geomspace(age / 30, 30 * age, 200)
    alike = float(np.interp(failed, nearest.model.failure_probability(ages), ages))
    earlier = np.linspace(0, alike, 200)
    left = max(life - np.trapezoid(1 - nearest.model.failure_probability(earlier), earlier), 0.0)
    lived = np.trapezoid(1 - np.append(0.0, observed.failed), np.append(0.0, observed.ages))
    return float(lived + left * age / alike)


def _if_finite(years: float) -> float | None:
    return years if math.isfinite(years) else None


def warn_of_answer(calibration: Calibration, simulation: Simulation) -> None:
    """Warn where the answer rests on too few lives. The `simulation` is as it was run, for one structure."""
    for criterion, named in calibration.advised().items():
        observed = simulation.observed(criterion, bool(calibration.aging))
        if not observed.failure_probability and "changing_rate" in named.includes:
            continue  # no earthquake may come in the span
        if named.kind.role in ("lives", "counted") and observed.sampling_error > MOST_SAMPLING_ERROR:
            low, high = observed.interval
            notify(
                "model.few_lives",
                f"The simulated lives place failure by {calibration.fails_by(criterion)} only between {low:.3g} and "
                f"{high:.3g}. Give more than {simulation.lives:,} lives.",
                apart(observed.failure_probability, high),
                [criterion],
            )


def compared(calibration: Calibration, site_weighted: dict[str, float]) -> str:
    """A clause that compares the two answers, by the model to use or else the most preferred that needs no lives."""
    answers, clauses = calibration.failure_probability, []
    for criterion, models in calibration.by_criterion().items():
        advised = calibration.recommendation and calibration.recommendation.models[criterion]
        if known := [
            named for named in models if named.key in site_weighted and named.kind.preference is not None
        ]:
            best = min(
                known,
                key=lambda named: (
                    named.key != advised,
                    -named.site.rank,
                    -len(named.includes),
                    named.kind.preference,
                ),
            )
            clauses.append(
                f"{best.name} gives {significant(site_weighted[best.key])} in place of {significant(answers[best.key])}"
            )
    if len(clauses) < len(calibration.by_criterion()):
        site = calibration.weighting and calibration.weighting.site
        assert site
        rates = {key: significant(rate) for key, rate in site.single_shock_rate.items()}
        clauses.append(
            f"one shock fails the new structure {rates['site']} times a year in place of {rates['equal']}"
        )
    return ", and ".join(clauses)
