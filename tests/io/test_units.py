import pytest

from quakelife.io.units import SCALE_FACTOR, acceleration_scale, heading_units, is_units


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


@pytest.mark.parametrize(
    "units",
    ["x1e-3", "x 10^-3", "10^-3/yr", "×10⁻³", "1e-3/yr", "x10-3", "1000 kN", "kN x 100", "g/100", "‰", "x10"],
)
def test_scale_factors(units):
    assert SCALE_FACTOR.search(f"value ({units})") and is_units(units)


@pytest.mark.parametrize(
    "heading",
    [
        "Sa(0.1)",
        "Sa(10)",
        "ag (g/10)",
        "PoE (1000 years)",
        "PoE/100 yr",
        "poe-1e-3",
        "max 100",
        "drift x10 (%)",
    ],
)
def test_other_numbers_are_no_scale_factors(heading):
    assert SCALE_FACTOR.search(heading) is None
