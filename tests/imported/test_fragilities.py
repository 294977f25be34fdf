"""Fragilities from files and typed, against closed forms and quakelife's own exports."""

import math
import re

import numpy as np
import pytest
from notice_texts import collect_texts
from scipy import integrate, linalg, stats

import quakelife
from quakelife.common.messages import InputError
from quakelife.study.reading import read_study

MEDIANS, DISPERSIONS = [[0.2, 0.6], [0.4]], [[0.3, 0.3], [0.5]]
TYPED = {"median_g": MEDIANS, "dispersion": DISPERSIONS}
PELICUN = """ID,Incomplete,Demand-Type,Demand-Unit,LS1-Family,LS1-Theta_0,LS1-Theta_1,LS2-Family,LS2-Theta_0,LS2-Theta_1
other,0,Peak Interstory Drift Ratio,rad,lognormal,0.01,0.4,,,
A.DS0,0,Spectral Acceleration|0.5,mps2,lognormal,1.96133,0.3,lognormal,5.88399,0.3
A.DS1,0,Spectral Acceleration|0.5,g,lognormal,1e-10,0.1,lognormal,0.4,0.5
"""
LISTED = "initial_state,state,median_g,dispersion\ncracked,failed,0.4,0.5\nnew,failed,0.6,0.3\nnew,cracked,0.2,0.3\n"


def moments(median, dispersion):
    own = stats.lognorm(dispersion, scale=median)
    return f'mean="{own.mean()}" stddev="{own.std()}"'


def nrml(*functions):
    body = "".join(functions)
    return f'<nrml xmlns="x/0.5"><fragilityModel><limitStates>a b</limitStates>{body}</fragilityModel></nrml>'


def continuous(name, *curves, levels=""):
    params = "".join(
        f'<params ls="{state}" {moments(*curve)}/>' for state, curve in zip("ab", curves, strict=True)
    )
    return f'<fragilityFunction id="{name}" shape="logncdf"><imls imt="SA(0.5)" {levels}/>{params}</fragilityFunction>'


def old(name, *curves):
    params = "".join(
        f'<ffc ls="{state}"><params {moments(*curve)}/></ffc>'
        for state, curve in zip("ab", curves, strict=True)
    )
    return f'<ffs type="lognormal"><taxonomy>{name}</taxonomy><IML IMT="SA(0.5)" imlUnit="g"/>{params}</ffs>'


FROM_NEW, FROM_DAMAGED = ((0.2, 0.3), (0.6, 0.3)), ((1e-10, 0.8), (0.4, 0.5))
FILES = {
    "nrml": (
        nrml(continuous("A/DS0", *FROM_NEW), continuous("A/DS1", *FROM_DAMAGED), continuous("B", *FROM_NEW)),
        "a",
    ),
    "nrml 0.4": (nrml(old("A/DS1", *FROM_DAMAGED), old("A/DS0", *FROM_NEW)), None),
    "pelicun": (PELICUN, "A.DS0"),
    "pelicun, saved otherwise": (
        PELICUN.upper().replace(",", ";").replace(".", ",").replace("A,DS", "A.DS"),
        "A",
    ),
    "listed": (LISTED, None),
    "listed in %g": (re.sub(r",0\.(\d),", r",\g<1>0,", LISTED).replace("median_g", "median [%g]"), None),
}


@pytest.fixture
def from_text(calibrate, tmp_path):
    def run(text, function=None, encoding="utf-8", **tables):
        (tmp_path / "curves").write_text(text, encoding=encoding)
        return calibrate(fragilities={"file": tmp_path / "curves", "function": function}, **tables)

    return run


def test_typed_curves_give_the_closed_form_chain(calibrate, power_site):
    found = calibrate(fragilities=TYPED)
    damaged, failed, later = power_site.rate(np.array([0.2, 0.6, 0.4]), np.array([0.3, 0.3, 0.5]))
    rates = np.array([[-damaged, damaged - failed, failed], [0, -later, later], [0, 0, 0]])
    assert np.array(found.markov.back_to_back.rates) == pytest.approx(rates, rel=1e-3)
    assert found.failure_probability["back_to_back"] == pytest.approx(linalg.expm(50 * rates)[0, 2], rel=1e-3)
    assert found.intervals is None and found.provenance.engine == "imported"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_typed_rates(calibrate, from_text, name, encoding):
    found, typed = from_text(*FILES[name], encoding), calibrate(fragilities=TYPED)
    assert np.array(found.markov.back_to_back.rates) == pytest.approx(
        np.array(typed.markov.back_to_back.rates)
    )


@pytest.mark.parametrize(("tool", "out"), [("openquake", "f.xml"), ("pelicun", "f.csv"), ("csv", "tables")])
def test_our_own_exports_come_back_with_the_same_rates(calibrate, default_run, tmp_path, tool, out):
    example, ours = read_study("sulmona-epp"), default_run.calibration.markov.back_to_back
    with collect_texts():
        files = quakelife.export(default_run.calibration, to=tool, out=tmp_path / out)
    (file,) = [file for file in files if len(files) == 1 or file.stem == "back_to_back_fragilities"]
    found = calibrate(
        fragilities={"file": file}, hazard={"curve": example.locate(example.study.hazard.curve)}
    )
    assert np.array(found.markov.back_to_back.rates) == pytest.approx(np.array(ours.rates), rel=1e-7)
    assert tool == "pelicun" or found.markov.back_to_back.states == ours.states


def test_a_discrete_curve_keeps_its_own_shape(from_text):
    function = """<fragilityFunction id="A" format="discrete"><imls imt="SA(0.5)" noDamageLimit="0.05">0.1 0.5 1</imls>
        <poes ls="a">0.2 0.9 1</poes><poes ls="b">0 0.1 0.7</poes></fragilityFunction>"""
    found = from_text(nrml(function))
    levels, curves = [0.05, 0.1, 0.5, 1], ([0, 0.2, 0.9, 1], [0, 0, 0.1, 0.7])
    rates = [
        integrate.quad(
            lambda s, own=own: np.interp(s, levels, own) * 2.5e-4 * s**-3.5, 0.05, 100, points=levels
        )[0]
        for own in curves
    ]
    assert found.imported.rates == pytest.approx(rates, rel=1e-3)
    assert found.failure_probability["single_shock"] == pytest.approx(-math.expm1(-50 * rates[1]), rel=1e-3)
    assert not found.markov and re.search("no chain.*not lognormal", " ".join(found.warnings))
    table = "SA(0.5) [g],a,b\n" + "".join(f"{s},{a},{b}\n" for s, a, b in zip(levels, *curves, strict=True))
    assert from_text(table).imported.rates == found.imported.rates


def test_a_discrete_curve_rises_from_zero_unless_the_file_gives_a_limit(from_text):
    function = """<fragilityFunction id="A"><imls imt="SA(0.5)" noDamageLimit="0">0.1 1</imls>
        <poes ls="a">0.2 1</poes><poes ls="b">0 1</poes></fragilityFunction>"""
    rising, absent, cut = (
        from_text(nrml(function.replace('noDamageLimit="0"', limit)))
        for limit in ('noDamageLimit="0"', "", 'noDamageLimit="0.1"')
    )
    below = integrate.quad(lambda s: 2 * s * 2.5e-4 * s**-3.5, 1e-3, 0.1)[0]
    assert rising.imported.rates == absent.imported.rates
    assert rising.imported.rates[0] - cut.imported.rates[0] == pytest.approx(below, rel=1e-3)
    assert any("starts at a probability of 0.2" in warning for warning in cut.warnings)


def test_states_out_of_order_are_sorted_unless_the_study_relies_on_their_order(
    calibrate, from_text, tmp_path
):
    found = from_text(nrml(continuous("A", *FROM_NEW[::-1])))
    typed = calibrate(fragilities={"median_g": MEDIANS[:1], "dispersion": 0.3})
    assert found.imported.states == ["no_damage", "b", "a"] and "input.assumed" in found.warning_codes
    assert found.imported.rates == pytest.approx(typed.imported.rates)
    for keys in (
        {"file": tmp_path / "curves", "names": ["new", "a", "b"]},
        {"median_g": [[0.1, 1.0, 0.5]], "dispersion": 0.4},
    ):
        with pytest.raises(InputError, match="from the mildest to failure"):
            calibrate(fragilities=keys)


def test_no_damage_comes_below_the_files_limit(from_text):
    found = from_text(
        nrml(continuous("A", *FROM_NEW, levels='noDamageLimit="0.2" minIML="0.2" maxIML="0.5"'))
    )
    rate = integrate.quad(
        lambda s: stats.lognorm.cdf(s, 0.3, scale=0.2) * 2.5e-4 * s**-3.5, 0.2, 100, points=[1]
    )[0]
    assert found.imported.rates[0] == pytest.approx(rate, rel=5e-3)
    assert any("outside minIML and maxIML" in warning for warning in found.warnings)


def test_orlacchios_classes(calibrate, corpus):
    file = corpus / "published/orlacchio2022_state_dependent_fragility.xml"
    classes = re.findall(r'id="([^"]*H:\d)/DS0"', file.read_text(encoding="utf-8"))
    site = {"curve": {"AvgSA [g]": [1e-6, 10], "annual rate": [1e-4 * 1e-6**-2, 1e-4 * 10**-2]}}
    assert len(classes) == 33
    for name in classes:
        chain = calibrate(fragilities={"file": file, "function": name}, hazard=site).markov.back_to_back
        assert chain.states == ["no_damage", "slight", "moderate", "extensive", "complete"]
        for own in (own for own in chain.fragilities if own.state == "complete"):
            closed = 1e-4 * own.median_g**-2 * math.exp(2 * own.dispersion**2)
            assert chain.rates[chain.states.index(own.initial_state)][-1] == pytest.approx(closed, rel=0.02)
        if (
            name == "CR/LFINF+CDL+LFC:5.0/H:3"
        ):  # as in the manual, whose round values the file's moments give back
            assert [own.median_g for own in chain.fragilities[:4]] == pytest.approx(
                [0.17, 0.31, 0.4, 0.43], abs=1e-4
            )


def test_an_average_over_other_periods_is_refused_until_accepted(calibrate):
    site = {"curve": {"Sa_avg2(0.5) [g]": [1e-3, 10], "annual rate": [1, 1e-6]}}
    tables = {"fragilities": TYPED, "intensity": {"measure": "AvgSA", "periods_s": [0.1, 1, 2]}}
    with pytest.raises(InputError, match=r'accept_measure = "Sa_avg2\(0.5\)"'):
        calibrate(hazard=site, **tables)
    found = calibrate(hazard=site | {"accept_measure": "Sa_avg2(0.5)"}, **tables)
    assert any("wrong by as much" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("text", "function", "words"),
    [
        (FILES["nrml"][0], None, "holds 2 functions. Give one as fragilities.function: 'A', 'B'"),
        (FILES["nrml"][0], "A/DS1", 'function = "A"'),
        (nrml(continuous("A/DS0", *FROM_NEW), continuous("A/DS1", *FROM_NEW)), "A", "state 1 is not certain"),
        (nrml(continuous("A/DS1", *FROM_DAMAGED)), "A", "no curve from no_damage to a"),
        (nrml(continuous("A", (200, 0.3), (600, 0.3))), "A", "Give the intensities in g"),
        (PELICUN, "other", "which a site's hazard does not give"),
        (PELICUN.replace("0.4,0.5", "0.4,50"), "A", "such as 0.4"),
        (LISTED.replace("new,failed,0.6,0.3\n", ""), None, "no curve from new to failed"),
        (
            FILES["nrml 0.4"][0].replace(' imlUnit="g"', "").replace("Model>", 'Model imlUnit="m/s2">', 1),
            "A",
            "in m/s2",
        ),
        ("<nrml><sourceModel/></nrml>", None, "not a fragilityModel"),
        ("a,b\n1,2\n", None, "Give OpenQuake's NRML"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_faults_name_their_cause(from_text, text, function, words):
    with pytest.raises(InputError, match=re.escape(words)):
        from_text(text, function)
