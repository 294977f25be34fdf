"""Reads and writes calibration.json."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quakelife.calibration.document import FORMAT_VERSION, Calibration
from quakelife.calibration.migration import to_format_2
from quakelife.common.given import as_path, plain
from quakelife.common.messages import InputError
from quakelife.io.syntax import parse_json
from quakelife.io.text import read_text
from quakelife.store.publication import CALIBRATION, settle


def read_calibration(path: str | Path | Mapping[str, Any]) -> Calibration:
    """A calibration that a run wrote (the file or its folder), one typed by hand, or a mapping of its keys.

    Its attributes are the keys of calibration.json. Its method `models()` gives each model under its key in
    `failure_probability`; every one has `failure_probability`, `mean_life` and `median_life`. Its other methods
    are internal.
    """
    if isinstance(path, Mapping):
        return _checked({"format_version": 1} | plain(path), "calibration")
    path = as_path("read_calibration", path, "calibration.json, its folder, or a mapping of its keys")
    if path.is_dir():
        path /= CALIBRATION
    settle(path.parent)
    if path.suffix.lower() in (".h5", ".toml", ".html"):
        raise InputError(
            f"{path}: is not a calibration. Give the calibration.json that a run wrote, or its folder."
        )
    return _checked(parse_json(path, read_text(path, words_matter=True)), path)


def _checked(content: Any, path: Path | str) -> Calibration:
    """The content as a calibration, migrated to the present format."""
    key = (
        next((key for key in content if str(key).lower() == "format_version"), None)
        if isinstance(content, dict)
        else None
    )
    version = content[key] if key else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format {version}, from a newer quakelife. Upgrade quakelife to read it."
        )
    if version != 1:
        return Calibration.checked(content, path)
    calibration = Calibration.checked(to_format_2(content) | {key: FORMAT_VERSION}, path)
    if not calibration.recommendation:
        return calibration
    return calibration.model_copy(update={"answer": calibration.answer_of(calibration.recommendation.models)})


def write_calibration(calibration: Calibration, path: Path) -> None:
    text = json.dumps(
        calibration.model_dump(exclude_none=True), indent=1, ensure_ascii=False, allow_nan=False
    )
    path.write_text(text + "\n", encoding="utf-8")
