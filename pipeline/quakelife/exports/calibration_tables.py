"""A calibration as tables of rows, for the report and for the CSV export. A typed one has fewer."""

from collections.abc import Iterator, Sequence
from itertools import permutations, repeat

from quakelife.calibration.document import Calibration
from quakelife.common.arrays import Row, bounds_of
from quakelife.common.messages import counted
from quakelife.exports.uncertainty import in_fragilities, sample_rows, source_rows
from quakelife.exports.vulnerability import vulnerability_rows
from quakelife.methods.chains.entry import Chain
from quakelife.methods.increments.entry import parameter_row, parameter_rows
from quakelife.methods.trains.entry import train_tables


def calibration_tables(calibration: Calibration) -> dict[str, list[Row]]:
    """The tables that the calibration has, by file name."""
    tables = {"models": _models(calibration), "model_error": _model_error(calibration)}
    if calibration.demands:  # the criterion "drift" stands for the states of any demand
        for row in (*tables["models"], *tables["model_error"]):
            row["fails_by"] = calibration.fails_by(row["criterion"])
    bounds = calibration.intervals.bounds if calibration.intervals else {}
    of_clusters = calibration.clusters.increments if calibration.clusters else None
    tables |= {
        "parameters": [*_answer(calibration), *parameter_rows(calibration.increments, "increments", bounds)],
        "aging": [calibration.aging.model_dump()] if calibration.aging else [],
        **chain_tables(calibration),
        "cluster_parameters": [*parameter_rows(of_clusters, "clusters.increments", bounds)],
        "vulnerability": vulnerability_rows(calibration),
        **train_tables(calibration.trains, calibration.compared_trains),
    }
    for entry in calibration.entries().values():
        tables |= entry.tables(bounds)
    for name, rows in tables.items():
        if name.endswith(("fragilities", "from_new")) and (held := in_fragilities(calibration)):
            tables[name] = [row | {"uncertainty": held} for row in rows]
        elif name.endswith(("models", "parameters", "estimates")) and calibration.uncertainty:
            tables[name] = [row | {"mean_over": calibration.uncertainty.in_words} for row in rows]
    tables |= {"samples": sample_rows(calibration), "uncertainty": source_rows(calibration)}
    return {name: rows for name, rows in tables.items() if rows}


def _answer(calibration: Calibration) -> Iterator[Row]:
    """The answers, as the first rows of parameters.csv."""
    span = counted(calibration.failure_probability.get("years", 0), "year")
    for criterion, named in calibration.advised().items():
        answer = calibration.headlines()[criterion]
        subject = f"Failure by {calibration.fails_by(criterion)}: {named.name}"
        for key, name, units, interval in (
            ("failure_probability", f"probability in {span}", "", answer.interval),
            ("mean_life_years", "mean life", "years", None),
        ):
            place = f"answer.{criterion}.{key}"
            yield parameter_row(place, (subject, name, units), getattr(answer, key), interval)


def _models(calibration: Calibration) -> list[Row]:
    shortened = calibration.hazard_end.change_if_shortened if calibration.hazard_end else {}
    models, missing = calibration.named_models(), calibration.left_out()
    return [
        {
            "model": name,
            "criterion": models[name].criterion if name in models else None,
            "years": calibration.failure_probability.get("years"),
            "failure_probability": calibration.failure_probability.get(name),
            **bounds_of(calibration.interval(models[name]) if name in models else None),
            "relative_error_against_empirical": calibration.fit_error.get(name),
            "mean_life_years": life.mean_years,
            "median_life_years": life.median_years,
            "relative_change_if_hazard_shortened": shortened.get(name),
            **({"leaves_out": missing.get(name)} if missing else {}),
        }
        for name, life in calibration.lifetime.items()
    ]


def _model_error(calibration: Calibration) -> list[Row]:
    return [
        {
            "model": name,
            "criterion": error.criterion,
            "years": calibration.failure_probability.get("years"),
            "failure_probability": error.failure_probability,
            "simulated": error.simulated,
            **bounds_of(error.simulated_interval, "simulated"),
            "within_interval": error.within_interval,
            "relative_error": error.relative_error,
            "mean_life_error": error.mean_life_error,
            "largest_gap": error.largest_gap,
        }
        for name, error in calibration.model_error.items()
    ]


def chain_tables(calibration: Calibration) -> dict[str, list[Row]]:
    """The Markov chains' tables by file name, empty for what the calibration does not have."""
    tables: dict[str, list[Row]] = {}
    weights = {"weights": known.weights} if (known := calibration.weights()) else {}
    for method, chain in calibration.chains().items():
        extensions = {
            "rate_factor": [{"age_years": age, "factor": factor} for age, factor in chain.rate_factor or ()],
            "degradation": _matrix(chain.states, chain.degradation),
            "repair": _matrix(chain.states, chain.repair),
        }
        for name, rows in extensions.items():
            if tables.setdefault(name, rows) != rows:  # the chains usually share them
                tables[f"{method}_{name}"] = rows
        tables |= {
            f"{method}_estimates": _estimates(calibration, method, chain),
            f"{method}_annual_matrix": _matrix(chain.states, chain.annual_matrix),
            f"{method}_event_matrix": _matrix(chain.states, chain.event_matrix),
            f"{method}_counts": _counts(chain),
            f"{method}_effective_counts": _matrix(chain.states, chain.effective_counts)[:-1],
            f"{method}_fragilities": [
                fragility.model_dump() | weights for fragility in chain.fragilities or ()
            ],
            f"{method}_aged_rates": [
                {"age_years": aged.age, **row}
                for aged in chain.aged_rates or ()
                for row in _matrix(chain.states, aged.rates)
            ],
        }
    return tables


def _estimates(calibration: Calibration, method: str, chain: Chain) -> list[Row]:
    """A chain's values that have intervals, with each interval's parts where simulated lives add to it."""
    states, rates, intervals = chain.states, chain.chain().rates, calibration.intervals
    failure = calibration.failure_probability.get(method)
    values = [
        (f"failure_probability.{method}", "failure_probability", 0, -1, failure),
        (f"markov.{method}.mean_lifetime_years", "mean_life_years", 0, -1, chain.mean_lifetime_years),
        *(
            (f"markov.{method}.rates.{i}.{j}", "rate_per_year", i, j, rates[i, j])
            for i, j in permutations(range(len(states)), 2)
            if i < j or rates[i, j]
        ),
    ]
    sources = {"interval": intervals.bounds if intervals else {}}
    if intervals and chain.transition_counts:
        sources |= {"from_lives": intervals.from_lives, "from_records": intervals.from_records}
    rows = []
    for place, quantity, i, j, value in values:
        row = {"quantity": quantity, "from_state": states[i], "to_state": states[j], "value": value}
        for name, bounds in sources.items():
            row |= bounds_of(bounds.get(place), name)
        rows.append(row)
    return rows


def _counts(chain: Chain) -> list[Row]:
    rows, stays = _matrix(chain.states, chain.transition_counts)[:-1], chain.years_in_state or repeat(None)
    return [row | {"years in state": years} for row, years in zip(rows, stays, strict=False)]


def _matrix(states: Sequence[str], matrix: Sequence[Sequence[float]] | None) -> list[Row]:
    if matrix is None:
        return []
    return [
        {"from": state, **{f"to {name}": value for name, value in zip(states, row, strict=True)}}
        for state, row in zip(states, matrix, strict=True)
    ]
