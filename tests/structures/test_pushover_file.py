import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.common.messages import InputError
from quakelife.structures.pushover_file import PushoverTable, read_pushover

POINTS = [(0, 0), (10, 300), (20, 600), (30, 900), (90, 1100), (300, 220), (400, 220)]  # mm, kN
CORNERS = np.array([(0.03, 900e3), (0.09, 1100e3), (0.3, 220e3)])
HEADER = "roof displacement (mm),base shear (kN)"
UNITS = {"displacement_units": "MM", "force_units": "kn"}


def text(header=HEADER, row=lambda d, v: f"{d},{v}", points=POINTS):
    return "\n".join([header, *(row(*point) for point in points)])


@pytest.fixture
def read(tmp_path):
    """Gives the corners fitted to a file's content, and the notices."""

    def call(content, encoding="utf-8", **keys):
        (tmp_path / "push.csv").write_text(content, encoding=encoding)
        table = PushoverTable.checked(
            {"curve": "push.csv", "mass_t": 300, "participation": 1.25, **keys}, "study"
        )
        with collect_texts() as notices:
            fit = table.fit(tmp_path / "study.toml", damping=0.05, height=9, pinch=(0.8, 0.2))
        assert fit.oscillator.mass == pytest.approx(300e3)
        return np.array(fit.corners), " ".join(notices)

    return call


@pytest.mark.parametrize(
    "content",
    [
        text(),
        text("Base Shear [MN],Disp [cm]", lambda d, v: f"{v / 1000},{d / 10}"),
        text("disp_in,force_kips", lambda d, v: f"{d / 25.4},{v / 4.4482216153}"),
        text("d/m V/N", lambda d, v: f"{d / 1000} {v * 1000}"),
        text("Displacement in mm\tForce in kN", lambda d, v: f"{d}\t{v}"),
        text(
            "Telaio 1\n\nSpostamento [cm];Taglio [daN]",
            lambda d, v: f"{d / 10};{v * 100.0};".replace(".", ","),
        ),
        text(
            "Case,Step,Displacement,BaseForce,AtoB\nText,Unitless,mm,KN,Unitless",
            lambda d, v: f"Push,1,{d},{v},8",
        ),
        text("Step,Monitored Displ,Base Force,A-B\n,mm,kN,", lambda d, v: f"1,{d},{v},8"),
        text(
            "n,Sd (m),disp 1 (mm),roof disp (mm),base moment (kN m),V (kN)", lambda d, v: f"1,2,3,{d},5,{v}"
        ),
        text(row=lambda d, v: f"{-d},{-v}"),
        text(row=lambda d, v: f"{d},{-v}"),
        text(row=lambda d, v: f"{d},{v}\n{d},{v}"),
        text(points=POINTS[1:]),
        text(points=POINTS[3:]),
    ],
)
def test_exports_give_the_same_fit(read, content):
    corners, notices = read(content)
    assert corners == pytest.approx(CORNERS) and not notices


@pytest.mark.parametrize(
    ("content", "keys", "notice"),
    [
        (text(""), UNITS, ""),
        (text("", lambda d, v: f"{v} {d}"), UNITS, "first column is the base shear"),
        (text("shear,roof", lambda d, v: f"{v},{d}"), UNITS, ""),
        (text(), {"encoding": "utf-16"} | UNITS, ""),
        (text(row=lambda d, v: f"{d + 7},{v}"), {}, "from 0.007 m"),
        (text(row=lambda d, v: f"{15 - d},{v}", points=POINTS[1:]), {}, "from 0.015 m"),
        (text(points=[(-7, 0), (-3, 1e-9), *POINTS], row=lambda d, v: f"{d + 7},{v}"), {}, "from 0.007 m"),
        (text(points=[*POINTS, (380, 100), (350, 20)]), {}, "2 row(s) where the displacement goes back"),
        (text(points=[*POINTS[:5], (80, 700), *POINTS[5:]]), {}, "the first on line 7"),
    ],
)
def test_mended_files_give_the_same_fit(read, content, keys, notice):
    corners, notices = read(content, **keys)
    assert corners == pytest.approx(CORNERS)
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (text("disp,shear"), {}, "give displacement_units"),
        (text("disp (mm),shear (ton)"), {}, "give force_units"),
        (text("disp (mm),shear x1000 kN"), {}, "scale factor"),
        (text("disp (mm),shear 1000 kN"), {"force_units": "kN"}, "scale factor"),
        (text("disp,shear\n10^-3 m,kN"), UNITS, "scale factor"),
        (text(), {"force_units": "N"}, "headed kN, but force_units is 'N'"),
        (text(""), UNITS | {"force_units": "stone"}, "Give one of N, daN"),
        (text("roof drift,shear (kN)"), UNITS, "no column is headed as the roof displacement"),
        (text("Sd (mm),Sa (g)"), UNITS, "spectral acceleration, so force_units has no meaning"),
        (text("disp (mm),V/W"), UNITS, "no column is headed as the base shear"),
        (text("", lambda d, v: f"1,{d},{v}"), UNITS, "no column is headed"),
        (text("ux (mm),uy (mm),V (kN)", lambda d, v: f"{d},0,{v}"), {}, "columns 1 and 2"),
        (text(points=[*POINTS, (410, "nan"), (420, 220)]), {}, "line 9: a value is NaN"),
        (text(points=POINTS[:2]), {}, "three or more rows"),
        (text(points=POINTS[::-1]), {}, "order of the push"),
        (text(points=[(0, 500), *POINTS[3:]]), {}, "start from rest"),
        (text(points=[*POINTS[:5], (-90, -1100), (200, 900)]), {}, "line 7: .* cyclic"),
        (text(points=POINTS * 2), {}, "line 9: .*second curve"),
    ],
)
def test_refusals(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


FINE = [(d, np.interp(d, *zip(*POINTS, strict=True))) for d in range(0, 401, 2)]
GRAVITY_STEPS = [(-7, 1e-9), (-5, -2e-8), (-3, 1e-7), (0, 1e-4)] + [(0, 1e-4)] * 6


@pytest.mark.parametrize(
    ("points", "last"),
    [
        *(
            (POINTS, [(410, force)])
            for force in ("-3.3e55", "1e308", "2e6", "nan", "-nan(ind)", "1.#INF", "****")
        ),
        *((POINTS, [(displacement, 220)]) for displacement in ("-inf", "NaN", "4e7", "-1e30")),
        (POINTS, [(410, 1e7), (1e9, -1e20), *[("nan", "nan")] * 30]),
        (FINE, [(402, 1600), (404, 200)]),
        (FINE, [(2500, 220)]),
        (FINE, [(700, 2100)]),
        (FINE, [(402 + step, 50_000) for step in range(500)]),
        (FINE, [(402, "-3e55"), (404, 220), (406, 220)]),
        (FINE, [(402, "nan"), (404, -5000)]),
    ],
)
def test_steps_that_diverged_are_cut_with_a_notice(read, points, last):
    corners, notices = read(text(points=[*points, *last]))
    assert corners == pytest.approx(read(text(points=points))[0])
    assert f"line {len(points) + 2}: the analysis diverged" in notices and f"last {len(last)} row" in notices


def test_unnamed_columns_are_told_apart_although_a_step_diverged(read):
    for row in (lambda d, v: f"{d} {v}", lambda d, v: f"{v} {d}"):
        for last in ((410, -1e50), (1e50, 220), ("nan", "nan")):
            assert read(text("", row, [*POINTS, last]), **UNITS)[0] == pytest.approx(CORNERS)


@pytest.mark.parametrize(
    "points",
    [
        [*GRAVITY_STEPS, *POINTS],
        [*FINE[:20], (400, 1000)],
        [*POINTS[:4], (4000, 900)],
        [*FINE, (400, 0)],
        [*FINE, (1000, 200)],
        [*((d / 2, 15 * d) for d in range(61)), (300, 1100)],
        [*[(0, 0)] * 100, (20, 700), (50, 1000), (300, 1100)],
        [*((d / 4 - 2.25, 0.01) for d in range(10)), (10, 400), (20, 700), (50, 1000), (300, 1100)],
    ],
)
def test_long_steps_of_a_sound_curve_are_kept(tmp_path, points):
    (tmp_path / "push.csv").write_text(text(points=points))
    with collect_texts() as notices:
        curve = read_pushover(tmp_path / "push.csv")
    assert curve.end == pytest.approx(points[-1][0] / 1000) and not notices
