"""Settings that are valid, but change nothing in this study."""

from quakelife.common.notices import notify
from quakelife.common.numbers import listed
from quakelife.study.schema import Study


def warn_of_unused(study: Study) -> None:
    records, hazard = study.records, study.hazard
    assert hazard
    is_drawn = (records and records.synthetic) or (study.trains and not study.trains.catalogue)
    has_back_to_back = study.states and "back_to_back" in study.states.methods
    needs = [
        ("ida", ("runs_per_record",), study.hunts, 'the method "hunt_and_fill"'),
        ("ida", ("levels_per_doubling",), not study.hunts, 'the method "stripes"'),
        ("increments", ("aftershock_sum",), hazard.aftershocks, "[hazard.aftershocks]"),
        (
            "states",
            ("target", "fragility_fit", "second_records", "both_polarities"),
            has_back_to_back,
            'the method "back_to_back"',
        ),
        ("simulation", ("lives",), study.increments or study.chain_keys, "[increments] or [states]"),
        ("simulation", ("horizon_years", "weakest_shock", "tilt"), study.lives(), "simulated lives"),
        (
            "hazard",
            ("measure",),
            hazard.curve,
            "a curve, or a study with no structure. See [intensity]",
        ),
        (
            "hazard",
            ("scenario", "disaggregation"),
            study.increments or study.states,
            "[increments] or [states]",
        ),
        ("records", ("weights",), study.increments or study.states, "[increments] or [states]"),
        ("hazard", ("event_rate",), study.states or study.is_imported, "[states]"),
        ("bootstrap", ("resamples",), not study.fragilities, "[responses]"),
        (
            "records",
            ("units", "dt_s", "columns"),
            (records and records.paths) or study.trains,
            "records in files",
        ),
    ]
    for table, keys, is_met, need in needs:
        given = getattr(getattr(study, table), "model_fields_set", ())
        for key in (key for key in keys if key in given and not is_met):
            notify("unused.key", f"{table}.{key} is not used: it is for {need}.")
    if study.trains and records and records.weights == "site" and (study.increments or study.states):
        notify(
            "unused.key",
            "Site weights do not apply to trains, whose records are those of the catalogue's events.",
        )
    if study.stochastic and not is_drawn:
        notify(
            "unused.key",
            "[stochastic] is not used: it is for records.synthetic, or trains without a catalogue of your own.",
        )


def warn_of_unused_in_ida(study: Study, has_levels: bool) -> None:
    """[increments], [states] and [trains] say where the structure fails."""
    used = {
        "name",
        "description",
        "seed",
        "structure",
        "records",
        "intensity",
        "increments",
        "states",
        "trains",
        "sweep",
    }
    used |= {"stochastic"} if study.records and study.records.synthetic else set()
    used |= {"hazard"} if study.hazard and (study.hazard.component or study.hazard.ground_motion) else set()
    if study.records and study.records.weights == "site":
        notify("unused.key", "records.weights is not used: the fractiles of an IDA count all records alike.")
    if not has_levels:
        used.add("ida")
        if (key := "levels_per_doubling" if study.hunts else "runs_per_record") in study.ida.model_fields_set:
            notify("unused.key", f"ida.{key} is not used: it is for the other method.")
    if unused := [f"[{name}]" for name in type(study).model_fields if name in study.model_fields_set - used]:
        notify(
            "unused.key",
            f"An IDA {'at given levels' if has_levels else 'alone'} makes no use of {listed(unused)}.",
        )
