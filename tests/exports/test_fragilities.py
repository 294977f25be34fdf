"""The files, read as each tool reads them. scripts/check_exports.py asks the tools themselves."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from notice_texts import collect_texts
from scipy import stats

from quakelife.exports.fragilities import identifier
from quakelife.methods.chains.entry import Fragility
from quakelife.responses.fragility import Fragilities

SA_G = np.append(np.geomspace(1e-5, 100, 400), [0.1999, 0.2, 0.2001])
TOOLS = [("openquake", "f.xml"), ("pelicun", "f.csv")]


def our_chances(content):
    """P[state or worse], by initial state, state after the first and intensity, as the chain's rates use it."""
    chain = content["markov"]["back_to_back"]
    states = chain["states"]
    median, dispersion = np.full((len(states),) * 2, np.inf), np.ones((len(states),) * 2)
    for curve in chain["fragilities"]:
        pair = states.index(curve["initial_state"]), states.index(curve["state"])
        median[pair], dispersion[pair] = curve["median_g"], curve["dispersion"]
    chances = Fragilities(median, dispersion).ordered(SA_G)
    chances[np.tril_indices(len(states))] = 1
    return chances[:-1, 1:]


def nrml_chances(path, sa_g):
    functions = {}
    for function in ElementTree.parse(path).iterfind(".//{*}fragilityFunction"):
        levels, *curves = function
        sa = np.clip(sa_g, float(levels.get("minIML")), float(levels.get("maxIML")))
        mean, stddev = (np.array([[float(curve.get(key))] for curve in curves]) for key in ("mean", "stddev"))
        spread = 1 + (stddev / mean) ** 2
        chances = stats.lognorm.cdf(sa, np.sqrt(np.log(spread)), scale=mean / np.sqrt(spread))
        functions[function.get("id")] = chances * (sa > float(levels.get("noDamageLimit")))
    return functions


def worst_passed(chances):
    return np.maximum.accumulate(np.array(chances)[:, ::-1], axis=1)[:, ::-1]


def test_nrml_gives_our_probabilities(export, awkward, tmp_path):
    assert export(awkward, "openquake", "f.xml").status == 0
    functions = nrml_chances(tmp_path / "f.xml", SA_G)
    assert list(functions) == [f"Citta_A_B_frame_-1/DS{state}" for state in range(4)]
    assert worst_passed(list(functions.values())) == pytest.approx(our_chances(awkward), abs=1e-8)
    unshaken = np.array(list(nrml_chances(tmp_path / "f.xml", [0.0]).values()))[..., 0]
    assert unshaken == pytest.approx(np.tri(4, k=-1))


def test_nrml_keeps_names_as_text(export, awkward, tmp_path):
    awkward["name"] += "\x07"
    notices = export(awkward, "OpenQuake", "f.xml").err
    root = ElementTree.parse(tmp_path / "f.xml")
    assert '=Città <A&B> "frame"-1' in root.findtext(".//{*}description")
    assert root.findtext(".//{*}limitStates") == "no_damage_2 life_safety life_safety_2 DS4"
    assert "'life, safety' is written as 'life_safety_2'" in notices
    assert root.find(".//{*}imls").get("imt") == "SA(1.0)"
    reached = root.findall(".//{*}fragilityFunction")[1][1]
    assert (reached.get("mean"), reached.get("stddev")) == ("1e-10", "1e-10")


def test_a_crossing_is_measured_for_openquake(export, awkward):
    # Just below the step at 0.2 g, the next curve is at Φ(ln(0.2 / 0.3) / 0.4) = 0.155.
    assert "'life safety' passes that of 'no damage' by up to 0.15" in export(awkward, *TOOLS[0]).err
    for curve in awkward["markov"]["back_to_back"]["fragilities"]:
        curve["dispersion"] = 0.3
    assert "passes" not in export(awkward, *TOOLS[0]).err


def test_a_step_survives_in_nrml(export, awkward, tmp_path):
    awkward["markov"]["back_to_back"]["fragilities"][0]["dispersion"] = 1e-12
    export(awkward, *TOOLS[0])
    from_new, *_ = nrml_chances(tmp_path / "f.xml", [0.19999, 0.20001]).values()
    assert from_new[0] == pytest.approx([0, 1])


def test_pelicun_table_gives_our_probabilities(export, awkward, tmp_path):
    assert export(awkward, "pelicun", "f.csv").status == 0
    table = pd.read_csv(tmp_path / "f.csv", index_col="ID")
    assert list(table.index) == [f"Citta_A_B_frame_1.DS{state}" for state in range(4)]
    assert list(table.iloc[0, :6]) == [0, "Spectral Acceleration|1.0", "g", 0, 1, "lognormal"]
    median, dispersion = (table.filter(like=key).to_numpy()[..., None] for key in ("Theta_0", "Theta_1"))
    chances = stats.lognorm.cdf(SA_G, dispersion, scale=median)
    assert worst_passed(chances) == pytest.approx(our_chances(awkward), abs=1e-8)


def test_a_state_without_fragilities_is_not_made_invulnerable(export, awkward, tmp_path):
    del awkward["markov"]["back_to_back"]["fragilities"][4:6]
    assert "No fragility starts from 'no damage'" in export(awkward, *TOOLS[0]).err
    assert [name[-3:] for name in nrml_chances(tmp_path / "f.xml", SA_G)] == ["DS0", "DS2", "DS3"]


@pytest.mark.parametrize(("to", "out"), TOOLS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content, curves: curves.clear(), "has no fragilities. Run a study"),
        (lambda content, curves: content.pop("structure"), '"period_s"'),
        (lambda content, curves: curves.pop(1), "no fragility from 'as new' to 'life safety', though"),
        (lambda content, curves: curves.append(curves[0]), "given twice"),
        (lambda content, curves: curves[0].update(state="as new"), "to a worse one"),
        (lambda content, curves: curves[0].update(state="gone"), "to a worse one"),
        (lambda content, curves: curves[0].update(dispersion=40), "dispersion of 40"),
    ],
)
def test_refusals_leave_the_last_export(export, awkward, tmp_path, to, out, spoil, message):
    (tmp_path / out).write_text("last")
    spoil(awkward, awkward["markov"]["back_to_back"]["fragilities"])
    result = export(awkward, to, out)
    assert result.status == 1
    assert "typed.json" in result.err and message in result.err
    assert (tmp_path / out).read_text() == "last"


@settings(derandomize=True, deadline=None)
@given(st.lists(st.text(max_size=90) | st.sampled_from(["a b", "A_b", "a_b_2", "x" * 80]), max_size=21))
def test_identifiers_are_legal_and_distinct(names):
    taken = []
    with collect_texts():
        for name in names:
            taken.append(identifier(name, "a tool", marks="-:", fallback="DS", taken=taken))
    assert all(re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_:-]{0,74}", name) for name in taken)
    assert len({name.lower() for name in taken}) == len(names)


def test_a_fragility_is_a_scipy_distribution():
    capacity = Fragility(initial_state="a", state="b", median_g=0.5, dispersion=0.4).distribution()
    assert capacity.cdf([0.5, 0.5 * np.exp(0.4)]) == pytest.approx([0.5, 0.8413447])


def test_ten_limit_states_sort_in_order_for_pelicun(export, awkward, tmp_path):
    states = list("abcdefghijk")
    curve = {"initial_state": "a", "state": "k", "median_g": 1, "dispersion": 0.3}
    awkward["markov"]["back_to_back"] = {"states": states, "rates": [[0] * 11] * 11, "fragilities": [curve]}
    export(awkward, "pelicun", "f.csv")
    medians = list(pd.read_csv(tmp_path / "f.csv").filter(like="Theta_0"))
    assert len(medians) == 10 and medians == sorted(medians)
    assert medians[0] == "LS1-Theta_0"
