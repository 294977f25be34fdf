"""Studies and calibrations as people save and type them."""

import pytest
from notice_texts import collect_texts

from quakelife.calibration.file import read_calibration
from quakelife.common.messages import InputError
from quakelife.study.reading import read_study

STUDY = """name = "Città"
[structure]
model = "epp"
period_s = 0.5
weight_kN = 100
yield_force_kN = 19.6
damping = 0.05
[records]
suite = "p695-far-field"
[hazard]
curve = "hazard.csv"
[increments]
ductility_capacity = 3.3
"""
CALIBRATION = """{
"format_version": 1,
"name": "Città",
"increments": {"damaging_rate": 0.05, "gamma": {"shape": 0.4, "rate": 0.7}}
}
"""


@pytest.fixture(params=["study.toml", "calibration.json"])
def saved(request, tmp_path):
    """Reads the file after `change`, saved in `encoding`."""
    path = tmp_path / request.param

    def read(change=str, encoding="utf-8"):
        is_study = path.suffix == ".toml"
        path.write_bytes(change(STUDY if is_study else CALIBRATION).encode(encoding))
        with collect_texts():
            return read_study(path).study if is_study else read_calibration(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding_line_ends_and_letter_case_change_nothing(saved, encoding):
    def change(text):
        return text.replace("\n", " \r\n\r\n").replace("increments", "INCREMENTS").replace("epp", "EPP")

    assert saved(change, encoding) == saved()
    assert saved().name == "Città"


@pytest.mark.parametrize(
    ("clean", "typed", "cause"),
    [
        ("0.05", "0,05", "0,05.*point for decimals"),
        ("0.05", "5.0D-2", "exponent with e"),
        ("0.05", ".05", "digit on each side"),
        ("0.05", "5 %", "Write a fraction"),
        ("0.05", "5e−2", "plain hyphen"),
        ("0.05", "\xa00.05", "no-break"),
        ("0.05", "0.05;", "no semicolons"),
        ("0.05", '"0.05"', "without quotes"),
        ("0.05", "nan", "finite|not JSON"),
        ('"Città"', "“Città”", "straight quotes"),
        ('"Città"', r'"C:\Users\me"', "backslash"),
        pytest.param("0.05", "9" * 5000, "thousands of digits", id="digits"),
        pytest.param("0.05", "[" * 100_000, "nested too deeply", id="nested"),
    ],
)
def test_a_mistyped_value_is_refused_with_its_cause(saved, clean, typed, cause):
    with pytest.raises(InputError, match=cause):
        saved(lambda text: text.replace(clean, typed))


def test_a_markdown_fence_changes_nothing(saved):
    assert saved(lambda text: f"```toml\n{text}```\n") == saved()


def test_one_legacy_letter_makes_the_whole_file_western(saved):
    mixed = "Forlì, ".encode().decode("cp1252") + "Città"
    assert saved(lambda text: text.replace("Città", mixed), "cp1252").name == mixed


def test_a_title_line_is_named(saved):
    with pytest.raises(InputError, match=r"line 1.*'My frame'.*title line"):
        saved(lambda text: "My frame\n" + text)


def test_a_file_past_its_limit_is_refused(saved):
    with pytest.raises(InputError, match=r"toml: .*limit of 1 MB|json: .*limit of 50 MB"):
        saved(lambda text: text + " " * (50 if text.startswith("{") else 1) * 10**6)
