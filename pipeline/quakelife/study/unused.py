"""Settings that are valid, but change nothing in this study."""

from quakelife.common.notices import notify
from quakelife.study.schema import Study


def warn_of_unused(study: Study) -> None:
    is_hunted = study.ida.method == "hunt_and_fill" or (not study.ida.method and study.structure.is_custom)
    is_drawn = study.records.synthetic or (study.trains and not study.trains.catalogue)
    has_back_to_back = study.states and "back_to_back" in study.states.methods
    needs = [
        ("ida", ("runs_per_record",), is_hunted, 'the method "hunt_and_fill"'),
        ("ida", ("levels_per_doubling",), not is_hunted, 'the method "stripes"'),
        ("increments", ("aftershock_sum",), study.hazard.aftershocks, "[hazard.aftershocks]"),
        (
            "states",
            ("target", "second_records", "both_polarities"),
            has_back_to_back,
            'the method "back_to_back"',
        ),
        ("simulation", ("lives",), study.increments or study.states, "[increments] or [states]"),
        ("simulation", ("horizon_years", "weakest_shock"), study.lives, "simulated lives"),
        ("hazard", ("event_rate",), study.states, "[states]"),
        ("records", ("units", "dt_s", "columns"), study.records.paths or study.trains, "records in files"),
    ]
    for table, keys, is_met, need in needs:
        given = getattr(getattr(study, table), "model_fields_set", ())
        for key in (key for key in keys if key in given and not is_met):
            notify(f"{table}.{key} is not used: it is for {need}.")
    if study.stochastic and not is_drawn:
        notify(
            "[stochastic] is not used: it is for records.synthetic, or trains without a catalogue of your own."
        )
