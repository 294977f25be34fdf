"""What the answer would be with site weights, in a clause to stand beside that with equal ones."""

from quakelife.calibration.document import Calibration
from quakelife.common.numbers import significant


def compared(calibration: Calibration, site_weighted: dict[str, float]) -> str:
    """For each criterion, the model to use or else the most preferred that needs no lives."""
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
