"""The stage that calibrates the models of a fault with memory."""

from functools import partial

from quakelife.calibration.clusters import event_damage
from quakelife.calibration.entries.renewal import Renewal, Waits
from quakelife.calibration.renewal import FaultAndBackground, source_with_memory
from quakelife.report.charts.renewal import RenewalEvidence
from quakelife.report.evidence import BackToBackEvidence, IncrementEvidence
from quakelife.stages.context import Context


def renewal_stage(
    context: Context, increments: IncrementEvidence | None, back_to_back: BackToBackEvidence | None
) -> tuple[Renewal, RenewalEvidence]:
    inputs, study = context.inputs, context.inputs.source.study
    site, scenarios = inputs.site, inputs.scenarios
    assert site is not None and scenarios is not None
    source, occurrence = source_with_memory(site)
    split, damage, states = FaultAndBackground.of(scenarios, source, occurrence), None, None
    if increments and (table := study.increments):
        damage_of = partial(
            event_damage,
            increments.curves,
            given_intensity=table.given_intensity,
            aftershock_sum=table.aftershock_sum,
        )
        damage = split.increments(damage_of)
    if study.states and back_to_back:
        states = split.states(study.states.settings(study.lifetime.years, None), back_to_back.fragilities)
    entry = Renewal(
        source=site.names[source], waits=Waits.of(occurrence), increments=damage, back_to_back=states
    )
    return entry, RenewalEvidence(site, inputs.structure.period, study.lifetime.years)
