"""What the fitted models say of the study's span and of the whole life, and which of them gives the answer."""

import math

from quakelife.calibration.document import Calibration
from quakelife.calibration.parts import Lifetime
from quakelife.calibration.recommendation import MOST_SAMPLING_ERROR, model_errors, recommend, whole_answer
from quakelife.common.messages import apart, notify, significant
from quakelife.models.intervals import relative_to


def with_answers(
    calibration: Calibration, years: float, single_shocks: float = 0.0, is_brief: bool = False
) -> Calibration:
    """The calibration with each model's failure probability and life, their errors, and the answer.

    If it `is_brief` and has no simulated lives, it gets no mean or median lives, which are slow to find.
    """
    calibration = calibration.model_copy(update={"model_error": model_errors(calibration, years)})
    advice = recommend(calibration, years, single_shocks) if calibration.by_criterion() else None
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
    return calibration.model_copy(update={"answer": whole_answer(calibration)})


def _if_finite(years: float) -> float | None:
    return years if math.isfinite(years) else None


def warn_of_answer(calibration: Calibration) -> None:
    """Warn where the answer rests on too few simulated lives."""
    if not (simulation := calibration.simulation):
        return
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
