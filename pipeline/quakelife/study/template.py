"""A new study to start from."""

from pathlib import Path

from quakelife.common.messages import InputError
from quakelife.io.paths import locate
from quakelife.study.reading import read_study

TEMPLATE = Path(__file__).with_name("template.toml")


def create_study(folder: Path) -> Path:
    """Write study.toml and its hazard curve into `folder`, and return the study's path. Overwrites nothing."""
    example = read_study("sulmona-epp")
    _, *points = locate(example.path, example.hazard.curve or "").read_text("utf-8").splitlines()
    # With its period in the heading, the curve cannot be left in for another structure. No zero ends it.
    curve = ["SA(0.5) [g],annual_rate", *(point for point in points if not point.endswith(",0"))]
    copies = {
        folder / "study.toml": TEMPLATE.read_text("utf-8"),
        folder / "hazard.csv": "\n".join(curve) + "\n",
    }
    for target in copies:
        if target.exists():
            raise InputError(f"{target}: exists already. Choose another folder, or move that file.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for target, text in copies.items():
            target.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Choose another folder.") from None
    return folder / "study.toml"
