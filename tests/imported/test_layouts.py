"""Tables as they are published, against the same analyses with a row for each."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from notice_texts import collect_texts
from scipy import optimize, stats

from quakelife.common.messages import InputError
from quakelife.responses.imported.analyses import numbered, read_analyses
from quakelife.responses.imported.layouts import read_layout
from quakelife.responses.imported.settings import ResponsesTable

from .tables import warned

pytestmark = pytest.mark.usefixtures("few_resamples")

FOLDER = Path(__file__).with_name("published")
PLAIN, STOREYS = (pd.read_csv(FOLDER / f"storey_{name}.csv") for name in ("max", "rows"))
WIDE = PLAIN.pivot(index="Sa (g)", columns="record", values="drift")[PLAIN.record.unique()]
NAMED = WIDE.set_axis([f"{name}shire" for name in "ABCDEFGHIJKL"], axis=1)
BY_STOREY = STOREYS.pivot_table("drift", ["record", "Sa (g)"], "storey", sort=False).add_prefix("drift ")
COUNTS = pd.read_csv(FOLDER / "stripe_counts.csv")


@pytest.fixture
def run(command, tmp_path):
    def study(name):
        done = command("run", FOLDER / f"{name}.toml", "--no-report", "--jobs", 1, "--out", tmp_path / name)
        assert not done.status, done.err
        return json.loads((tmp_path / name / "calibration.json").read_text(encoding="utf-8"))

    return study


@pytest.mark.parametrize(
    ("name", "twin", "median_g", "dispersion", "failure"),
    [
        ("wide_ida", "wide_ida_as_rows", 0.7493, 0.38, 0.0160),
        ("storey_rows", "storey_max", 0.7319, 0.371, 0.0166),
        ("two_blocks", "storey_max", 0.7319, 0.371, 0.0166),
        ("storey_rows_ida", "storey_max_ida", 0.7507, 0.378, 0.0159),
        ("storey_rows_ida_cure", "storey_max_ida", 0.7507, 0.378, 0.0159),
        ("storey_lists", "storey_max_ida", 0.7507, 0.378, 0.0159),
    ],
)
def test_a_layout_gives_what_its_plain_twin_does(run, name, twin, median_g, dispersion, failure):
    """The values are of the most likely lognormal, from which keeping the analyses' rate moves a little."""
    found, plain = run(name), run(twin)
    assert found["answer"] == plain["answer"]
    assert found["imported"]["fragilities"] == plain["imported"]["fragilities"]
    last = found["imported"]["fragilities"][-1]
    assert [last["median_g"], last["dispersion"], found["answer"]["drift"]["failure_probability"]] == (
        pytest.approx([median_g, dispersion, failure], rel=0.005)
    )


@pytest.mark.parametrize(
    ("name", "last", "rate"),
    [
        ("stripe_counts", "collapses", 2.04e-4),
        ("stripe_counts_responses", "DS1", 2.04e-4),
        ("class_rows", "complete", 5.23e-4),
        ("state_rows", "Complete", 5.23e-4),
        ("mild_state_last", "collapse", 9.93e-4),
        ("collapse_only", "collapse", -np.log1p(-0.0107) / 50),
        ("discrete", "collapse", -np.log1p(-0.0658) / 50),
        ("states_sorted", "NC", -np.log1p(-0.0282) / 50),
    ],
)
def test_published_fragilities_give_their_rate_from_one_shock(run, name, last, rate):
    found = run(name)
    assert found["imported"]["states"][-1] == last
    assert found["imported"]["rates"][-1] == pytest.approx(rate, rel=0.004)
    assert (
        found["answer"]["drift"]["model"] == "single_shock" and "model.leaves_out" in found["warning_codes"]
    )


@pytest.mark.parametrize(
    ("name", "words"), [("wide_ida_after_cures", 'layout = "columns"'), ("one_curve", "One is too few")]
)
def test_no_kind_gives_an_answer_from_one_record(calibrate, command, tmp_path, name, words):
    assert words in command("run", FOLDER / f"{name}.toml", "--out", tmp_path / name).err
    study = tomllib.loads((FOLDER / "one_curve.toml").read_text())
    for kind in ("stripes", "cloud"):
        keys = study["responses"] | {"file": FOLDER / "one_curve.csv", "kind": kind}
        with pytest.raises(InputError, match="One is too few"):
            calibrate(responses=keys, states=study["states"])
    with pytest.raises(InputError, match="each of several records"):
        calibrate(responses=keys | {"kind": "ida", "layout": "columns"}, states=study["states"])


@pytest.fixture
def read(tmp_path):
    """The analyses of a table, each as its record's number, its intensity and its demand."""

    def analyses(table, **keys):
        text = (
            table
            if isinstance(table, str)
            else table.to_csv(index=not isinstance(table.index, pd.RangeIndex))
        )
        (file := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        keys = ResponsesTable(
            **{"file": file.name, "kind": "ida", "intensity": "Sa", "demand": "drift"} | keys
        )
        with collect_texts():
            found = read_analyses(read_layout(file, keys), keys)
        demand = np.where(found.collapsed, np.inf, abs(found.numbers["demand"]))
        return sorted(zip(numbered(found.words["record"]), found.numbers["intensity"], demand, strict=True))

    return analyses


def side_by_side(headings, names=False):
    blocks = [
        rows[["Sa (g)", "drift"]].reset_index(drop=True) for _, rows in PLAIN.groupby("record", sort=False)
    ]
    table = pd.concat(
        [block.set_axis([each.format(n) for each in headings], axis=1) for n, block in enumerate(blocks)],
        axis=1,
    )
    return (",,".join(NAMED) + "\n" if names else "") + table.to_csv(index=False)


def pact(beside=False):
    levels, demands = (
        [*block.splitlines()] for block in (FOLDER / "two_blocks.csv").read_text().split("\n\n")
    )
    rows = [row.split(",") for row in demands[1:]]
    demands += [",".join([*row[:3], "2", *(str(-float(cell) / 2) for cell in row[4:])]) for row in rows]
    demands += [",".join([row[0], "Acceleration", *row[2:4], *["9"] * 12]) for row in rows]
    if not beside:
        return "\n".join([*levels, "", *demands])
    levels = levels[1:] + [",,"] * len(demands)
    return "\n".join(f"{left},,{right}" for left, right in zip(levels, demands, strict=False))


def lists(pattern, mark="."):
    cells = [pattern.format(*row[::-1]).replace(".", mark) for row in BY_STOREY.to_numpy()]
    return PLAIN.assign(drift=cells)


PACT = {"kind": "stripes", "intensity": "SA(T)", "demand": "story drift ratio"}
CERTAIN = {
    "columns beside their mean": (WIDE.assign(Mean=WIDE.mean(axis=1)), {"demand": "GM3"}),
    "columns by a pattern": (WIDE, {"demand": "gm*", "kind": "stripes"}),
    "a column for each storey": (BY_STOREY, {"demand": "drift *"}),
    "those columns listed": (BY_STOREY, {"demand": ["drift 2", "drift 1"]}),
    "floors from the top": (
        STOREYS.rename(columns={"storey": "Floor"}).sort_values(
            "Floor", ascending=False, kind="stable", ignore_index=True
        ),
        {},
    ),
    "a Python list": (lists("[{}, {}, -{}]"), {}),
    "numpy's list on two lines": (lists("[{} {}\n {} ]"), {}),
    "a list with decimal commas": (lists("({}; {}; {})", ","), {}),
    "a list without brackets": (lists("{};{};{}"), {}),
    "blocks": (side_by_side(["Sa (g)", "drift"], names=True), {}),
    "numbered blocks": (
        side_by_side(["GM{} Sa (g)", "GM{} drift"]),
        {"intensity": "GM1 Sa", "demand": "GM1 drift"},
    ),
    "blocks by patterns": (side_by_side(["Sa {} (g)", "drift {}"]), {"intensity": "Sa*", "demand": "drift*"}),
    "PACT in two directions": (pact(), PACT),
    "PACT side by side": (pact(beside=True), PACT),
}


@pytest.mark.parametrize("name", CERTAIN)
def test_a_layout_that_is_certain_is_read(read, name):
    table, keys = CERTAIN[name]
    assert read(table, **keys) == read(PLAIN)


LEVELS = STOREYS.rename(columns={"storey": "level"})
UNCERTAIN = [
    ('layout = "columns"', NAMED, {"demand": "Ashire"}, {"layout": "columns"}),
    ('layout = "columns"', NAMED, {"demand": "*shire", "kind": "stripes"}, {"layout": "columns"}),
    ("no column 'drift'", NAMED.assign(Median=0.01), {}, {"layout": "columns"}),
    ('kind = "ida"', WIDE, {"demand": "GM1", "kind": "cloud"}, {"kind": "ida"}),
    ('layout = "blocks"', side_by_side(["Sa (g)", "drift"]), {"kind": "stripes"}, {"layout": "blocks"}),
    (
        "every block's",
        side_by_side(["Sa {} (g)", "d {}"]),
        {"intensity": "Sa 1", "demand": "d 1", "layout": "blocks"},
        {"intensity": "Sa*", "demand": "d*"},
    ),
    ("responses.storey", LEVELS, {"kind": "stripes"}, {"storey": "level"}),
    ("responses.storey", LEVELS, {"kind": "cloud"}, {"storey": "level"}),
    (
        "their parts apart in storey",
        pd.concat([STOREYS.assign(way="x"), STOREYS.assign(way="y", drift=1e-4)], ignore_index=True),
        {},
        {"storey": ["storey", "way"]},
    ),
    (
        "several columns 'drift'",
        PLAIN.rename(columns={"drift": "drift (x)"}).assign(**{"drift (y)": 1e-4}),
        {},
        {"demand": "drift*"},
    ),
    ("one of Story Drift Ratio and", pact(), PACT | {"demand": "drift"}, PACT),
    ("Remove that key", pact(), PACT | {"record": "EQ1"}, {"record": None}),
]


@pytest.mark.parametrize(("words", "table", "keys", "remedy"), UNCERTAIN, ids=[each[0] for each in UNCERTAIN])
def test_a_layout_that_is_not_certain_is_refused_until_declared(read, words, table, keys, remedy):
    with pytest.raises(InputError, match=words):
        read(table, **keys)
    assert read(table, **keys | remedy) == read(PLAIN)


def test_storeys_under_another_heading_do_not_pass_for_ida_curves(calibrate):
    keys, states = {"kind": "ida", "intensity": "Sa", "demand": "drift"}, {"drifts": [0.005, 0.03]}
    with pytest.raises(InputError, match=r"Name any column of storeys with responses\.storey"):
        calibrate(responses=keys | {"file": LEVELS}, states=states)
    found, plain = (
        calibrate(responses=keys | more, states=states)
        for more in ({"file": LEVELS, "storey": "level"}, {"file": PLAIN})
    )
    assert found.answer == plain.answer


def test_rows_that_only_look_like_parts_stay_whole_analyses(read):
    twice = pd.concat([PLAIN, PLAIN.assign(drift=2 * PLAIN.drift)], ignore_index=True)
    assert len(read(twice, kind="stripes", layout="rows")) == len(twice)
    worst = pd.concat([PLAIN.assign(storey=1), PLAIN[:1].assign(storey=2)], ignore_index=True)
    assert len(read(worst, kind="cloud")) == len(worst)


def test_a_collapse_in_any_part_is_the_analysis_collapse_and_no_other(read):
    last = PLAIN.index == 8
    expected = read(PLAIN.assign(drift=PLAIN.drift.mask(last, np.inf)))
    assert read(STOREYS.assign(collapsed=STOREYS.index == 26)) == expected
    assert read(PLAIN.assign(drift=lists("[{} {} {}]").drift.mask(last, "[0.1 inf 0]"))) == expected
    blocks = [
        rows.assign(collapsed=rows.index == 8)
        .reset_index(drop=True)
        .drop(columns="record")
        .add_suffix(f".{n}" if n else "")
        for n, (_, rows) in enumerate(PLAIN.groupby("record", sort=False))
    ]
    assert read(pd.concat(blocks, axis=1), intensity="Sa*", demand="drift*") == expected
    with pytest.raises(InputError, match="a whole list"):
        read(lists("[{} ... {} {}]"))


def test_counts_give_the_largest_binomial_likelihood_however_they_are_headed(calibrate):
    def cost(point):
        chance = stats.norm.cdf(np.log(COUNTS["Sa (g)"] / point[0]) / point[1])
        return -stats.binom.logpmf(COUNTS.collapses, COUNTS.analyses, chance).sum()

    best = optimize.minimize(cost, [1, 0.5], method="Nelder-Mead", tol=1e-8).x
    sheet = COUNTS.set_axis(["IM", "Number of analyses", "Number of collapses"], axis=1).assign(Fraction=0.5)
    odd = COUNTS.set_axis(["level [g]", "tried", "fell"], axis=1)
    responses = {"file": odd, "kind": "stripes", "intensity": "level", "demand": "fell"}
    states = {"states": {"limits": [1]}}
    with pytest.raises(InputError, match="analyses if the rows count collapses"):
        calibrate(responses=responses, **states)
    for tables in (
        {"fragilities": {"file": sheet, "intensity_units": "g"}},
        {"fragilities": {"file": odd, "columns": {"intensity": "level"}, "analyses": 30, "counts": "fell"}},
        {"responses": responses | {"analyses": "tried"}} | states,
    ):
        found = calibrate(**tables)
        (curve,), (low, high) = found.imported.fragilities, found.answer.drift.interval
        assert [curve.median_g, curve.dispersion] == pytest.approx(best, rel=1e-5)
        assert 0 < low < high


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (
            COUNTS.assign(collapses=COUNTS.collapses / 30),
            {},
            "line 3: needs an intensity above 0 and whole counts",
        ),
        (COUNTS.assign(cracked=[5, 9, 9, 6, 3, 1]), {"counts": ["cracked", "collapses"]}, "or a worse one"),
        (COUNTS.assign(collapses=[0, 0, 0, 30, 30, 30]), {}, "Add stripes"),
        (COUNTS.drop(columns="analyses"), {"counts": "collapses"}, "Give fragilities.analyses"),
        (COUNTS.rename(columns={"collapses": "fell"}), {}, "with fragilities.counts"),
    ],
)
def test_faulty_counts_name_their_cause(calibrate, table, keys, words):
    with pytest.raises(InputError, match=words):
        calibrate(fragilities={"file": table} | keys)


BY_STATE = "A,{0},0.5\nB,{1},0.5\n"
LOGNORMALS = {
    "by state": ("Limit state,θ [m/s2],β\n" + BY_STATE.format(1.96133, 5.88399), {}),
    "by class and state": (
        "No,Taxonomy,DS,median,sigma,IMT,Unit\n1,W,A,5,1,PGA,%g\n2,,B,9,1,PGA,%g\n3,RC,A,20,0.5,SA(0.5),%g\n4,,B,60,0.5,SA(0.5),%g\n",
        {"function": "RC"},
    ),
    "one dispersion": (
        "Typology,IMT,Median_A,Median_B,Beta\nW,PGA,1,2,1\nRC,SA(0.5),0.2,0.6,0.5\n",
        {"function": "RC"},
    ),
    "by class and code": (
        "Type,Code,A_Median,B_Median,B_Beta,A_Beta\nRC,High,1,2,1,1\nRC,Low,0.2,0.6,0.5,0.5\n",
        {"function": "RC Low", "intensity_units": "g"},
    ),
    "states above the headings": (
        "Building,A,,B,,C,\n,Median (g),Beta,Median (g),Beta,Median (g),Beta\nW,1,1,2,1,3,1\nRC,0.2,0.5,0.6,0.5,-,-\n",
        {"function": "RC"},
    ),
    "declared": (
        "what,mu [g],s\n" + BY_STATE.format(0.2, 0.6),
        {"columns": {"state": "what", "median": "mu", "dispersion": "s"}},
    ),
}


@pytest.fixture
def from_text(calibrate, tmp_path):
    def run(text, **keys):
        (tmp_path / "curves.csv").write_text(text, encoding="utf-8")
        return calibrate(fragilities={"file": tmp_path / "curves.csv"} | keys)

    return run


@pytest.mark.parametrize("name", LOGNORMALS)
def test_rows_of_medians_and_dispersions_give_the_closed_form(from_text, power_site, name):
    text, keys = LOGNORMALS[name]
    found = from_text(text, **keys)
    assert found.imported.states[1:] == ["A", "B"]
    assert found.imported.rates == pytest.approx(power_site.rate(np.array([0.2, 0.6]), 0.5), rel=1e-3)
    assert warned(found, "are taken in g") == (name == "one dispersion")


@pytest.mark.parametrize(
    ("words", "text", "remedy"),
    [
        ("Give intensity_units", "state,median,beta\n" + BY_STATE.format(20, 60), {"intensity_units": "%g"}),
        *(
            (
                "Give intensity_units",
                f"{title}{heading},Median A,Median B,Beta\n{imt},20,60,0.5\n",
                {"intensity_units": "%g"},
            )
            for title, heading, imt in [
                ("", "IM", "SA(0.5)"),
                ("", "IMT", "Sa at 0.5 s"),
                ("Medians [%g]\n", "IMT", "SA(0.5)"),
            ]
        ),
        ("fragilities.function", LOGNORMALS["one dispersion"][0], {"function": "RC"}),
        (
            "states or classes",
            "what,median (g),beta\n" + BY_STATE.format(0.2, 0.6),
            {"columns": {"state": "what"}},
        ),
        (
            "one median and one dispersion",
            "state,median (g),beta RTR,beta total\nA,0.2,0.3,0.5\nB,0.6,0.3,0.5\n",
            {"columns": {"dispersion": "beta total"}},
        ),
        ("fragilities.columns", LOGNORMALS["declared"][0], LOGNORMALS["declared"][1]),
    ],
)
def test_rows_that_leave_a_doubt_are_refused_until_declared(from_text, power_site, words, text, remedy):
    with pytest.raises(InputError, match=words):
        from_text(text)
    assert from_text(text, **remedy).imported.rates[-1] == pytest.approx(power_site.rate(0.6, 0.5), rel=1e-3)


@pytest.mark.parametrize(("units", "size"), [(None, 1), ("m/s2", 9.80665)])
def test_openquakes_imt_means_g_whatever_the_medians_unless_the_study_says_otherwise(from_text, units, size):
    found = from_text("IMT,Median A,Median B,Beta\nSA(0.5),1.2,2.4,0.5\n", intensity_units=units)
    assert [curve.median_g * size for curve in found.imported.fragilities] == pytest.approx([1.2, 2.4])
    assert warned(found, "are taken in g") == (units is None)


def test_a_total_is_not_taken_for_failure(from_text):
    with pytest.raises(InputError, match="line 4: may sum up the others"):
        from_text("state,median (g),beta\n" + BY_STATE.format(0.2, 0.6) + "Total,0.8,1\n")


def test_one_storeys_empty_cell_is_not_passed_over(calibrate, tmp_path):
    (file := tmp_path / "pact.csv").write_text(pact().replace("1,1,0.00216,", "1,1,,"))
    for keys in (
        PACT | {"file": file},
        {
            "file": BY_STOREY.replace(0.00216, np.nan).reset_index(),
            "kind": "ida",
            "intensity": "Sa",
            "demand": "drift*",
        },
    ):
        with pytest.raises(InputError, match="is empty or 0"):
            calibrate(responses=keys, states={"drifts": [0.005, 0.03]})
