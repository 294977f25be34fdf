"""OpenQuake's hazard curves as NRML, in versions 0.3 to 0.5, and as GeoJSON. `site_rows.py` reads its CSV."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.messages import LARGE, InputError, notify
from quakelife.hazard.measures import declared_measure
from quakelife.hazard.nrml import models_in
from quakelife.hazard.ordinates import Offer, Points, check_size
from quakelife.io.cells import parse_number

_NOT_MEAN = re.compile(
    r"\b(?:rlz-\d+|quantile(?:_curve)?-[\d.]*\d|(?:(?<=kind=')|(?<=# )|(?<=_curve-))(?:max|std)\b"
    r"|source_model_tree_path)",
    re.I,
)


def probability_heading(path: Path, metadata: str) -> str:
    """What the values are, by the `metadata` and the file's name. A curve that is not the mean draws a notice."""
    if kind := _NOT_MEAN.search(metadata):
        held = "of one branch of its logic tree" if "tree" in kind[0].lower() else kind[0]
        notify(
            "hazard.not_mean",
            f"{path}: holds the curve {held}. For the expected lifetime, use the mean curve.",
            LARGE,
        )
    span = re.search(r"investigation[_ ]?time\s*=\W*(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)", metadata, re.I)
    return f"poe in {span[1]} years" if span else "poe"


def read_nrml(path: Path, text: str) -> list[Offer]:
    offers = []
    for model in models_in(path, text):
        shared = {key: value for node in model.iter("hazardProcessing") for key, value in node.items()}
        for curves in (*model.iter("hazardCurves"), *model.iter("hazardCurveField")):
            levels = next((node for node in curves.iter() if node.tag in ("IMLs", "IML")), curves)
            metadata = shared | curves.attrib | levels.attrib | {"IMLs": (levels.text or "").split()}
            places = [(node.text or "").split() for node in curves.iter("pos")]
            values = [(node.text or "").split() for node in curves.iter() if node.tag in ("poEs", "poE")]
            offers.append(_offer(path, metadata, places, values))
    return offers


def read_geojson(path: Path, content: dict[str, Any]) -> list[Offer]:
    try:
        places = [list(site["geometry"]["coordinates"]) for site in content["features"]]
        values = [list(site["properties"]["poEs"]) for site in content["features"]]
        return [_offer(path, content["oqmetadata"], places, values)]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: holds no hazard curves. Export OpenQuake's hazard curves.") from None


def _offer(
    path: Path, metadata: Mapping[str, Any], places: Sequence[list[Any]], values: Sequence[list[Any]]
) -> Offer:
    imt, levels = metadata.get("IMT"), list(metadata.get("IMLs", ()))
    if not (imt and values) or (imt == "SA" and "saPeriod" not in metadata):
        raise InputError(f"{path}: its curves lack their values, IMT or saPeriod. Export them again.")
    check_size(path, len(levels))
    measure = declared_measure(f"SA({metadata['saPeriod']})" if imt == "SA" else imt)
    years = metadata.get("investigationTime") or metadata.get("investigationTimeSpan")
    kind = "source_model_tree_path" if "sourceModelTreePath" in metadata else ""
    if metadata.get("statistics", "mean") != "mean":
        kind = f"kind='{metadata['statistics']}-{metadata.get('quantileValue', '')}"

    def points(site: int) -> Points:
        numbers = [[parse_number(str(number)) for number in row] for row in (levels, values[site])]
        if len(levels) != len(values[site]) or any(None in row for row in numbers):
            raise InputError(
                f"{path}: site {site + 1} needs one number for each of the IMLs. Export it again."
            )
        labels = [f"{measure}, point {number}" for number in range(1, len(levels) + 1)]
        heading = probability_heading(path, f"{kind} investigation_time={years}")
        return Points(np.array(numbers[0]), np.array(numbers[1]), labels, heading, None, format_is_in_g=True)

    names = {
        site: ", ".join(f"{key} {value}" for key, value in zip(("lon", "lat"), place, strict=False))
        for site, place in enumerate(places)
    }
    return Offer(str(measure), measure, points, len(values), names.get)
