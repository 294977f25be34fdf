"""Faults with memory: occurrence against the time elapsed (Polidoro 2014, figs. 2.9 to 2.12), and lifetime."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from quakelife.calibration.entries.renewal import PREFIX, process_of
from quakelife.calibration.renewal import one_event_of_each_kind, source_with_memory
from quakelife.calibration.wording import MODEL_LABELS
from quakelife.common.arrays import FloatArray
from quakelife.common.numbers import significant
from quakelife.hazard.occurrence import LABELS, Occurrence
from quakelife.hazard.site import SiteModel
from quakelife.hazard.sources import Source
from quakelife.report.chart import Chart, Columns
from quakelife.report.charts.models import MODEL_LINES
from quakelife.report.charts.suite import stacked, where
from quakelife.report.style import FAINT, GUIDE, legend_above

if TYPE_CHECKING:
    from quakelife.report.evidence import Evidence

_SPELLS, _MEAN_WAITS_SHOWN, _LEAST_QUIET = 91, 3, 1e-12
_LINES = [*list(MODEL_LINES.values())[:7], {"color": "grey"}]


@dataclass(frozen=True, eq=False)
class RenewalEvidence:
    site: SiteModel
    period: float
    years: float

    @property
    def fault(self) -> Occurrence:
        return source_with_memory(self.site)[1]

    @property
    def label(self) -> str:
        return LABELS[self.fault.model]

    def counts(self) -> list[float]:
        """The probabilities of no earthquake in `years`, of one, of two, and of more."""
        counts = process_of(self.fault).count_probabilities(self.years, 2)
        return [*counts, max(round(1 - counts.sum(), 12), 0.0)]


def renewal_charts(evidence: "Evidence") -> list[Chart]:
    if not (found := evidence.renewal):
        return []
    return occurrence_charts(found.site, found.period, found.years) + _lifetime(evidence, found)


def occurrence_charts(site: SiteModel, period: float, years: float) -> list[Chart]:
    index, occurrence = source_with_memory(site)
    source = site.sources[index]
    period = period if occurrence.level_period is None else occurrence.level_period
    level = occurrence.level_g or _median_intensity(replace(site, sources=(source,)), period)
    shaking = f"{f'Sa({period:g} s)' if period else 'PGA'} > {significant(level)} g"
    longest = max(_MEAN_WAITS_SHOWN * occurrence.mean_years, 1.2 * occurrence.elapsed)
    parts = []
    for label, model in _labelled([occurrence, *occurrence.compare]).items():
        process, spells = process_of(model), np.linspace(0, longest, _SPELLS)
        spells = spells[process.interarrival.sf(spells) >= _LEAST_QUIET]
        given_kind = _exceedance_by_kind(site, source, model, period, level)
        with np.errstate(divide="ignore"):  # some densities are infinite at 0
            density, rate = process.interarrival.pdf(spells), process.hazard_rate(spells)
        parts.append(
            {
                "model": label,
                "elapsed_years": spells,
                "density_per_year": density,
                "event_probability": process.event_probability(years, spells),
                "hazard_rate_per_year": rate,
                "exceedance_probability": process.exceedance_probability(years, given_kind, spells),
            }
        )
    table, span = stacked(parts), f"{years:g} years"
    now = None if occurrence.model == "poisson" else occurrence.elapsed
    note = " The study uses the first model; the others are for comparison." if occurrence.compare else ""
    note += "" if now is None else f" The grey line marks the study's {now:g} years."

    def chart(name: str, title: str, caption: str, column: str, label: str) -> Chart:
        columns = {key: table[key] for key in ("model", "elapsed_years", column)}
        draw = partial(_draw_against_elapsed, column=column, label=label, now=now)
        return Chart(f"renewal_{name}", title, caption + note, columns, draw, 3.0)

    return [
        chart(
            "waits",
            "Time between earthquakes",
            f"The distribution of the wait from the last earthquake of {source.name} to the next.",
            "density_per_year",
            "Probability density (per year)",
        ),
        chart(
            "event",
            "Probability of an earthquake",
            f"Of at least one from {source.name} in the next {span}.",
            "event_probability",
            f"Probability of an earthquake in {span}",
        ),
        chart(
            "hazard_rate",
            "Hazard rate",
            f"The rate of earthquakes from {source.name}, given none so far.",
            "hazard_rate_per_year",
            "Hazard rate (per year)",
        ),
        chart(
            "exceedance",
            "Probability of strong shaking",
            f"Of {shaking} from {source.name} in the next {span}, over any number of earthquakes"
            f"{' and their aftershocks' if site.aftershocks else ''}.{_extrapolation(site, occurrence)}",
            "exceedance_probability",
            f"P[{shaking} in {span}]",
        ),
    ]


def _labelled(models: list[Occurrence]) -> dict[str, Occurrence]:
    totals, seen, labelled = Counter(model.model for model in models), Counter[str](), {}
    for model in models:
        seen[model.model] += 1
        labelled[LABELS[model.model] + (f" {seen[model.model]}" if totals[model.model] > 1 else "")] = model
    return labelled


def _extrapolation(site: SiteModel, occurrence: Occurrence) -> str:
    """The study's own magnitudes get a warning, but those of the models compared would pass unremarked."""
    low, high = site.ground_motion.magnitude_range
    ranges = [model.magnitude_range for model in occurrence.compare if model.magnitude_range]
    if all(low <= smallest and largest <= high for smallest, largest in ranges):
        return ""
    return f" Some magnitudes lie outside the ground-motion model's {low:g} to {high:g}."


def _median_intensity(site: SiteModel, period: float) -> float:
    scenarios = site.scenarios(period).mainshocks_only()
    return float(f"{scenarios.curve().level(np.array([scenarios.rate.sum() / 2]))[0]:.3g}")


def _exceedance_by_kind(
    site: SiteModel, source: Source, model: Occurrence, period: float, level: float
) -> FloatArray:
    scenarios = replace(site, sources=(source.with_magnitudes_of(model),)).scenarios(period, [level])
    return np.array([kind.annual_rate[0] for kind in one_event_of_each_kind(scenarios, model)])


def _draw_against_elapsed(figure: Figure, table: Columns, column: str, label: str, now: float | None) -> None:
    axes = figure.subplots()
    for model, line in zip(dict.fromkeys(table["model"]), _LINES, strict=False):
        rows = where(table, model=model)
        axes.plot(rows["elapsed_years"], rows[column], label=model, **line)
    if now is not None:
        axes.axvline(now, **GUIDE)
    axes.set(xlabel="Time since the last earthquake (years)", ylabel=label, ylim=(0, None))
    axes.margins(x=0)
    legend_above(figure)


def _lifetime(evidence: "Evidence", found: RenewalEvidence) -> list[Chart]:
    models = evidence.calibration.models()
    ages = np.linspace(0, found.years, 101)
    parts: list[Mapping[str, Any]] = []
    for name in ("empirical", "back_to_back"):
        if PREFIX + name in models:
            poisson = models.get(f"cluster_{name}") or models[name]
            for occurrence, model in (("with memory", models[PREFIX + name]), ("Poisson", poisson)):
                failure = model.failure_probability(ages)
                parts.append(
                    {
                        "model": name,
                        "occurrence": occurrence,
                        "age_years": ages,
                        "failure_probability": failure,
                    }
                )
    caption = (
        "Failure probability with the fault's memory, over any number of earthquakes, and with Poisson "
        "earthquakes at the same long-run rate."
    )
    title = "Lifetime with and without memory"
    return [Chart("renewal_lifetime", title, caption, stacked(parts), _draw_lifetime, 3.0)] if parts else []


def _draw_lifetime(figure: Figure, table: Columns) -> None:
    axes = figure.subplots()
    for name in dict.fromkeys(table["model"]):
        for occurrence, change in (("with memory", {}), ("Poisson", {"color": FAINT})):
            rows = where(table, model=name, occurrence=occurrence)
            line: dict[str, Any] = MODEL_LINES[name] | change
            axes.plot(
                rows["age_years"],
                rows["failure_probability"],
                label=f"{MODEL_LABELS[name]}, {occurrence}",
                **line,
            )
    axes.set(xlabel="Age (years)", ylabel="Failure probability", ylim=(0, None))
    axes.margins(x=0)
    legend_above(figure, 1)
