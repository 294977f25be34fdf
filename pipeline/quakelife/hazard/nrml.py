"""OpenQuake's source models, in NRML 0.4 and 0.5: their area and point sources, as the file gives them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.text import read_text
from quakelife.hazard.magnitudes import GutenbergRichter

_KINDS = ("areaSource", "pointSource", "multiPointSource")
# Each distribution's parameters. A multiMFD spells the attributes in its own way.
_DISTRIBUTIONS = {
    "incrementalMFD": ("minMag", "binWidth", "occurRates"),
    "truncGutenbergRichterMFD": ("minMag", "maxMag", "aValue", "bValue"),
    "arbitraryMFD": ("magnitudes", "occurRates"),
}
_IN_MULTI = {
    "minMag": "min_mag",
    "maxMag": "max_mag",
    "binWidth": "bin_width",
    "aValue": "a_val",
    "bValue": "b_val",
}
_LISTS = ("magnitudes", "occurRates")
_INDEPENDENT = {"src_interdep": "indep", "rup_interdep": "indep", "cluster": "false", "tom": "PoissonTOM"}
_OR_A_CURVE = "or compute the curve in OpenQuake and give it as `curve`"
_ROUNDING = 0.011  # of probabilities that should add up to 1, as three times 0.33 should

Shares = tuple[tuple[float, float], ...]
"""Values, each with its probability."""


@dataclass(frozen=True, eq=False)
class ModelSource:
    name: str
    region: str
    lon_lat: FloatArray
    """One row for a point, or the corners of an area."""
    magnitudes: FloatArray
    rates: FloatArray
    """Earthquakes a year, of each magnitude."""
    depths_km: Shares
    rakes: Shares


def read_source_model(path: Path) -> list[ModelSource]:
    """A multiPointSource comes as its points."""
    return _sources(path, read_text(path))


@lru_cache(maxsize=1)  # each site of a sweep asks again
def _sources(path: Path, text: str) -> list[ModelSource]:
    members = list(_members(path, _source_model(path, text), ""))
    if others := Counter(node.tag for node, _ in members if node.tag not in _KINDS):
        held = ", ".join(f"{count} {kind}" for kind, count in others.items())
        raise InputError(
            f"{path}: holds {held}, and only {', '.join(_KINDS)} can be read. Remove the others and describe "
            f"the faults near the site under [[hazard.sources]], {_OR_A_CURVE}."
        )
    sources = []
    for node, region in members:
        name = " ".join(node.get("name", "").split())[:200] or node.get("id", "unnamed")[:200]
        try:
            sources += _read(node, name, region)
        except InputError as error:
            raise InputError(f"{path}: {node.tag} {name!r}: {error}") from None
    if not sources:
        raise InputError(f"{path}: holds no source that has earthquakes. Check that it is the file meant.")
    return sources


def models_in(path: Path, text: str) -> list[Element]:
    """Of any NRML file, with no namespace on their tags."""
    if re.search("<!DOCTYPE", text, re.I):  # where entities are defined, which can expand without end
        raise InputError(f"{path}: has a DOCTYPE, which NRML has not. Remove it, or fetch the raw file.")
    try:
        root = fromstring(re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", text))
    except ParseError as error:
        raise InputError(f"{path}: is not valid XML ({error}). Mend it, or fetch it again.") from None
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
    return list(root) if root.tag == "nrml" and len(root) else [root]


def _source_model(path: Path, text: str) -> Element:
    if "<" not in text.lstrip()[:1]:
        is_job = re.search("calculation_mode|_logic_tree_file", text)
        raise InputError(
            f"{path}: is {'an OpenQuake job' if is_job else 'not XML'}. Give the XML file that holds the "
            "<sourceModel>, which a job's source-model logic tree names."
        )
    models = models_in(path, text)
    if [model.tag for model in models] == ["sourceModel"]:
        return models[0]
    if models[0].tag == "logicTree":
        files = re.findall(r"\S+\.xml", " ".join(models[0].itertext()), re.I)
        raise InputError(
            f"{path}: is a logic tree (logicTree), whose branches cannot be combined. Give the source model of "
            f"one branch{f', such as {files[0][:200]}' if files else ''}, or compute the mean curve in OpenQuake "
            "and give it as `curve`."
        )
    held = ", ".join(model.tag for model in models[:5])
    raise InputError(f"{path}: holds {held}. Give an NRML file that holds one sourceModel.")


def _members(path: Path, parent: Element, region: str) -> Iterator[tuple[Element, str]]:
    """Each source, with its tectonic region."""
    for node in parent:
        for key, usual in _INDEPENDENT.items():
            if node.get(key, usual).lower() != usual.lower():
                raise _not_poisson(path, node, key)
        if not re.fullmatch(r"1(\.0*)?", node.get("grp_probability", "1")):
            raise _not_poisson(path, node, "grp_probability")
        own = node.get("tectonicRegion", region)
        is_group = node.tag == "sourceGroup" and parent.tag == "sourceModel"
        yield from _members(path, node, own) if is_group else [(node, own)]


def _not_poisson(path: Path, node: Element, key: str) -> InputError:
    return InputError(
        f'{path}: {node.tag} {node.get("name", "")[:200]!r} has {key}="{node.attrib[key][:40]}", and only '
        f"independent Poisson sources can be read. Remove that {node.tag}, {_OR_A_CURVE}."
    )


def _read(node: Element, name: str, region: str) -> list[ModelSource]:
    if node.find(".//interior") is not None:
        raise InputError("its polygon has a hole. Cut it into polygons that have none.")
    numbers = _numbers(node, "pos" if node.tag == "pointSource" else "posList")
    lon_lat = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
    count = {"areaSource": len(lon_lat) >= 3, "pointSource": len(lon_lat) == 1}.get(node.tag, True)
    if len(numbers) % 2 or not count or np.any(np.abs(lon_lat) > (360, 90)):
        raise InputError("its position is wrong. Give longitude, then latitude, for each point or corner.")
    depths = _shares(node, "hypoDepth", "depth", -10, 700)
    rakes = _shares(node, "nodalPlane", "rake", -180, 360)
    places = list(lon_lat[:, None]) if node.tag == "multiPointSource" else [lon_lat]
    return [
        ModelSource(name, region, place, magnitudes[rates > 0], rates[rates > 0], depths, rakes)
        for place, (magnitudes, rates) in zip(places, _distributions(node, len(places)), strict=True)
        if rates.any()
    ]


def _distributions(source: Element, count: int) -> list[tuple[FloatArray, FloatArray]]:
    """The magnitudes and their rates, at each of the source's `count` places."""
    found = [node for node in source if node.tag.endswith("MFD")]
    if len(found) != 1:
        raise InputError(f"has {len(found)} distributions of magnitude. Give one, such as incrementalMFD.")
    node, is_multi = found[0], found[0].tag == "multiMFD"
    kind = node.get("kind", "") if is_multi else node.tag
    if kind not in _DISTRIBUTIONS:
        raise InputError(
            f"has a {kind[:60]}, and only {', '.join(_DISTRIBUTIONS)} can be read. Write its rates as an "
            f"incrementalMFD, {_OR_A_CURVE}."
        )

    def at_each_place(key: str) -> list[FloatArray]:
        values = _numbers(node, _IN_MULTI.get(key, key) if is_multi else key)
        if key not in _LISTS:
            return list(_for_each(values, count, key))
        if not is_multi:
            return [values] * count
        lengths = _for_each(_numbers(node, "lengths"), count, "lengths")
        if lengths.sum() != len(values):
            raise InputError(
                f"has {len(values)} {key}, where its lengths add up to {lengths.sum():g}. Mend it."
            )
        return np.split(values, np.cumsum(lengths[:-1]).astype(int))

    parameters = zip(*map(at_each_place, _DISTRIBUTIONS[kind]), strict=True)
    return [_checked(*_RATES[kind](*own)) for own in parameters]


def _incremental(first: float, width: float, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`first` is the middle of the first bin."""
    if width <= 0:
        raise InputError(f"binWidth is {width:g}. Give a positive width.")
    return first + width * np.arange(len(rates)), rates


def _gutenberg_richter(low: float, high: float, a: float, b: float) -> tuple[FloatArray, FloatArray]:
    """Were it not truncated, there would be 10^(a − b m) earthquakes a year above m."""
    if not (0 <= low < high <= 10 and 0 < b <= 5 and a <= 50):
        raise InputError("needs 0 ≤ minMag < maxMag ≤ 10, a bValue above 0 and up to 5, and aValue as log10.")
    magnitudes, shares = GutenbergRichter(low, high, b).bins()
    return magnitudes, shares * (10 ** (a - b * low) - 10 ** (a - b * high))


_RATES: dict[str, Callable[..., tuple[FloatArray, FloatArray]]] = {
    "incrementalMFD": _incremental,
    "truncGutenbergRichterMFD": _gutenberg_richter,
    "arbitraryMFD": lambda magnitudes, rates: (magnitudes, rates),
}


def _checked(magnitudes: FloatArray, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    if len(magnitudes) != len(rates) or np.any(rates < 0) or np.any(np.abs(magnitudes - 5)[rates > 0] > 5):
        raise InputError(
            "needs one rate, not negative, for each magnitude from 0 to 10. Mend its occurRates."
        )
    return magnitudes.round(6), rates  # so that sources agree on the magnitudes that they share


def _for_each(values: FloatArray, count: int, key: str) -> FloatArray:
    if len(values) not in (1, count):
        raise InputError(
            f"has {len(values)} values of {key} for {count} place(s). Give one, or one for each."
        )
    return np.broadcast_to(values, count)


def _shares(source: Element, tag: str, key: str, low: float, high: float) -> Shares:
    pairs = [
        [float(_for_each(_numbers(node, name), 1, name)[0]) for name in (key, "probability")]
        for node in source.iter(tag)
    ]
    total = sum(share for _, share in pairs)
    if abs(total - 1) > _ROUNDING:
        raise InputError(f"the probabilities of its {tag}Dist add up to {total:g}. Make them add up to 1.")
    for value, share in pairs:
        if not low <= value <= high or share < 0:
            raise InputError(
                f"has a {key} of {value:g} with probability {share:g}. Give a {key} from {low:g} to {high:g}, "
                "and no negative probability."
            )
    return tuple((value, share / total) for value, share in pairs if share)


def _numbers(node: Element, key: str) -> FloatArray:
    """In an attribute, or else in the text of an element within."""
    words = (node.get(key) or node.findtext(f".//{key}") or "").split()
    if not words:
        raise InputError(f"{key} is missing from its {node.tag}. Add it.")
    for word in words:
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE](-\d+|\+?0*\d\d?))?", word):
            raise InputError(
                f"{key} holds {word[:40]!r}. Write numbers with a decimal point, between spaces."
            )
    return np.array(words, dtype=float)
