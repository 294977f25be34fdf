"""Tables of responses as engineers write them, and their refusals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quakelife.common.messages import InputError
from quakelife.methods.increments.fits import ShockDamage
from quakelife.responses.imported import scatter

from .tables import DRIFT, SA, SIGMA, STATES, SUMMED, A, B, responses, shocks, warned

pytestmark = pytest.mark.usefixtures("few_resamples")


def summary(calibration):
    return [*calibration.imported.rates, calibration.increments.mean, calibration.imported.collapses]


@pytest.fixture
def marked():
    table = shocks(60).round(5)
    return table, table[SA] > table[DRIFT].rank(pct=True).rsub(2.2) * 0.6


WAYS_TO_MARK = {
    "word": lambda table, fell: table.assign(**{DRIFT: table[DRIFT].astype(object).mask(fell, "COLLAPSE")}),
    "flag": lambda table, fell: table.assign(Collapsed=fell),
    "flag, no demand": lambda table, fell: table.assign(
        **{DRIFT: table[DRIFT].mask(fell), "collapse": -1 * fell}
    ),
    "yes or empty": lambda table, fell: table.assign(**{"Collapse?": np.where(fell, "Yes", "")}),
    "a tick": lambda table, fell: table.assign(collapse=np.where(fell, "✓", "")),
    "status": lambda table, fell: table.assign(status=np.where(fell, "unstable", "completed")),
    "one large number": lambda table, fell: table.assign(**{DRIFT: table[DRIFT].mask(fell, 999)}),
    "signs": lambda table, fell: table.assign(
        **{DRIFT: table[DRIFT].mask(fell, np.inf) * np.resize([1, -1], 60)}
    ),
}


def test_rows_that_sum_up_the_others_are_left_out(calibrate):
    table = shocks(40).assign(GM=range(40))
    summed = pd.concat([table, table[[SA, DRIFT]].agg(["mean", "max"]).assign(GM=["Mean", "MAX"])])
    found = calibrate(responses=responses(summed), **SUMMED)
    assert found.imported.shocks == [40] and warned(found, "2 row(s) of totals")


@pytest.mark.parametrize("way", WAYS_TO_MARK)
def test_collapses_may_be_marked_in_any_usual_way(calibrate, marked, way):
    table, fell = marked
    clean = calibrate(responses=responses(table.assign(**{DRIFT: table[DRIFT].mask(fell, np.inf)})), **SUMMED)
    assert clean.imported.collapses == fell.sum() > 3
    assert summary(calibrate(responses=responses(WAYS_TO_MARK[way](table, fell)), **SUMMED)) == summary(clean)


@pytest.mark.parametrize(
    "saving",
    [
        {"sep": ";", "decimal": ",", "encoding": "utf-16"},
        {"sep": "\t", "encoding": "cp1252", "lineterminator": "\r\n"},
    ],
)
def test_a_table_saved_otherwise_gives_the_same(calibrate, tmp_path, saving):
    table, file = shocks(60), tmp_path / "cloud.txt"
    other = pd.DataFrame(
        {"MAX_DRIFT (%)": 100 * table[DRIFT], "sa(0.5) [m/s²]": 9.80665 * table[SA], "Note": "é"}
    )
    with file.open("w", encoding=saving["encoding"], newline="") as opened:
        opened.write(
            "My cloud\n\n" + other.to_csv(**{key: own for key, own in saving.items() if key != "encoding"})
        )
    found = calibrate(responses=responses(file, intensity="Sa(0.5)", yield_demand=0.5), **SUMMED, **STATES)
    assert summary(found) == pytest.approx(summary(calibrate(responses=responses(table), **SUMMED, **STATES)))
    assert warned(found, "'Note'")


def test_intensities_in_no_stated_units_are_refused_until_the_study_states_them(calibrate):
    table = shocks(40)
    keys = responses(table.assign(Sa=9.80665 * table[SA]), intensity="Sa")
    with pytest.raises(InputError, match=r"'Sa' states no units\. Give intensity_units"):
        calibrate(responses=keys, **SUMMED)
    found = calibrate(responses=keys | {"intensity_units": "m/s2"}, **SUMMED)
    assert summary(found) == pytest.approx(summary(calibrate(responses=responses(table), **SUMMED)))


def curves(step=0.2):
    """Straight IDA curves, each up to its first collapse."""
    capacities = stats.lognorm(0.3, scale=0.9).ppf(np.arange(0.5, 40) / 40)
    rows = [
        (number // 2, number % 2, level, 0.01 * level / capacity if level < capacity else np.inf)
        for number, capacity in enumerate(capacities)
        for level in np.arange(step, capacity + step, step).round(6)
    ]
    return pd.DataFrame(rows, columns=["Earthquake", "Record", SA, DRIFT])


@pytest.mark.parametrize(
    ("kind", "written"), [("ida", np.inf), ("ida", 999), ("ida", 1), ("ida", 0.1), ("stripes", np.inf)]
)
def test_curves_that_end_at_collapse_give_their_true_fragility(calibrate, kind, written):
    table = curves().replace(np.inf, written)
    found = calibrate(responses=responses(table, kind, yield_demand=None), states={"drifts": [0.005, 0.03]})
    failure = found.imported.fragilities[-1]
    assert failure.median_g == pytest.approx(0.9, rel=0.02) and failure.dispersion == pytest.approx(
        0.3, rel=0.1
    )


def test_curves_that_are_joined_draw_a_warning(calibrate):
    table = curves().assign(GM=lambda own: own.Earthquake % 5).drop(columns=["Earthquake", "Record"])
    table[SA] *= np.random.default_rng(1).uniform(0.99, 1.01, len(table))
    assert warned(calibrate(responses=responses(table, "ida"), **SUMMED), "as if several were joined")


@pytest.mark.parametrize("seed", range(4))
def test_stripes_may_scatter_about_their_levels(calibrate, seed):
    table = shocks(30, [0.1, 0.2, 0.4, 0.7, 1.2]).assign(PoE=np.repeat(["50%", "20%", "10%", "5%", "2%"], 30))
    table = table[["PoE", SA, DRIFT]]
    achieved = table.assign(**{SA: table[SA] * np.random.default_rng(seed).normal(1, 0.02, len(table))})
    exact, found = (calibrate(responses=responses(own, "stripes"), **SUMMED) for own in (table, achieved))
    assert found.imported.shocks == [150]
    assert found.increments.damaging_rate == pytest.approx(exact.increments.damaging_rate, rel=0.03)


def test_rates_from_outside_the_table_draw_a_warning(calibrate):
    table = shocks(12, [0.1, 0.3, 0.6, 1.0])
    assert warned(calibrate(responses=responses(table[24:], "stripes"), **SUMMED), "by extrapolation")


TABLE = shocks(40)
STRIPES = shocks(8, [0.1, 0.4, 1.0]).assign(run_label=np.tile(np.arange(8), 3))
# The words of each refusal, the keys and tables that earn it, and the same after its remedy.
REFUSALS = [
    ("no column 'drift'", {"demand": "drift"}, {"demand": "max drift"}),
    ("not stripes", {"kind": "stripes"}, {"kind": "cloud"}),
    ("have one point", {"kind": "ida", "file": STRIPES}, {"record": "run label"}),
    ("in the unit of that column", {"yield_demand": 0.5}, {"yield_demand": 0.005}),
    ("yield_demand is missing", {"yield_demand": None}, {"yield_demand": 0.005}),
    (
        "implausible",
        {"file": TABLE.assign(Sa=980.665 * TABLE[SA]), "intensity": "Sa", "intensity_units": "g"},
        {"intensity_units": "gal"},
    ),
    ("but responses.intensity_units", {"intensity_units": "gal"}, {"intensity_units": None}),
    ("Sa, PGA or average", {"file": TABLE.assign(PGV=TABLE[SA]), "intensity": "PGV"}, {"intensity": SA}),
    (
        "is for SA\\(0.5\\), but",
        {"file": TABLE.assign(PGA_g=TABLE[SA]), "intensity": "PGA_g"},
        {"intensity": SA},
    ),
    ("line 2: 'max drift' is empty", {"file": TABLE.mask(TABLE[DRIFT][0] == TABLE)}, {"file": TABLE[1:]}),
    ("looks like a mark", {"file": TABLE.replace(TABLE[DRIFT][0], -1)}, {"file": TABLE[1:]}),
    ("most analyses broke off", {"file": TABLE.assign(status=1)}, {"file": TABLE.assign(converged=1)}),
    (
        "in per cent too",
        {"file": TABLE.assign(**{"d %": 100 * TABLE[DRIFT]}), "demand": "d %"},
        {"yield_demand": 0.5},
    ),
    (
        "hardly rises",
        {"file": TABLE.assign(other=TABLE[DRIFT][::-1].values), "demand": "other"},
        {"demand": DRIFT},
    ),
    ("failures of the solver", {"file": TABLE.assign(collapsed=TABLE[SA].rank() % 4 == 1)}, {"file": TABLE}),
]
CLEAN = {
    "have one point": {"kind": "ida", "file": STRIPES.rename(columns={"run_label": "record"})},
    "line 2: 'max drift' is empty": {"file": TABLE[1:]},
    "looks like a mark": {"file": TABLE[1:]},
}


@pytest.mark.parametrize(("words", "fault", "remedy"), REFUSALS, ids=[own[0] for own in REFUSALS])
def test_a_refusals_remedy_gives_the_clean_tables_answer(calibrate, words, fault, remedy):
    with pytest.raises(InputError, match=words):
        calibrate(responses=responses(TABLE) | fault, **SUMMED)
    found, clean = (
        calibrate(responses=responses(TABLE) | keys, **SUMMED)
        for keys in (fault | remedy, CLEAN.get(words, {}))
    )
    assert summary(found) == pytest.approx(summary(clean), rel=1e-3)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"simulation": {"lives": 100}}, "simulated lives need the structure"),
        ({"states": {"drifts": [0.01], "methods": ["sequences"]}}, "simulated lives need the structure"),
        ({"costs": {"failure": 1}}, "repair costs need"),
        ({"records": {"weights": "site"}}, "cannot be weighted"),
        ({"states": {"drifts": [0.01, 0.02], "rate_factor": [[0, 2]]}}, "nothing on a damaged structure"),
        ({"intensity": {"measure": "PGA"}}, "is in SA"),
    ],
)
def test_what_a_table_cannot_give_is_refused(calibrate, tables, words):
    with pytest.raises(InputError, match=words):
        calibrate(responses=responses(TABLE), **SUMMED | tables)


def test_stripes_that_stop_far_below_failure_are_refused_unless_extrapolated(calibrate, power_site):
    table = shocks(1000, [0.1, 0.2, 0.3])
    with pytest.raises(InputError, match=r'above the strongest stripe.*cloud_fit = "power_law"'):
        calibrate(responses=responses(table, "stripes"), **STATES)
    found = calibrate(responses=responses(table, cloud_fit="power_law"), **STATES)
    assert found.imported.rates[-1] == pytest.approx(power_site.rate(1, SIGMA / B), rel=0.15)


@pytest.mark.parametrize(
    ("heading", "words"), [("peak", "too large for a drift"), ("peak (cm)", "is a length")]
)
def test_drifts_beside_a_column_in_another_unit_are_refused_until_limits_are_given(calibrate, heading, words):
    keys = responses(TABLE.assign(**{heading: 100 * TABLE[DRIFT]}), demand=heading)
    with pytest.raises(InputError, match=f"{words}.*Give limits"):
        calibrate(responses=keys, **STATES)
    found = calibrate(responses=keys, states={"limits": [0.5, 1.5, 3]})
    assert found.imported.rates == pytest.approx(
        calibrate(responses=responses(TABLE), **STATES).imported.rates
    )


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ([0.02, 0.04, 0.06], r"reaches the first limit, 0\.005\. Add stronger"),
        ([2.5, 3.2, 4], r"0\.03\. Add weaker"),
    ],
)
def test_a_table_that_misses_the_limits_is_told_to_add_analyses(calibrate, power_site, levels, words):
    with pytest.raises(InputError, match=words) as refusal:
        calibrate(responses=responses(shocks(30, levels), "stripes"), **STATES)
    assert "unit" not in str(refusal.value)
    added = shocks(200, sorted([*levels, 0.15, 0.3, 0.5, 0.8, 1.2, 2]))
    found = calibrate(responses=responses(added, "stripes"), **STATES)
    true = power_site.rate((0.03 / A) ** (1 / B), SIGMA / B)
    assert found.imported.rates[-1] == pytest.approx(true, rel=0.15)


def test_many_curves_are_grouped_without_moving_the_answer(calibrate, monkeypatch):
    random = np.random.default_rng(1)
    slopes, capacities = np.exp(random.normal(0, 0.4, (2, 400, 1)))
    sa_g = np.broadcast_to(np.geomspace(0.1, 4, 8), (400, 8))
    drift = np.where(sa_g < capacities, 0.03 * slopes * sa_g**1.1, np.inf)
    table = pd.DataFrame({"record": np.repeat(np.arange(400), 8), SA: sa_g.ravel(), DRIFT: drift.ravel()})
    cells, on_site = [], ShockDamage.on_site

    def counting(*arguments):
        cells.append((found := on_site(*arguments)).damage.size)
        return found

    monkeypatch.setattr(ShockDamage, "on_site", counting)
    grouped = calibrate(responses=responses(table, "ida"), **SUMMED)
    assert max(cells) <= 150 * 750  # whatever the number of curves
    monkeypatch.setattr(scatter, "MOST_CURVES", 400)
    whole = calibrate(responses=responses(table, "ida"), **SUMMED)
    assert grouped.failure_probability == pytest.approx(whole.failure_probability, rel=0.01)
    assert grouped.answer.increments.interval == pytest.approx(whole.answer.increments.interval, rel=0.02)
