"""Tables of responses, against closed forms, quakelife's own analyses and published values."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import io, optimize, stats

import quakelife
from quakelife.common.errors import InputError
from quakelife.common.notices import collect_notices
from quakelife.methods.imported.curves import Curve, fit_counts
from quakelife.study.reading import read_study

pytestmark = pytest.mark.usefixtures("few_resamples")

A, B, SIGMA = 0.03, 1.2, 0.35
SA, DRIFT = "SA(0.5) [g]", "max drift"
SUMMED = {"increments": {"ductility_capacity": 6}}
STATES = {"states": {"drifts": [0.005, 0.015, 0.03]}}


def shocks(count=300, levels=None, seed=1):
    """Of a power law."""
    random = np.random.default_rng(seed)
    sa_g = np.repeat(levels, count) if levels else np.exp(random.normal(-0.9, 0.9, count))
    return pd.DataFrame({SA: sa_g, DRIFT: A * sa_g**B * np.exp(random.normal(0, SIGMA, len(sa_g)))})


def responses(file, kind="cloud", **keys):
    return {"file": file, "kind": kind, "intensity": SA, "demand": DRIFT, "yield_demand": 0.005} | keys


def warned(calibration, words):
    return any(words in warning for warning in calibration.warnings)


def test_a_cloud_gives_its_regression_and_the_closed_form_rates(calibrate, power_site):
    table = shocks()
    found = calibrate(responses=responses(table), **SUMMED, **STATES)
    line = stats.linregress(np.log(table[SA]), np.log(table[DRIFT]))
    sigma = np.std(np.log(table[DRIFT]) - line.intercept - line.slope * np.log(table[SA]), ddof=2)
    medians = np.exp((np.log([0.005, 0.015, 0.03]) - line.intercept) / line.slope)
    rates = power_site.rate(medians, sigma / line.slope)
    assert found.imported.cloud_fit == "power_law"
    assert [own.median_g for own in found.imported.fragilities] == pytest.approx(medians)
    assert found.imported.rates == pytest.approx(rates, rel=2e-3)
    assert found.increments.damaging_rate == pytest.approx(rates[0], rel=5e-3)
    assert found.increments.reaching_capacity == pytest.approx(rates[2] / rates[0], rel=0.01)
    assert found.failure_probability["single_shock"] == pytest.approx(-math.expm1(-50 * rates[2]), rel=2e-3)
    assert not found.markov and warned(found, "lower bound") and "simulated lives" in found.imported.sentence


@pytest.mark.parametrize(
    ("kind", "keys"), [("cloud", {}), ("cloud", {"cloud_fit": "bands"}), ("stripes", {})], ids=str
)
def test_collapses_join_the_other_failures(calibrate, kind, keys):
    """Against a simulation of the site's shocks on the true model."""
    table = shocks(1500, np.geomspace(0.05, 3, 12).tolist()) if kind == "stripes" else shocks(20_000)
    random = np.random.default_rng(2)
    table["collapsed"] = 1 * (table[SA] > 0.9 * np.exp(random.normal(0, 0.4, len(table))))
    table.loc[table.collapsed == 1, DRIFT] = np.nan
    found = calibrate(responses=responses(table, kind, **keys), **SUMMED, **STATES)

    sa_g = 0.05 * random.uniform(size=4_000_000) ** (-1 / 2.5)
    drift = A * sa_g**B * np.exp(random.normal(0, SIGMA, len(sa_g)))
    drift[sa_g > 0.9 * np.exp(random.normal(0, 0.4, len(sa_g)))] = np.inf
    rates = [1e-4 * 0.05**-2.5 * np.mean(drift >= limit) for limit in (0.005, 0.015, 0.03)]
    assert found.imported.rates == pytest.approx(rates, rel=0.06)
    assert found.increments.damaging_rate == pytest.approx(rates[0], rel=0.06)
    assert found.increments.damaging_rate * found.increments.reaching_capacity == pytest.approx(
        rates[2], rel=0.06
    )
    assert (found.imported.collapse.median_g, found.imported.collapse.dispersion) == pytest.approx(
        (0.9, 0.4), rel=0.06
    )


def test_counts_give_the_binomial_maximum_likelihood():
    levels, reached = np.array([0.3, 0.6, 0.9, 1.3, 2.0]), np.array([0, 3, 14, 26, 39])

    def cost(point):
        return -stats.binom.logpmf(reached, 40, stats.norm.cdf(np.log(levels), *point)).sum()

    best = optimize.minimize(cost, [0, 0.5], method="Nelder-Mead", tol=1e-10).x
    outcomes = np.tile(np.log(levels), 2), np.arange(10) < 5, np.append(reached, 40 - reached)
    curve = fit_counts(*outcomes)
    assert (math.log(curve.median_g), curve.dispersion) == pytest.approx(best, abs=1e-6)
    assert fit_counts(outcomes[0], outcomes[1], np.array([0, 0, 9, 40, 40, 40, 40, 31, 0, 0])) is None


def test_the_lesser_of_two_capacities_has_the_moments_of_a_simulation():
    random = np.random.default_rng(3)
    lesser = np.minimum(random.normal(math.log(0.8), 0.3, 10**6), random.normal(0, 0.6, 10**6))
    either = Curve(0.8, 0.3).or_else(Curve(1.0, 0.6))
    assert (math.log(either.median_g), either.dispersion) == pytest.approx(
        (lesser.mean(), lesser.std()), abs=2e-3
    )
    assert either(np.array([0.4]))[0] == pytest.approx(np.mean(lesser < math.log(0.4)), rel=0.02)


@pytest.mark.parametrize(
    ("kind", "levels", "count"), [("cloud", None, 60), ("stripes", [0.1, 0.2, 0.4, 0.8, 1.6], 20)]
)
def test_intervals_are_as_wide_as_the_scatter_between_tables(calibrate, monkeypatch, kind, levels, count):
    def run(seed, **tables):
        fit = "power_law" if kind == "cloud" else None
        keys = responses(shocks(count, levels, seed), kind, yield_demand=None, cloud_fit=fit)
        return calibrate(responses=keys, states={"drifts": [0.005, 0.02]}, **tables)

    scatter = np.std([math.log(run(seed).imported.rates[1]) for seed in range(30)])
    monkeypatch.undo()  # of few_resamples
    intervals = [
        run(seed, bootstrap={"resamples": 80}).intervals.bounds["imported.rates.1"] for seed in range(3)
    ]
    assert np.mean([math.log(high / low) for low, high in intervals]) / 3.92 == pytest.approx(
        scatter, rel=0.35
    )


def test_a_small_clouds_intervals_span_both_fits(calibrate):
    default, *either = (
        calibrate(responses=responses(shocks(40), cloud_fit=fit), **SUMMED)
        for fit in (None, "power_law", "bands")
    )
    bounds = np.array([own.intervals.bounds["failure_probability.empirical"] for own in either])
    assert default.failure_probability == either[0].failure_probability != either[1].failure_probability
    assert default.intervals.bounds["failure_probability.empirical"] == [bounds.min(), bounds.max()]


def test_rows_that_sum_up_the_others_are_left_out(calibrate):
    table = shocks(40).assign(GM=range(40))
    summed = pd.concat([table, table[[SA, DRIFT]].agg(["mean", "max"]).assign(GM=["Mean", "MAX"])])
    found = calibrate(responses=responses(summed), **SUMMED)
    assert found.imported.shocks == [40] and warned(found, "2 row(s) of totals")


@pytest.fixture
def own(default_run):
    """The keys that read the default run's IDA again."""
    example = read_study("sulmona-epp")
    at_yield = default_run.calibration.structure.yield_displacement_m
    return (
        {"kind": "ida", "intensity": "sa_g", "demand": "peak_m", "yield_demand": at_yield},
        {
            "hazard": {"curve": example.locate(example.study.hazard.curve)},
            "increments": {"ductility_capacity": 3.3},
        },
    )


def test_our_own_ida_tables_give_the_same_increments(calibrate, default_run, own):
    keys, tables = own
    files = {"peak_m": default_run.table("ida"), "peak_displacement_m": default_run.folder / "tables/ida.csv"}
    for demand, file in files.items():
        found = calibrate(responses=keys | {"file": file, "demand": demand}, **tables)
        for key in ("damaging_rate", "mean", "variance", "reaching_capacity"):
            assert getattr(found.increments, key) == pytest.approx(
                getattr(default_run.calibration.increments, key)
            )
        for key in ("empirical", "gamma", "inverse_gaussian_censored"):
            assert found.failure_probability[key] == pytest.approx(
                default_run.calibration.failure_probability[key]
            )


@pytest.mark.parametrize("kind", ["ida", "stripes", "cloud"])
def test_a_coarse_table_with_collapses_comes_near_the_full_ida(calibrate, default_run, own, kind):
    keys, tables = own
    ida = default_run.table("ida")[["record", "sa_g", "peak_m"]].round({"sa_g": 6})
    coarse = ida[ida.sa_g.isin(np.unique(ida.sa_g)[4:70:8])]
    table = ida[ida.sa_g < 2.5].sample(900, random_state=1) if kind == "cloud" else coarse
    table = table.assign(peak_m=table.peak_m.where(table.peak_m < 6 * keys["yield_demand"], np.inf))
    found = calibrate(responses=keys | {"file": table, "kind": kind}, **tables)
    expected = default_run.calibration.failure_probability["empirical"]
    assert found.failure_probability["empirical"] == pytest.approx(expected, rel=0.1)
    assert kind != "cloud" or (found.imported.cloud_fit == "bands" and warned(found, "one power law"))


def test_our_own_back_to_back_analyses_give_the_same_chain(calibrate, write_study, tmp_path):
    states = {"names": ["AN", "IO", "F"], "drifts": [0.015, 0.04]}
    with collect_notices():
        ours = quakelife.run(
            write_study(states=states | {"methods": "back_to_back", "lives": 0}),
            tmp_path / "own",
            report=False,
        )
    table = ours.table("back_to_back")
    table["Initial state"] = np.array(["an", "DS1"])[
        ours.table("back_to_back_curves").initial_state[table.sequence]
    ]
    keys = {
        "file": table,
        "kind": "ida",
        "intensity": "sa_g",
        "demand": "peak_m",
        "record": ["record", "sequence"],
    }
    found = calibrate(
        responses=keys,
        hazard={"curve": tmp_path / "hazard.csv"},
        states={"limits": states["drifts"], "names": states["names"]},
    )
    assert np.array(found.markov.back_to_back.rates) == pytest.approx(
        np.array(ours.calibration.markov.back_to_back.rates), rel=2e-3
    )


def pairs(count):
    """A damaged structure's demand is larger by half, and by double in the last state."""
    first, second = shocks(count, seed=4), shocks(count, seed=5)
    second[DRIFT] *= np.array([1, 1.5, 2, 2])[np.searchsorted([0.005, 0.015, 0.03], first[DRIFT])]
    table = second.assign(**{"Sa first [g]": first[SA], "first drift": first[DRIFT]})
    return responses(table, first_intensity="sa first", first_demand="First drift", yield_demand=None)


def test_pairs_give_the_chain_that_made_them(calibrate, power_site):
    found = calibrate(responses=pairs(30_000), **STATES)
    medians = (np.array([0.005, 0.015, 0.03]) / (A * np.array([[1], [1.5], [2]]))) ** (1 / B)
    rates = np.array(found.markov.back_to_back.rates)
    at_least = np.cumsum(np.triu(rates, 1)[:, ::-1], axis=1)[:-1, -2::-1]
    worse = np.triu_indices(3)
    assert at_least[worse] == pytest.approx(power_site.rate(medians, SIGMA / B)[worse], rel=0.08)


def test_a_pair_that_collapsed_blames_its_stronger_shock(calibrate):
    keys = pairs(4000)
    table, random = keys["file"], np.random.default_rng(6)
    fell = np.maximum(table[SA], table["Sa first [g]"]) > 2 * np.exp(random.normal(0, 0.3, len(table)))
    table.loc[fell, [DRIFT, "first drift"]] = np.inf
    found = calibrate(responses=keys, **STATES)
    assert (found.imported.collapse.median_g, found.imported.collapse.dispersion) == pytest.approx(
        (2, 0.3), rel=0.15
    )
    assert warned(found, "stronger is blamed")


@pytest.mark.parametrize(("case", "largest_energy"), [(2, np.inf), (7, 4.5)])
def test_gentile_and_galassos_pairs_give_their_values(calibrate, corpus, case, largest_energy):
    """With the rows that their check leaves out left out. The values have two decimals."""
    data = io.loadmat(corpus / "published/gentile_galasso_2021_msas.mat", simplify_cells=True)
    checks = pd.read_csv(corpus / "published/gentile_galasso_2021_check_values.csv", index_col=0)
    check = checks[checks.index.str.startswith(f"index {case}")].iloc[0]
    table = pd.DataFrame({"s1": data["avgSAms"][:, case], "s2": data["avgSAas"][:, case]})
    for name, key in (("d1", "driftMaxMS"), ("d2", "driftMaxAS"), ("e1", "EhMSnorm"), ("e2", "EhASnorm")):
        table[name] = data[key][case]
    table = table[table[["e1", "e2"]].gt(0).all(axis=1) & table[["e1", "e2"]].lt(largest_energy).all(axis=1)]
    keys = dict(
        zip(
            ("first_intensity", "intensity", "first_demand", "demand", "first_energy", "energy"),
            table,
            strict=True,
        )
    )
    states = {"limits": data["DSthresholdsDrift"][case, :4], "target": "floor"}
    found = calibrate(responses=keys | {"file": table, "kind": "cloud"}, states=states)
    law, fragilities = found.imported.energy_law, found.markov.back_to_back.fragilities
    assert [law.a, law.b, law.c0, law.d, law.m] == pytest.approx(check[:5].tolist(), rel=0.05)
    assert [own.median_g for own in fragilities] == pytest.approx(check[5:15].tolist(), rel=0.04, abs=0.005)
    assert fragilities[0].dispersion == pytest.approx(check.beta, rel=0.04)


def test_the_published_cloud_is_counted_right(calibrate, corpus):
    file = corpus / "published/oq_vmtk_cloud_200.csv"
    keys = responses(file, intensity="SA(0.6s)", demand="max_drift")
    site = {"curve": {"SA(0.6) [g]": [0.01, 10], "annual rate": [1, 1e-6]}}
    found, table = calibrate(responses=keys, hazard=site, **SUMMED, **STATES), pd.read_csv(file)
    for limit, own in zip(STATES["states"]["drifts"], found.imported.fragilities, strict=True):
        expected = own.distribution().cdf(table["SA(0.6s)"]).sum()
        assert expected == pytest.approx((table.max_drift >= limit).sum(), abs=1.5)
    assert warned(found, "'PGA', 'PGV'") and warned(found, "states no units")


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


@pytest.mark.parametrize("way", WAYS_TO_MARK)
def test_collapses_may_be_marked_in_any_usual_way(calibrate, marked, way):
    table, fell = marked
    clean = calibrate(responses=responses(table.assign(**{DRIFT: table[DRIFT].mask(fell, np.inf)})), **SUMMED)
    assert clean.imported.collapses == fell.sum() > 3
    assert summary(calibrate(responses=responses(WAYS_TO_MARK[way](table, fell)), **SUMMED)) == summary(clean)


def test_an_analysis_that_broke_off_is_a_collapse_only_if_the_study_says_so(calibrate, marked):
    table, fell = marked
    table = table.assign(**{DRIFT: table[DRIFT].mask(fell, 0.001), "Converged": 1 - fell})
    left_out = calibrate(responses=responses(table), **SUMMED)
    assert left_out.imported.shocks == [60 - fell.sum()] and warned(left_out, 'collapse = "Converged"')
    assert (
        calibrate(responses=responses(table, collapse="Converged"), **SUMMED).imported.collapses == fell.sum()
    )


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


def curves(step=0.2):
    """Straight IDA curves, each up to its first collapse. The true capacities are returned too."""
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


@pytest.mark.parametrize("repeats", [1, 3])
def test_first_shocks_that_collapsed_at_one_level_all_count(calibrate, repeats):
    keys = pairs(2000)
    table, first = keys["file"], "Sa first [g]"
    table[first] = table[first].round(1).clip(0.1)
    fell = table[first] > 1.5 * np.exp(np.random.default_rng(7).normal(0, 0.3, len(table)))
    table.loc[fell, ["first drift", DRIFT]] = np.inf, np.nan
    table.loc[~fell, ["first drift", DRIFT]] += 0.005  # so that no second shock finds the structure new
    table.loc[~fell, "first drift"] = table["first drift"].clip(upper=0.029 + 1e-4 * table[SA].rank(pct=True))
    found = calibrate(responses=keys | {"file": pd.concat([table] * repeats, ignore_index=True)}, **STATES)
    assert found.imported.collapses == fell.sum() and found.imported.collapse.median_g == pytest.approx(
        1.5, rel=0.08
    )


def test_pairs_in_two_measures_are_refused(calibrate):
    keys = pairs(200)
    keys |= {"file": keys["file"].rename(columns={"Sa first [g]": "PGA [g]"}), "first_intensity": "PGA"}
    with pytest.raises(InputError, match="the first in PGA"):
        calibrate(responses=keys, **STATES)


def test_collapses_that_were_never_listed_draw_a_warning(calibrate):
    table = shocks(12, [0.1, 0.3, 0.6, 1.0]).assign(record=np.tile(np.arange(12), 4))
    assert warned(calibrate(responses=responses(table[:-3], "stripes"), **SUMMED), "analyses fewer")
    assert warned(calibrate(responses=responses(table, "ida"), **SUMMED), "end short of failure")
    assert warned(calibrate(responses=responses(table[24:], "stripes"), **SUMMED), "by extrapolation")


TABLE = shocks(40)
STRIPES = shocks(8, [0.1, 0.4, 1.0]).assign(motion_file=np.tile(np.arange(8), 3))
# The words of each refusal, the keys and tables that earn it, and the same after its cure.
REFUSALS = [
    ("no column 'drift'", {"demand": "drift"}, {"demand": "max drift"}),
    ("not stripes", {"kind": "stripes"}, {"kind": "cloud"}),
    ("have one point", {"kind": "ida", "file": STRIPES}, {"record": "motion file"}),
    ("in the unit of that column", {"yield_demand": 0.5}, {"yield_demand": 0.005}),
    ("yield_demand is missing", {"yield_demand": None}, {"yield_demand": 0.005}),
    (
        "implausible",
        {"file": TABLE.assign(Sa=980 * TABLE[SA]), "intensity": "Sa"},
        {"intensity_units": "gal"},
    ),
    ("but responses.intensity_units", {"intensity_units": "gal"}, {"intensity_units": None}),
    ("Sa, PGA or average", {"file": TABLE.assign(PGV=TABLE[SA]), "intensity": "PGV"}, {"intensity": SA}),
    ("is for SA\\(0.5\\), but", {"file": TABLE.assign(PGA=TABLE[SA]), "intensity": "PGA"}, {"intensity": SA}),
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


@pytest.mark.parametrize(("words", "fault", "cure"), REFUSALS, ids=[own[0] for own in REFUSALS])
def test_a_refusals_cure_cures(calibrate, words, fault, cure):
    with pytest.raises(InputError, match=words):
        calibrate(responses=responses(TABLE) | fault, **SUMMED)
    assert calibrate(responses=responses(TABLE) | fault | cure, **SUMMED).increments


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
