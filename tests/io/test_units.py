import pytest

from quakelife.io.units import acceleration_scale, heading_units


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("acc (g)", 9.80665),
        ("sa_g", 9.80665),
        ("sa(0.5 s, 5%) in g", 9.80665),
        ("sa(t1) [m/s²]", 1),
        ("acc_ms2", 1),
        ("acc_m_s2", 1),
        ("a [m s-2]", 1),
        ("acc (n-s) cm/sec/sec", 0.01),
        ("acc (gal)", 0.01),
        ("acc (mm/s^2)", 0.001),
        ("acc (in/s2)", 0.0254),
        ("acc (ft/s**2)", 0.3048),
        ("sa (%g)", 0.0980665),
    ],
)
def test_spellings_of_units(heading, scale):
    assert acceleration_scale(heading_units(heading)) == pytest.approx(scale, rel=1e-15)


@pytest.mark.parametrize("heading", ["acc (mg)", "acc (0.01 g)", "acc [g/100]", "v (cm/s)", "acc (counts)"])
def test_other_units_are_found_but_not_known(heading):
    assert acceleration_scale(heading_units(heading)) is None


@pytest.mark.parametrize("heading", ["acc", "sa(t)", "sa(t=0.5 s)", "acc (ew)", "ground motion"])
def test_headings_without_units(heading):
    assert heading_units(heading) is None
