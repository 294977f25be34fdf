"""The Markov chains, as rows."""

from collections.abc import Sequence
from itertools import permutations, zip_longest

from quakelife.calibration.document import Calibration
from quakelife.common.sheets import Row, bounds_of
from quakelife.methods.chains.entry import Chain


def chain_tables(calibration: Calibration) -> dict[str, list[Row]]:
    """By file name; empty for what the calibration does not have."""
    tables: dict[str, list[Row]] = {}
    weights = {"weights": known.weights} if (known := calibration.weights()) else {}
    for method, chain in calibration.chains().items():
        for name, rows in _extensions(chain).items():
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


def _extensions(chain: Chain) -> dict[str, list[Row]]:
    return {
        "rate_factor": [{"age_years": age, "factor": factor} for age, factor in chain.rate_factor or ()],
        "degradation": _matrix(chain.states, chain.degradation),
        "repair": _matrix(chain.states, chain.repair),
    }


def _estimates(calibration: Calibration, method: str, chain: Chain) -> list[Row]:
    """All that has an interval, with that interval's parts where lives add to it."""
    states, rates, intervals = chain.states, chain.chain().rates, calibration.intervals
    values = [
        (
            f"failure_probability.{method}",
            "failure_probability",
            0,
            -1,
            calibration.failure_probability.get(method),
        ),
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
    if not chain.transition_counts:
        return []
    rows = _matrix(chain.states, chain.transition_counts)[:-1]
    return [row | {"years in state": years} for row, years in zip_longest(rows, chain.years_in_state or ())]


def _matrix(states: Sequence[str], matrix: Sequence[Sequence[float]] | None) -> list[Row]:
    if matrix is None:
        return []
    return [
        {"from": state, **{f"to {name}": value for name, value in zip(states, row, strict=True)}}
        for state, row in zip(states, matrix, strict=True)
    ]
